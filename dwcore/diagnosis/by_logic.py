"""Conflicts in a model with indicators, SOS or semi-continuous variables, among the conditions as the user stated them.

The rows that stand for a logical constraint have bounds built in that any other row may have implied. So each part
of the stated model is written as a linear one anew.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ..io.linearize import linearize
from ..io.logic_blocks import outline
from ..model.errors import InputError
from ..model.logic import Logic
from ..model.problem import Model
from .budget import Budget, Trial
from .by_rows import is_infeasible
from .conditions import Conditions, Reduced, reduce_conflict

_TRIAL_SHARE = 1 / 2
"""Of the effort that is left, for each MIP."""


class LogicSearch:
    def __init__(self, stated: Model, logic: Logic, budget: Budget) -> None:
        self._stated = stated
        self._logic = logic
        self._budget = budget
        self._outline = outline(stated, logic)

    def find(self) -> Reduced | None:
        """In the indices of the stated model. May raise `Stopped`."""
        everything = Conditions.around(self._outline, np.arange(len(self._stated.row_names)))
        if not self._judge(everything):
            return None
        conditions, is_minimal = reduce_conflict(self._outline, everything, self._judge)
        completed = self._completed(conditions)
        return Reduced(completed, is_minimal and completed.size == conditions.size)

    def _logic_in(self, conditions: Conditions) -> Logic:
        rows = set(conditions.rows.tolist())
        variables = set(self._outline.matrix[conditions.rows].indices.tolist())
        return Logic(
            tuple(indicator for indicator in self._logic.indicators if indicator.row in rows),
            tuple(ordered for ordered in self._logic.sets if ordered.row in rows),
            tuple(semi for semi in self._logic.semis if semi.variable in variables),
        )

    def _completed(self, conditions: Conditions) -> Conditions:
        """Switches and semi-continuous variables mean nothing without their bounds and types."""
        logic = self._logic_in(conditions)
        defined = [indicator.switch for indicator in logic.indicators] + [semi.variable for semi in logic.semis]
        needed = Conditions.around(self._outline, conditions.rows).only_on(np.array(defined, np.int64))
        return Conditions(*map(np.union1d, conditions, needed))

    def _judge(self, conditions: Conditions) -> bool | None:
        return self._budget.attempt(partial(self._is_infeasible, conditions), self._outline.matrix.nnz, _TRIAL_SHARE)

    def _is_infeasible(self, conditions: Conditions, trial: Trial) -> bool | None:
        free = self._completed(conditions).relaxation(self._stated, np.arange(len(self._stated.cost)))
        kept = np.isin(np.arange(len(free.row_names)), conditions.rows)
        sides = np.where(kept, free.row_lower, -np.inf), np.where(kept, free.row_upper, np.inf)
        part = Model(0.0, free.matrix, *sides, lower=free.lower, upper=free.upper, integer=free.integer)
        try:
            linear = linearize(part, self._logic_in(conditions), trial.limits)
        except InputError:  # a big-M needs one of the bounds that are dropped
            return None
        rows = np.flatnonzero(np.isfinite(linear.row_lower) | np.isfinite(linear.row_upper))
        return is_infeasible(linear, Conditions.around(linear, rows), trial)
