"""A greedy start for packing and colouring, by sequential value correction.

One pass fills copy after copy with the kernel's most valuable point among what is still uncovered. Each row's value
then moves towards its share of the cost of the column that covered it, so that rows which ended up in poor columns go
first in the next pass. The columns of all passes start the master.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..master.columns import Batch
from ..model.arrays import Floats, Ints
from ..model.reformulation import Reformulation
from ..model.solution import Columns, Solution
from ..pricing.kernels.contract import Kernel
from ..tree.engine import Engine
from ..tree.primal import StartHeuristic

_PASSES = 30
_EFFORT = 0.03
_WORK_PER_COLUMN = 1_000_000
_PREFERENCE_FOR_LARGE = 1.03
"""Values grow slightly faster than sizes, so that of two equally full columns the one with larger items wins."""
_CORRECTION = 0.4


class GreedyCover(StartHeuristic):
    """For one class of identical blocks whose components each cover a row of their own."""

    name = "greedy"

    def start(self, engine: Engine, duals: Floats, bound: float) -> Iterator[Solution]:
        problem = engine.problem
        components = _covering_components(problem)
        if components is None or (kernel := engine.pricing.kernels[0]) is None:
            return
        sizes = duals if (duals > 0).mean() > 0.9 else np.ones(len(duals))
        sizes = np.maximum(sizes / sizes.max(), 1e-3)
        values, deadline = sizes**_PREFERENCE_FOR_LARGE, engine.limits.effort + _EFFORT
        for _ in range(_PASSES):
            if bound >= engine.incumbent.cutoff or engine.limits.effort > deadline:
                return
            points, counts = _one_pass(engine, kernel, components, sizes, values)
            if not counts:
                return
            engine.master.remember(Batch.of(problem.blocks[0], np.array(points)))
            if (unused := problem.blocks[0].copies - sum(counts)) >= 0:
                yield Solution([Columns(np.array([*points, 0 * points[0]]), np.array([*counts, unused]))], np.empty(0))


def _covering_components(problem: Reformulation) -> Ints | None:
    """The component that each master row asks for, if the problem has that form."""
    matrix = problem.matrix
    if len(problem.blocks) != 1 or problem.blocks[0].copies < 2 or len(problem.master_members) or not matrix.nnz:
        return None
    plain = (np.diff(matrix.indptr) == 1).all() and (matrix.data == 1).all() and problem.integer.all()
    if not plain or problem.lower.any() or len(np.unique(matrix.indices)) < matrix.nnz:
        return None
    demand = problem.row_lower
    return matrix.indices.astype(np.int64) if (demand >= 0).all() and not (demand % 1).any() else None


def _one_pass(
    engine: Engine, kernel: Kernel, components: Ints, sizes: Floats, values: Floats
) -> tuple[list[Floats], list[int]]:
    """Points that cover all rows and how often each is used, or nothing if the kernel gets stuck. Corrects `values`."""
    block = engine.problem.blocks[0]
    left, most = np.array(engine.problem.row_lower), block.upper[components]
    cost, lower, upper = np.array(block.cost), np.array(block.lower), np.array(block.upper)
    found, work = np.empty((1, block.size)), np.empty(1, np.int64)
    worth = 100 * (np.abs(block.cost).sum() or 1.0) / values.max()
    points, counts, fullest = [], [], 0.0
    while left.any():
        engine.limits.check()
        cost[components], upper[components] = block.cost[components] - worth * values, np.minimum(left, most)
        first = components[np.argmax(values * (left > 0))]
        lower[first], work[0] = 1, _WORK_PER_COLUMN
        count = (
            kernel.solve(kernel.ints, kernel.reals, cost, lower, upper, np.inf, work, found)[0] if upper[first] else 0
        )
        engine.limits.effort += 3e-5 + 1e-9 * (_WORK_PER_COLUMN - work[0])
        if not count:
            return [], []
        lower[first], rows = 0, np.flatnonzero(found[0, components])
        amounts = found[0, components[rows]]
        points.append(found[0].copy())
        counts.append(int((left[rows] // amounts).min()))
        left[rows] -= counts[-1] * amounts
        load = sizes[rows] @ amounts
        fullest = max(fullest, load)
        share = sizes[rows] ** _PREFERENCE_FOR_LARGE * (fullest / load)
        step = _CORRECTION * engine.random.uniform(0.5, 1.5) * counts[-1] * amounts / engine.problem.row_lower[rows]
        values[rows] += step * (share - values[rows])
    return points, counts
