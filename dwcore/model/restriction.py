"""What is left of a problem when most of its variables are held."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .arrays import Bools, Floats
from .problem import Model
from .reformulation import Reformulation


class Restriction(NamedTuple):
    """A minimisation over the free variables, with the rows that they are in."""

    cost: Floats
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools

    def as_model(self) -> Model:
        return Model(**self._asdict())


def restricted(model: Model | Reformulation, x: Floats, free: Bools) -> Restriction:
    """The variables that are not `free` are held at their values in `x`."""
    if isinstance(model, Model):
        cost, matrix, row_lower, row_upper = model._minimised, model.matrix, model.row_lower, model.row_upper
    else:
        cost, (matrix, row_lower, row_upper, _) = model.cost, model.all_rows
    used, part = matrix @ np.where(free, 0.0, x), matrix[:, np.flatnonzero(free)]
    rows = np.flatnonzero(np.diff(part.indptr))
    sides = (row_lower - used)[rows], (row_upper - used)[rows]
    return Restriction(cost[free], part[rows], *sides, model.lower[free], model.upper[free], model.integer[free])
