"""Column generation as the tree sees it: from a subproblem and a warm start to a relaxation."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..master.columns import EMPTY, Batch
from ..master.restricted import Basis, LpSolution, RestrictedMaster
from ..master.rows import MasterRows, Prices
from ..master.subproblem import Subproblem
from ..master.support import Support
from ..model.arrays import Floats
from ..model.tolerances import ZERO
from ..pricing.dispatch import Pricing
from ..pricing.round import Round
from ..runtime import effort
from ..runtime.limits import Limits
from .lagrangian import Lagrangian
from .loop import PricingLoop
from .nodebounds import NodeBounds
from .relaxation import Goal, MasterStatus, Relaxation, Stage, WarmStart
from .stabilization import Stabilization
from .volume import VolumeAlgorithm

_SPARE_COLUMNS = 3
"""For each row, this many nonbasic columns go with a basis."""


class Experience(NamedTuple):
    """The widths of the boxes, and whether subgradient steps have been of use."""

    widths: dict[Stage, float]
    volume_gains: bool


class ColumnGeneration:
    def __init__(
        self,
        master: RestrictedMaster,
        pricing: Pricing,
        stabilization: Stabilization,
        limits: Limits,
        audits: Sequence[Callable[[Lagrangian], None]] = (),
    ) -> None:
        """The `audits` see every round of pricing, and raise if they find fault with it."""
        self.master = master
        self.pricing = pricing
        self.stabilization = stabilization
        self._limits = limits
        self._audits = audits
        # One subgradient says too little about identical blocks, which must share the rows among them.
        problem = master.problem
        kernels = len(pricing.all_groups) if stabilization.has_box and (problem.copies == 1).all() else 0
        has_steps = kernels == 1 or (kernels > 1 and problem.ties.dominate(len(problem.row_lower)))
        self._volume = VolumeAlgorithm(problem, lambda: pricing.all_groups, limits) if has_steps else None
        self.node_bounds = NodeBounds(self._volume, self._price_alone) if self._volume else None
        self._no_support = Support(master.problem, EMPTY, np.empty(0), np.zeros(len(master.problem.master_members)))
        self.root_start: WarmStart | None = None
        """Where the root's first solve ended, before any bound was drawn from an incumbent."""

    def learn_from(self, earlier: Experience) -> None:
        """Begin with what the solve of a similar problem has found out."""
        self.stabilization.resume(earlier.widths)
        if self._volume:
            self._volume.has_gained = earlier.volume_gains

    def experience(self) -> Experience:
        return Experience(self.stabilization.widths(), bool(self._volume and self._volume.has_gained))

    def needs_robust_cuts(self) -> bool:
        """Cuts that change pricing cost too much where it is slow already, or where they rule out subgradient steps."""
        return self.pricing.is_slow or (self.node_bounds is not None and self.node_bounds.pays)

    def relax(self, subproblem: Subproblem, warm: WarmStart, goal: Goal) -> Iterator[Relaxation]:
        """The relaxation after each round of pricing, so that its bound survives an interruption; then the last."""
        node_bounds, started = self.node_bounds, self._limits.effort
        if node_bounds and goal.lp_free:
            rows = self.master.rows_of(subproblem)
            lp_free = node_bounds.relax(rows, warm, goal, *self.stabilization.scale(rows))
            if lp_free is not None:
                if goal.rounds == math.inf:
                    node_bounds.note(self._limits.effort - started, lp_free=True)
                yield lp_free
                return
        yield from self._generate(subproblem, warm, goal)
        if node_bounds and goal.stage is Stage.TREE and goal.rounds == math.inf:
            node_bounds.note(self._limits.effort - started, lp_free=False)

    def _generate(self, subproblem: Subproblem, warm: WarmStart, goal: Goal) -> Iterator[Relaxation]:
        master = self.master
        self._limits.effort += effort.MASTER_LOAD
        master.load(subproblem, warm.basis or master.cold_basis(subproblem, warm.duals))
        stabilizer = self.stabilization.begin(goal.stage, master.rows, warm.centre(subproblem))
        volume = self._volume if self._volume and self._volume.suits(master.rows) else None
        loop = PricingLoop(
            master, self._price, stabilizer, goal, self._limits, volume=volume, pool_first=self.pricing.is_slow
        )
        rounds = loop.run()
        try:
            while True:
                next(rounds)
                value = loop.lp.value if loop.lp and not loop.lp.uses_artificials else math.inf
                running = self.unsolved(MasterStatus.RUNNING, subproblem, warm, loop.bound, value)
                if goal.stage is Stage.ROOT and loop.lp:
                    running = replace(running, support=self._support(loop.lp), duals=loop.lp.duals)
                yield running
        except StopIteration as end:
            status = end.value
        if status is not MasterStatus.FAILED:
            self.stabilization.end(goal.stage, stabilizer, loop.rounds)
        if loop.lp and status in (MasterStatus.CONVERGED, MasterStatus.EARLY, MasterStatus.EXHAUSTED):
            relaxation = self._solved(status, loop.bound, loop.lp, stabilizer.centre)
        else:
            relaxation = self.unsolved(status, subproblem, warm, loop.bound)
        if goal.stage is Stage.ROOT:
            centre = stabilizer.centre if status is MasterStatus.CUT_OFF else None
            self.root_start = self._warm_start(centre.duals, warm.basis) if centre else relaxation.warm
        yield relaxation

    def restricted_value(self, subproblem: Subproblem, warm: WarmStart) -> float:
        """The value of the master over the warm start's columns, without pricing: an estimate, not a bound."""
        self._limits.effort += effort.MASTER_LOAD
        self.master.load(subproblem, warm.basis)
        lp = self.master.solve()
        return lp.value if isinstance(lp, LpSolution) else math.inf

    def unsolved(
        self, status: MasterStatus, subproblem: Subproblem, warm: WarmStart, bound: float, value: float = math.inf
    ) -> Relaxation:
        """A relaxation that has a bound but no solution."""
        return Relaxation(
            status=status,
            subproblem=subproblem,
            bound=bound,
            value=value,
            support=self._no_support,
            duals=np.empty(0),
            warm=warm,
        )

    def _solved(self, status: MasterStatus, bound: float, lp: LpSolution, centre: Lagrangian | None) -> Relaxation:
        return Relaxation(
            status=status,
            subproblem=self.master.rows.subproblem,
            bound=bound,
            value=math.inf if lp.uses_artificials else lp.value,
            support=self._support(lp),
            duals=lp.duals,
            warm=self._warm_start(centre.duals if centre else lp.duals),
            centre=centre,
        )

    def _warm_start(self, duals: Floats, otherwise: Basis | None = None) -> WarmStart:
        """With the basis of the loaded LP, if that has been solved."""
        master, rows = self.master, self.master.rows
        cut_duals = zip(rows.subproblem.cuts, duals[rows.first_cut :].tolist(), strict=True)
        basis = master.basis(_SPARE_COLUMNS * (len(rows) + len(master.problem.blocks)) + 20) or otherwise
        return WarmStart(basis, duals[: rows.first_cut], {cut: dual for cut, dual in cut_duals if dual})

    def _support(self, lp: LpSolution) -> Support:
        """A tiny weight on a huge point is no noise."""
        positive = np.flatnonzero(lp.weights > 0)
        columns, weights = self.master.columns.take(positive), lp.weights[positive]
        kept = np.flatnonzero(weights * columns.largest() > ZERO)
        return Support(self.master.problem, columns.take(kept), weights[kept], lp.master_values)

    def _price(self, duals: Floats, lp: LpSolution | None) -> Lagrangian:
        """The Lagrangian function of the loaded master at some duals."""
        master = self.master
        prices = master.rows.prices(duals, master.cost_weight)
        return self._lagrangian(master.rows, prices, master.columns, master.column_values(prices), lp)

    def _price_alone(self, rows: MasterRows, duals: Floats) -> Lagrangian:
        """The same for rows that are not loaded."""
        return self._lagrangian(rows, rows.prices(duals), EMPTY, np.empty(0), None)

    def _lagrangian(
        self, rows: MasterRows, prices: Prices, known: Batch, values: Floats, lp: LpSolution | None
    ) -> Lagrangian:
        """A block's threshold is the value of its best known column."""
        self._limits.check()
        problem = rows.problem
        thresholds = np.full(len(problem.blocks), np.inf)
        np.minimum.at(thresholds, known.block, values)
        round_ = Round(rows, prices, thresholds, problem.cost_unit if prices.cost_weight else 1.0)
        round_.is_provisional = bool(prices.cost_weight) and (lp is None or lp.uses_artificials)
        round_.known = known, values
        self.pricing.price(round_)
        own = slice(problem.components, None)
        guess = lp.master_values if lp else np.clip(0.0, rows.subproblem.lower[own], rows.subproblem.upper[own])
        point = Lagrangian(prices.duals, round_, known, values, prices.cost_weight, guess)
        for audit in self._audits:
            audit(point)
        return point
