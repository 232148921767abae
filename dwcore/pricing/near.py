"""Looks for columns near the master's own, where a search is far shorter than in the whole block."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..model.arrays import Floats
from ..model.tolerances import INTEGRALITY
from ..runtime.limits import Limits
from .contract import Priced, PricingProblem
from .lp import LpPricer

_RELEASED = (0.0, 0.125)
"""For each neighbourhood, the share of the agreed integers that it leaves free: those of least reduced cost."""
_LEAST_GAIN = 0.4
"""Weak columns cost rounds: a point must gain this share of what the last search of the whole block gained."""
_ALLOWANCE = 0.1
"""A neighbourhood that finds nothing may take this share of the effort of the whole searches."""
_MOST_CREDIT = 5.0
"""In whole searches, so that early luck does not pay for a long run of failures."""


class NearSearch:
    """Fixes the integers on which a block's best columns and its LP optimum agree, for as long as that pays."""

    def __init__(self, lp: LpPricer, search: Callable[[PricingProblem], Priced], limits: Limits) -> None:
        self._lp = lp
        self._search = search
        self._limits = limits
        self._credits = np.zeros(len(_RELEASED))
        """For each neighbourhood, the effort that it has saved or been allowed, less what it has taken."""
        self._whole_effort = 0.0
        self._whole_gain = 0.0
        self._last_cost: Floats = np.empty(0)

    def promising(self, problem: PricingProblem) -> bool:
        """An exact question that repeats a quick one is not worth a second look."""
        return bool((self._credits > 0).any()) and not np.array_equal(problem.cost, self._last_cost)

    def learn(self, problem: PricingProblem, answer: Priced, spent: float) -> None:
        """Take note of a search of the whole block."""
        gain = problem.threshold - min(map(problem.value, np.asarray(answer.points)), default=math.inf)
        self._whole_gain = gain if math.isfinite(gain) else self._whole_gain / 2
        self._credits += (_ALLOWANCE if self._whole_effort else _MOST_CREDIT) * spent
        self._whole_effort = ((self._whole_effort or spent) + spent) / 2
        self._credits = np.minimum(self._credits, _MOST_CREDIT * self._whole_effort)

    def price(self, problem: PricingProblem, noise: Floats | float, known: Floats) -> Priced:
        """Good points, if any are found, with the LP's bound: what a search proves holds only for its neighbourhood."""
        self._last_cost = problem.cost
        if (relaxed := self._lp.relaxation(problem, noise)) is None:
            return Priced()
        x, reduced, bound = relaxed
        points, bounds = np.vstack((known, x)), np.array([problem.lower, problem.upper])
        hull = np.clip([np.floor(points.min(axis=0) + INTEGRALITY), np.ceil(points.max(axis=0) - INTEGRALITY)], *bounds)
        free = problem.block.integer & (problem.lower < problem.upper)
        agreed = np.flatnonzero(free & (hull[0] == hull[1]))
        if 2 * len(agreed) <= free.sum():  # the search would be hardly shorter
            return Priced()
        agreed = agreed[np.argsort(np.abs(reduced[agreed]), kind="stable")]
        threshold = problem.threshold - _LEAST_GAIN * self._whole_gain
        for k in np.flatnonzero(self._credits > 0).tolist():
            fixed, box, before = agreed[int(_RELEASED[k] * len(agreed)) :], bounds.copy(), self._limits.effort
            box[:, fixed] = hull[:, fixed]
            found = self._search(replace(problem, lower=box[0], upper=box[1], threshold=threshold, exact=False)).points
            self._credits[k] += self._whole_effort * bool(len(found)) - (self._limits.effort - before)
            if len(found):
                return Priced(found, None if problem.cuts or bound == -math.inf else bound)
        return Priced()
