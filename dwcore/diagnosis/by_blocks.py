"""Conflicts among the master's rows and whole blocks, found by branch-and-price on fewer rows.

This is the only way for declared blocks, and the last for a model that is too hard to solve undecomposed.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..engine.decomposed import DecomposedSolve
from ..engine.options import Options
from ..engine.wiring import Setup, assemble
from ..master.columns import Batch
from ..model.arrays import Ints, read_only
from ..model.errors import SolverError
from ..model.problem import rounded_inwards
from ..model.reformulation import Reformulation
from ..model.status import Status
from .budget import Budget, Trial
from .conditions import Conditions, reduce_conflict

_TRIAL_SHARE = 0.9
"""Of the effort that is left, for each solve."""
_PLAIN = Options(threads=1, cuts="off", fixing=False)
"""The user's cuts, rules and heuristics may rely on rows that are dropped."""


class BlockConflict(NamedTuple):
    conditions: Conditions
    """On the master's rows and its own variables, by their indices in the model."""
    classes: Ints
    is_minimal: bool


class BlockSearch:
    def __init__(
        self, problem: Reformulation, pricers: Sequence[Any], columns: Sequence[Batch], budget: Budget
    ) -> None:
        """Declared blocks need their `pricers` and their start `columns`."""
        self._problem = problem.without_costs()
        self._pricers = pricers
        # A user's pricer that is not made for these questions must not cost them the result.
        self._tolerated = Exception if pricers else SolverError
        self._columns = columns
        self._budget = budget
        model = problem.model
        position = {name: row for row, name in enumerate(model.row_names)}
        self._origin = np.array([position.get(name, -1) for name in problem.row_names], np.int64)
        """The model's row behind each master row. Ties have none, and always stay."""
        in_blocks = np.concatenate([np.empty(0, np.int64), *(members.ravel() for members in problem.members)])
        self._own = np.setdiff1d(problem.master_members, in_blocks)
        self._empty_classes = np.empty(0, np.int64)

    def find(self, suspects: Sequence[Ints]) -> BlockConflict | None:
        """`suspects` are sets of the model's rows that are worth a look before all are. May raise `Stopped`."""
        model, master_rows = self._problem.model, self._origin[self._origin >= 0]
        nothing = Conditions.around(model, master_rows[:0])
        blocks_conflict = self._judge(nothing)
        if blocks_conflict:
            classes = self._empty_classes[:1]
            return BlockConflict(nothing, classes if len(classes) else self._all_classes(), bool(len(classes)))
        smaller = (np.intersect1d(rows, master_rows) for rows in suspects)
        for rows in (*(rows for rows in smaller if 0 < len(rows) < len(master_rows)), master_rows):
            conditions = Conditions.around(model, rows).only_on(self._own)
            if self._judge(conditions):
                conditions, is_minimal = reduce_conflict(model, conditions, self._judge)
                if blocks_conflict is None:  # a block that is in none of the rows may yet be to blame
                    return BlockConflict(conditions, self._all_classes(), False)
                return BlockConflict(conditions, self._classes_in(conditions), is_minimal)
        return None

    def _all_classes(self) -> Ints:
        return np.arange(len(self._problem.blocks))

    def _classes_in(self, conditions: Conditions) -> Ints:
        classes = np.unique(self._problem.block_of[self._problem.matrix[self._master_rows(conditions)].indices])
        return classes[classes >= 0]

    def _master_rows(self, conditions: Conditions) -> Ints:
        return np.flatnonzero((self._origin < 0) | np.isin(self._origin, conditions.rows))

    def _judge(self, conditions: Conditions) -> bool | None:
        size = len(self._problem.row_names) + len(self._problem.blocks)
        return self._budget.attempt(partial(self._is_infeasible, conditions), size, _TRIAL_SHARE)

    def _is_infeasible(self, conditions: Conditions, trial: Trial) -> bool | None:
        setup = Setup.of(_PLAIN, trial.limits, [])
        setup.pricers.extend(self._pricers)
        try:
            machinery = assemble(self._relaxed(conditions), setup)
            machinery.monitor.subscribe(trial.check)
            solving = DecomposedSolve(machinery, setup)
            solving.start_from(self._columns, None)
            outcome = solving.run()
        except self._tolerated:
            return None
        if setup.certificates.refutation is not None and not conditions.size:
            self._empty_classes = setup.certificates.refutation.empty_blocks
        if outcome.x is not None:
            return False
        return True if outcome.status is Status.INFEASIBLE else None

    def _relaxed(self, conditions: Conditions) -> Reformulation:
        problem, rows = self._problem, self._master_rows(conditions)
        model = conditions.relaxation(problem.model, self._own)
        dropped = np.isin(np.arange(len(model.row_names)), np.setdiff1d(self._origin, conditions.rows))
        model.row_lower = np.where(dropped, -np.inf, model.row_lower)
        model.row_upper = np.where(dropped, np.inf, model.row_upper)
        lower, upper = rounded_inwards(model.lower, model.upper, model.integer)

        def with_own(components: Any, in_model: Any) -> Any:
            return read_only(np.append(components[: problem.components], in_model[problem.master_members]))

        return replace(
            problem,
            model=model,
            matrix=problem.matrix[rows],
            row_lower=problem.row_lower[rows],
            row_upper=problem.row_upper[rows],
            row_names=tuple(problem.row_names[row] for row in rows.tolist()),
            lower=with_own(problem.lower, lower),
            upper=with_own(problem.upper, upper),
            integer=with_own(problem.integer, model.integer),
            _integral=None,
        )
