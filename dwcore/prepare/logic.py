"""Points of a model with logical constraints, on their way in from the user and out again."""

from __future__ import annotations

import contextlib
import copy

import numpy as np

from ..backends.proven import ProvenMip
from ..backends.rounding import exact_point
from ..model import tolerances
from ..model.arrays import Floats
from ..model.problem import Model, find_violation
from ..runtime import effort
from ..runtime.limits import Limits, Stopped


def searched_start(model: Model, x: Floats, limits: Limits) -> Floats | None:
    """A solution with the user's integers of a point, whose continuous values did not tell the added binaries."""
    if model._stated is None or model._added.gates is None:
        return None
    given = model.integer & (np.arange(len(x)) < len(model._stated.cost))
    rounded = np.round(x)
    wrong = (np.abs(x - rounded) > 10 * tolerances.INTEGRALITY) | (rounded < model.lower) | (rounded > model.upper)
    if wrong[given].any():
        return None
    bounds = np.where(given, rounded, model.lower), np.where(given, rounded, model.upper)
    search = ProvenMip(model, limits, bounds=bounds)
    search.solve(effort.START_NODES)
    return search.x


def strict_solution(model: Model, x: Floats, limits: Limits) -> Floats:
    """The solution with no tolerance left in its sets and semi-continuous variables.

    Where that upsets a row, the other continuous variables are solved for again.
    """
    settled = model._added.settled(x)
    if np.array_equal(settled, x) or find_violation(model, settled) is None:
        return settled
    lower, upper = model._added.bounds_at(x)
    strict = copy.copy(model)
    strict.lower, strict.upper = np.maximum(model.lower, lower), np.minimum(model.upper, upper)
    exact = None
    with contextlib.suppress(Stopped):
        exact = exact_point(strict, model._minimised, x, limits)
    return settled if exact is None else exact
