"""The LP relaxation of the compact model: the first centre, and the scale of the duals."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..backends.highs import LinearProgram, LpStatus
from ..model.arrays import Floats
from ..model.reformulation import Reformulation
from ..runtime.limits import Limits


def compact_relaxation(problem: Reformulation, limits: Limits) -> tuple[LpStatus, float, Floats]:
    """How the LP ended, its value, and the duals of the master rows (zeros unless it is optimal).

    By symmetry, identical blocks enter as one whose variables are their sums.
    """
    rows, lower, upper, copies = problem.all_rows
    matrix, sides = sparse.csc_array(rows), (copies * lower, copies * upper)
    lp = LinearProgram(limits, problem.cost_unit)
    bounds = problem.copies * problem.lower, problem.copies * problem.upper
    lp.load(problem.cost, *bounds, sides, (matrix.indptr, matrix.indices, matrix.data))
    if (outcome := lp.solve(cold=True)) is not LpStatus.OPTIMAL:
        return outcome, -np.inf, np.zeros(len(problem.row_lower))
    value, _, duals = lp.solution()
    return outcome, value, duals[: len(problem.row_lower)]


class DualScale:
    """How large the dual of a row is likely to be: the typical dual, per unit of the row's typical coefficient."""

    def __init__(self, problem: Reformulation, duals: Floats) -> None:
        sizes = np.diff(problem.matrix.indptr)
        totals = np.bincount(np.repeat(np.arange(len(sizes)), sizes), np.abs(problem.matrix.data), len(sizes))
        self._coefficients = np.where(sizes > 0, totals / np.maximum(sizes, 1), 1.0)
        worth = np.abs(duals) * self._coefficients
        costs = np.abs(problem.cost[problem.cost != 0])
        self.informed = bool(worth.max(initial=0.0) > 1e-6 * problem.cost_unit)
        """False if the duals were all zero, so that the scale comes from the costs."""
        self.typical = float(worth.mean() if self.informed else np.median(costs) if len(costs) else 1.0)

    def of_rows(self, count: int) -> Floats:
        """For the master rows, followed by cuts up to `count` rows in all."""
        return self.typical / np.concatenate((self._coefficients, np.ones(count - len(self._coefficients))))
