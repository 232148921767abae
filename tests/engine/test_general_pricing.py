"""Blocks that SCIP prices."""

import math
from dataclasses import replace

import numpy as np
import pytest
from kernels.oracle import all_points, make_block, mip_optimum

import dwcore
from dwcore.master.mastercuts import Mastercut
from dwcore.model.problem import find_violation
from dwcore.pricing.contract import PricingProblem
from dwcore.pricing.general import GeneralPricer, LocalPricers, Question
from dwcore.pricing.mip import MipPricer
from dwcore.runtime.limits import Limits
from dwcore.runtime.threads import Threads


def problem(index, threshold, exact=True, size=8):
    random = np.random.default_rng(index)
    weights = random.integers(5, 30, (3, size))
    block = make_block(weights, -np.inf, weights.sum(axis=1) // 2, 0, 1)
    object.__setattr__(block, "index", index)
    cost = -weights.sum(axis=0) - random.random(size)
    optimum = mip_optimum(block, cost, block.lower, block.upper)
    asked = PricingProblem(
        block=block,
        cost=cost,
        lower=block.lower,
        upper=block.upper,
        cuts=(),
        threshold=optimum + threshold,
        exact=exact,
        seconds=math.inf,
    )
    return asked, optimum


def answered(pricers, margins, exact):
    questions = [Question(problem(k, margin, exact)[0]) for k, margin in enumerate(margins)]
    return [k for k, (answer, _) in enumerate(pricers.price(questions)) if answer.bound is not None]


def test_exact_searches_take_turns_until_one_finds_a_column():
    pricers = LocalPricers(Limits(math.inf), 1.0, Threads())
    assert answered(pricers, [5] * 5, exact=False) == [0, 1, 2, 3, 4]
    assert [answered(pricers, [5] * 5, exact=True) for _ in range(3)] == [[0, 1], [2, 3], [0, 4]]
    assert answered(pricers, [-1] * 5, exact=True) == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("margin", [0.01, 3, 100, math.inf])
def test_a_search_that_stops_early_has_a_column_and_a_true_bound(margin):
    for index in range(2):
        asked, optimum = problem(index, margin, size=16)
        answer = MipPricer(asked.block, Limits(math.inf), 1.0).price(asked)
        assert answer.bound <= optimum + 1e-6
        assert min(asked.cost @ x for x in answer.points) < asked.threshold


@pytest.mark.parametrize("upper", [1e9, math.inf])
@pytest.mark.parametrize(
    ("rows", "least", "most"),
    [
        ([[3, 5, -2, 0], [7, -9, 0, -2]], [0, 1], [0, 1]),
        ([[3, -2, -1], [-1, 3, -2], [-2, -1, 3]], [0.5, 0.5, -2.5], [math.inf] * 3),
    ],
    ids=["parity", "thin tube"],
)
def test_a_search_among_far_bounds_gives_up_with_a_true_bound(monkeypatch, rows, least, most, upper):
    """Neither block has a point, which branching cannot show."""
    monkeypatch.setattr("dwcore.pricing.mip._FAR_NODES", 200)
    block = make_block(np.array(rows), np.array(least, float), np.array(most, float), 0, upper)
    bounds = {"lower": block.lower, "upper": block.upper}
    asked = PricingProblem(
        block=block, cost=np.zeros(block.size), **bounds, cuts=(), threshold=1, exact=True, seconds=30
    )
    answer = MipPricer(block, Limits(30), 1.0).price(asked)
    assert not len(answer.points)
    assert answer.bound >= 0


class Reward(Mastercut):
    """Counts the first component, which the LP relaxation does not see."""

    def coefficient(self, block, point):
        return point[0]

    def modify(self, modification):
        return modification.x[0] + 0


def general_pricer(asked):
    """One that has searched the whole block once."""
    pricer = GeneralPricer(asked.block, Limits(math.inf), 1.0)
    pricer.price(asked)
    return pricer


@pytest.mark.parametrize("with_cut", [False, True])
def test_a_search_near_known_points_proves_nothing_about_the_rest(with_cut):
    found = missed = 0
    for index in range(6):
        asked, _ = problem(index, -1e-3, size=14)
        asked = replace(asked, block=replace(asked.block, row_upper=asked.block.row_upper // 2), threshold=math.inf)
        pricer, points = general_pricer(asked), all_points(asked.block)
        cut = Reward(asked.block) if with_cut else None
        for kind in "second best", "empty":
            asked = replace(asked, cost=asked.cost * 1.01, cuts=((cut, 200.0),) if cut else ())
            values = np.array([asked.value(x) for x in points])
            known = points[np.argsort(values)[1] if kind == "second best" else 0]
            answer, account = pricer.price(replace(asked, threshold=asked.value(known) - 1e-6), known=known[None])
            assert answer.bound is None or answer.bound <= values.min() + 1e-6
            assert len(answer.points)
            assert all(
                asked.value(x) < asked.value(known) and not find_violation(asked.block, x) for x in answer.points
            )
            found += "mip" not in account.tallies
            missed += {"near", "mip"} <= set(account.tallies)
    assert found and missed


@pytest.mark.parametrize("seed", range(3))
def test_a_solve_that_looks_near_its_columns_is_right_and_repeatable(seed, monkeypatch):
    monkeypatch.setattr("dwcore.pricing.dispatch.find_pricer", lambda *_: None)
    random, agents, jobs = np.random.default_rng(seed), 3, 14
    loads = np.repeat(np.kron(np.eye(agents), np.ones(jobs)), 2, axis=0) * random.integers(2, 9, (6, agents * jobs))
    matrix = np.vstack((np.tile(np.eye(jobs), agents), loads))
    lower, upper = [1] * jobs + [-np.inf] * 6, [1] * jobs + [23] * 6
    cost = random.integers(1, 30, agents * jobs)
    expected = mip_optimum(make_block(matrix, lower, upper, 0, 1), cost, 0, 1)
    model = dwcore.Model(cost, matrix, lower, upper, upper=1, integer=True)
    blocks = dwcore.Decomposition(constraints=[model.row_names[row : row + 2] for row in range(jobs, jobs + 6, 2)])
    results = [dwcore.solve(model, blocks, race=False, threads=threads, heuristics="off") for threads in (1, 2)]
    assert [result.objective for result in results] == pytest.approx([expected] * 2)
    assert results[0].statistics.pricers["near"].found == results[1].statistics.pricers["near"].found > 0
    assert results[0].statistics.pivots == results[1].statistics.pivots
