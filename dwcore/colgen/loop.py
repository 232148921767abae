"""The pricing loop: solves the master LP of one subproblem, or proves that it cannot beat the cutoff."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator

import numpy as np

from ..backends.highs import LpStatus
from ..master.columns import Batch
from ..master.restricted import LpSolution, RestrictedMaster
from ..model.arrays import Floats
from ..model.solution import round_up, slack
from ..model.tolerances import FEASIBILITY
from ..runtime.limits import Limits
from .lagrangian import Lagrangian
from .relaxation import Ending, Goal
from .stabilization import Stabilizer

_PHASE_ONE_ATTEMPTS = 4

Oracle = Callable[[Floats, LpSolution | None], Lagrangian]
"""Prices all blocks at some duals. The LP's last solution, if there is one, settles ties."""


class PricingLoop:
    """One run of column generation on the subproblem that the master has loaded."""

    def __init__(
        self,
        master: RestrictedMaster,
        oracle: Oracle,
        stabilizer: Stabilizer,
        goal: Goal,
        limits: Limits,
        *,
        pool_first: bool = False,
    ) -> None:
        """With `pool_first`, a round searches the pool before it prices."""
        self._master = master
        self._oracle = oracle
        self._stabilizer = stabilizer
        self._goal = goal
        self._limits = limits
        self._pool_first = pool_first
        self.bound = goal.bound
        self.lp: LpSolution | None = None
        self.rounds = 0

    def run(self) -> Generator[None, None, Ending]:
        """Pauses after each round of pricing."""
        master, stabilizer, goal = self._master, self._stabilizer, self._goal
        if stabilizer.guess is not None and (stabilizer.trusts_guess or not master.serves_every_block()):
            master.add(self._price(stabilizer.guess, None).round.found[0])
            yield
        master.set_box(stabilizer.box())
        while self.bound < goal.cutoff:
            if self._limits.effort >= goal.effort:
                return Ending.EXHAUSTED
            self.lp = lp = self._solve_master()
            if lp is None:
                return Ending.INFEASIBLE if self.bound == math.inf else Ending.FAILED
            if self._is_enough(lp):
                return Ending.EARLY
            self.rounds += 1
            if self._pool_first and self._add_from_pool(lp):
                continue
            added = self._add_from_pricing(lp)
            yield
            if not added and not lp.uses_artificials and self.bound < goal.cutoff:
                return Ending.CONVERGED
            if stabilizer.adjust_box(lp.value if lp.uses_artificials else None, stuck=not added):
                master.set_box(stabilizer.box())
        return Ending.INFEASIBLE if self.bound == math.inf else Ending.CUT_OFF

    def _add_from_pricing(self, lp: LpSolution) -> int:
        """Price ever nearer to the LP's duals until a column improves it, and say how many do."""
        for duals in self._stabilizer.separation_points(lp.duals):
            point = self._price(duals, lp)
            if self.bound >= self._goal.cutoff:
                break
            if added := self._master.add(self._improving(point, lp)):
                return added
            if lp.uses_artificials or lp.value - self.bound <= 0.5 * slack(self._master.problem, lp.value):
                break
        return 0

    def _price(self, duals: Floats, lp: LpSolution | None) -> Lagrangian:
        point = self._oracle(duals, lp)
        self._stabilizer.learn(point)
        self.bound = max(self.bound, point.bound)
        return point

    def _is_enough(self, lp: LpSolution) -> bool:
        """Whether the goal is content with this solution of the LP, optimal for the master or not."""
        goal, problem = self._goal, self._master.problem
        if lp.uses_artificials:
            return False
        if self.rounds >= goal.rounds:
            return True
        if not goal.early or lp.value >= goal.cutoff or not problem.objective_step:
            return False
        return round_up(problem, self.bound) >= lp.value - slack(problem, lp.value)

    def _solve_master(self) -> LpSolution | None:
        """Solve the LP, through phase 1 if need be. None if that fails, or proves the subproblem infeasible."""
        for _ in range(_PHASE_ONE_ATTEMPTS):
            lp = self._master.solve()
            if isinstance(lp, LpSolution):
                return lp
            if lp is LpStatus.INFEASIBLE:
                if self._phase_one_refutes():
                    self.bound = math.inf
                    break
            elif not self._stabilizer.drop_box():  # a box that holds no feasible duals makes the LP unbounded
                break
            self._master.set_box(self._stabilizer.box())
        return None

    def _phase_one_refutes(self) -> bool:
        """Price until the rows can be met. True only if a Lagrangian bound on their violation is positive."""
        master = self._master
        master.set_phase_one(True)
        while isinstance(lp := master.solve(), LpSolution) and lp.uses_artificials:
            if self._add_from_pool(lp):
                continue
            point = self._oracle(lp.duals, lp)
            if point.bound > FEASIBILITY:
                return True
            if not master.add(self._improving(point, lp)):
                break
        master.set_phase_one(False)
        return False

    def _improving(self, point: Lagrangian, lp: LpSolution) -> Batch:
        """Those of the columns found at a point whose reduced cost in the LP is negative."""
        batch, values = point.round.found
        if not batch.size:
            return batch
        if point.duals is not lp.duals:
            rows = self._master.rows
            values = rows.values(batch, rows.prices(lp.duals, self._master.cost_weight))
        thresholds = lp.convexity_duals - 0.5 * point.round.tolerances
        good = values < np.where(batch.ray, -0.5 * point.round.ray_tolerance, thresholds[batch.block])
        return batch if good.all() else batch.take(np.flatnonzero(good))

    def _add_from_pool(self, lp: LpSolution) -> int:
        prices = self._master.rows.prices(lp.duals, self._master.cost_weight)
        return self._master.add_from_pool(prices, lp.convexity_duals, 10 + len(lp.convexity_duals))
