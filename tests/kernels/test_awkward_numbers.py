"""Each kernel in its shape and one step away, with awkward numbers, against exact arithmetic.

DWCORE_LONG_RUN sets the number of blocks for each shape.
"""

import contextlib
import os
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from kernels.exact import CHANGES, ExactBlock, TooHard
from kernels.oracle import make_block, on_blocks, random_bounds
from kernels.test_continuous_knapsack import arc
from kernels.test_diagram import separable_block
from kernels.test_flow import commodity, path, transshipment
from kernels.test_knapsack import knapsack
from kernels.test_listing import sparse_block
from kernels.test_lot_sizing import capacitated, lot_sizing
from kernels.test_small_mip import fixed_charge_block, integer_block, mixed_block
from kernels.test_stable_set import packing

from dwcore.model.problem import find_violation
from dwcore.pricers import knapsack_zdd
from dwcore.pricing.kernels import continuous_knapsack, diagram, flow, listing, small_mip, stable_set
from dwcore.pricing.kernels import knapsack as knapsack_kernel
from dwcore.pricing.kernels import lot_sizing as lot_sizing_kernel
from dwcore.pricing.recognition import find_kernel

INF = np.inf
BLOCKS = int(os.environ.get("DWCORE_LONG_RUN", "18"))
LISTING = SimpleNamespace(from_rows=partial(listing.from_rows, work=30_000_000))
SHAPES = {
    "knapsack": (knapsack, knapsack_kernel),
    "packing": (packing, stable_set),
    "path": (path, flow),
    "transshipment": (transshipment, flow),
    "lot sizing": (lot_sizing, lot_sizing_kernel),
    "capacitated": (capacitated, lot_sizing_kernel),
    "commodity": (commodity, flow),
    "arc": (arc, continuous_knapsack),
    "separable": (separable_block, diagram),
    "integer diagram": (integer_block, diagram),
    "integer list": (integer_block, LISTING),
    "sparse list": (sparse_block, LISTING),
    "integer": (integer_block, small_mip),
    "mixed": (mixed_block, small_mip),
    "fixed charge": (fixed_charge_block, small_mip),
}


def awkward_cost(exact, rng):
    n = len(exact.integer)
    cost = rng.normal(rng.choice([-0.5, 0.5, 2]), 1, n) * (rng.random(n) < 0.9)
    sizes = [1.0, 10.0 ** rng.integers(-6, 10, n), rng.choice([1e-6, 1e-6, 1, 1e9], n)][rng.integers(3)]
    return cost * sizes * (exact.units if rng.random() < 0.5 else np.sign(exact.units))


def highest_bound(exact, cost, lower, upper):
    """The true minimum, plus the round-off of its own terms and one rounding of the largest cost."""
    value, point = exact.minimum(cost, lower, upper)
    if point is None:
        return value
    return float(value) + 1e-12 * np.abs(cost) @ np.abs(point) + 1e-15 * np.abs(cost).sum() + 2e-8


def check_exactly(exact, block, kernel, rng):
    """Assert the contract on one random call, and say whether the kernel settled it."""
    cost = awkward_cost(exact, rng)
    lower, upper = random_bounds(block, rng)
    highest = highest_bound(exact, cost, lower, upper)
    cutoff = highest + abs(highest) * rng.normal() if np.isfinite(highest) and rng.random() < 0.3 else INF
    points, bound = kernel.run(cost, lower, upper, cutoff, most=3)
    assert bound <= highest
    for point in points:
        assert find_violation(block, point) is None
        assert not (block.integer & ((point % 1 != 0) | (point < lower) | (point > upper))).any()
    if kernel.penalties is not None:
        claims = np.full((2, block.size), -INF)
        kernel.penalties(kernel.ints, kernel.reals, cost, lower, upper, *claims)
        assert (claims[:, ~block.integer] == -INF).all()
        for end, j in rng.permutation(np.argwhere((claims > highest) & np.isfinite([lower, upper])))[:3]:
            box = np.array([lower, upper])
            box[end, j] += -1 if end else 1
            assert claims[end, j] <= highest_bound(exact, cost, *box)
    best = min(cutoff, (points @ cost).min(initial=INF))
    return highest == -INF or bound >= best or bound >= best - 1e-6 - 1e-9 * abs(bound) > -INF


