"""Random blocks in disguise, and the kernel contract checked against enumeration or a MIP solver."""

import itertools

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from dwcore.model.block import Block
from dwcore.pricing.kernels.rows import BlockRows


def make_block(matrix, row_lower, row_upper, lower, upper, integer=True):
    matrix = np.atleast_2d(np.array(matrix, dtype=float))
    m, n = matrix.shape

    def spread(values, size, kind=float):
        return np.array(np.broadcast_to(values, size), dtype=kind)

    bounds = spread(lower, n), spread(upper, n), spread(integer, n, bool)
    rows = sparse.csr_array(matrix), spread(row_lower, m), spread(row_upper, m)
    return Block(0, 1, range(n), tuple(f"x{j}" for j in range(n)), np.zeros(n), *bounds, *rows)


def disguise(block, rng, stretch=False):
    """Shuffle rows and columns, scale and negate rows and, with `stretch`, the continuous columns."""
    m, n = block.matrix.shape
    rows, columns = rng.permutation(m), rng.permutation(n)
    factor = rng.choice([1, 1, -1, 2, -0.1, 1 / 3, 250], m)
    unit = np.where(block.integer | (not stretch), 1, rng.choice([1, -1, 0.5, 10, -3], n))
    matrix = (block.matrix.toarray() * factor[:, None] * unit)[rows][:, columns]
    sides = np.sort([block.row_lower * factor, block.row_upper * factor], axis=0)[:, rows]
    bounds = np.sort([block.lower / unit, block.upper / unit], axis=0)[:, columns]
    return make_block(matrix, *sides, *bounds, block.integer[columns])


def mutate(block, rng):
    """A near miss: one entry, side, bound or type is changed."""
    matrix, sides = block.matrix.toarray(), np.array([block.row_lower, block.row_upper])
    lower, upper, integer = block.lower.copy(), block.upper.copy(), block.integer.copy()
    i, j = rng.integers(matrix.shape[0]), rng.integers(matrix.shape[1])
    match rng.integers(7):
        case 0:
            matrix[i, j] += rng.choice([-1, 1, 0.5])
        case 1:
            matrix[i, rng.choice(np.append(np.flatnonzero(matrix[i]), j)[: max(1, np.count_nonzero(matrix[i]))])] *= (
                rng.choice([-1, 2, 0.5, 0])
            )
        case 2:
            sides[:, i] += rng.choice([-1, 1, 0.5])
        case 3:
            sides[:, i] = sides[np.isfinite(sides[:, i]).argmax(), i] + np.array(
                [(0, 0), (-np.inf, 0), (0, np.inf), (-1, 0)][rng.integers(4)]
            )
        case 4:
            upper[j] = max(lower[j], 0) + 2
        case 5:
            lower[j] = min(upper[j], rng.choice([-1, 1]))
        case _:
            integer[j] = not integer[j]
            if integer[j]:
                lower[j], upper[j] = np.floor(lower[j]), np.ceil(upper[j])
    return make_block(matrix, *sides, lower, upper, integer)


def random_cost(block, rng):
    cost = [rng.normal(size=block.size), -rng.random(block.size), rng.integers(-4, 3, block.size)][rng.integers(3)]
    return cost * rng.choice([1.0, 1.0, 1e-5, 1e6])


def random_bounds(block, rng):
    lower, upper = block.lower.copy(), block.upper.copy()
    for j in np.flatnonzero(block.integer & (rng.random(block.size) < rng.choice([0, 0.1, 0.4]))):
        first = lower[j] if np.isfinite(lower[j]) else min(upper[j], 0) - 2
        value = first + rng.integers(min(upper[j] - first, 3) + 1)
        (lower if rng.random() < 0.4 else upper)[j] = value
    return lower, upper


def satisfied(block, points, tolerance):
    activity = points @ block.matrix.toarray().T
    return ((activity >= block.row_lower - tolerance) & (activity <= block.row_upper + tolerance)).all(axis=1)


