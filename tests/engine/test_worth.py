"""Each major part of the engine saves work, counted in pivots, rounds and nodes, which are the same on every run."""

from collections import Counter
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from generated import assignment, cutting_stock

import dwcore
from dwcore.colgen.stabilization import METHODS, Stabilizer
from dwcore.master.restricted import RestrictedMaster
from dwcore.pricing.dispatch import Pricing

PLAIN = {"heuristics": "off", "cuts": "off", "strong_branching": "off", "threads": 1}
TREES = [assignment(4, 20, 4), assignment(4, 20, 5), assignment(4, 24, 5), assignment(5, 20, 1)]


def work(cases, starts=None, **options):
    total = Counter()
    for case, start in zip(cases, starts or [None] * len(cases), strict=True):
        result = dwcore.solve(*case, start=start, **(PLAIN | options))
        statistics = result.statistics
        total.update(nodes=result.nodes, rounds=statistics.pricing_rounds, pivots=statistics.pivots)
        total.update(root_bound=result.root_bound, fixed=statistics.fixed_variables)
    return total


@cache
def optima():
    return [dwcore.solve(*case, **PLAIN).solution for case in TREES]


@cache
def proofs(**options):
    """The work of proving given optima, in which luck with solutions has no part."""
    return work(TREES, optima(), **options)


@cache
def roots(stabilization):
    return work([assignment(3, 45, seed) for seed in range(3)], root_only=True, stabilization=stabilization)


@pytest.mark.parametrize(("method", "pivots"), [("smoothing", 0.8), ("hybrid", 0.8), ("box", 0.4), ("auto", 0.4)])
def test_stabilisation_saves_rounds_and_pivots(method, pivots):
    assert roots(method)["root_bound"] == pytest.approx(roots("none")["root_bound"])
    assert roots(method)["rounds"] < 0.95 * roots("none")["rounds"]
    assert roots(method)["pivots"] < pivots * roots("none")["pivots"]


@pytest.mark.parametrize(("method", "turns"), [("smoothing", False), ("hybrid", True)])
def test_the_hybrid_method_turns_its_step_towards_the_subgradient(method, turns):
    """By the cosine between the two, which are at 45 degrees here."""
    rows = SimpleNamespace(clip=lambda duals: duals, problem=SimpleNamespace(cost_unit=1.0))
    stabilizer = Stabilizer(METHODS[method], rows, None, np.ones(2), 1.0, False)
    stabilizer.learn(SimpleNamespace(duals=np.zeros(2), estimate=0.0, subgradient=np.array([3.0, 0.0])))
    duals, cosine = np.ones(2), turns * 0.5**0.5
    direction = cosine * np.array([2**0.5, 0.0]) + (1 - cosine) * duals
    point = next(stabilizer.separation_points(duals))
    assert point / np.linalg.norm(point) == pytest.approx(direction / np.linalg.norm(direction))
    assert np.linalg.norm(point) < np.linalg.norm(duals)


def test_propagation_refutes_without_pricing():
    """The first job fits one agent only, and so does the second, but the two do not fit together."""
    matrix = [[1, 0, 1, 0], [0, 1, 0, 1], [3, 3, 0, 0], [0, 0, 5, 5]]
    model = dwcore.Model([1, 2, 3, 4], matrix, [1, 1, 0, 0], [1, 1, 5, 4], upper=1, integer=True)
    case = model, dwcore.Decomposition(constraints=[[2], [3]])
    assert work([case])["rounds"] == 0 < work([case], presolve=False)["rounds"]


def test_fixing_removes_many_variables():
    assert proofs()["fixed"] > 100
    assert proofs(fixing=False)["fixed"] == 0


def test_strong_branching_saves_nodes():
    assert proofs(strong_branching="on", fixing=False)["nodes"] < 0.75 * proofs(fixing=False)["nodes"]


def test_cuts_raise_the_root_bound_and_save_nodes():
    with_cuts, without = proofs(cuts="subset-row", fixing=False), proofs(fixing=False)
    assert with_cuts["root_bound"] >= without["root_bound"] + 2
    assert with_cuts["nodes"] < 0.8 * without["nodes"]


def test_heuristics_save_nodes():
    case = [cutting_stock(100, [45, 36, 31, 14], [9, 61, 39, 21], 60)]
    assert work(case, heuristics="auto")["nodes"] < 0.5 * work(case)["nodes"]


def test_the_parents_basis_saves_pivots(monkeypatch):
    warm = proofs()
    monkeypatch.setattr(RestrictedMaster, "basis", lambda master, spare: None)
    assert warm["pivots"] < 0.75 * work(TREES, optima())["pivots"]


def test_the_pool_spares_a_slow_pricer_rounds(monkeypatch):
    real = Pricing.__init__

    def slow(pricing, *arguments, **options):
        real(pricing, *arguments, **options)
        pricing.is_slow = True

    starts = optima()
    monkeypatch.setattr(Pricing, "__init__", slow)
    pooled = work(TREES, starts)
    monkeypatch.setattr(RestrictedMaster, "add_from_pool", lambda *_: 0)
    assert pooled["rounds"] < 0.97 * work(TREES, starts)["rounds"]


def test_aggregating_identical_blocks_saves_nodes():
    case = [cutting_stock(100, [45, 36, 31, 14], [9, 21, 19, 11], 24)]
    assert work(case)["nodes"] < 0.5 * work(case, reformulation="convexification")["nodes"]


def test_the_rounded_bound_ends_pricing_early():
    sizes = [np.random.default_rng(seed).choice(np.arange(60, 400), 30, replace=False) for seed in range(4)]
    cases = [cutting_stock(1000, items, [1] * 30, 12) for items in sizes]
    early, exact = work(cases, node_limit=1), work(cases, root_only=True)
    assert early["rounds"] < 0.9 * exact["rounds"]
