"""The initial values of a modelling library's variables: made into a start if that can be done, and never refused."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..backends.rounding import exact_point
from ..backends.scip_mip import quick_search
from ..model.arrays import Bools, Floats
from ..model.problem import Model, rounded_inwards
from ..model.tolerances import cost_unit
from ..runtime.limits import Limits, Stopped
from ..tree.events import Message
from ..tree.progress import Progress


@dataclass(frozen=True, eq=False)
class InitialValues:
    values: Mapping[str, float]
    """By name. Some variables may be missing, and the values need not be feasible."""
    progress: Progress

    def start(self, model: Model, limits: Limits) -> Floats | None:
        """The given integers, rounded into their bounds, with the best values that are quickly found for the rest."""
        x = np.array([self.values.get(name, math.nan) for name in model.variable_names])
        is_given = np.isfinite(x)
        if not is_given.any() or not model.integer.any() or model.has_crossed_bounds():
            return None
        cost = model._minimised
        x = np.where(is_given, x, 0.0)
        x = np.where(model.integer, np.round(x), x)
        x = model._added.completed(np.clip(x, *rounded_inwards(model.lower, model.upper, model.integer)))
        fixed, start = is_given & model.integer, None
        with suppress(Stopped):
            start = exact_point(model, cost, x, limits.with_grace())
            if fixed.any() and (model.integer & ~fixed).any():
                better = _searched(model, cost, x, fixed, math.inf if start is None else float(cost @ start), limits)
                start = start if better is None else better
        if start is None:
            self.progress.emit(Message, text="The initial values do not lead to a solution, and are not used.")
        return start


def _searched(model: Model, cost: Floats, x: Floats, fixed: Bools, cutoff: float, limits: Limits) -> Floats | None:
    lower, upper = np.where(fixed, x, model.lower), np.where(fixed, x, model.upper)
    rest = Model(cost, model.matrix, model.row_lower, model.row_upper, lower=lower, upper=upper, integer=model.integer)
    found = quick_search(rest, cutoff, limits, cost_unit(cost))
    return None if found is None else exact_point(model, cost, found, limits.with_grace())
