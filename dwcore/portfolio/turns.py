"""The undecomposed model, with the variables that the tree has fixed, in turns with a tree over given blocks.

Only one of the two runs at a time, and turns are measured in effort, so the solve takes the same path on every run.
"""

from __future__ import annotations

import bisect
import math
from dataclasses import replace

from ..backends.proven import ProvenMip
from ..engine.options import Options
from ..engine.outcome import Outcome
from ..model.arrays import Floats
from ..model.solution import slack
from ..model.status import PROOFS, Status
from ..runtime import effort
from ..runtime.limits import Stopped
from ..runtime.statistics import timed_aside
from .leads import TreeLead
from .paused import Paused
from .standing import Judge, likely_optimum

_RESTART = 0.5
"""The undecomposed solve starts again when only this share of its integer variables is still free."""
_UNTRIED = 0.6
"""The ratio of gaps that is assumed while there is no evidence."""
_ROOT_S_REACH = 0.05
"""The share by which the rest of the root, with its cuts, may still raise the bound."""
_BRISK = 0.2
"""While its last calls have closed this share of its gap, it is not judged by that gap."""


class PausedMip(Paused):
    """An undecomposed solve that pauses whenever its solver calls back."""

    def __init__(self, lead: TreeLead, bounds: tuple[Floats, Floats], seed: int, shortest: float) -> None:
        limits = lead.machinery.engine.limits.branch()
        cutoff = lead.primal_bound if lead.x is None else math.inf
        self.mip = ProvenMip(lead.model, limits, seed=seed, bounds=bounds, cutoff=cutoff, on_work=self._note)
        self.step_effort = 0.0
        """Of its last advance."""
        super().__init__(self.mip.solve, limits, shortest)

    def _note(self, step_effort: float) -> None:
        self.step_effort = step_effort
        self.pause()


