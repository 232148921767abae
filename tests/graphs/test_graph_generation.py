"""Graph generation on models whose points can be listed."""

import itertools

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import dwcore
from dwcore.graphs import Graph
from dwcore.master.graphs import Family
from dwcore.plugins import Priced


def random_graph(random, vertices, size):
    """Shuffled edges, each with a vector, and the edges of every path."""
    edges = [(i, j) for i in range(vertices) for j in range(i + 1, vertices) if j == i + 1 or random.random() < 0.5]
    edges = random.permutation(edges)
    paths = {0: [[]]}
    for e in np.argsort(edges[:, 0]):
        paths.setdefault(edges[e, 1], []).extend([*path, e] for path in paths[edges[e, 0]])
    return edges, 1.0 * (random.random((len(edges), size)) < 0.2), paths[vertices - 1]


class Case:
    """Two block classes whose points are the paths of a few graphs each, and a variable of the master."""

    def __init__(self, seed):
        random, rows, size = np.random.default_rng(seed), 5, 6
        sides = random.integers(2, 9, rows)
        self.model, self.graphs, self.asked = dwcore.DeclaredModel(sides), [], 0
        columns, costs, owners = [np.ones((rows, 1))], [[40.0]], [-1]
        for index in range(2):
            matrix, cost = random.integers(0, 3, (rows, size)), random.integers(1, 20, size)
            graphs = {}
            for _ in range(3):
                edges, vectors, paths = random_graph(random, 6, size)
                graph = Graph(*edges.T, vectors)
                graphs |= {tuple(vectors[path].sum(axis=0)): graph for path in paths}
            points = np.array(list(graphs))
            self.graphs.append(graphs)
            self.model.add_block(self.pricer(points), matrix, cost=cost, upper=5, copies=2, optional=True)
            columns, costs, owners = (
                [*columns, matrix @ points.T],
                [*costs, points @ cost],
                owners + [index] * len(points),
            )
        self.model.add_variables(columns[0], cost=40, integer=True)
        convexity = LinearConstraint(np.equal.outer([0, 1], owners), ub=2)
        self.cost, self.rows = np.concatenate(costs), [LinearConstraint(np.hstack(columns), sides), convexity]

    @staticmethod
    def pricer(points):
        def price(problem):
            inside = points[((problem.lower <= points) & (points <= problem.upper)).all(axis=1)]
            values = inside @ problem.cost
            return Priced([inside[values.argmin()]], values.min()) if len(inside) else Priced(bound=np.inf)

        return price

    def graph_of(self, block, point):
        self.asked += 1
        return self.graphs[block.index].get(tuple(point))

    def value(self, integer):
        return milp(self.cost, constraints=self.rows, integrality=int(integer), bounds=Bounds(0, np.inf)).fun


@pytest.mark.parametrize("managed", [True, False])
@pytest.mark.parametrize("seed", range(6))
def test_lp_and_optimum_are_those_over_all_paths(seed, managed):
    case = Case(seed)
    options = {"graphs": case.graph_of, "graph_management": managed, "debug": True, "threads": 1}
    options["stabilization"] = ("none", "auto")[seed % 2]
    assert dwcore.solve(case.model, root_only=True, **options).root_bound == pytest.approx(case.value(False))
    result = dwcore.solve(case.model, heuristics=("off", "dive")[seed % 3 == 0], **options)
    assert (result.status, result.objective) == ("optimal", pytest.approx(case.value(True)))
    assert case.asked


def bins(items=8):
    """Bin packing as a MIP, and the graph of all packings of a bin."""
    sizes, room = np.random.default_rng(0).integers(2, 8, items), 12
    width = items + 1
    cover, fill = np.tile(np.eye(items, width), items), np.kron(np.eye(items), np.append(sizes, -room))
    model = dwcore.Model(
        np.tile(np.eye(width)[-1], items),
        np.vstack((cover, fill)),
        [1] * items + [-np.inf] * items,
        [1] * items + [0] * items,
        upper=1,
        integer=True,
        row_names=[f"r{i}" for i in range(2 * items)],
    )
    return model, dwcore.Decomposition(constraints=[[f"r{items + k}"] for k in range(items)]), room


def packings(block, room):
    weights = block.matrix.toarray()[0].astype(int)
    items = np.flatnonzero(weights > 0)
    edges = [(0, 1, weights.argmin())]
    for (k, item), used in itertools.product(enumerate(items), range(room + 1)):
        here = 1 + k * (room + 1) + used
        edges.append((here, here + room + 1, -1))
        edges += [(here, here + room + 1 + weights[item], item)] * int(used + weights[item] <= room)
    last = 1 + len(items) * (room + 1)
    return Graph(*np.transpose(edges + [(last + used, last + room + 1, -1) for used in range(room + 1)]))


@pytest.mark.parametrize("managed", [True, False])
def test_one_graph_of_all_points_ends_pricing(managed):
    """The duals must be those of the flows: the paths that carry flow would leave many more columns to price."""
    model, blocks, room = bins(14)
    asked, options = [], {"root_only": True, "stabilization": "none", "race": False}

    def graph_of(block, point):
        asked.append(point)
        return packings(block, room)

    result = dwcore.solve(model, blocks, graphs=graph_of, graph_management=managed, **options)
    assert result.root_bound == pytest.approx(dwcore.solve(model, blocks, **options).root_bound)
    assert len(asked) == 1


@pytest.mark.parametrize(
    ("graph_of", "message"),
    [
        (lambda block, point: packings(block, 30), "is not a point of the block"),
        (lambda block, point: Graph([0], [1], [99]), "component 99"),
        (lambda block, point: Graph([0], [1], [[1, 1]]), "have 2 components"),
        (lambda block, point: [(0, 1)], "not a Graph or None"),
    ],
)
def test_false_graphs_are_refused(graph_of, message):
    model, blocks, _ = bins(14)
    with pytest.raises(dwcore.PluginError, match=message):
        dwcore.solve(model, blocks, graphs=graph_of, root_only=True, stabilization="none", race=False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 2], [2, 1], [0, 0]), "edge 1 of a Graph leads from 2 to 1"),
        (([0], [1, 2], [0]), "same number of edges"),
        (([0], [1.5], [0]), "heads must be a vector of integers"),
        (([0], [1], [[np.nan]]), "finite"),
    ],
)
def test_malformed_graphs(arguments, message):
    with pytest.raises(ValueError, match=message):
        Graph(*arguments)


@pytest.mark.parametrize("seed", range(10))
def test_shortest_edges_are_those_of_the_short_paths(seed):
    random = np.random.default_rng(seed)
    edges, _, paths = random_graph(random, 8, 1)
    block = type("Block", (), {"size": len(edges)})
    family, lengths = Family(Graph(*edges.T, np.arange(len(edges))), block, 0), random.normal(0, 1, len(edges))
    paths.sort(key=lambda path: lengths[path].sum())
    below = lengths[paths[len(paths) // 2]].sum() - 1e-9
    assert set(family._labels[family.shortest_edges(lengths, below, 999)]) == set().union(*paths[: len(paths) // 2])
    assert set(family._labels[family.shortest_edges(lengths, below, 0)]) == set(paths[0])
