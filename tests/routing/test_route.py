"""Pricers, cuts and whole solves against enumeration."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linprog

from dwcore import InputError
from dwcore.apps.routing import Instance, route
from dwcore.apps.routing.capacity import CapacityCuts
from dwcore.apps.routing.network import Network
from dwcore.apps.routing.orderings import OrderingGraphs, TopologicalPricer
from dwcore.apps.routing.solve import master
from dwcore.model.declared import reformulate_declared
from dwcore.plugins import PricingProblem


def random_instance(seed, customers=None):
    """Also with customers without demand, distances that break the triangle inequality, and fleets too small."""
    random = np.random.default_rng(seed)
    n = customers or int(random.integers(1, 10))
    points = random.uniform(0, 50, (n + 1, 2))
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    if seed % 3 == 0:
        distances = np.triu(random.integers(0, 30, (n + 1, n + 1)), 1)
        distances = distances + distances.T
    scale = 1000 if seed % 5 == 0 else 1
    demands = np.append(0, random.integers(0 if seed % 4 == 0 else scale, 9 * scale, n))
    capacity = int(random.integers(8 * scale, 25 * scale))
    vehicles = max(1, math.ceil(demands.sum() / capacity)) if seed % 2 else None
    return Instance(distances if seed % 3 == 1 else np.round(distances), demands, capacity, vehicles=vehicles)


def all_routes(instance):
    customers = range(1, len(instance.demands))
    subsets = (s for size in customers for s in itertools.combinations(customers, size))
    fitting = (s for s in subsets if instance.demands[list(s)].sum() <= instance.capacity)
    return [list(stops) for s in fitting for stops in itertools.permutations(s) if stops[0] <= stops[-1]]


def tours(instance):
    """For each set of customers that fits, as bits, the length of its best route (Held and Karp)."""
    n, d, paths, best = len(instance.demands) - 1, instance.distances, {}, {}
    for bits in range(1, 2**n):
        members = [i for i in range(n) if bits >> i & 1]
        if sum(instance.demands[i + 1] for i in members) <= instance.capacity:
            for j in members:
                ways = (paths[bits ^ 1 << j, i] + d[i + 1, j + 1] for i in members if i != j)
                paths[bits, j] = min(ways, default=d[0, j + 1])
            best[bits] = min(paths[bits, j] + d[j + 1, 0] for j in members)
    return best


def optimum(instance):
    n, single, best = len(instance.demands) - 1, tours(instance), {0: 0.0}
    for _ in range(instance.vehicles or n):
        for served, length in list(best.items()):
            lowest = ~served & (served + 1)
            for bits, more in single.items():
                if bits & lowest and not bits & served:
                    best[served | bits] = min(best.get(served | bits, math.inf), length + more)
    return best.get(2**n - 1, math.inf)


def lp_value(instance):
    n, single = len(instance.demands) - 1, tours(instance)
    covers = [[bits >> i & 1 for bits in single] for i in range(n)]
    lp = linprog(list(single.values()), np.ones((1, len(single))), [instance.vehicles or n], covers, np.ones(n))
    return lp.fun if lp.status == 0 else math.inf


def check(instance, **options):
    routing, expected = route(instance, threads=1, **options), optimum(instance)
    assert routing.status == ("optimal" if expected < math.inf else "infeasible")
    if expected < math.inf:
        assert routing.objective == pytest.approx(expected)
        assert instance.violation(routing.routes) is None
    return routing


@pytest.mark.parametrize("seed", range(20))
def test_optimum_is_that_of_enumeration(seed):
    check(random_instance(seed), method=("columns", "pgm", "columns", "graphs", "pgm")[seed % 5], debug=True)


@pytest.mark.parametrize("method", ["columns", "pgm"])
def test_branching_alone_finds_the_optimum(method, monkeypatch):
    monkeypatch.setattr("dwcore.apps.routing.solve.start_routes", lambda *_: None)
    nodes = [
        check(random_instance(seed, 9), method=method, cuts="off", heuristics="off", fixing=False).nodes
        for seed in (0, 2, 3, 4, 5, 8)
    ]
    assert max(nodes) > 2


@pytest.mark.parametrize("method", ["columns", "graphs", "pgm"])
@pytest.mark.parametrize("seed", range(1, 5))
def test_all_methods_reach_the_lp_over_all_routes(method, seed):
    instance = random_instance(seed, 10)
    routing = route(instance, method=method, root_only=True, stabilization="none", threads=1)
    assert routing.result.root.objective == pytest.approx(lp_value(instance))
    assert routing.root_bound == pytest.approx(lp_value(instance))


@pytest.mark.parametrize(
    ("demands", "vehicles", "status"),
    [
        ([0, 3, 11, 2], None, "infeasible"),
        ([0, 12, 12, 12], None, "infeasible"),
        ([0, 6, 6, 6], 2, "infeasible"),
        ([0, 0, 0, 0], 1, "optimal"),
    ],
)
def test_extreme_demands(demands, vehicles, status):
    assert check(Instance(1 - np.eye(4), demands, 10, vehicles=vehicles)).status == status


@pytest.mark.parametrize("seed", range(12))
def test_the_topological_pricer_returns_routes_within_the_bounds(seed):
    instance, random = random_instance(seed, 6), np.random.default_rng(seed)
    network = Network(instance)
    points = np.array([network.point(stops) for stops in all_routes(instance)])
    cost = random.normal(-2, 10, network.size)
    upper = np.maximum(0, network.upper - (random.random(network.size) < 0.2))
    allowed = points[(points <= upper).all(axis=1)]
    problem = PricingProblem(block=None, cost=cost, lower=0 * upper, upper=upper, threshold=5.0, exact=False)
    found = TopologicalPricer(network, random, 5, 5).price(problem).points
    assert found
    assert all((allowed == point).all(axis=1).any() and point @ cost < 5 for point in found)


def test_labels_remember_more_than_64_customers():
    """Only a chain is cheap, and driving to and fro on it would be cheaper still."""
    network = Network(Instance(1 - np.eye(71), [0] + [1] * 70, 5))
    cost = np.full(network.size, 100.0)
    cost[network.edge[0, 1:]] = 0
    cost[network.edge[[3, 67, 63, 64], [67, 63, 64, 70]]] = -1, -9, -9, -1
    (block,) = reformulate_declared(master(network.instance, [network], [[network.pricer]])).blocks
    problem = PricingProblem(block=block, cost=cost, lower=0 * cost, upper=network.upper, threshold=-19.5)
    assert [network.route(point) for point in network.pricer.price(problem).points] == [[3, 67, 63, 64, 70]]


@pytest.mark.parametrize("seed", [1, 2, 4, 8])
def test_a_graph_holds_the_routes_that_follow_its_ordering(seed):
    instance = random_instance(seed, 6)
    network, routes = Network(instance), all_routes(instance)
    graphs = OrderingGraphs(network, np.random.default_rng(seed))
    ordering = graphs.ordering(routes[-1]).tolist()
    assert [customer for customer in ordering if customer in routes[-1]] == routes[-1]
    graph, paths = graphs.graph(np.array(ordering)), {0: [()]}
    for tail, head, edge in zip(graph._tails, graph._heads, graph._labels, strict=True):
        paths.setdefault(head, []).extend((*path, edge) for path in paths[tail])
    found = [network.route(np.bincount(path, minlength=network.size)) for path in paths[max(paths)]]
    assert sorted(found) == sorted(r for r in routes if sorted(r, key=ordering.index) in (r, r[::-1]))


@pytest.mark.parametrize("seed", range(1, 9))
def test_capacity_cuts_keep_every_route_and_cut_off_a_giant_tour(seed):
    instance = random_instance(seed, 7)
    instance = Instance(instance.distances, instance.demands, 9 * (1000 if seed % 5 == 0 else 1))
    network = Network(instance)
    tour = network.point(range(1, 8))
    cuts = list(CapacityCuts([network]).separate(SimpleNamespace(values=tour, spend=lambda effort: None)))
    assert cuts
    for cut in cuts:
        edges = cut.terms[:, 0].astype(int)
        inside = np.unique([network.ends[0][edges], network.ends[1][edges]])
        assert tour[edges].sum() > cut.upper
        assert len(edges) == math.comb(len(inside), 2)
        assert cut.upper == len(inside) - math.ceil(instance.demands[inside].sum() / instance.capacity)


@pytest.mark.parametrize(
    ("routes", "reason"),
    [
        ([[1, 2]], "customer 3 is visited 0 times"),
        ([[1, 2], [2, 3]], "customer 2 is visited 2 times"),
        ([[1, 2], [3, 4]], "no customer 4"),
        ([[1, 2, 3]], "route 1 carries 12"),
        ([[1], [2], [3]], "only 2 vehicles"),
    ],
)
def test_false_solutions_are_refused(routes, reason):
    with pytest.raises(InputError, match=reason):
        route(Instance(1 - np.eye(4), [0, 4, 4, 4], 10), 2, start=routes)


@pytest.mark.parametrize("seed", [0, 2, 4, 6])
def test_a_time_limit_of_zero_leaves_a_solution_and_a_bound(seed):
    routing = route(random_instance(seed, 7), time_limit=0)
    assert routing.status == "time_limit"
    assert 0 < routing.bound <= optimum(routing.instance) <= routing.objective + 1e-9
    assert routing.gap == pytest.approx(1 - routing.bound / routing.objective)


@pytest.mark.parametrize(("name", "length"), [("E-n13-k4", 247), ("P-n16-k8", 450), ("P-n22-k8", 603)])
def test_published_optima(instances, name, length):
    routing = route(instances / "cvrp" / f"{name}.vrp", int(name[-1]))
    assert (routing.status, routing.objective) == ("optimal", length)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_distances_that_differ_by_round_off_are_symmetric(scale):
    distances = np.abs(np.subtract.outer([0, 0.1, 0.3, 0.6], [0, 0.1, 0.3, 0.6])) * scale
    distances[0, 3] = np.nextafter(distances[3, 0], np.inf)
    assert route(Instance(distances, [0, 1, 1, 1], 3)).objective == pytest.approx(1.2 * scale, rel=1e-9, abs=0)
    distances[0, 3] *= 1 + 1e-9
    assert Network(Instance(distances, [0, 1, 1, 1], 3)).is_directed


def test_columns_over_the_edges_in_use_give_the_same_answers(monkeypatch):
    """Large instances keep their columns so; here all do."""
    monkeypatch.setattr("dwcore.master.columns.LARGE", 1)
    monkeypatch.setattr("dwcore.model.arrays.LARGE", 1)
    for seed in (0, 2, 3):
        check(random_instance(seed, 9))
    monkeypatch.setattr("dwcore.apps.routing.solve.start_routes", lambda *_: None)
    monkeypatch.setattr("dwcore.tree.node.Node.known_columns", None)
    assert max(check(random_instance(seed, 9), cuts="off", fixing=False).nodes for seed in (0, 2, 3, 4, 5)) > 1
