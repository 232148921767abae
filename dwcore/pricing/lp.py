"""Pricing by a block's LP relaxation, which also supplies its rays."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from ..backends.highs import LinearProgram, LpStatus
from ..model.arrays import Floats
from ..model.block import Block
from ..model.problem import find_violation
from ..model.tolerances import INTEGRALITY, ZERO
from ..runtime.limits import Limits
from .contract import Priced, PricingProblem


def cleaned(block: Block, point: Floats) -> Floats:
    """The point with its integer components rounded, and without noise."""
    return np.where(block.integer, np.round(point), np.where(np.abs(point) < 1e-3 * ZERO, 0.0, point)) + 0.0


class _BlockLp:
    """A warm LP over a block's rows."""

    def __init__(self, block: Block, sides: tuple[Floats, Floats], limits: Limits, cost_unit: float) -> None:
        self._lp, self._all = LinearProgram(limits, cost_unit), np.arange(block.size)
        self._lower, self._upper = block.lower, block.upper
        matrix = sparse.csc_array(block.matrix)
        self._lp.load(block.cost, block.lower, block.upper, sides, (matrix.indptr, matrix.indices, matrix.data))

    def solve(self, cost: Floats, lower: Floats, upper: Floats) -> tuple[LpStatus, float, Floats]:
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper))
        if len(changed):
            self._lp.set_bounds(changed, lower[changed], upper[changed])
            self._lower, self._upper = lower, upper
        self._lp.set_costs(self._all, cost)
        outcome = self._lp.solve()
        return (outcome, *self._lp.solution()[:2]) if outcome is LpStatus.OPTIMAL else (outcome, -math.inf, cost)


class LpPricer:
    """The LP relaxation of one block. It is exact for continuous blocks, and wherever its optimum is integral."""

    def __init__(self, block: Block, limits: Limits, cost_unit: float) -> None:
        self._block, self._limits, self._cost_unit = block, limits, cost_unit
        self._points: _BlockLp | None = None
        self._cone: _BlockLp | None = None
        self._bounded = bool(np.isfinite(block.upper - block.lower).all())
        self._credit = 4.0

    def promising(self) -> bool:
        """Whether the LP has lately settled the block often enough to be tried before the MIP."""
        self._credit += 0.03
        return self._credit > 0

    def price(self, problem: PricingProblem) -> Priced:
        """For a problem without cuts and without an improving ray."""
        outcome, value, x = self._solve(problem.cost, problem.lower, problem.upper)
        point = cleaned(self._block, x)
        if outcome is not LpStatus.OPTIMAL:
            answer = Priced(bound=math.inf if outcome is LpStatus.INFEASIBLE else None)
        elif np.abs(point - x).max() <= INTEGRALITY and not find_violation(self._block, point):
            answer = Priced([point], value)
        else:
            answer = Priced(bound=value)
        settled = len(answer.points) or (answer.bound is not None and answer.bound >= problem.threshold)
        self._credit = min(self._credit + (4 if settled else -1), 20)
        return answer

    def completion(self, problem: PricingProblem, point: Floats) -> Floats | None:
        """The best point that has the same integer components, if there is one."""
        bounds = (np.where(self._block.integer, point, bound) for bound in (problem.lower, problem.upper))
        outcome, _, x = self._solve(problem.cost, *bounds)
        return cleaned(self._block, x) if outcome is LpStatus.OPTIMAL else None

    def steepest_ray(self, cost: Floats, lower: Floats, upper: Floats) -> Floats | None:
        """A direction, with entries between -1 and 1, in which the block is unbounded and the cost falls."""
        if self._bounded:
            return None
        down, up = np.isinf(lower), np.isinf(upper)
        if not ((down & (cost > 0)) | (up & (cost < 0))).any():
            return None
        if self._cone is None:
            block = self._block
            sides = [np.where(np.isinf(side), side, 0.0) for side in (block.row_lower, block.row_upper)]
            self._cone = _BlockLp(block, (sides[0], sides[1]), self._limits, self._cost_unit)
            self._bounded = self._has_no_ray(self._cone)
        outcome, value, ray = self._cone.solve(cost, -1.0 * down, 1.0 * up)
        return np.where(np.abs(ray) < ZERO, 0.0, ray) if outcome is LpStatus.OPTIMAL and value < 0 else None

    def _has_no_ray(self, cone: _BlockLp) -> bool:
        down, up = np.isinf(self._block.lower), np.isinf(self._block.upper)
        if (down & up).any():
            return False
        outcome, value, _ = cone.solve(self._cost_unit * (1.0 * down - up), -1.0 * down, 1.0 * up)
        return outcome is LpStatus.OPTIMAL and value > -0.5 * self._cost_unit

    def _solve(self, cost: Floats, lower: Floats, upper: Floats) -> tuple[LpStatus, float, Floats]:
        if self._points is None:
            block = self._block
            self._points = _BlockLp(block, (block.row_lower, block.row_upper), self._limits, self._cost_unit)
        return self._points.solve(cost, lower, upper)
