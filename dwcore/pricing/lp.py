"""Pricing by a block's LP relaxation, which also supplies its rays."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..backends.checked import CheckedLp, RayFinder
from ..backends.highs import LpStatus
from ..model.arrays import Floats
from ..model.block import Block
from ..model.problem import find_violation
from ..model.tolerances import INTEGRALITY, ZERO
from ..runtime.limits import Limits
from .contract import Priced, PricingProblem


def cleaned(block: Block, point: Floats) -> Floats:
    """The point with its integer components rounded, and without noise."""
    return np.where(block.integer, np.round(point), np.where(np.abs(point) < 1e-3 * ZERO, 0.0, point)) + 0.0


class LpPricer:
    """The LP relaxation of one block. It is exact for continuous blocks, and wherever its optimum is integral."""

    def __init__(self, block: Block, limits: Limits, cost_unit: float) -> None:
        self._block = block
        self._limits = limits
        self._cost_unit = cost_unit
        self._rays = RayFinder(block.matrix, block.row_lower, block.row_upper, limits)
        self._credit = 4.0
        self._has_no_ray: bool | None = None

    def promising(self) -> bool:
        """Whether the LP has lately settled the block often enough to be tried before the MIP."""
        self._credit += 0.03
        return self._credit > 0

    def price(self, problem: PricingProblem, noise: Floats | float = 0.0) -> Priced:
        """For a problem without cuts and without an improving ray. `noise` is that in its costs."""
        answer = self._price(problem, noise)
        best = min(map(problem.value, np.asarray(answer.points)), default=math.inf)
        settled = best < problem.threshold or (answer.bound is not None and answer.bound >= problem.threshold)
        self._credit = min(self._credit + (4 if settled else -1), 20)
        return answer

    def relaxation(self, problem: PricingProblem, noise: Floats | float) -> tuple[Floats, Floats, float] | None:
        """The LP's optimum, its reduced costs and its bound, if it has them. Cuts are left out."""
        vectors = problem.cost, problem.lower, problem.upper
        answer = self._lp.solve(*vectors)
        if answer.status is not LpStatus.OPTIMAL:
            return None
        return answer.x, problem.cost - answer.duals @ self._block.matrix, self._lp.bound(*vectors, answer, noise)

    def steepest_ray(self, problem: PricingProblem) -> Floats | None:
        """A direction in which the block is unbounded and the cost falls."""
        cost, lower, upper = problem.cost, problem.lower, problem.upper
        if not ((np.isinf(lower) & (cost > 0)) | (np.isinf(upper) & (cost < 0))).any() or self._is_bounded:
            return None
        return self._rays.find(cost, lower, upper)

    def _price(self, problem: PricingProblem, noise: Floats | float) -> Priced:
        vectors = problem.cost, problem.lower, problem.upper
        answer = self._lp.solve(*vectors)
        if answer.status is not LpStatus.OPTIMAL:
            return Priced(bound=math.inf if answer.status is LpStatus.INFEASIBLE else None)
        bound = self._lp.bound(*vectors, answer, noise)
        point = np.clip(cleaned(self._block, answer.x), problem.lower, problem.upper)
        is_point = np.abs(point - answer.x).max() <= INTEGRALITY and not find_violation(self._block, point)
        return Priced([point] if is_point else [], bound if bound > -math.inf else None)

    @cached_property
    def _lp(self) -> CheckedLp:
        block = self._block
        return CheckedLp(block.matrix, block.row_lower, block.row_upper, self._limits, self._cost_unit)

    @property
    def _is_bounded(self) -> bool:
        """No `cached_property`: before Python 3.12, all instances share its lock, and a solve may pause in here."""
        if self._has_no_ray is None:
            self._has_no_ray = self._rays.is_bounded(self._block.lower, self._block.upper)
        return self._has_no_ray
