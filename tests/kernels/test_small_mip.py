import numpy as np
from kernels.oracle import check, disguise, make_block

from dwcore.pricing.kernels.small_mip import recognise


def integer_block(rng):
    m, n = rng.integers(1, 7), rng.integers(2, 10)
    matrix = rng.integers(rng.choice([-6, 0]), 9, (m, n)) * (rng.random((m, n)) < rng.choice([0.3, 0.6, 1]))
    lower = rng.choice([0, 0, 0, -1, 2], n)
    upper = lower + rng.choice([0, 1, 1, 1, 2, 3], n)
    activity = matrix @ rng.integers(lower, upper + 1) + rng.choice([0, 0, 0, 0, 0.5, 1], m)
    below = rng.choice([0, 2, np.inf, np.inf], m)
    return make_block(matrix, activity - below, activity + rng.choice([0, 1, 5], m), lower, upper)


def mixed_block(rng):
    m, n = rng.integers(2, 12), rng.integers(3, 16)
    matrix = np.round(rng.normal(0, 3, (m, n)), rng.integers(3)) * (rng.random((m, n)) < 0.4)
    integer = rng.random(n) < rng.choice([0, 0.5, 0.8])
    point = np.where(integer, rng.integers(0, 3, n), rng.normal(size=n))
    spans = [np.where(integer, rng.integers(0, 4, n), rng.choice([0, 1, 40, 40, np.inf], n)) for _ in range(2)]
    sides = [matrix @ point + sign * rng.choice([0, 0.7, 3, np.inf], m) for sign in (-1, 1)]
    return make_block(matrix, *sides, point - spans[0], point + spans[1], integer)


def fixed_charge_block(rng):
    n = rng.integers(3, 8)
    shares = rng.random((3, n)) * (rng.random((3, n)) < 0.7)
    matrix = np.block([[shares, 0 * shares], [np.eye(n), -rng.choice([20, 1e4]) * np.eye(n)]])
    demand, integer = shares @ rng.random(n) * 10, np.arange(2 * n) >= n
    sides = np.append(demand, np.full(n, -np.inf)), np.append(demand + 1, np.zeros(n))
    return make_block(matrix, *sides, 0, np.where(integer, 1, np.inf), integer)


def test_integer_blocks_agree_with_enumeration():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        block = disguise(integer_block(rng), rng)
        assert check(block, recognise(block), rng, calls=3) == 1


def test_mixed_blocks_agree_with_a_mip():
    shares = []
    for seed in range(120):
        rng = np.random.default_rng(seed)
        block = disguise((mixed_block if seed % 4 else fixed_charge_block)(rng), rng, stretch=True)
        shares.append(check(block, recognise(block), rng, calls=2))
    assert np.mean(shares) > 0.97


def test_an_unbounded_block_gets_no_bound():
    block = make_block([[1, -2, 0], [0, 1, 1]], -np.inf, [3, np.inf], 0, np.inf, [True, False, True])
    points, bound = recognise(block).run(np.array([-1, 1.0, 1]), block.lower, block.upper)
    assert (len(points), bound) == (0, -np.inf)
