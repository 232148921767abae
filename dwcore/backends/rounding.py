"""Points that are integral only within a tolerance: made exact where that works, and branched on where it does not."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..model import tolerances
from ..model.arrays import Bools, Floats
from ..model.problem import find_violation, row_slacks
from ..model.scaling import solver_cost_unit
from ..runtime.limits import Limits
from .checked import CheckedLp
from .highs import LpStatus


def exact_point(program: Any, cost: Floats, x: Floats, limits: Limits, fixed: Bools | None = None) -> Floats | None:
    """The point with its integers rounded and, unless it is clean as it is, its continuous part solved again.

    `program` has a model's rows, bounds and `integer`. The variables in `fixed` keep their values too. None if an
    integer is fractional, or if the integers leave no feasible point.
    """
    if not np.isfinite(x).all() or (np.abs(x - np.round(x))[program.integer] > 10 * tolerances.INTEGRALITY).any():
        return None
    point = np.where(program.integer, np.round(x), np.clip(x, program.lower, program.upper)) + 0.0
    fixed = program.integer if fixed is None else fixed | program.integer
    if not fixed.all() and not _is_clean(program, x, point):
        status, completed = _completion(program, cost, point, fixed, limits)
        if status is LpStatus.INFEASIBLE:
            return None
        if completed is not None:
            return completed
    return None if find_violation(program, point) else point


def rounding_culprit(program: Any, cost: Floats, x: Floats, lower: Floats, upper: Floats) -> int | None:
    """The integer variable to branch on when a point does not survive rounding, if one is left between these bounds.

    It is the one whose rounding moves a row or the cost most; failing that, the heaviest in a violated row.
    """
    free, sizes = program.integer & (lower < upper), abs(program.matrix)
    weights = np.maximum(np.ones(sizes.shape[0]) @ sizes, np.abs(cost))
    moved = np.where(free, np.abs(x - np.round(x)) * weights, 0.0)
    if moved.max(initial=0.0) > tolerances.LP:
        return int(moved.argmax())
    point = np.where(program.integer, np.round(x), np.clip(x, lower, upper))
    violated = _excess(program, point) > 0.01 * row_slacks(program.matrix, program.integer, np.abs(point))
    involved = np.where(free, violated @ sizes, 0.0)
    return int(involved.argmax()) if involved.any() else None


def violates_a_row_throughout(program: Any, lower: Floats, upper: Floats) -> bool:
    """Whether some row is missed, by more than a solution may miss it, even at its best point within these bounds."""
    matrix = program.matrix
    rows = matrix.shape[0]
    row, variable = np.repeat(np.arange(rows), np.diff(matrix.indptr)), matrix.indices
    for data, side in ((matrix.data, program.row_upper), (-matrix.data, -program.row_lower)):
        terms = data * np.where(data > 0, lower[variable], np.where(data < 0, upper[variable], 0.0))
        slack = tolerances.row_slack(1.0, np.bincount(row, np.abs(terms), rows), 0.0)
        if (np.bincount(row, terms, rows) - slack > side).any():
            return True
    return False


def split_at(value: float, lower: float, upper: float) -> list[tuple[float, float]]:
    """The ranges of an integer variable below, at and above the integer nearest to a value, without empty ones."""
    middle = min(max(round(value), lower), upper)
    ranges = (lower, middle - 1), (middle, middle), (middle + 1, upper)
    return [(low, high) for low, high in ranges if low <= high]


def _is_clean(program: Any, x: Floats, point: Floats) -> bool:
    """Whether rounding changed next to nothing, and the rows hold with nearly all their slack to spare."""
    if np.abs(point - x).max(initial=0.0) > tolerances.ZERO:
        return False
    excess = _excess(program, point)
    if excess.max(initial=0.0) <= 0:
        return True
    return bool((excess <= 0.01 * row_slacks(program.matrix, program.integer, np.abs(point))).all())


def _excess(program: Any, point: Floats) -> Floats:
    activity = program.matrix @ point
    return np.maximum(program.row_lower - activity, activity - program.row_upper)


def _completion(
    program: Any, cost: Floats, point: Floats, fixed: Bools, limits: Limits
) -> tuple[LpStatus, Floats | None]:
    """Fixed variables go into the sides, so that no big-M reaches the LP."""
    roundoff = tolerances.SAME_NUMBER * (abs(program.matrix) @ np.abs(point))
    free, point = np.flatnonzero(~fixed), np.where(fixed, point, 0.0)
    used, matrix = program.matrix @ point, program.matrix[:, free]
    rows = np.flatnonzero(np.diff(matrix.indptr))
    lower, upper = program.lower[free], program.upper[free]
    # Rows with huge terms that meet exactly in decimals may miss each other in binary.
    for room in (0.0, roundoff):
        sides = (program.row_lower - used - room)[rows], (program.row_upper - used + room)[rows]
        lp = CheckedLp(matrix[rows], *sides, limits, solver_cost_unit(cost[free], lower, upper))
        answer = lp.solve(cost[free], lower, upper)
        if answer.status is LpStatus.UNBOUNDED:
            answer = lp.solve(np.zeros(len(free)), lower, upper)
        if answer.status is LpStatus.OPTIMAL or roundoff.max(initial=0.0) < tolerances.LP:
            break
    if answer.status is not LpStatus.OPTIMAL:
        return answer.status, None
    point[free] = np.clip(np.where(np.abs(answer.x) < 1e-3 * tolerances.ZERO, 0.0, answer.x), lower, upper)
    return answer.status, None if find_violation(program, point) else point + 0.0
