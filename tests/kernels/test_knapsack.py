import numpy as np
import pytest
from kernels.oracle import all_points, check, check_near_misses, disguise, make_block, on_blocks

from dwcore.pricing.kernels.knapsack import from_rows

recognise = on_blocks(from_rows)


def knapsack(rng):
    n = rng.integers(2, 9)
    weights = [
        rng.integers(1, 30, n),
        rng.integers(-9, 20, n),
        rng.integers(1, 300, n) / 100,
        rng.random(n),
        rng.integers(10**5, 10**6, n),
    ][rng.integers(5)]
    lower = rng.choice([0, 0, 0, 0, 1, -1], n) * rng.integers(2)
    upper = lower + (rng.choice([0, 1, 1, 2, 4], n) if rng.random() < 0.5 else 1)
    capacity = weights @ rng.integers(lower, upper + 1) * rng.choice([1, 1, 1, 0.7, 0])
    if rng.random() < 0.5:
        return make_block(weights, -np.inf, capacity, lower, upper)
    links = np.column_stack((np.eye(n), -upper))[rng.random(n) < rng.choice([0, 0.5, 1])]
    return make_block([[*weights, -capacity], *links], -np.inf, 0, [*lower, 0], [*upper, 1])


def test_small_knapsacks_agree_with_enumeration():
    for seed in range(250):
        rng = np.random.default_rng(seed)
        block = disguise(knapsack(rng), rng)
        assert check(block, recognise(block), rng, calls=3) == 1


@pytest.mark.parametrize("capacity", [150, 3000, 40_000])
def test_large_knapsacks_agree_with_the_textbook_recursion(capacity):
    rng = np.random.default_rng(capacity)
    for spread in (0, 1e-4, 1e-2, 1) * 4:
        weights, upper = rng.integers(capacity // 12, capacity // 2, 40), rng.integers(1, 4, 40)
        profits = weights * (1 + spread * rng.random(40)) + rng.choice([0, capacity / 20])
        best = np.zeros(capacity + 1)
        for j in np.repeat(np.arange(40), upper):
            best[weights[j] :] = np.maximum(best[weights[j] :], best[: -weights[j]] + profits[j])
        block = make_block(weights, -np.inf, capacity, 0, upper)
        points, bound = recognise(block).run(-profits, block.lower, block.upper, most=5)
        assert (points @ weights <= capacity).all()
        assert (points <= upper).all()
        assert -bound == pytest.approx(best[-1], rel=1e-12) == points[0] @ profits


def test_upper_bounds_may_come_from_the_row():
    block = make_block([3, 5, -11], -np.inf, 0, 0, [np.inf, np.inf, 1])
    points, bound = recognise(block).run(np.array([-3.0, -5.5, 1]), block.lower, block.upper)
    assert (points.tolist(), bound) == ([[2, 1, 1]], -10.5)


def test_an_unbounded_knapsack_gets_no_bound():
    block = make_block([3, 5, 0], -np.inf, 7, 0, np.inf)
    assert recognise(block).run(np.array([-1.0, -1, -1]), block.lower, block.upper)[1] == -np.inf


def test_penalties_of_binaries_are_exact():
    rng = np.random.default_rng(0)
    block = make_block([*rng.integers(1, 20, 9), -35], -np.inf, 0, 0, 1)
    kernel, points, cost = recognise(block), all_points(block), rng.normal(-0.5, 1, 10)
    above, below = np.full((2, 10), -np.inf)
    kernel.penalties(kernel.ints, kernel.reals, cost, block.lower, block.upper, above, below)
    assert above == pytest.approx([(points[points[:, j] == 1] @ cost).min() for j in range(10)])
    assert below == pytest.approx([(points[points[:, j] == 0] @ cost).min() for j in range(10)])


def test_near_misses():
    assert check_near_misses(knapsack, recognise, range(150)) > 0
