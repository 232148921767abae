"""Points on their way in from the user, and out again: starts, initial values, start columns and the solution."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..backends.proven import ProvenMip
from ..backends.rounding import exact_point
from ..io.start import start_values
from ..master.columns import Batch
from ..model import tolerances
from ..model.arrays import Bools, Floats
from ..model.errors import InputError
from ..model.names import quoted
from ..model.problem import Model, find_violation, is_nearly_feasible, rounded_inwards
from ..model.reformulation import Reformulation
from ..model.status import Status
from ..runtime.limits import Limits, Stopped
from ..runtime.notices import warn
from ..tree.events import Message
from ..tree.progress import Progress

_NODES = 1000
"""For the search that completes a start, which must not turn into the solve itself."""
_NOTICEABLE = 1e-4
"""A smaller relative change of a given value only mends the digits that a file has dropped."""


def exact_start(model: Model, x: Floats, limits: Limits) -> Floats | None:
    """A given point with its integers rounded, and with continuous values that suit them if its own do not."""
    return exact_point(model, model._minimised, x, limits.with_grace())


def completion(model: Model, x: Floats, fixed: Bools, limits: Limits) -> tuple[Floats | None, Status]:
    """A solution with the `fixed` values of a point, if a short search finds one, and how that search ended."""
    values = np.clip(np.where(model.integer, np.round(x), x), *rounded_inwards(model.lower, model.upper, model.integer))
    if model.has_crossed_bounds() or (np.abs(values - x) > 10 * tolerances.INTEGRALITY)[fixed].any():
        return None, Status.INFEASIBLE
    bounds = np.where(fixed, values, model.lower), np.where(fixed, values, model.upper)
    search = ProvenMip(model, limits.with_grace(), bounds=bounds)
    try:
        status = search.solve(1)
        if search.x is None and status is Status.NODE_LIMIT:
            status = search.solve(_NODES)
    except Stopped as stop:
        status = stop.status
    return search.x, status


def given_point(model: Model, start: Any, option: str, limits: Limits) -> Floats | None:
    """The solution that an option gives. What it leaves out is 0; only where that fails is a start completed."""
    if start is None:
        return None
    if isinstance(start, InitialValues):
        return start.start(model, limits)
    values = start_values(start, model)
    where, noun = option if hasattr(start, "items") else start, option.removesuffix("_solution")
    is_given, x = ~np.isnan(values), model._added.completed(np.nan_to_num(values))
    is_own = np.arange(len(x)) < len((model._stated or model).cost)
    is_near, status = is_nearly_feasible(model, x), Status.INFEASIBLE
    exact = exact_start(model, x, limits) if model.integer.any() or is_near else None
    if exact is None and model._added.gates is not None:  # the continuous values did not tell the added binaries
        exact, _ = completion(model, x, model.integer & is_own, limits)
    if exact is None and option == "start" and 0 < is_given.sum() < is_own.sum():
        exact, status = completion(model, x, is_given, limits)
    if exact is not None:
        for j in np.flatnonzero(np.abs(exact - values) > _NOTICEABLE * (1 + np.abs(values)))[:1]:
            warn(
                f"{where}: only the integers of the {noun} solution are kept; "
                f"{quoted(model.variable_names[j])} becomes {exact[j]:g}, not {values[j]:g}"
            )
    elif option == "start" and (is_near or status is not Status.INFEASIBLE):
        warn(f"{where}: the start solution could not be made into a solution, and is not used")
    else:
        rounded = np.where(model.integer, np.round(x), x)
        raise InputError(
            f"{where}: the {noun} solution is infeasible: {model.violation(x) or model.violation(rounded)}"
        )
    return exact


@dataclass(frozen=True, eq=False)
class InitialValues:
    """Those of a modelling library's variables: made into a start if that can be done, and never refused."""

    values: Mapping[str, float]
    """By name. Some variables may be missing, and the values need not be feasible."""
    progress: Progress

    def start(self, model: Model, limits: Limits) -> Floats | None:
        """The given integers, rounded into their bounds, with the best values that are quickly found for the rest."""
        x = np.array([self.values.get(name, math.nan) for name in model.variable_names])
        is_given = np.isfinite(x)
        if not is_given.any() or not model.integer.any() or model.has_crossed_bounds():
            return None
        x = np.where(is_given, x, 0.0)
        x = np.where(model.integer, np.round(x), x)
        x = model._added.completed(np.clip(x, *rounded_inwards(model.lower, model.upper, model.integer)))
        fixed, found = is_given & model.integer, []
        with contextlib.suppress(Stopped):
            found.append(exact_start(model, x, limits))
            if fixed.any() and (model.integer & ~fixed).any():
                found.append(completion(model, x, fixed, limits)[0])
        start = min((point for point in found if point is not None), key=model._minimised.dot, default=None)
        if start is None:
            self.progress.emit(Message, text="The initial values do not lead to a solution, and are not used.")
        return start


def start_columns(problem: Reformulation, columns: Sequence[dict[int, float]], *, strict: bool = True) -> list[Batch]:
    """Points of blocks, from values of the model's variables. Unless it is `strict`, they are not checked."""
    homes: dict[int, set[tuple[int, int]]] = {}
    for block, members in zip(problem.blocks, problem.members, strict=True) if columns else ():
        for twin, variables in enumerate(members.tolist()):
            for variable in variables:
                homes.setdefault(variable, set()).add((block.index, twin))
    batches = []
    for number, column in enumerate(columns, 1):
        shared = set.intersection(*(homes.get(variable, set()) for variable in column)) if column else set()
        if not shared:
            raise InputError(f"columns, column {number}: it must name variables of one block")
        index, twin = min(shared)
        x = np.zeros(len(problem.model.cost))
        x[list(column)] = list(column.values())
        block, point = problem.blocks[index], problem.model._added.completed(x)[problem.members[index][twin]]
        if strict and (violation := find_violation(block, point)):
            culprit = (
                "a row" if violation[0] == "row" else f"the {violation[0]} condition of {block.names[violation[1]]}"
            )
            raise InputError(f"columns, column {number}: it is not a point of its block: it violates {culprit}")
        batches.append(Batch.of(block, np.where(block.integer, np.round(point), point)[None]))
    return batches


def strict_solution(model: Model, x: Floats, limits: Limits) -> Floats:
    """The solution with no tolerance left in its sets and semi-continuous variables.

    Where that upsets a row, the other continuous variables are solved for again.
    """
    settled = model._added.settled(x)
    if np.array_equal(settled, x) or find_violation(model, settled) is None:
        return settled
    lower, upper = model._added.bounds_at(x)
    strict = model._with(lower=np.maximum(model.lower, lower), upper=np.minimum(model.upper, upper))
    exact = None
    with contextlib.suppress(Stopped):
        exact = exact_point(strict, model._minimised, x, limits)
    return settled if exact is None else exact
