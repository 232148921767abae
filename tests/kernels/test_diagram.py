import numpy as np
import pytest
from kernels.oracle import all_points, check, check_near_misses, disguise, make_block, on_blocks
from kernels.test_small_mip import integer_block

from dwcore.pricing.kernels.diagram import from_rows

recognise = on_blocks(from_rows)


def separable_block(rng):
    """Each row has at most one continuous component."""
    m, n, reals = rng.integers(2, 7), rng.integers(2, 6), rng.integers(1, 4)
    owners = np.eye(reals + 1)[rng.integers(reals + 1, size=m), :-1] * rng.choice([1, -1, 2.5], (m, 1))
    matrix = np.hstack((rng.integers(-4, 5, (m, n)) * (rng.random((m, n)) < 0.6), owners))
    activity = matrix @ rng.integers(0, 2, n + reals)
    sides = [activity + sign * rng.choice([0, 1.5, np.inf], m) for sign in (-1, 1)]
    lower, upper = rng.choice([0, -3, -np.inf], reals), rng.choice([1, 6, np.inf], reals)
    return make_block(matrix, *sides, [0] * n + [*lower], [*rng.integers(1, 3, n), *upper], np.arange(n + reals) < n)


def test_integer_blocks_agree_with_enumeration():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        block = disguise(integer_block(rng), rng)
        kernel = recognise(block)
        if kernel is None:
            assert len(all_points(block)) == 0
        else:
            assert check(block, kernel, rng, calls=3) == 1


def test_separable_continuous_components_agree_with_a_mip():
    for seed in range(70):
        rng = np.random.default_rng(seed)
        block = disguise(separable_block(rng), rng, stretch=True)
        assert check(block, recognise(block), rng, calls=2) == 1


def test_penalties_are_exact():
    rng = np.random.default_rng(0)
    block = make_block(rng.integers(0, 6, (3, 7)), -np.inf, 14, 0, 2)
    kernel, points, cost = recognise(block), all_points(block), rng.normal(-0.5, 1, 7)
    above, below = np.full((2, 7), -np.inf)
    kernel.penalties(kernel.ints, kernel.reals, cost, block.lower, block.upper, above, below)
    assert above == pytest.approx([(points[points[:, j] > 0] @ cost).min() for j in range(7)])
    assert below == pytest.approx([(points[points[:, j] < 2] @ cost).min() for j in range(7)])


def test_a_diagram_that_would_be_huge_is_refused():
    assert recognise(make_block(np.random.default_rng(0).random((5, 60)), -np.inf, 15, 0, 1)) is None


def test_near_misses():
    assert check_near_misses(separable_block, recognise, range(40)) > 0
