"""Kernels with a rest, against enumeration and HiGHS. DWCORE_LONG_RUN=N draws N blocks of each shape."""

import os
import pickle
from dataclasses import replace

import numpy as np
import pytest
from kernels.oracle import check, disguise, make_block

from dwcore.pricing.cores.choice import Cores
from dwcore.pricing.kernels import continuous_knapsack, flow, knapsack, lot_sizing, stable_set
from dwcore.pricing.recognition import find_pricer

INF = np.inf
SEEDS = int(os.environ.get("DWCORE_LONG_RUN", "12"))


def packing(rng):
    n = rng.integers(4, 8)
    return make_block([[*rng.integers(2, 9, n) / rng.choice([1, 10]), -rng.integers(1, 15)]], -INF, 0, 0, 1)


def colour(rng):
    pairs = [(u, v) for u in range(7) for v in range(u) if v == u - 1 or rng.random() < 0.3]
    return make_block([np.eye(8)[u] + np.eye(8)[v] - np.eye(8)[7] for u, v in pairs], -INF, 0, 0, 1)


def lots(rng):
    """Lots, stocks and setups."""
    one, demand = np.eye(4), rng.integers(1, 9, 4)
    matrix = np.block([[one, np.eye(4, k=-1) - one, 0 * one], [one, 0 * one, -demand.sum() * one]])
    sides = [*demand, *[-INF] * 4], [*demand, *[0] * 4]
    return make_block(matrix, *sides, 0, [40] * 8 + [1] * 4, [False] * 8 + [True] * 4)


def facility(rng):
    return make_block([[*rng.integers(1, 9, 4), -12]], -INF, 0, 0, 1, [False] * 4 + [True])


def route(rng):
    arcs = [(u, v) for u in range(5) for v in range(u + 1, 5)]
    supply = [1, 0, 0, 0, -1]
    return make_block([[(u == w) - (v == w) for u, v in arcs] for w in range(5)], supply, supply, 0, 1)


def extended(block, row, low, high, variable=None):
    """With one more row, and perhaps one more variable (lower, upper, integer), whose entry is the row's last."""
    lower, upper, integer = np.column_stack(([block.lower, block.upper, block.integer], *[variable] * bool(variable)))
    matrix = np.vstack((np.pad(block.matrix.toarray(), ((0, 0), (0, bool(variable)))), row))
    return make_block(matrix, np.append(block.row_lower, low), np.append(block.row_upper, high), lower, upper, integer)


def rule(block, rng):
    row = rng.choice([0, 1, 1, 2, -1, 0.3], block.size)
    side = np.round(row @ np.minimum(block.upper, 5).clip(0) * rng.uniform(0.2, 0.6), 1)
    return extended(block, row, *[(-INF, side), (side, INF), (side - 2, side)][rng.integers(3)])


def soft(block, rng):
    """One of its own inequalities, or a new one, may be broken."""
    rows = np.flatnonzero(np.isinf(block.row_lower))
    if not len(rows):
        return extended(block, [*rng.integers(0, 4, block.size), -1], -INF, 3, (0, 30, False))
    i, kept = rng.choice(rows), np.arange(len(block.row_lower))
    kept = kept != i
    others = make_block(
        block.matrix.toarray()[kept],
        block.row_lower[kept],
        block.row_upper[kept],
        block.lower,
        block.upper,
        block.integer,
    )
    slack = (0, rng.choice([INF, 3]), False) if rng.random() < 0.7 else (0, 3, True)
    return extended(others, [*block.matrix.toarray()[i], -rng.choice([1, 2, 0.5])], -INF, block.row_upper[i], slack)


def total(block, rng):
    is_whole = block.integer.all() and rng.random() < 0.5
    bounds = (-2, 9, True) if is_whole else [(-INF, INF, False), (0, 7.5, False)][rng.integers(2)]
    return extended(block, [*rng.integers(0, 3, block.size), -1], 0, 0, bounds)


def switch(block, rng):
    return extended(block, [*(block.upper == 1) * (rng.random(block.size) < 0.5), -2], -INF, 0, (0, 1, True))


def implied(block, rng):
    i, k = rng.integers(len(block.row_lower), size=2)
    sides = (side[i] + side[k] for side in (block.row_lower, block.row_upper))
    return extended(block, block.matrix.toarray()[[i, k]].sum(axis=0), *sides)


