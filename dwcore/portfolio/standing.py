"""Which of two searches of one model is ahead, and what the other is owed."""

from __future__ import annotations

import math

from ..model import tolerances
from ..model.problem import Model, objective_step


class Judge:
    """Compares bounds and costs within the tolerances of a model."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._unit = tolerances.cost_unit(model.cost)
        self._step = objective_step(model.cost, model.integer)

    def slack(self, cost: float) -> float:
        if not math.isfinite(cost):
            return 0.0
        return tolerances.optimality_slack(cost, self._model.from_cost(cost), self._unit, self._step)

    def gap_ratio(self, ours: float, theirs: float, optimum: float) -> float:
        """The gap of one bound to a guess at the optimum, divided by that of another; 1 if neither is known."""
        if ours == theirs:
            return 1.0
        if theirs == -math.inf:
            return 0.0
        least = self.slack(optimum)
        return (max(optimum - ours, 0.0) + least) / (max(optimum - theirs, 0.0) + least)


def likely_optimum(bound: float, cost: float) -> float:
    """From the best bound and the incumbent's cost. Early incumbents are poor, and must not hide a better bound."""
    if bound == -math.inf or bound >= cost:
        return min(bound, cost)
    near = bound + 0.01 * abs(bound)
    if cost == math.inf:
        return near
    return min(max(near, bound + 0.05 * (cost - bound)), bound + 0.35 * (cost - bound))


class Credit:
    """The seconds that one side is owed. It earns them as the other side works, at the weight of that moment."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._counted = 0.0

    def earn(self, other_seconds: float, weight: float) -> None:
        """`other_seconds` is the other side's total."""
        self.seconds += weight * (other_seconds - self._counted)
        self._counted = other_seconds
