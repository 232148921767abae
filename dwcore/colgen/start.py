"""The LP relaxation of the compact model: the first centre, and the scale of the duals."""

from __future__ import annotations

import numpy as np

from ..backends.checked import CheckedLp, RayFinder
from ..backends.highs import LpStatus
from ..model.arrays import Floats
from ..model.reformulation import Reformulation
from ..model.tolerances import OPTIMALITY, is_descent
from ..runtime import effort
from ..runtime.limits import Limits

_STRETCH = 3
"""An LP that is likely to end within this many times its budget may do so."""


def compact_relaxation(problem: Reformulation, limits: Limits, budget: float) -> tuple[LpStatus, float, float, Floats]:
    """How the LP ended within a budget, its value, its proven bound, and the duals of the master rows or zeros.

    `UNBOUNDED` rests on a checked ray.
    """
    status = LpStatus.FAILED
    rows = problem.all_rows[0]
    if effort.of_lp_load(rows.nnz) < budget:
        # The simplex method takes about a pivot a row, and to give up short of that wastes all before.
        expected = rows.shape[0] * effort.of_pivot(rows.shape[0], rows.nnz)
        lp, program = _compact_lp(problem, limits, expected if budget < expected < _STRETCH * budget else budget)
        answer = lp.solve(*program)
        if (status := answer.status) is LpStatus.OPTIMAL:
            duals = answer.duals[: len(problem.row_lower)]
            return status, float(problem.cost @ answer.x), lp.bound(*program, answer), duals
    if status is not LpStatus.INFEASIBLE:
        status = LpStatus.UNBOUNDED if has_descent_ray(problem, limits) else LpStatus.FAILED
    return status, -np.inf, -np.inf, np.zeros(len(problem.row_lower))


def interior_bound(problem: Reformulation, limits: Limits) -> float:
    """The proven bound of the same LP, however long that takes."""
    lp, program = _compact_lp(problem, limits, np.inf)
    return lp.interior_bound(*program)


def _compact_lp(
    problem: Reformulation, limits: Limits, budget: float
) -> tuple[CheckedLp, tuple[Floats, Floats, Floats]]:
    """With its costs and bounds. By symmetry, identical blocks enter as one whose variables are their sums."""
    rows, lower, upper, copies = problem.all_rows
    lp = CheckedLp(rows, copies * lower, copies * upper, limits, problem.cost_unit, budget)
    return lp, (problem.cost, problem.copies * problem.lower, problem.copies * problem.upper)


def has_descent_ray(problem: Reformulation, limits: Limits) -> bool:
    """Whether the cost of the compact LP falls for ever along some checked ray."""
    rows, lower, upper, _ = problem.all_rows
    ray = RayFinder(rows, lower, upper, limits).find(problem.cost, problem.lower, problem.upper)
    return ray is not None and is_descent(problem.cost, ray)


class DualScale:
    """How large the dual of a row is likely to be: the typical dual, per unit of the row's typical coefficient."""

    def __init__(self, problem: Reformulation, duals: Floats) -> None:
        sizes = np.diff(problem.matrix.indptr)
        totals = np.bincount(np.repeat(np.arange(len(sizes)), sizes), np.abs(problem.matrix.data), len(sizes))
        self._coefficients = np.where(sizes > 0, totals / np.maximum(sizes, 1), 1.0)
        worth = np.abs(duals) * self._coefficients
        costs = np.abs(problem.cost[problem.cost != 0])
        self.informed = bool(worth.max(initial=0.0) > OPTIMALITY * problem.cost_unit)
        """False if the duals were all zero, so that the scale comes from the costs."""
        self.typical = float(worth.mean() if self.informed else np.median(costs) if len(costs) else 1.0)

    def of_rows(self, count: int) -> Floats:
        """For the master rows, followed by cuts up to `count` rows in all."""
        return self.typical / np.concatenate((self._coefficients, np.ones(count - len(self._coefficients))))
