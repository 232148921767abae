"""Cutting stock with graph generation: a priced pattern brings along all patterns of its own and some other widths."""

import numpy as np

import dwcore
from dwcore.graphs import Graph
from dwcore.plugins import Priced

ROLL = 100
random = np.random.default_rng(0)
widths = np.arange(11, 51, 2)
orders = random.integers(10, 100, len(widths))
pieces = np.eye(len(widths), len(widths) + 1)


def patterns_of(items):
    """Vertex 0 is the source, vertex 1 + w says that a width of w is used up, and the last vertex is the sink."""
    edges = [(0, 1, len(widths))]  # this edge takes a roll: the block's last component
    for used in range(ROLL + 1):
        edges += [(1 + used, 1 + used + widths[i], i) for i in items if used + widths[i] <= ROLL]
        edges.append((1 + used, ROLL + 2, -1))
    return Graph(*np.transpose(edges))


def graph_of(block, point):
    return patterns_of(np.union1d(np.flatnonzero(point[:-1]), random.choice(len(widths), 8)))


def knapsack(problem):
    best = [np.append(np.zeros(len(widths)), 1)]  # for each width, the cheapest pattern within it
    for room in range(1, ROLL + 1):
        grown = [best[room - w] + piece for w, piece in zip(widths, pieces, strict=True) if w <= room]
        best.append(min([best[-1], *grown], key=problem.cost.dot))
    return Priced([best[-1]], bound=problem.value(best[-1]))


model = dwcore.DeclaredModel(orders)
model.add_block(
    knapsack,
    pieces,
    cost=[0] * len(widths) + [1],
    upper=[*ROLL // widths, 1],
    copies=int(orders.sum()),
    optional=True,
    honours=(),
)
for graphs in (None, graph_of):
    result = dwcore.solve(model, graphs=graphs, root_only=True, stabilization="none")
    print(f"at least {result.root_bound:.2f} rolls, after {result.statistics.pricing_rounds} rounds of pricing")
