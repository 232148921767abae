import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from zdd.families import maximal_independent_sets, stable_sets, subsets

import dwcore
from dwcore.plugins import Block, Bound, ComponentBounds, LinearCut, PricingProblem, RankOneCut
from dwcore.pricers import StableSetPricer, ZddPricer, independent_set_zdd, knapsack_zdd
from dwcore.testing import check_pricer

KINDS = ("knapsack", "zdd", "stable", "maximal")
START = 5


def pricer_and_points(kind, n, setup, random):
    graph = nx.gnp_random_graph(n, random.uniform(0.2, 0.8) if n < 20 else 0.85, seed=int(random.integers(1000)))
    matrix = nx.to_numpy_array(graph)
    if kind == "knapsack":
        weights, capacity = random.integers(1, 9, n), random.integers(20)
        pricer = ZddPricer(knapsack_zdd(weights, capacity), setup=setup)
        family = [s for s in subsets(n) if weights[list(s)].sum() <= capacity]
    elif kind == "zdd":
        pricer = ZddPricer(independent_set_zdd(matrix, node_limit=1000), setup=setup)
        family = maximal_independent_sets(graph)
    else:
        pricer = StableSetPricer(matrix, maximal=kind == "maximal", setup=setup)
        family = maximal_independent_sets(graph) if kind == "maximal" else stable_sets(graph)
    return pricer, np.array([[v in s or v == n for v in range(n + setup)] for s in family], dtype=float)


def binary_block(n):
    traits = np.zeros(n), np.zeros(n), np.ones(n), np.ones(n, bool)
    no_rows = sparse.csr_array((0, n)), np.empty(0), np.empty(0)
    return Block(1, 2, range(START, START + n), tuple(map(str, range(n))), *traits, *no_rows, declared=True)


def random_cuts(points, cost, random):
    """Mostly on the best columns, where they matter."""
    n, cuts = points.shape[1], []
    chosen = [*points[np.argsort(points @ cost)[: random.integers(12)]], *random.integers(2, size=(2, n))]
    for point in [*chosen, chosen[0]]:
        bounds = [Bound(START + j, ">=" if x else "<=", x) for j, x in enumerate(point)]
        cuts.append((ComponentBounds(bounds), random.choice([-np.inf, -np.inf, -0.5, 2.0])))
    for _ in range(random.integers(3)):
        bounds = [Bound(START + j, *[(">=", 1), ("<=", 0)][random.integers(2)]) for j in random.permutation(n)[:3]]
        cuts.append((RankOneCut(dict.fromkeys(bounds, 1), 2), random.choice([-np.inf, -1.0, 1.0])))
    return [*cuts, (LinearCut({START: 2}), 0.3)]


@pytest.mark.parametrize("kind", KINDS)
def test_pricing_under_fixings_exclusions_and_cuts_is_exact(kind):
    random = np.random.default_rng(0)
    for trial in range(24):
        n = 64 if trial < 2 and kind != "knapsack" else int(random.integers(1, 10))
        pricer, points = pricer_and_points(kind, n, bool(trial % 2), random)
        block = binary_block(size := points.shape[1])
        for k in range(6):
            cost = random.normal(-0.7, 1, size) * (random.random(size) < 0.8)
            fixed = random.random(size) * n * (k % 2) + (k % 2 == 0)
            lower, upper = 1.0 * (fixed < 0.5), 1.0 * ((fixed < 0.5) | (fixed >= 1))
            cuts = random_cuts(points, cost, random) if k > 1 else []
            values = points @ cost
            for cut, dual in cuts:
                coefficients = cut.coefficients(block, points)
                values = values - np.where(coefficients != 0, dual, 0) * coefficients
            values[((points < lower) | (points > upper)).any(axis=1)] = np.inf
            # A threshold just above the optimum leaves only optimal points to find.
            best, known = values.min(), dict(zip(map(tuple, points), values, strict=True))
            for threshold in {best + 1e-4, min(best, 99) - 1e-4}:
                box = {"cost": cost, "lower": lower, "upper": upper}
                answer = pricer.price(PricingProblem(block=block, **box, cuts=cuts, threshold=threshold))
                assert answer.bound <= best + 1e-9
                assert all(known[tuple(point)] < threshold for point in answer.points)
                assert len(answer.points) if best < threshold else answer.bound >= threshold - 1e-7


def five_cycle(pricer):
    model = dwcore.DeclaredModel(np.ones(5))
    model.add_block(pricer, np.eye(5, 6), cost=[0, 0, 0, 0, 0, 1], copies=5, optional=True)
    return model


CYCLE = nx.to_numpy_array(nx.cycle_graph(5))


@pytest.mark.parametrize(
    "pricer", [ZddPricer(independent_set_zdd(CYCLE), setup=True), StableSetPricer(CYCLE, setup=True)]
)
def test_the_kit_accepts_them(pricer):
    assert check_pricer(pricer, models=[five_cycle(pricer)]).checks


@pytest.mark.parametrize(("node_limit", "used"), [(100, "zdd"), (2, "stable set")])
def test_the_next_pricer_takes_over_at_the_node_limit(node_limit, used):
    diagram = independent_set_zdd(CYCLE, node_limit=node_limit)
    result = dwcore.solve(
        five_cycle([ZddPricer(diagram, setup=True), StableSetPricer(CYCLE, maximal=True, setup=True)])
    )
    assert (result.status, result.objective) == ("optimal", 3)
    assert [name for name, tally in result.statistics.pricers.items() if tally.found] == [used]


def test_a_block_of_another_size_is_named():
    with pytest.raises(dwcore.PluginError, match="needs a block of 5 binary components"):
        dwcore.solve(five_cycle(StableSetPricer(CYCLE)))
