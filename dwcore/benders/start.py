"""The first cuts, which must leave the master bounded."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..backends.checked import CheckedLp, LpAnswer, RayFinder
from ..backends.highs import LpStatus
from ..model import tolerances
from ..model.arrays import Floats
from ..model.problem import Model, rounded_inwards
from ..model.propagation import implied_bounds
from ..model.stages import Stages
from ..runtime.limits import Limits
from .affine import ParametricLp
from .evaluation import Evaluators, Question
from .group import ScenarioGroup
from .master import BendersMaster, first_stage_of


class Start(NamedTuple):
    master: BendersMaster
    core: Floats
    """A first stage that the blocks like, towards which the first points of separation are drawn."""


def find_start(
    stages: Stages, groups: Sequence[ScenarioGroup], evaluators: Evaluators, limits: Limits
) -> Start | LpStatus:
    """Or how the model's LP relaxation ended, if it has no optimum. `INFEASIBLE` and `UNBOUNDED` are proven."""
    return _from_free_links(stages, groups, evaluators, limits) or _from_compact_lp(stages, groups, evaluators, limits)


def has_descent(model: Model, limits: Limits) -> bool:
    """Whether a checked ray of the model's LP relaxation improves its objective."""
    cost = model._minimised
    ray = RayFinder(model.matrix, model.row_lower, model.row_upper, limits).find(cost, model.lower, model.upper)
    return ray is not None and tolerances.is_descent(cost, ray)


def _from_free_links(
    stages: Stages, groups: Sequence[ScenarioGroup], evaluators: Evaluators, limits: Limits
) -> Start | None:
    """Each group chooses the links that suit it best."""
    first = first_stage_of(stages)
    implied = implied_bounds(first.matrix, first.row_lower, first.row_upper, first.lower, first.upper, first.integer)
    lower, upper = implied or (first.lower, first.upper)
    answers = evaluators.answer([Question(k, lower[b.links], upper[b.links]) for k, b in enumerate(groups)])
    limits.effort += sum(answer.effort for answer in answers)
    cuts, total, count = [], np.zeros(len(lower)), np.zeros(len(lower))
    for group, answer in zip(groups, answers, strict=True):
        if answer.point is None or answer.cut is None:
            return None
        cuts.append(answer.cut)
        total[group.links] += answer.point[: len(group.links)]
        count[group.links] += 1
    master = BendersMaster(stages, groups, cuts)
    if _relaxation(master.problem.model, limits).status is not LpStatus.OPTIMAL:
        return None
    return Start(master, np.clip(total / np.maximum(count, 1), first.lower, first.upper))


def _from_compact_lp(
    stages: Stages, groups: Sequence[ScenarioGroup], evaluators: Evaluators, limits: Limits
) -> Start | LpStatus:
    """With cuts from the duals of the whole LP, the master has that LP's value."""
    model = stages.model
    whole = _relaxation(model, limits)
    if whole.status is LpStatus.INFEASIBLE:
        return whole.status
    if whole.status is not LpStatus.OPTIMAL:
        return LpStatus.UNBOUNDED if has_descent(model, limits) else LpStatus.FAILED
    first, cuts, is_bounded = whole.x[stages.first], [], True
    for k, group in enumerate(groups):
        links = first[group.links]
        lp = ParametricLp(group.program, len(links), limits)
        cut = lp.minorant(LpAnswer(whole.status, np.append(links, whole.x[group.variables]), whole.duals[group.rows]))
        if cut is None:  # the whole LP's duals are too coarse for a rare scenario
            (answer,) = evaluators.answer([Question(k, links, links)])
            if answer.point is None or answer.cut is None:
                return LpStatus.FAILED
            cut, is_bounded = answer.cut, False
        cuts.append(cut)
    master = BendersMaster(stages, groups, cuts)
    is_bounded = is_bounded or _relaxation(master.problem.model, limits).status is LpStatus.OPTIMAL
    return Start(master, first) if is_bounded else LpStatus.FAILED


def _relaxation(model: Model, limits: Limits) -> LpAnswer:
    cost = model._minimised
    lp = CheckedLp(model.matrix, model.row_lower, model.row_upper, limits, tolerances.cost_unit(cost))
    return lp.solve(cost, *rounded_inwards(model.lower, model.upper, model.integer))