class Turns:
    """The side with the smaller gap gets most of the effort. They share incumbents, and the first proof ends both."""

    _shortest_turn = 0.0
    _frugal_below = 3.0
    """With a smaller weight, it leaves the search for solutions to the tree: its long sub-MIPs go uncounted."""

    def __init__(self, lead: TreeLead, options: Options) -> None:
        self._lead = lead
        self._tree = lead.tree
        self._limits = lead.machinery.engine.limits
        self._stages = lead.machinery.statistics.stages
        self._judge = Judge(lead.model)
        self._seed = options.seed
        self._gap = options.gap_limit
        self._copies = int(self._tree.problem.copies.max())
        self._nonzeros = lead.model.matrix.nnz
        self._rival: PausedMip | None = None
        self._spent = 0.0
        self._bounds: list[float] = []
        """The bound that it claimed after each call."""
        self._bound = -math.inf
        """Its bound when it last paused. What it reaches while it is being stopped depends on the clock."""
        self._tree_efforts: list[float] = []
        self._tree_bounds: list[float] = []
        """The tree's bound at each of those efforts."""
        self._free = 0
        self._whole = self._tree.whole
        self._taken: Floats | None = None
        self._proof: Outcome | None = None
        lead.machinery.monitor.subscribe(self._between_steps)

    def finish(self) -> None:
        if self._rival:
            self._rival.close()

    def verdict(self, ours: Outcome) -> Outcome:
        """The outcome with a proof, or else ours with the better bound. A gap limit is credited to that bound."""
        if proof := self._proof:
            return replace(ours, status=proof.status, method="compact", x=proof.x, bound=proof.bound)
        if ours.status in PROOFS:
            return ours
        method = "compact" if ours.status is Status.GAP_LIMIT and self._bound > ours.bound else ours.method
        return replace(ours, method=method, bound=min(max(ours.bound, self._bound), self._tree.incumbent.cost))

    def _between_steps(self) -> None:
        bound = self._tree.bound
        if not self._tree_efforts or self._limits.effort > 1.05 * self._tree_efforts[-1]:
            self._tree_efforts.append(self._limits.effort)
            self._tree_bounds.append(bound)
        if bound < self._tree.incumbent.cutoff and self._is_due():
            self._take_turn(self._spent + effort.for_one_turn(self._spent))

    def _take_turn(self, longest: float) -> None:
        """Let the undecomposed solve run while it is due."""
        with timed_aside(self._stages["undecomposed"]):
            rival = self._current_rival()
            while rival.status is None:
                self._step(rival)
                self._check_gap()
                if self._spent > longest or not self._is_due():
                    break
        if rival.status in PROOFS and not self._is_contradicted(rival.mip):
            self._proof = Outcome(rival.status, "compact", rival.mip.x, rival.mip.bound)
            raise Stopped(rival.status)

    def _step(self, rival: PausedMip) -> None:
        mip, x = rival.mip, self._lead.x
        if x is not None:
            mip.offer(x)
        mip.set_frugal(x is not None and self._weight() < self._frugal_below)
        self._advance(rival)
        self._bounds.append(mip.claimed_bound)
        self._take_solution(mip)
        self._bound = -math.inf if self._is_contradicted(mip) else mip.bound

    def _advance(self, rival: PausedMip) -> None:
        rival.advance()
        self._spent += rival.step_effort

    def _take_solution(self, mip: ProvenMip) -> None:
        if mip.x is not None and mip.x is not self._taken and mip.cost < self._tree.incumbent.cost:
            self._taken = mip.x
            self._lead.take(mip.x, "undecomposed")

    def _check_gap(self) -> None:
        """The tree's monitor knows only the tree's own bound."""
        self._gap.check(self._lead.model, self._tree.incumbent.cost, self._bound)

    def _is_due(self) -> bool:
        if self._rival is not None and self._rival.status is not None:
            return False
        allowed = effort.for_undecomposed(self._limits.effort, self._weight())
        return self._spent + (self._start_cost() if self._rival is None else 0.0) < allowed

    def _start_cost(self) -> float:
        return effort.of_undecomposed_start(self._nonzeros)

    def _weight(self) -> float:
        if self._lead.primal_bound == math.inf:
            return effort.undecomposed_weight_without_solution(self._limits.effort, self._nonzeros)
        return effort.undecomposed_weight(self._gap_ratio(), self._copies, self._nonzeros)

    def _gap_ratio(self) -> float:
        """The tree's gap, when it had spent as much, divided by that of the undecomposed solve."""
        if not self._bounds or self._bounds[-1] == -math.inf:
            return _UNTRIED
        tree = self._tree
        cost = tree.incumbent.primal_bound
        theirs = min(self._bounds[-1], cost)
        then = min(bisect.bisect(self._tree_efforts, self._spent), len(self._tree_bounds) - 1)
        ours = max(self._tree_bounds[then], tree.root_bound) if tree.root_bound > -math.inf else tree.bound
        optimum = likely_optimum(max(tree.bound, theirs), cost)
        ratio = min(self._judge.gap_ratio(ours, theirs, optimum), 2.0)
        if tree.root_bound == -math.inf and theirs - ours < _ROOT_S_REACH * abs(theirs):
            ratio = min(ratio, 0.8)
        is_brisk = theirs - self._bounds[max(0, len(self._bounds) - 5)] > _BRISK * (optimum - theirs)
        return max(ratio, _UNTRIED) if is_brisk else ratio

    def _current_rival(self) -> PausedMip:
        if self._rival is not None and self._tree.whole is self._whole:
            return self._rival
        self._whole = self._tree.whole
        lower, upper = self._lead.bounds()
        free = int((lower < upper)[self._lead.model.integer].sum())
        if self._rival is None or free <= _RESTART * self._free:
            if self._rival:
                self._rival.close()
            self._rival = PausedMip(self._lead, (lower, upper), self._seed, self._shortest_turn)
            self._free = free
            self._spent += self._start_cost()
            self._bounds.clear()
        return self._rival

    def _is_contradicted(self, mip: ProvenMip) -> bool:
        """A bound above our own incumbent is numerical trouble, and must not end the solve."""
        cost = self._tree.incumbent.cost
        return mip.bound > cost + 10 * slack(self._tree.problem, cost)
