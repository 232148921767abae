import numpy as np
import pytest
from kernels.oracle import check, check_near_misses, disguise, make_block, mip_optimum, on_blocks

from dwcore.pricing.kernels.continuous_knapsack import from_rows

recognise = on_blocks(from_rows)


def arc(rng):
    """Flows, then the setup, which scales the capacity and may switch each flow."""
    n = rng.integers(3, 9)
    weights = rng.choice([1.0, 1.0, 0.1, 2.5, 7.0], n)
    demand = rng.integers(1, 40, n) / 10
    lower, upper = np.zeros(n + 1), np.append(np.full(n, np.inf), 1)
    rows = [np.append(weights, -max(round(0.6 * weights @ demand, 1), 0.1))]
    style = rng.integers(4)
    if style:
        rows += [*np.column_stack((np.eye(n), -demand))]
    if style == 2:
        rows[0][0] *= -1
    if style == 3:  # a least load in place of the capacity
        rows[0] *= -1
    return make_block(rows, -np.inf, 0, lower, upper, np.arange(n + 1) == n)


def test_points_and_penalties_agree_with_a_mip():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        block = disguise(arc(rng), rng, stretch=True)
        kernel = recognise(block)
        assert check(block, kernel, rng, calls=3) == 1
        cost, claims = rng.normal(size=block.size), np.full((2, block.size), -np.inf)
        kernel.penalties(kernel.ints, kernel.reals, cost, block.lower, block.upper, *claims)
        for claim, value in zip(claims, (1, 0), strict=True):
            box = (np.where(block.integer, value, bound) for bound in (block.lower, block.upper))
            assert claim[block.integer] == pytest.approx(mip_optimum(block, cost, *box), abs=1e-5)


def test_near_misses():
    assert 0 < check_near_misses(arc, recognise, range(60)) < 60


def test_a_capacity_that_the_setup_nearly_cancels_is_refused():
    assert recognise(make_block([1, 1, 1e9], -np.inf, 1e9 + 0.3, 0, 1, [0, 0, 1])) is None
    assert recognise(make_block([1, 1, 1e9], -np.inf, 1e9 + 1, 0, 1, [0, 0, 1])) is not None
