"""An LP whose answers come with their proofs: a bound from its duals, a Farkas bound, a ray."""

from __future__ import annotations

import math
from contextlib import closing
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..model import tolerances
from ..model.arrays import Floats
from ..model.scaling import divided, row_units
from ..runtime.limits import Limits
from .highs import COMMON, LinearProgram, LpStatus
from .highs_process import SHORT_STEPS, HighsCalls

_NOTHING = np.empty(0)


class LpAnswer(NamedTuple):
    """`INFEASIBLE` is proven. `UNBOUNDED` is the solver's word alone: `RayFinder` gives the proof."""

    status: LpStatus
    x: Floats = _NOTHING
    duals: Floats = _NOTHING


class CheckedLp:
    """Fixed rows, with costs and bounds that may change from one warm solve to the next."""

    def __init__(
        self,
        matrix: sparse.csr_array,
        row_lower: Floats,
        row_upper: Floats,
        limits: Limits,
        cost_unit: float,
        budget: float = math.inf,
    ) -> None:
        """A first solve that takes more effort than the `budget` fails."""
        self._budget = budget
        self._limits = limits
        self._units = row_units(matrix)
        self._columns = sparse.csr_array(divided(matrix, self._units).T)
        self._sides = row_lower / self._units, row_upper / self._units
        self._lp = LinearProgram(limits, cost_unit)
        self._bounds: tuple[Floats, Floats] | None = None

    def solve(self, cost: Floats, lower: Floats, upper: Floats) -> LpAnswer:
        status = self._resolve(cost, lower, upper)
        while status is LpStatus.INFEASIBLE and not self._is_refuted(lower, upper):
            # Round-off in large sides can exceed the solver's tolerance.
            status = self._lp.solve(afresh=True) if self._lp.loosen() else LpStatus.FAILED
        if status is not LpStatus.OPTIMAL:
            return LpAnswer(status)
        _, x, duals = self._lp.solution()
        return LpAnswer(status, x, duals / self._units)

    def solve_once(self, cost: Floats, lower: Floats, upper: Floats) -> LpAnswer:
        """For a first solve that is the whole job: with HiGHS's own settings, presolve included. Fails unless optimal.

        The solve goes on from that basis and refines the answer, since a second attempt would cost as much again.
        """
        if self._columns.nnz <= SHORT_STEPS:
            return self.solve(cost, lower, upper)
        if (found := self._solve_apart(cost, lower, upper)) is None or not found["basis"]:
            return LpAnswer(LpStatus.FAILED)
        self._load(cost, lower, upper)
        self._lp.set_basis(*found["basis"])
        status, x, duals = answer = self.solve(cost, lower, upper)
        if status is not LpStatus.OPTIMAL:
            return answer
        activity, duals = x @ self._columns, duals * self._units
        x, duals = self._lp.refined(x, duals, np.clip(activity, *self._sides) - activity, cost - self._columns @ duals)
        return LpAnswer(status, x, duals / self._units)

    def interior_bound(self, cost: Floats, lower: Floats, upper: Floats) -> float:
        """What the interior point method proves about the least cost. It goes on to a vertex only if it must."""
        for crossover in ("off", "on"):
            if (found := self._solve_apart(cost, lower, upper, solver="ipm", run_crossover=crossover)) is None:
                break
            bound = self._lagrangian(cost, found["duals"] * self._lp.cost_unit, lower, upper, found["point"], 0.0)
            if (
                bound
                > cost @ found["point"] - 100 * tolerances.OPTIMALITY * (self._lp.cost_unit + abs(bound))
                > -math.inf
            ):
                return bound
        return -math.inf

    def bound(self, cost: Floats, lower: Floats, upper: Floats, answer: LpAnswer, noise: Floats | float = 0.0) -> float:
        """What the duals of an optimal answer prove about the least cost. `noise` is that in the costs themselves."""
        return self._lagrangian(cost, answer.duals * self._units, lower, upper, answer.x, noise)

    def _resolve(self, cost: Floats, lower: Floats, upper: Floats) -> LpStatus:
        lp, old = self._lp, self._bounds
        if old is None:
            self._load(cost, lower, upper)
            return lp.solve(cold=True) if self._budget == math.inf else lp.attempt(self._budget)
        self._bounds = np.array(lower), np.array(upper)
        if len(changed := np.flatnonzero((lower != old[0]) | (upper != old[1]))):
            lp.set_bounds(changed, lower[changed], upper[changed])
        lp.set_costs(np.arange(len(cost)), cost)
        return lp.solve()

    def _load(self, cost: Floats, lower: Floats, upper: Floats) -> None:
        columns, self._bounds = self._columns, (np.array(lower), np.array(upper))
        self._lp.load(cost, lower, upper, self._sides, (columns.indptr, columns.indices, columns.data))

    def _solve_apart(self, cost: Floats, lower: Floats, upper: Floats, **settings: str) -> Any:
        columns, continuous = self._columns, np.zeros(len(cost), np.int32)
        entries = columns.indptr, columns.indices, columns.data
        arrays = cost / self._lp.cost_unit, lower, upper, *self._sides, *entries, continuous
        with closing(HighsCalls(self._limits, columns.nnz)) as highs:
            return highs.call("solve_lp") if highs.load({**COMMON, "threads": 1, **settings}, arrays, None) else None

    def _is_refuted(self, lower: Floats, upper: Floats) -> bool:
        """Whether some combination of the rows is violated at every point within the bounds."""
        empty = np.bincount(self._columns.indices, minlength=len(self._units)) == 0
        miss = np.maximum(self._sides[0], -self._sides[1])
        if (miss[empty] > tolerances.FEASIBILITY).any():
            return True
        if (ray := self._lp.dual_ray()) is None:
            return False
        ray = ray / np.abs(ray).max()
        bound = self._lagrangian(np.zeros(len(lower)), ray, lower, upper, np.clip(0.0, lower, upper), 0.0)
        return bound > tolerances.PROOF_SHARE * tolerances.FEASIBILITY

    def _lagrangian(
        self, cost: Floats, duals: Floats, lower: Floats, upper: Floats, near: Floats, noise: Floats | float
    ) -> float:
        """The Lagrangian bound. A variable whose reduced cost is noise is taken `near` rather than at a far bound."""
        sides = np.where(duals > 0, *self._sides)
        duals = np.where(np.isfinite(sides), duals, 0.0)
        sides = np.where(duals != 0, sides, 0.0)
        reduced = cost - self._columns @ duals
        best = np.where(reduced > 0, lower, np.where(reduced < 0, upper, near))
        if (far := np.abs(best - near) >= tolerances.FAR).any():
            own = tolerances.reduced_cost_noise(cost, self._magnitudes, duals)
            noise = noise + np.minimum(own, tolerances.largest_noise(cost))
            origin = np.clip(0.0, lower, upper)
            near = np.where(reduced * near < reduced * origin, near, origin)  # `near` may itself lie far out
            best = np.where(far & (np.abs(reduced) <= noise), near, best)
            if np.isinf(best).any():
                return -math.inf
        terms = np.abs(duals) @ np.abs(sides) + np.abs(reduced) @ np.abs(best)
        return float(duals @ sides + reduced @ best - tolerances.BOUND_ROUNDOFF * terms)

    @cached_property
    def _magnitudes(self) -> sparse.csr_array:
        return abs(self._columns)


