"""Solves subproblems: what tree nodes, dives and strong branching have in common."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..colgen.loop import ColumnGeneration, Goal, Unsolved
from ..colgen.stabilization import BoxWidth, Method
from ..colgen.start import DualScale
from ..master.restricted import LpSolution, RestrictedMaster
from ..master.subproblem import Subproblem
from ..model.arrays import Floats
from ..model.propagation import Propagator
from ..model.solution import slack
from ..model.tolerances import ZERO
from ..pricing.dispatch import Pricing
from ..runtime.limits import Limits
from ..runtime.statistics import Statistics
from .decisions import Child, tightened
from .incumbent import Incumbent
from .node import Solved, WarmStart
from .progress import Progress
from .pseudocosts import PseudoCosts
from .support import Support

_FIRST_WIDTH = 0.01
"""Of a box around duals that are a good guess, as a share of the typical dual."""
_DIVE_WIDTH = 0.05
_DIVE_STEPS = 2
_SETUP_EFFORT = 5e-4
_SPARE_COLUMNS = 3
"""For each row, this many nonbasic columns go with a basis."""


class Engine:
    def __init__(
        self,
        master: RestrictedMaster,
        pricing: Pricing,
        method: Method,
        limits: Limits,
        statistics: Statistics,
        progress: Progress,
        seed: int,
        presolve: bool = True,
    ) -> None:
        self.problem = problem = master.problem
        self.master, self.pricing, self.limits, self.statistics = master, pricing, limits, statistics
        self.progress, self._presolve = progress, presolve
        self.generation = ColumnGeneration(self.master, pricing, method, limits)
        self.incumbent = Incumbent(problem, progress)
        self.pseudo_costs = PseudoCosts()
        self.random = np.random.default_rng(seed)
        self.on_round: Callable[[float | None], None] = lambda value: None
        """Told the value of the node's master after each pricing round; None in a probe."""
        self.source = "master LP"
        """Who is credited with a solution that a subproblem turns up."""
        _, self._block_lower, self._block_upper, _ = problem.block_rows
        self._propagator = Propagator(problem.all_rows[0], problem.integer, len(problem.row_lower))
        self._node_width = BoxWidth(_FIRST_WIDTH)
        self.first_start(None)

    def first_start(self, duals: Floats | None) -> WarmStart:
        """The root's warm start, from the duals of the compact LP if there is one."""
        duals = np.zeros(len(self.problem.row_lower)) if duals is None else duals
        self._scale = DualScale(self.problem, duals)
        # Where the objective moves in large steps, a dive needs no precise duals, and a narrow box only delays it.
        steps = _DIVE_STEPS * self.problem.objective_step / self._scale.typical
        self._dive_width = BoxWidth(max(_DIVE_WIDTH, min(steps, 10.0)))
        return WarmStart(None, duals, {})

    def restrict(self, subproblem: Subproblem, child: Child | None = None) -> Subproblem | None:
        """The subproblem under a child's decisions, with the bounds that its rows imply. None if they contradict."""
        problem = self.problem
        lower, upper = tightened(problem, subproblem, child.bounds if child else ())
        copies = subproblem.free_copies(problem)
        if (lower > upper).any() or (copies < 0).any():
            return None
        if self._presolve:
            used = problem.matrix @ subproblem.fixed_values() if subproblem.fixed.size else 0.0
            sides = (
                np.append(problem.row_lower - used, self._block_lower),
                np.append(problem.row_upper - used, self._block_upper),
            )
            implied = self._propagator.tighten(*sides, lower, upper, np.append(copies, 1)[problem.block_of])
            if implied is None:
                return None
            # Implied bounds on continuous variables would hide the structure that kernels rely on.
            lower, upper = np.where(problem.integer, implied[0], lower), np.where(problem.integer, implied[1], upper)
        cuts = child.cuts_after(subproblem.cuts) if child else subproblem.cuts
        return replace(subproblem, lower=lower, upper=upper, cuts=cuts)

    def relax(self, subproblem: Subproblem, warm: WarmStart, goal: Goal) -> Solved | float:
        """Generate columns. Without a solution below the cutoff, the result is just the proven bound."""
        master = self.master
        self.limits.effort += _SETUP_EFFORT
        master.load(subproblem, warm.basis or master.cold_basis(subproblem, warm.duals))
        centre = None
        if warm.duals is not None:
            centre = np.append(warm.duals, [warm.cut_duals.get(cut, 0.0) for cut in subproblem.cuts])
        width = self._dive_width if subproblem.fixed.size else self._node_width
        if not self.statistics.pricing_rounds:
            width = BoxWidth(_FIRST_WIDTH if self._scale.informed else 1.0)
        try:
            relaxation = self.generation.run(goal, centre, self._scale.of_rows(len(master.rows)), width)
        except Unsolved:
            return goal.bound
        if (lp := relaxation.lp) is None:
            return relaxation.bound
        duals, rows = relaxation.centre.duals if relaxation.centre else lp.duals, master.rows
        cut_duals = {
            cut: dual for cut, dual in zip(subproblem.cuts, duals[rows.first_cut :].tolist(), strict=True) if dual
        }
        basis = master.basis(_SPARE_COLUMNS * (len(rows) + len(self.problem.blocks)) + 20)
        warm = WarmStart(basis, duals[: rows.first_cut], cut_duals)
        positive = np.flatnonzero(lp.weights > ZERO)
        support = Support(self.problem, master.columns.take(positive), lp.weights[positive], lp.master_values)
        return Solved(
            subproblem, support, relaxation.bound, lp.value, lp.duals, warm, relaxation.centre, relaxation.converged
        )

    def probe(self, subproblem: Subproblem, child: Child, parent: Solved, rounds: float) -> Solved | float:
        """Solve a restriction of a solved subproblem, and offer its solution if that is integral."""
        restricted = self.restrict(subproblem, child)
        if restricted is None:
            return math.inf
        goal = Goal(
            cutoff=self.incumbent.cutoff,
            bound=parent.bound,
            rounds=rounds,
            on_round=lambda *_: self.on_round(None),
        )
        solved = self.relax(restricted, parent.warm, goal)
        if isinstance(solved, Solved):
            self.offer(solved)
        return solved

    def restricted_value(self, parent: Solved, child: Child) -> float:
        """The value of a child's master over its parent's columns, without pricing: an estimate, not a bound."""
        restricted = self.restrict(parent.subproblem, child)
        if restricted is None:
            return math.inf
        self.limits.effort += _SETUP_EFFORT
        self.master.load(restricted, parent.warm.basis)
        lp = self.master.solve()
        return lp.value if isinstance(lp, LpSolution) else math.inf

    def offer(self, solved: Solved) -> None:
        """Offer the master's solution as the incumbent, if it is integral."""
        if solved.value < self.incumbent.cost and (support := solved.full_support()).is_integral:
            self.incumbent.offer(support.solution(), self.source)
            # Under a big-M, rounding by less than the tolerance can break a row or move the cost.
            if self.incumbent.cost > solved.value + 10 * slack(self.problem, solved.value):
                self.incumbent.offer(support.solution(rounded=False), self.source)
