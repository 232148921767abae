"""The conditions of a model, each of which can be dropped: its rows, and each variable's integrality and bounds."""

from __future__ import annotations

import copy
from typing import NamedTuple

import numpy as np

from ..model.arrays import Ints
from ..model.problem import Model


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
        relaxed = copy.copy(model)
        relaxed.cost = np.zeros(len(model.cost))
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
