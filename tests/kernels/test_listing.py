import itertools

import numpy as np
import pytest
from kernels.oracle import all_points, check, check_near_misses, disguise, make_block, mip_optimum, random_bounds
from kernels.test_small_mip import integer_block

import dwcore
from dwcore.model.problem import find_violation
from dwcore.pricing.kernels import listing
from dwcore.pricing.kernels.rows import BlockRows

INF = np.inf


def recognise(block, work=100_000_000):
    return listing.from_rows(BlockRows.of(block), work)


def cycles(arcs, longest):
    """Circulations of a few arcs."""
    balance = np.zeros((np.max(arcs) + 1, len(arcs)))
    for j, (tail, head) in enumerate(arcs):
        balance[[tail, head], j] = 1, -1
    zeros = [0] * len(balance)
    return make_block([*balance, np.ones(len(arcs))], [*zeros, -INF], [*zeros, longest], 0, 1)


def sparse_block(rng):
    arcs = rng.permutation(list(itertools.permutations(range(5), 2)))[: rng.integers(6, 13)]
    return cycles(arcs, rng.integers(2, 6))


def is_plainly_empty(block):
    rows = BlockRows.of(block)
    return (rows.lower > rows.upper).any()


def listed(block, kernel, most=30_000):
    return kernel.run(np.zeros(block.size), block.lower, block.upper, most=most)[0]


@pytest.mark.parametrize("generate", [integer_block, sparse_block])
def test_the_list_has_each_point_once_and_keeps_the_contract(generate):
    for seed in range(100):
        rng = np.random.default_rng(seed)
        block = disguise(generate(rng), rng)
        if is_plainly_empty(block):
            continue
        kernel = recognise(block)
        if (expected := all_points(block)) is not None:
            assert sorted(listed(block, kernel).tolist()) == sorted(expected.tolist())
        assert check(block, kernel, rng, calls=2) == 1


@pytest.mark.parametrize("generate", [integer_block, sparse_block])
def test_near_misses(generate):
    assert 0 < check_near_misses(generate, recognise, range(60)) < 20


def test_penalties_are_exact():
    compared = 0
    for seed in range(80):
        rng = np.random.default_rng(seed)
        block = disguise((integer_block if seed % 2 else sparse_block)(rng), rng)
        if is_plainly_empty(block):
            continue
        kernel, cost, (lower, upper) = recognise(block), rng.normal(size=block.size), random_bounds(block, rng)
        points = listed(block, kernel)
        points = points[((points >= lower) & (points <= upper)).all(axis=1)]
        claims = np.full((2, block.size), -INF)
        kernel.penalties(kernel.ints, kernel.reals, cost, lower, upper, *claims)
        for claim, holds in zip(claims, (points > lower, points < upper), strict=True) if len(points) else ():
            assert claim == pytest.approx(np.where(holds, (points @ cost)[:, None], INF).min(axis=0))
            compared += 1
    assert compared > 80


def test_sparse_points_among_many_components_take_little_work():
    block = cycles(list(itertools.permutations(range(20), 2)), 3)
    assert len(listed(block, recognise(block, 10_000_000), most=3000)) == 1 + 20 * 19 // 2 + 20 * 19 * 18 // 3


def test_the_listing_gives_up():
    assert recognise(make_block(np.ones(60), 20, 40, 0, 1)) is None
    assert recognise(make_block(np.full(60, 2), 61, 61, 0, 1)) is None
    assert recognise(make_block([1, -1], 0, 0, 0, 1e9)) is None
    assert recognise(make_block([1, -1], 0, 0, 0, INF)) is None
    assert recognise(cycles([(0, 1), (1, 0)], 2), work=0) is None


@pytest.mark.parametrize(
    ("row", "side", "count"),
    [([0.33333333] * 4, 1, 4), ([0.1, 0.2, 0.3], 0.3, 2), ([1e12, -1e12, 1], 1, 2), ([1, 1, 1], 1.00001, 0)],
)
def test_rows_are_widened_as_proofs_need_and_no_more(row, side, count):
    block = make_block(row, side, side, 0, 1)
    points = listed(block, recognise(block))
    assert len(points) == count
    assert not any(find_violation(block, point) for point in points)


@pytest.mark.parametrize("branching", ["original", "auto"])
def test_a_solve_from_lists_finds_the_optimum(branching, monkeypatch):
    monkeypatch.setattr("dwcore.pricing.dispatch.find_pricer", lambda block, *_: recognise(block))
    nodes = 0
    for seed in range(6):
        rng, crews, people = np.random.default_rng(seed), 4, 15
        needs = np.kron(np.eye(crews), np.vstack((-np.ones(people), rng.integers(2, 9, (3, people)))))
        matrix = np.vstack((needs, -np.tile(np.eye(people), crews)))
        least = [-4, 12, 12, 12] * crews + [-1] * people
        cost = rng.integers(10, 40, crews * people) if seed % 2 else np.tile(rng.integers(10, 40, people), crews)
        model = dwcore.Model(cost, matrix, least, INF, upper=1, integer=True)
        blocks = dwcore.Decomposition(constraints=[model.row_names[row : row + 4] for row in range(0, 4 * crews, 4)])
        result = dwcore.solve(model, blocks, race=False, heuristics="off", cuts="off", branching=branching)
        assert result.objective == pytest.approx(mip_optimum(make_block(matrix, least, INF, 0, 1), cost, 0, 1))
        assert set(result.statistics.pricers) == {"list"}
        nodes += result.nodes
    assert nodes > 6


def test_large_decimals_that_cancel_are_refused():
    assert recognise(make_block([1e12 + 0.1, -1e12, -0.1], 0, 0, 0, 1)) is None
