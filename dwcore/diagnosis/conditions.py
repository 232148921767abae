"""The conditions of a model, each of which can be dropped, and the deletion filter, which drops those not needed.

They are its rows, and each variable's integrality and bounds.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..model.arrays import Ints
from ..model.problem import Model, without_costs
from ..runtime.limits import Stopped


class Conditions(NamedTuple):
    """Ascending indices: of rows, and then of variables."""

    rows: Ints
    integers: Ints
    lower: Ints
    upper: Ints

    @classmethod
    def around(cls, model: Model, rows: Ints) -> Conditions:
        """Some rows, with all that the model says about the variables in them."""
        variables = np.unique(model.matrix[rows].indices).astype(np.int64)
        lower, upper = (variables[np.isfinite(bounds[variables])] for bounds in (model.lower, model.upper))
        return cls(rows, variables[model.integer[variables]], lower, upper)

    @property
    def size(self) -> int:
        return sum(map(len, self))

    def without(self, start: int, stop: int) -> Conditions:
        """Less a run of them, counted through all four kinds."""
        parts = []
        for indices in self:
            parts.append(np.delete(indices, slice(max(start, 0), max(stop, 0))))
            start, stop = start - len(indices), stop - len(indices)
        return Conditions(*parts)

    def only_on(self, variables: Ints) -> Conditions:
        """Less the integrality and the bounds of all other variables."""
        return Conditions(self.rows, *(indices[np.isin(indices, variables)] for indices in self[1:]))

    def relaxation(self, model: Model, variables: Ints) -> Model:
        """The model without costs, in which these variables keep only the conditions that are listed. Rows stay."""
        relaxed = without_costs(model)
        for trait, kept, free in (
            ("integer", self.integers, False),
            ("lower", self.lower, -np.inf),
            ("upper", self.upper, np.inf),
        ):
            values = np.array(getattr(model, trait))
            values[np.setdiff1d(variables, kept)] = free
            setattr(relaxed, trait, values)
        return relaxed

    def subsystem(self, model: Model) -> Model:
        """A model of these conditions alone, over the variables in its rows."""
        matrix = model.matrix[self.rows]
        variables = np.unique(matrix.indices)
        return Model(
            0.0,
            matrix[:, variables],
            model.row_lower[self.rows],
            model.row_upper[self.rows],
            lower=np.where(np.isin(variables, self.lower), model.lower[variables], -np.inf),
            upper=np.where(np.isin(variables, self.upper), model.upper[variables], np.inf),
            integer=np.isin(variables, self.integers),
        )


Judge = Callable[[Conditions], bool | None]
"""True if some conditions are proven to conflict, False if they have a solution, and None if that is not known."""


class Reduced(NamedTuple):
    conditions: Conditions
    is_minimal: bool


def reduce_conflict(model: Model, conflict: Conditions, judge: Judge) -> Reduced:
    """Conditions go in runs, which grow while they succeed. Only a proven conflict is kept, so a stop loses nothing.

    Rows come first, and each takes with it the conditions on variables that are in no other row.
    """
    needed, is_minimal = 0, True
    run = max(1, len(conflict.rows) // 2)
    try:
        while needed < conflict.size:
            rows_left = len(conflict.rows) - needed
            run = min(run, rows_left if rows_left > 0 else conflict.size - needed)
            rest = conflict.without(needed, needed + run)
            rest = rest.only_on(np.unique(model.matrix[rest.rows].indices))
            verdict = judge(rest)
            if verdict:
                conflict, run = rest, 2 * run
            elif run > 1:
                run //= 2
            else:
                needed += 1
                is_minimal &= verdict is not None
    except Stopped:
        return Reduced(conflict, False)
    return Reduced(conflict, is_minimal)
