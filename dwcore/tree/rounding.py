"""The last resort of branching: a master solution that passes for integral, but is no solution once it is rounded.

Under a big-M, a weight of 1e-7 can carry a real amount. The rules see nothing fractional there, so the engine itself
splits on whatever is not exactly integral.
"""

from __future__ import annotations

import math
from types import SimpleNamespace

import numpy as np

from ..backends.rounding import rounding_culprit, split_at
from ..colgen.relaxation import Relaxation
from ..master.mastercuts import ComponentBounds
from ..model.block import Block, Bound
from .cutpool import identity
from .decisions import Branching, Child

RULE = "rounding"


def split_for_rounding(relaxation: Relaxation) -> Branching | None:
    """None if no part of the node can be told from the rest."""
    return _on_a_variable(relaxation) or _on_a_column(relaxation)


def _on_a_variable(relaxation: Relaxation) -> Branching | None:
    """Among the variables that are no sums over copies. Each child has a smaller range, so this ends."""
    support, subproblem = relaxation.support, relaxation.subproblem
    problem = support.problem
    matrix, lower, upper, copies = problem.all_rows
    rows = SimpleNamespace(matrix=matrix, row_lower=copies * lower, row_upper=copies * upper, integer=problem.integer)
    single = problem.copies == 1
    ranges = (np.where(single, bound, support.values) for bound in (subproblem.lower, subproblem.upper))
    j = rounding_culprit(rows, problem.cost, support.values, *ranges)
    if j is None:
        return None
    children = []
    for low, high in split_at(support.values[j], subproblem.lower[j], subproblem.upper[j]):
        bounds = Bound(j, ">=", low), Bound(j, "<=", high)
        children.append(Child(*(bound for bound in bounds if math.isfinite(bound.value))))
    return Branching(children)


def _on_a_column(relaxation: Relaxation) -> Branching | None:
    """On the weight of the column that is furthest from integral. No cut is made twice, so this ends."""
    support = relaxation.support
    candidates = []
    for block in (block for block in support.problem.blocks if block.copies > 1 or block.declared):
        points, weights = support.columns(block)
        errors = np.abs(weights - np.round(weights)) * np.maximum(np.abs(points).max(axis=1, initial=0.0), 1.0)
        candidates += [(errors[k], block.index, k) for k in np.flatnonzero(errors).tolist() if len(points) > 1]
    made = {identity(cut) for cut in relaxation.subproblem.cuts}
    for _, index, k in sorted(candidates, reverse=True):
        block = support.problem.blocks[index]
        points, weights = support.columns(block)
        bounds, floor = _separating_bounds(block, points, k), math.floor(weights[k])
        cuts = ComponentBounds(bounds, upper=floor), ComponentBounds(bounds, lower=floor + 1)
        if made.isdisjoint(map(identity, cuts)):
            return Branching([Child(cuts[0]), Child(cuts[1], positive=True)])
    return None


def _separating_bounds(block: Block, points: np.ndarray, k: int) -> list[Bound]:
    """Bounds on discrete components that only point `k` satisfies; the points differ on those components."""
    bounds, point, others = [], points[k], np.delete(points, k, axis=0)
    while len(others):
        below, above = ((others < point) & block.discrete).sum(axis=0), ((others > point) & block.discrete).sum(axis=0)
        i = int(np.maximum(below, above).argmax())
        bounds.append(Bound(block.variables[i], ">=" if below[i] >= above[i] else "<=", float(point[i])))
        others = others[bounds[-1].holds(block, others)]
    return bounds
