"""Pricing under mastercuts by variable bounds alone, against enumeration."""

import itertools

import numpy as np
import pytest
from generated import cutting_stock
from hypothesis import given, settings
from hypothesis import strategies as st

import dwcore
from dwcore.io.load import load
from dwcore.master.terms import PackedCuts
from dwcore.model.reformulation import reformulate
from dwcore.plugins import Bound, ComponentBounds, PricingProblem, RankOneCut
from dwcore.pricing.charges import block_charges
from dwcore.pricing.recognition import find_kernel
from dwcore.pricing.search import search

LOADED = load(*cutting_stock(12, [3, 4, 5, 7, 8], [1] * 5, 2))
PROBLEM = reformulate(LOADED.model, LOADED.partition)
(BLOCK,) = PROBLEM.blocks
POINTS = np.array(list(itertools.product(*(range(int(u) + 1) for u in BLOCK.upper))), dtype=float)
POINTS = POINTS[(BLOCK.matrix @ POINTS.T <= 0)[0]]


def random_cut(random):
    components = random.integers(0, BLOCK.size, random.integers(1, 5))
    bounds = [
        Bound(int(j), random.choice(["<=", ">="]), int(random.integers(0, BLOCK.upper[j] + 1))) for j in components
    ]
    if random.random() < 0.5:
        return ComponentBounds(bounds)
    return RankOneCut({bound: int(random.integers(1, 4)) for bound in bounds}, int(random.integers(1, 5)))


@settings(max_examples=400)
@given(st.integers(0, 10**9), st.sampled_from([10**9, 10**9, 2000, 0]), st.booleans())
def test_the_search_is_exact_and_its_bound_holds_when_it_is_cut_short(seed, work, bounded):
    random, kernel = np.random.default_rng(seed), find_kernel(BLOCK)
    cuts = [random_cut(random) for _ in range(random.integers(0, 8))]
    duals = np.where(random.random(len(cuts)) < 0.15, -np.inf, random.normal(0, 3, len(cuts)))
    cost, lower, upper = random.normal(-1, 2, BLOCK.size), np.array(BLOCK.lower), np.array(BLOCK.upper)
    upper[: BLOCK.size - 1] = np.minimum(upper[:-1], random.integers(0, 6, BLOCK.size - 1))
    question = PricingProblem(
        block=BLOCK, cost=cost, lower=lower, upper=upper, cuts=list(zip(cuts, duals, strict=True))
    )
    optimum, threshold = (
        min(map(question.value, POINTS[(upper >= POINTS).all(axis=1)])),
        random.normal(-5, 5) if bounded else np.inf,
    )
    packed, points, values = PackedCuts(PROBLEM, cuts), np.zeros((3, BLOCK.size)), np.full(3, threshold)
    charges = block_charges(packed.terms, packed.offsets, packed.divisor, duals, 0, 0, lower, upper)
    goals = threshold, 1e-9, 10**9, np.array([work])
    bound = search(kernel.solve, kernel.ints, kernel.reals, cost, lower, upper, *charges, *goals, points, values)
    assert bound <= optimum + 1e-8
    for point, value in zip(points[values < threshold], values[values < threshold], strict=True):
        assert point.tolist() in POINTS.tolist()
        assert question.value(point) == pytest.approx(value)
    if work == 10**9:
        assert values.min() == pytest.approx(min(optimum, threshold))
        assert bound >= min(optimum, threshold) - 1e-8


@pytest.mark.parametrize("rule", ["compbnd", "generic"])
def test_the_kernel_stays_in_use_under_branching(rule):
    model, blocks = cutting_stock(100, [45, 36, 31, 14, 23, 17], [9, 11, 7, 13, 8, 10], 20)
    result = dwcore.solve(model, blocks, branching=rule, heuristics="off")
    (name, tally), *others = result.statistics.pricers.items()
    assert (result.objective, name, others) == (16, "knapsack", [])
    assert tally.calls > tally.root_calls
    assert result.statistics.rules[rule].found