def complemented(block, rng):
    turned = block.integer & (block.upper == 1) & (rng.random(block.size) < 0.5)
    matrix, moved = block.matrix.toarray(), block.matrix @ turned
    sides = block.row_lower - moved, block.row_upper - moved
    return make_block(matrix * (1 - 2 * turned), *sides, block.lower, block.upper, block.integer)


SHAPES = {packing: knapsack, colour: stable_set, lots: lot_sizing, facility: continuous_knapsack, route: flow}
CHANGES = (rule, rule, soft, soft, total, switch, implied, complemented)


def priced(block):
    """Every variable without an upper bound has a price."""
    return replace(block, cost=1.0 * (block.upper > 1))


def with_own_data(kernel):
    """The oracle wants the data unchanged, but the multipliers are kept in them."""
    return replace(
        kernel, solve=lambda ints, _, *question: kernel.solve(ints, kernel.reals, *question), reals=np.ones(1)
    )


def costs(block, rng):
    """Dear slacks are what practitioners write, and cheap ones what the search is not made for."""
    cost = rng.normal(size=block.size) - 0.5
    is_slack = np.isinf(block.upper) | (block.upper == 3)
    return np.where(is_slack, rng.choice([0.0, 0.3, 2, 1e3]), cost) * rng.choice([1.0, 1.0, 1e-5, 1e6])


@pytest.mark.parametrize("shape", SHAPES, ids=lambda shape: shape.__name__)
def test_every_division_gives_a_true_kernel(shape):
    decided, names = [], set()
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        block = shape(rng)
        for change in rng.choice(CHANGES, rng.integers(1, 4)):
            block = change(block, rng)
        block = priced(disguise(block, rng) if seed % 2 else block)
        cores = Cores.of(block, np.ones(block.size, bool))
        kernels = (cores.kernel(division, SHAPES[shape].from_rows) for division in (cores.divisions() if cores else ()))
        for kernel, _ in zip(filter(None, kernels), range(2), strict=False):
            print("seed", seed, kernel.name)
            decided.append(check(block, with_own_data(kernel), rng, calls=2, costs=costs))
            names.add(kernel.name)
    assert any(name.endswith(" core") for name in names)
    assert np.mean(decided) > 0.8


def large_packing(rng, *rows):
    """Too many items and too large a capacity for a diagram."""
    weights = rng.integers(1000, 9000, 60)
    block = make_block([weights], -INF, 40_000, 0, 1)
    for change in rows:
        block = change(block)
    return priced(block)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        (lambda block: extended(block, np.ones(60), -INF, 20), "knapsack core"),
        (lambda block: extended(block, [*range(60), -1], 0, 0, (-INF, INF, False)), "knapsack"),
    ],
)
def test_a_large_knapsack_keeps_its_kernel_beside_another_row(change, name):
    rng = np.random.default_rng(0)
    block = large_packing(rng, change)
    kernel = find_pricer(block, np.ones(block.size, bool))
    assert kernel.name == name
    assert check(block, with_own_data(kernel), rng, calls=1) == 1


def test_a_soft_row_that_cannot_pay_costs_one_search_of_the_core():
    rng = np.random.default_rng(1)
    hard = large_packing(rng)
    block = priced(
        make_block([[*hard.matrix.toarray()[0], -1]], -INF, 40_000, 0, [1] * 60 + [INF], [True] * 60 + [False])
    )
    cost = -hard.matrix.toarray()[0] * rng.uniform(0.9, 1.1, 60)
    kernel = find_pricer(block, np.ones(61, bool))
    plain = find_pricer(hard, np.ones(60, bool)).run(cost, hard.lower, hard.upper)
    points, bound = replace(kernel, budget=1_000_000).run(np.append(cost, 1e6), block.lower, block.upper)
    assert kernel.name == "knapsack core"
    assert bound == pytest.approx(plain[1]) and points[0] @ np.append(cost, 1e6) == pytest.approx(plain[1])


def test_a_kernel_with_a_rest_finds_its_core_again_after_pickling():
    block = large_packing(np.random.default_rng(0), lambda block: extended(block, np.ones(60), -INF, 20))
    kernel, cost = find_pricer(block, np.ones(60, bool)), -np.arange(60.0)
    bound = kernel.run(cost, block.lower, block.upper)[1]
    kernel.ints[:16] = 0  # as the addresses are of no use in another process
    state = {name: value for name, value in vars(kernel).items() if name not in ("solve", "functions", "penalties")}
    copy = object.__new__(type(kernel))
    copy.__setstate__(vars(kernel) | pickle.loads(pickle.dumps(state)))
    assert copy.run(cost, block.lower, block.upper)[1] == pytest.approx(bound)
