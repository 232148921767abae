"""What is left of a problem when most of its variables are held."""

from __future__ import annotations

import numpy as np

from .arrays import Bools, Floats
from .problem import Model
from .reformulation import Reformulation


def restricted(model: Model | Reformulation, x: Floats, free: Bools) -> Model:
    """A minimisation over the `free` variables and their rows, with the others held at their values in `x`."""
    if isinstance(model, Model):
        cost, matrix, row_lower, row_upper = model._minimised, model.matrix, model.row_lower, model.row_upper
    else:
        cost, (matrix, row_lower, row_upper, _) = model.cost, model.all_rows
    used, part = matrix @ np.where(free, 0.0, x), matrix[:, np.flatnonzero(free)]
    rows = np.flatnonzero(np.diff(part.indptr))
    sides = (row_lower - used)[rows], (row_upper - used)[rows]
    traits = {trait: getattr(model, trait)[free] for trait in ("lower", "upper", "integer")}
    return Model(cost[free], part[rows], *sides, **traits)