def all_points(block):
    """The points of a small integer block, or None for another."""
    if not block.integer.all() or np.prod(block.upper - block.lower + 1) > 20_000:
        return None
    ranges = [np.arange(low, high + 1) for low, high in zip(block.lower, block.upper, strict=True)]
    points = np.array(list(itertools.product(*ranges)))
    return points[satisfied(block, points, 1e-9)]


def mip_optimum(block, cost, lower, upper):
    scale = np.abs(cost).max() or 1.0
    rows = LinearConstraint(block.matrix, block.row_lower, block.row_upper)
    arguments = {"constraints": rows, "integrality": block.integer, "bounds": Bounds(lower, upper)}
    options = {"mip_rel_gap": 0, "presolve": False}
    result = milp(cost / scale * 1e3, **arguments, options=options)
    if result.status == 0:
        return result.fun * scale / 1e3
    return -np.inf if milp(0 * cost, **arguments, options=options).status == 0 else np.inf


def check(block, kernel, rng, calls=6, costs=random_cost):
    """Assert the contract on random calls; return the share of the bounded ones that the kernel decided."""
    everything, decided = all_points(block), []
    for _ in range(calls):
        cost, (lower, upper) = costs(block, rng), random_bounds(block, rng)
        if everything is None:
            inside, optimum = None, mip_optimum(block, cost, lower, upper)
        else:
            inside = everything[((everything >= lower) & (everything <= upper)).all(axis=1)]
            optimum = (inside @ cost).min(initial=np.inf)
        size = np.abs(cost).max()
        tolerance = size * (1e-9 if inside is not None else 2e-5)
        near = optimum if np.isfinite(optimum) else 0.0
        for cutoff, work in (np.inf, kernel.budget), (near + size * rng.normal(), kernel.budget), (np.inf, 0):
            work = work or int(10 ** rng.uniform(0, 4.5))
            points, left = np.full((rng.choice([1, 4]), block.size), np.nan), np.array([work])
            given = [vector.copy() for vector in (kernel.ints, kernel.reals, cost, lower, upper)]
            count, bound = kernel.solve(*given, cutoff, left, points)
            for now, before in zip(given, (kernel.ints, kernel.reals, cost, lower, upper), strict=True):
                assert np.array_equal(now, before)
            points, values = points[:count], points[:count] @ cost
            assert bound <= optimum + tolerance
            assert satisfied(block, points, 1e-6).all()
            assert ((points >= lower - 1e-7) & (points <= upper + 1e-7)).all()
            assert (points[:, block.integer] % 1 == 0).all()
            assert (np.diff(values) >= -tolerance).all()
            assert len(np.unique(points, axis=0)) == count
            if work == kernel.budget and optimum > -np.inf:
                decided.append(bound >= min(values.min(initial=np.inf), cutoff) - tolerance)
        if kernel.penalties is not None and inside is not None:
            above, below = np.full((2, block.size), -np.inf)
            kernel.penalties(kernel.ints, kernel.reals, cost, lower, upper, above, below)
            for claim, holds in (above, inside > lower), (below, inside < upper):
                truth = np.where(holds, (inside @ cost)[:, None], np.inf).min(axis=0, initial=np.inf)
                assert (claim <= truth + tolerance).all()
    return np.mean(decided) if decided else 1.0


def on_blocks(from_rows):
    return lambda block: from_rows(BlockRows.of(block))


def check_near_misses(generate, recognise, seeds, **options):
    """Whatever is still recognised after a change must be right; returns how many were refused."""
    refused = 0
    for seed in seeds:
        rng = np.random.default_rng(seed)
        block = disguise(mutate(generate(rng), rng), rng)
        kernel = recognise(block)
        if kernel is None:
            refused += 1
        else:
            check(block, kernel, rng, calls=2, **options)
    return refused
