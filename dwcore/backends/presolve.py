"""A model as HiGHS's presolve leaves it, and the way back from its solutions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from ..model.arrays import Floats, Ints
from ..model.problem import Model
from ..model.scaling import is_ill_conditioned, solver_cost_unit
from ..runtime.limits import Limits
from ..runtime.watch import watched
from .checked import RayFinder
from .highs_mip import loaded
from .mip import MipTask


@dataclass(frozen=True, eq=False)
class Presolved:
    """Presolve may drop solutions, but not all of the best: the two models have the same optimum."""

    model: Model
    """It is minimised. Its objective value is that of the original, negated if the original is maximised."""
    rows: Ints
    """For each of its rows, the row of the original that it stems from, or -1."""
    _highs: Any

    def restore(self, x: Floats) -> Floats | None:
        """The values of the original's variables at a solution. They are not checked."""
        solution = highspy.HighsSolution()
        solution.col_value = x
        solution.value_valid = True
        if self._highs.postsolve(solution) == highspy.HighsStatus.kError:
            return None
        return np.array(self._highs.getSolution().col_value)


def presolve(model: Model, limits: Limits) -> Presolved | None:
    """None if presolve changes nothing or leaves nothing, or if the numbers are too ill-conditioned to take its word.

    Also None if the model has a ray of falling cost: substitutions can flatten that until presolve drops it.
    """
    if is_ill_conditioned(model):
        return None
    sign = model._sign
    rays = RayFinder(model.matrix, model.row_lower, model.row_upper, limits)
    if rays.find(sign * model.cost, model.lower, model.upper) is not None:
        return None
    unit = solver_cost_unit(model.cost, model.lower, model.upper)
    highs = loaded(MipTask(model=model, cost=sign * model.cost / unit, lower=model.lower, upper=model.upper), limits)
    if highs is None:
        return None
    for row in range(len(model.row_names)):
        highs.passRowName(row, str(row))
    if not watched(highs.presolve, lambda: highs.setOptionValue("time_limit", 0.0), limits):
        return None
    if highs.getModelPresolveStatus() != highspy.HighsPresolveStatus.kReduced:
        return None
    lp = highs.getPresolvedLp()
    entries = lp.a_matrix_
    reduced = Model(
        unit * np.array(lp.col_cost_),
        sparse.csc_array((entries.value_, entries.index_, entries.start_), shape=(lp.num_row_, lp.num_col_)),
        lp.row_lower_,
        lp.row_upper_,
        lower=lp.col_lower_,
        upper=lp.col_upper_,
        integer=[kind != highspy.HighsVarType.kContinuous for kind in lp.integrality_] or False,
        constant=unit * lp.offset_ + sign * model.constant,
        name=model.name,
    )
    rows = np.full(lp.num_row_, -1)
    for row, name in enumerate(lp.row_names_):
        rows[row] = int(name) if name.isdigit() else -1
    return None if is_ill_conditioned(reduced) else Presolved(reduced, rows, highs)
