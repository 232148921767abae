"""A model as HiGHS's presolve leaves it, and the way back from its solutions."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..model.arrays import Floats, Ints
from ..model.problem import Model
from ..model.scaling import is_ill_conditioned, solver_cost_unit
from ..runtime.limits import Limits
from .checked import RayFinder
from .highs_mip import load
from .highs_process import HighsCalls
from .mip import MipTask


@dataclass(frozen=True, eq=False)
class Presolved:
    """Presolve may drop solutions, but not all of the best: the two models have the same optimum."""

    model: Model
    """It is minimised. Its objective value is that of the original, negated if the original is maximised."""
    rows: Ints
    """For each of its rows, the row of the original that it stems from, or -1."""
    _highs: HighsCalls

    def restore(self, x: Floats) -> Floats | None:
        """The values of the original's variables at a solution. They are not checked."""
        values = self._highs.call("postsolve", x)
        return None if values is None else np.array(values)


@contextmanager
def presolve(model: Model, limits: Limits) -> Iterator[Presolved | None]:
    """None if presolve changes nothing or leaves nothing, or if the model is too ill-conditioned to take its word.

    Also None if the model has a ray of falling cost: substitutions can flatten that until presolve drops it.
    """
    rays = RayFinder(model.matrix, model.row_lower, model.row_upper, limits)
    if is_ill_conditioned(model) or rays.find(model._minimised, model.lower, model.upper) is not None:
        yield None
        return
    with closing(HighsCalls(limits, model.matrix.nnz)) as highs:
        yield _presolved(model, highs, limits)


def _presolved(model: Model, highs: HighsCalls, limits: Limits) -> Presolved | None:
    unit = solver_cost_unit(model.cost, model.lower, model.upper)
    task = MipTask(model=model, cost=model._minimised / unit, lower=model.lower, upper=model.upper)
    if not load(highs, task, limits) or (left := highs.call("presolve")) is None:
        return None
    reduced = Model(
        unit * np.array(left["cost"]),
        sparse.csc_array(left["matrix"], shape=(len(left["rows"]), len(left["cost"]))),
        *left["sides"],
        **left["bounds"],
        integer=left["integer"],
        constant=unit * left["constant"] + model._sign * model.constant,
        name=model.name,
    )
    return None if is_ill_conditioned(reduced) else Presolved(reduced, np.array(left["rows"], dtype=int), highs)