class RayFinder:
    """Looks for directions in which some rows and bounds allow a cost to fall for ever."""

    def __init__(self, matrix: sparse.csr_array, row_lower: Floats, row_upper: Floats, limits: Limits) -> None:
        self._matrix = matrix
        self._sides = tuple(np.where(np.isinf(side), side, 0.0) for side in (row_lower, row_upper))
        self._limits = limits

    def find(self, cost: Floats, lower: Floats, upper: Floats) -> Floats | None:
        """A checked ray of negative cost, if the LP solver sees one.

        Only the entries that gain are limited, to 1 in magnitude, so that a ray which drags other variables far along
        does not look flat.
        """
        down, up = np.isinf(lower), np.isinf(upper)
        cost = np.where(down | up, cost, 0.0)
        gaining = (down & (cost > 0)) | (up & (cost < 0))
        if not gaining.any():
            return None
        least = np.where(down, np.where(cost > 0, -1.0, -np.inf), 0.0)
        most = np.where(up, np.where(cost < 0, 1.0, np.inf), 0.0)
        gains = np.abs(cost[gaining])
        answer = self._cone.solve(cost / max(gains.min(), gains.max() / tolerances.FAR), least, most)
        if answer.status is not LpStatus.OPTIMAL:
            return None
        ray = np.clip(answer.x, least, most)
        ray[np.abs(ray) < tolerances.ROUNDOFF * np.abs(ray).max()] = 0.0
        return ray if cost @ ray < 0 and self._is_ray(ray) else None

    def is_bounded(self, lower: Floats, upper: Floats) -> bool:
        """True if there is no ray at all; False also if that is not known."""
        down, up = np.isinf(lower), np.isinf(upper)
        if (down & up).any():
            return False
        answer = self._cone.solve(1.0 * down - up, -1.0 * down, 1.0 * up)
        return answer.status is LpStatus.OPTIMAL and np.abs(answer.x).sum() < 0.5

    def _is_ray(self, ray: Floats) -> bool:
        activity = self._matrix @ ray
        excess = np.maximum(self._sides[0] - activity, activity - self._sides[1])
        return bool((excess <= 0.01 * tolerances.CANCELLATION * (abs(self._matrix) @ np.abs(ray))).all())

    @cached_property
    def _cone(self) -> CheckedLp:
        return CheckedLp(self._matrix, self._sides[0], self._sides[1], self._limits, 1.0)
