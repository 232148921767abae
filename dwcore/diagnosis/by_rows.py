"""Conflicts among a model's rows and bounds, found by solving parts of it undecomposed.

HiGHS's own search for a conflict takes only LPs, and SCIP's can be neither interrupted nor limited by effort.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from scipy.linalg import null_space

from ..backends.checked import CheckedLp
from ..backends.highs import LpStatus
from ..backends.proven import ProvenMip
from ..model import tolerances
from ..model.arrays import Floats, Ints
from ..model.problem import Model, find_violation, largest_entries, objective_step, rounded_inwards
from ..model.scaling import divided, smallest_entries
from ..model.status import Status
from ..runtime import effort
from .budget import Budget, Trial
from .conditions import Conditions, Reduced, reduce_conflict

_TRIAL_SHARE = 1 / 3
"""Of the effort that is left, for each LP or MIP."""
_LARGEST_DENSE = 250_000
"""The most entries of a matrix whose null space is computed."""


class _RefutingLp(CheckedLp):
    """The rows of a model, within the effort of a trial. HiGHS gives up on many proofs unless rows have one scale."""

    def __init__(self, part: Model, trial: Trial) -> None:
        self._scales = np.exp2(np.floor(np.log2(np.maximum(smallest_entries(part.matrix), 1.0))))
        sides = part.row_lower / self._scales, part.row_upper / self._scales
        super().__init__(divided(part.matrix, self._scales), *sides, trial.limits, 1.0, trial.most)

    def _resolve(self, cost: Floats, lower: Floats, upper: Floats) -> LpStatus:
        """HiGHS may leave a proof that is valid, though it does not trust it."""
        status = super()._resolve(cost, lower, upper)
        return LpStatus.INFEASIBLE if status is LpStatus.FAILED and self._is_refuted(lower, upper) else status

    def farkas_multipliers(self) -> Floats | None:
        """After `INFEASIBLE`."""
        ray = self._lp.dual_ray()
        return None if ray is None else ray / (self._units * self._scales)


def crossed_bounds(model: Model) -> Reduced | None:
    """A row or a variable that has no value between its bounds."""
    none = np.empty(0, np.int64)
    if len(rows := np.flatnonzero(model.row_lower > model.row_upper)):
        return Reduced(Conditions(rows[:1], none, none, none), True)
    if len(variables := np.flatnonzero(model.lower > model.upper)[:1]):
        return Reduced(Conditions(none, none, variables, variables), True)
    if len(variables := np.flatnonzero(np.greater(*rounded_inwards(model.lower, model.upper, model.integer)))[:1]):
        return Reduced(Conditions(none, variables, variables, variables), True)
    return None


class RowSearch:
    def __init__(self, model: Model, budget: Budget) -> None:
        self._model = model
        self._budget = budget

    def find(self, suspects: Sequence[Ints]) -> Reduced | None:
        """`suspects` are sets of rows that are worth a look before all are. May raise `Stopped`."""
        for rows in self._candidates(suspects):
            conditions = Conditions.around(self._model, rows)
            linear = conditions._replace(integers=np.empty(0, np.int64))
            if core := self._attempt_farkas(linear):
                return core
            if self._judge(conditions):
                return reduce_conflict(self._model, conditions, self._judge)
        return None

    def _candidates(self, suspects: Sequence[Ints]) -> Iterator[Ints]:
        model = self._model
        if len(rows := _unreachable_rows(model)):
            yield rows[[np.diff(model.matrix.indptr)[rows].argmin()]]
        yield from (rows for rows in suspects if 0 < len(rows) < len(model.row_names))
        yield np.arange(len(model.row_names))

    def _attempt_farkas(self, linear: Conditions) -> Reduced | None:
        """The conditions that the LP's proof of infeasibility uses, if they conflict when solved afresh."""
        core = self._budget.attempt(partial(self._farkas_core, linear), self._nonzeros(linear), _TRIAL_SHARE)
        if core is None:
            return None
        if self._judge(core):
            if _has_one_proof(self._model, core):
                return Reduced(core, True)
            return reduce_conflict(self._model, core, self._judge)
        return reduce_conflict(self._model, linear, self._judge)

    def _farkas_core(self, linear: Conditions, trial: Trial) -> Conditions | None:
        """None unless the LP is proven infeasible."""
        model, part = self._model, linear.subsystem(self._model)
        lp = _RefutingLp(part, trial)
        if not part.matrix.nnz or lp.solve(part.cost, part.lower, part.upper).status is not LpStatus.INFEASIBLE:
            return None
        if (multipliers := lp.farkas_multipliers()) is None:
            return linear
        weights = np.abs(multipliers) * largest_entries(part.matrix)
        used = weights > tolerances.DRIFT * weights.max()
        columns = model.matrix[linear.rows[used]].T
        combined = columns @ multipliers[used]
        noise = tolerances.CANCELLATION * (abs(columns) @ np.abs(multipliers[used]))
        lower, upper = np.flatnonzero(combined < -noise), np.flatnonzero(combined > noise)
        return Conditions(
            linear.rows[used], linear.integers, np.intersect1d(lower, linear.lower), np.intersect1d(upper, linear.upper)
        )

    def _judge(self, conditions: Conditions) -> bool | None:
        work = partial(is_infeasible, self._model, conditions)
        return self._budget.attempt(work, self._nonzeros(conditions), _TRIAL_SHARE)

    def _nonzeros(self, conditions: Conditions) -> int:
        return int(np.diff(self._model.matrix.indptr)[conditions.rows].sum())