def run_case(shape, seed):
    generate, recogniser = SHAPES[shape]
    rng = np.random.default_rng(seed)
    exact = ExactBlock.of(generate(rng))
    for k, change in enumerate(CHANGES):
        if k == seed % len(CHANGES) or rng.random() < 0.12:
            change(exact, rng)
    block = exact.rounded()
    kernel = on_blocks(recogniser.from_rows)(block) or find_kernel(block)
    settled = []
    for _ in range(2):
        with contextlib.suppress(TooHard):
            settled.append(check_exactly(exact, block, kernel, rng))
    return settled


@pytest.mark.parametrize("shape", SHAPES)
def test_kernels_keep_the_contract(shape):
    settled = [outcome for seed in range(BLOCKS) for outcome in run_case(shape, seed)]
    assert sum(settled) > BLOCKS


@pytest.mark.parametrize(
    ("name", "block", "cost", "optimum"),
    [
        (
            "conflict knapsack",
            make_block(
                [[3e9, 15e9, 2e9, 1e9, 1e9, 1e9], [0, 0, 1, 1, 0, 0], [0, 0, 0, 0, 1, 1]], -INF, [18e9, 1, 1], 0, 1
            ),
            [-30, -70, -5, -4, -3, -2],
            -100,
        ),
        ("flow", make_block([0.33333333] * 4, 1, 1, 0, 1), [1, 2, 3, 4], 6),
        ("knapsack", make_block([0.07, 0], -INF, 1400000, [2e7, 0], [INF, 1], True), [1, 1], 2e7),
        (
            "diagram",
            make_block([[0.07, 0, 0], [0, 2, 3]], [-INF, 3], [1400000, 3], [2e7, 0, 0], [INF, 1, 1], [0, 1, 1]),
            [1, 1, 0],
            2e7,
        ),
        (
            "diagram",
            make_block(
                [[0.07, -1400000, 0], [1, -2e7, 0], [0, 1, 1]], [-INF, 0, -INF], [0, INF, 1], 0, [INF, 1, 1], [0, 1, 1]
            ),
            [0, -100, -10],
            -100,
        ),
    ],
)
def test_an_exact_fit_in_decimals_is_feasible(name, block, cost, optimum):
    kernel = find_kernel(block)
    points, bound = kernel.run(cost, block.lower, block.upper)
    assert kernel.name == name
    assert bound == pytest.approx(optimum, rel=1e-14) == points[0] @ cost
    assert find_violation(block, points[0]) is None


def test_a_knapsack_diagram_keeps_an_exact_fit_of_large_decimals():
    assert {0, 1} in knapsack_zdd([100000000.4, 200000000.3], 300000000.7)
    assert {0, 1} not in knapsack_zdd([1e-10, 2e-10], 2.5e-10)


def test_the_flow_penalties_leave_continuous_arcs_alone():
    block = make_block([1, 1], 0.01, 0.01, 0, INF, False)
    kernel, claims = on_blocks(flow.from_rows)(block), np.full((2, 2), -INF)
    kernel.penalties(kernel.ints, kernel.reals, np.array([0.0, 1000.0]), block.lower, block.upper, *claims)
    assert (claims == -INF).all()


def test_lot_sizing_sees_a_variable_without_a_lower_bound():
    rows = [[1, 0, -1, 0, 0, 0], [0, 1, 1, 0, 0, 0], [1, 0, 0, -10, 0, 0], [0, 1, 0, 0, -10, 0]]
    bounds = [0, 0, 0, 0, 0, -INF], [INF, INF, INF, 1, 1, 0]
    block = make_block(rows, [5, 5, -INF, -INF], [5, 5, 0, 0], *bounds, [0, 0, 0, 1, 1, 0])
    kernel = on_blocks(lot_sizing_kernel.from_rows)(block)
    assert kernel.run([1, 1, 1, 10, 10, 1], *bounds)[1] == -INF
    assert kernel.run([1, 1, 1, 10, 10, -1], *bounds)[1] == 25


def test_a_dear_variable_does_not_hide_a_cheap_ray():
    block = make_block([[1, 0, 0, 1], [0, 1, -1, 1]], [1.5, -INF], [INF, 0], 0, [INF, INF, INF, 1], [0, 0, 0, 1])
    assert small_mip.recognise(block).run([1e6, -1e-6, 0, 1], block.lower, block.upper)[1] == -INF
