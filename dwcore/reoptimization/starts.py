"""Start solutions for a changed model: taken as they are, repaired, or dropped."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..backends.rounding import exact_point
from ..backends.scip_mip import quick_search
from ..model.arrays import Bools, Floats
from ..model.problem import Model, find_violation, rounded_inwards, row_slacks
from ..model.reformulation import Reformulation
from ..model.restriction import restricted
from ..model.solution import Columns, Solution
from ..model.tolerances import cost_unit
from ..prepare.starts import completion, exact_start
from ..runtime.limits import Limits
from ..runtime.notices import warn


def best_start(
    model: Model, given: Floats | None, old: Floats | None, limits: Limits, *, repair: bool
) -> Floats | None:
    """The cheaper feasible point that comes of a `given` start, with NaN for what it leaves out, and an `old` solution.

    That lacks the variables that were added after its time.
    """
    if model.has_crossed_bounds():
        return None
    found = [None if given is None else _given(model, given, limits, repair)]
    found += [None if old is None else _feasible(model, old, limits, repair)]
    return min((x for x in found if x is not None), key=model._minimised.dot, default=None)


def _given(model: Model, values: Floats, limits: Limits, repair: bool) -> Floats | None:
    """As in `solve`, what is left out is 0, and only where that fails is the start completed."""
    is_given, point = ~np.isnan(values), np.nan_to_num(values)
    x = _feasible(model, point, limits, repair=False)
    if x is None and repair and 0 < is_given.sum() < len((model._stated or model).cost):
        x, _ = completion(model, point, is_given, limits)
    if x is None and repair:
        x = _feasible(model, point, limits, repair)
    if x is None:
        warn("start: the start solution could not be made into a solution, and is not used")
    return x


def best_declared_start(problem: Reformulation, solutions: Sequence[Solution], limits: Limits) -> Solution | None:
    """The same for declared blocks, whose columns cannot be altered. A new block must be able to stay idle."""
    found = [each for solution in solutions if (each := _completed(problem, solution, limits)) is not None]
    return min(found, key=lambda solution: problem.cost @ solution.values(), default=None)


def with_idle_blocks(problem: Reformulation, solution: Solution) -> Solution:
    """With the zero point for the blocks that were added after its time."""
    new = problem.blocks[len(solution.columns) :]
    idle = [Columns(np.zeros((1, block.size)), np.array([float(block.copies)])) for block in new]
    return Solution([*solution.columns, *idle], solution.master_values)


def _feasible(model: Model, point: Floats, limits: Limits, repair: bool) -> Floats | None:
    given = np.append(point, np.zeros(len(model.cost) - len(point)))
    bounds = rounded_inwards(model.lower, model.upper, model.integer)
    x = model._added.completed(np.clip(np.where(model.integer, np.round(given), given), *bounds))
    if find_violation(model, x) is None:
        return x if model.integer.all() else exact_start(model, x, limits)
    if not repair or not model.integer.any():  # to repair the point of an LP is to solve the LP
        return None
    exact = exact_start(model, x, limits)
    return _searched(model, x, _neighbourhood(model, x, x != given), limits) if exact is None else exact


def _neighbourhood(model: Model, x: Floats, moved: Bools) -> Bools:
    """The variables in use, and those near the trouble: in a row that is violated, or holds one that was `moved`.

    Also those that could stand in for a near one in use, since they share a row with it.
    """
    pattern, activity = abs(model.matrix), model.matrix @ x
    excess = np.maximum(model.row_lower - activity, activity - model.row_upper)
    violated = excess > row_slacks(model.matrix, model.integer, np.abs(x))
    near = (violated | (pattern @ moved > 0)) @ pattern > 0
    substitutes = (pattern @ (near & (x != 0)) > 0) @ pattern > 0
    return (x != 0) | near | substitutes | ~model.integer


def _searched(model: Model, x: Floats, free: Bools, limits: Limits) -> Floats | None:
    """A short search over the free variables, unless it would be one over most of the model."""
    if 2 * (free & model.integer & (x == 0)).sum() > model.integer.sum():
        return None
    x, part = np.array(x), restricted(model, x, free)
    found = quick_search(part, np.inf, limits, cost_unit(part.cost)) if len(part.row_lower) else None
    if found is None:
        return None
    x[free] = found
    return exact_start(model, x, limits)


def _completed(problem: Reformulation, solution: Solution, limits: Limits) -> Solution | None:
    parts = zip(problem.blocks, solution.columns, strict=True)
    if problem.model.has_crossed_bounds() or not all(block.contains(points).all() for block, (points, _) in parts):
        return None
    x = exact_point(problem.model, problem.cost, solution.values(), limits.with_grace(), problem.block_of >= 0)
    return None if x is None else Solution(solution.columns, x[problem.components :])