def is_infeasible(model: Model, conditions: Conditions, trial: Trial) -> bool | None:
    """True by a checked Farkas proof, by divisibility, or because both MIP solvers say so. False by a checked point."""
    part = conditions.subsystem(model)
    if not part.matrix.nnz:
        return bool((np.maximum(part.row_lower, -part.row_upper) > tolerances.FEASIBILITY).any())
    answer = _RefutingLp(part, trial).solve(part.cost, part.lower, part.upper)
    if answer.status is LpStatus.INFEASIBLE:
        return True
    if answer.status is LpStatus.OPTIMAL and not find_violation(part, answer.x):
        return False
    if _has_indivisible_row(part):
        return True
    if trial.spent + effort.of_mip_solve(part.matrix.nnz, 0, 0) > trial.most:
        return None
    mip = ProvenMip(part, trial.limits, on_work=trial.check)
    return {Status.INFEASIBLE: True, Status.OPTIMAL: False}.get(mip.solve())


def _has_indivisible_row(model: Model) -> bool:
    """Whether a row moves in steps that miss its range. Over unbounded integers, HiGHS would branch on it for ever."""
    matrix = model.matrix
    is_narrow = model.row_upper - model.row_lower < largest_entries(matrix)
    for row in np.flatnonzero(is_narrow & (abs(matrix) @ ~model.integer == 0)).tolist():
        entries = slice(*matrix.indptr[row : row + 2])
        step = objective_step(matrix.data[entries], model.integer[matrix.indices[entries]])
        lower, upper = model.row_lower[row], model.row_upper[row]
        slack = tolerances.row_slack(1.0, 0.0, abs(lower))
        if step and step * math.ceil((lower - slack) / step) > upper + slack:
            return True
    return False


def _unreachable_rows(model: Model) -> Ints:
    """Those that are violated everywhere within the bounds."""
    matrix = model.matrix
    positive, negative = matrix.maximum(0), matrix.minimum(0)
    least, most = positive @ model.lower + negative @ model.upper, positive @ model.upper + negative @ model.lower
    slack = tolerances.row_slack(largest_entries(matrix), 0.0, 0.0)
    return np.flatnonzero((least > model.row_upper + slack) | (most < model.row_lower - slack))


def _has_one_proof(model: Model, core: Conditions) -> bool:
    """Whether just one combination of a linear conflict's rows cancels the variables without bounds, and uses all.

    Every Farkas proof is a multiple of that combination, so no row or bound can be dropped.
    """
    part = core.subsystem(model)
    has_lower, has_upper = np.isfinite(part.lower), np.isfinite(part.upper)
    rows, variables = part.matrix.shape
    if rows * max(rows, variables) > _LARGEST_DENSE or (has_lower & has_upper).any():
        return False
    dense = part.matrix.toarray() / largest_entries(part.matrix)[:, None]
    is_bounded = has_lower | has_upper
    cancelling = np.vstack((dense[:, ~is_bounded].T, np.zeros(rows)))
    combinations = null_space(np.linalg.qr(cancelling, mode="r"), rcond=tolerances.FEASIBILITY)
    if combinations.shape[1] != 1:
        return False
    uses = np.append(combinations, combinations.T @ dense[:, is_bounded])
    return bool(np.abs(uses).min() > tolerances.FEASIBILITY)
