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
from .relaxation import Goal, MasterStatus
from .stabilization import Stabilizer
from .volume import VolumeAlgorithm

_LP_ATTEMPTS = 6
_STALL_ROUNDS = 200
"""Plus ten for each row: after this many rounds in which neither the LP nor the bound moves, round-off rules."""

Oracle = Callable[[Floats, LpSolution | None], Lagrangian]
"""Prices all blocks at some duals. The LP's last solution, if there is one, settles ties."""


class _Stall:
    """Tells when a falling value and a rising bound have both stood still for too long."""

    def __init__(self, patience: int) -> None:
        self._patience = patience
        self._value = math.inf
        self._bound = -math.inf
        self._rounds = 0

    def persists(self, value: float, bound: float, margin: float) -> bool:
        moved = abs(value - self._value) > margin or bound > self._bound + margin
        self._rounds = 0 if moved else self._rounds + 1
        if moved:
            self._value, self._bound = value, bound
        return self._rounds > self._patience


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
        volume: VolumeAlgorithm | None = None,
        pool_first: bool = False,
    ) -> None:
        """With `pool_first`, a round searches the pool before it prices."""
        self._master = master
        self._oracle = oracle
        self._stabilizer = stabilizer
        self._goal = goal
        self._limits = limits
        self._volume = volume
        self._pool_first = pool_first
        self.bound = goal.bound
        self.lp: LpSolution | None = None
        self.rounds = 0
        self._lp_effort = 0.0
        self._pricing_effort = math.inf
        self._stall = _Stall(_STALL_ROUNDS + 10 * len(master.rows))

    def run(self) -> Generator[None, None, MasterStatus]:
        """Pauses after each round of pricing."""
        master, stabilizer, goal = self._master, self._stabilizer, self._goal
        if stabilizer.guess is not None and (stabilizer.trusts_guess or not master.serves_every_block()):
            master.add(self._price(stabilizer.guess, None).round.found[0])
            yield
        master.set_box(stabilizer.box())
        while self.bound < goal.cutoff:
            if self._volume_pays():
                self._run_volume()
                yield
                continue
            self.lp = lp = self._timed_master()
            if lp is None:
                return MasterStatus.INFEASIBLE if self.bound == math.inf else MasterStatus.FAILED
            if self._is_enough(lp):
                return MasterStatus.EARLY
            if self._limits.effort >= goal.effort:
                return MasterStatus.EXHAUSTED
            self.rounds += 1
            if self._pool_first and self._add_from_pool(lp):
                continue
            added = self._add_from_pricing(lp)
            yield
            stuck = not added or self._stall.persists(lp.value, self.bound, slack(master.problem, lp.value))
            if stuck and not lp.uses_artificials and self.bound < goal.cutoff:
                return MasterStatus.CONVERGED
            if stabilizer.adjust_box(lp.value if lp.uses_artificials else None, stuck):
                master.set_box(stabilizer.box())
            elif stuck and self.bound < goal.cutoff:
                return MasterStatus.FAILED
        return MasterStatus.INFEASIBLE if self.bound == math.inf else MasterStatus.CUT_OFF

    def _volume_pays(self) -> bool:
        """Whether the LPs of this run have cost more than subgradient steps would. Each run takes them at most once."""
        if self._volume is None or self._stabilizer.centre is None or self._goal.rounds < math.inf:
            return False
        return self._lp_effort > self._volume.expected_effort(self._pricing_effort)

    def _run_volume(self) -> None:
        """Run the volume algorithm from the centre, price where it ends, and put the box there."""
        master, stabilizer, volume = self._master, self._stabilizer, self._volume
        assert volume is not None and stabilizer.centre is not None
        self._volume = None
        width = stabilizer.width or 1.0
        iterate = volume.run(master.rows, stabilizer.centre.duals, stabilizer.scale, width, self._goal.cutoff)
        if iterate is not None and self._price(iterate.duals, None) is stabilizer.centre:
            master.add(Batch.join([stabilizer.centre.round.found[0], volume.columns(iterate, master.rows)]))
            stabilizer.resize_box(iterate.reach)
            master.set_box(stabilizer.box())

    def _timed_master(self) -> LpSolution | None:
        before = self._limits.effort
        lp = self._solve_master()
        self._lp_effort += self._limits.effort - before
        return lp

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
        before = self._limits.effort
        point = self._oracle(duals, lp)
        self._pricing_effort = self._limits.effort - before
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
        master, doubted = self._master, False
        for attempt in range(_LP_ATTEMPTS):
            lp = master.solve(afresh=True) if doubted else master.solve()
            if isinstance(lp, LpSolution):
                return lp
            if lp is LpStatus.INFEASIBLE:
                if attempt:  # phase 1 could neither meet the rows nor refute them: they are missed by round-off
                    master.loosen()
                if self._phase_one_refutes():
                    self.bound = math.inf
                    break
            elif not self._stabilizer.drop_box():  # a box that holds no feasible duals makes the LP unbounded
                if doubted:
                    break
                doubted = True
            master.set_box(self._stabilizer.box())
        return None

    def _phase_one_refutes(self) -> bool:
        """Price until the rows can be met. True only if a Lagrangian bound on their violation is positive."""
        master = self._master
        stall = _Stall(_STALL_ROUNDS + 10 * len(master.rows))
        master.set_phase_one(True)
        while isinstance(lp := master.solve(), LpSolution) and lp.uses_artificials:
            if self._add_from_pool(lp):
                continue
            point = self._oracle(lp.duals, lp)
            if point.bound > FEASIBILITY:
                return True
            if not master.add(self._improving(point, lp)) or stall.persists(lp.value, point.bound, FEASIBILITY):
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
