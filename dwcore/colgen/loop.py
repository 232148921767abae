"""Column generation: solves the master LP of one subproblem, or proves that it cannot beat the cutoff."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..backends.highs import LpStatus
from ..master.columns import Batch
from ..master.restricted import LpSolution, RestrictedMaster
from ..model.arrays import Floats
from ..model.solution import round_up, slack
from ..model.tolerances import FEASIBILITY
from ..pricing.dispatch import Pricing
from ..pricing.round import Round
from ..runtime.limits import Limits
from .lagrangian import Lagrangian
from .stabilization import BoxWidth, Method, Stabilizer

_PHASE_ONE_ATTEMPTS = 4


class Unsolved(Exception):
    """The LP solver failed, or feasibility could be neither reached nor refuted."""


@dataclass(frozen=True, kw_only=True)
class Goal:
    """When column generation may stop."""

    cutoff: float = math.inf
    """Stop as soon as the bound reaches this."""
    bound: float = -math.inf
    """What is already proven."""
    early: bool = True
    """Stop when more columns could not raise the rounded bound."""
    rounds: float = math.inf
    """Stop at the first LP solution without artificial variables after this many rounds."""
    effort: float = math.inf
    """Give up, with a bound and no solution, when the solve's effort reaches this."""
    on_round: Callable[[float | None, float], None] = lambda value, bound: None
    """Told the LP's value, if that is an upper bound on the master, and the bound, after every round."""


@dataclass(frozen=True, eq=False)
class Relaxation:
    """What column generation found out about a subproblem."""

    bound: float
    """Proven; `inf` if the subproblem is infeasible."""
    lp: LpSolution | None = None
    """A solution of the master without artificial variables, unless the cutoff or the effort was reached first."""
    centre: Lagrangian | None = None
    converged: bool = False
    """Pricing at the LP's own duals found nothing."""


class ColumnGeneration:
    def __init__(self, master: RestrictedMaster, pricing: Pricing, method: Method, limits: Limits) -> None:
        self._master, self._pricing, self._method, self._limits = master, pricing, method, limits
        self.audit: Callable[[Lagrangian], None] = lambda point: None

    def run(self, goal: Goal, guess: Floats | None, scale: Floats, width: BoxWidth) -> Relaxation:
        """Solve the subproblem that the master has loaded. `guess` guesses the duals, whose likely size is `scale`."""
        master, bound = self._master, goal.bound
        guess = None if guess is None else master.rows.clip(guess)
        stabilizer = Stabilizer(self._method, master.rows, guess, width.share * scale)
        if guess is not None and not (width.is_loose and master.serves_every_block()):
            stabilizer.learn(start := self._price(guess, None))
            bound = max(bound, start.bound)
            master.add(start.round.found[0])
            goal.on_round(None, bound)
        master.set_box(stabilizer.box())
        relaxation = self._generate(goal, stabilizer, bound)
        if self._method.box:
            width.learn(self._rounds, stabilizer.widenings)
        return relaxation

    def _generate(self, goal: Goal, stabilizer: Stabilizer, bound: float) -> Relaxation:
        master, self._rounds = self._master, 0
        while bound < goal.cutoff and self._limits.effort < goal.effort:
            lp = self._feasible_lp(stabilizer)
            if lp is None:
                return Relaxation(math.inf)
            if not lp.uses_artificials and (self._rounds >= goal.rounds or self._is_enough(goal, lp.value, bound)):
                return Relaxation(bound, lp, stabilizer.centre)
            self._rounds, added = self._rounds + 1, 0
            if self._pricing.is_dear and self._from_pool(lp):
                continue
            for duals in stabilizer.trials(lp.duals):
                point = self._price(duals, lp)
                stabilizer.learn(point)
                bound = max(bound, point.bound)
                if bound >= goal.cutoff or (added := master.add(self._improving(point, lp))):
                    break
                if self._has_converged(lp, bound) or lp.uses_artificials:
                    break
            goal.on_round(None if lp.uses_artificials else lp.value, bound)
            if not added and not lp.uses_artificials and bound < goal.cutoff:
                return Relaxation(bound, lp, stabilizer.centre, converged=True)
            if stabilizer.adjust_box(lp.value if lp.uses_artificials else None, stuck=not added):
                master.set_box(stabilizer.box())
        return Relaxation(bound, None, stabilizer.centre)

    def _has_converged(self, lp: LpSolution, bound: float) -> bool:
        return lp.value - bound <= 0.5 * slack(self._master.problem, lp.value)

    def _is_enough(self, goal: Goal, value: float, bound: float) -> bool:
        if not goal.early or value >= goal.cutoff:
            return False
        problem = self._master.problem
        return bool(problem.objective_step) and round_up(problem, bound) >= value - slack(problem, value)

    def _feasible_lp(self, stabilizer: Stabilizer) -> LpSolution | None:
        """Solve the LP, through phase 1 if need be. None if the subproblem is proven infeasible."""
        for _ in range(_PHASE_ONE_ATTEMPTS):
            lp = self._master.solve()
            if isinstance(lp, LpSolution):
                return lp
            if lp is LpStatus.INFEASIBLE:
                if not self._phase_one():
                    return None
            elif not stabilizer.drop_box():  # a box that holds no feasible duals makes the LP unbounded
                break
            self._master.set_box(stabilizer.box())
        raise Unsolved

    def _phase_one(self) -> bool:
        """Price until the rows can be met. False only if a Lagrangian bound on their violation is positive."""
        master = self._master
        master.set_phase_one(True)
        while isinstance(lp := master.solve(), LpSolution) and lp.uses_artificials:
            if self._from_pool(lp):
                continue
            point = self._price(lp.duals, lp)
            if point.bound > FEASIBILITY:
                return False
            if not master.add(self._improving(point, lp)):
                break
        master.set_phase_one(False)
        return True

    def _price(self, duals: Floats, lp: LpSolution | None) -> Lagrangian:
        self._limits.check()
        master, rows = self._master, self._master.rows
        prices = rows.prices(duals, master.cost_weight)
        values = master.column_values(prices)
        round_ = Round(rows, prices, self._thresholds(values), master.problem.cost_unit if master.cost_weight else 1.0)
        self._pricing.price(round_)
        own = slice(master.problem.components, None)
        guess = lp.master_values if lp else np.clip(0.0, rows.subproblem.lower[own], rows.subproblem.upper[own])
        point = Lagrangian(duals, round_, master.columns, values, master.cost_weight, guess)
        self.audit(point)
        return point

    def _thresholds(self, values: Floats) -> Floats:
        thresholds = np.full(len(self._master.problem.blocks), np.inf)
        np.minimum.at(thresholds, self._master.columns.block, values)
        return thresholds

    def _improving(self, point: Lagrangian, lp: LpSolution) -> Batch:
        """Those of the columns found at a trial whose reduced cost in the LP is negative."""
        (batch, values), rows = point.round.found, self._master.rows
        if not batch.size:
            return batch
        if point.duals is not lp.duals:
            values = rows.values(batch, rows.prices(lp.duals, self._master.cost_weight))
        limits = lp.convexity_duals - 0.5 * point.round.tolerances
        good = values < np.where(batch.ray, -0.5 * point.round.ray_tolerance, limits[batch.block])
        return batch if good.all() else batch.take(np.flatnonzero(good))

    def _from_pool(self, lp: LpSolution) -> int:
        prices = self._master.rows.prices(lp.duals, self._master.cost_weight)
        return self._master.add_from_pool(prices, lp.convexity_duals, 10 + len(lp.convexity_duals))
