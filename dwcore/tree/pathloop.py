"""The phase of a node whose blocks are paths: narrow, cut, and again, for as long as that closes the gap."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..colgen.relaxation import Goal, Relaxation
from ..master.mastercuts import Mastercut
from ..pricing.dispatch import OverBudget
from ..pricing.paths.items import LimitedMemoryCut
from ..pricing.paths.rank_one import RankOneSeparator
from ..runtime import effort
from ..runtime.statistics import Statistics
from .activenode import ActiveNode
from .engine import Engine
from .enumeration import Enumeration
from .known import KnownSolution
from .separation import Separation

_PROGRESS = 0.03
"""A round that closes less than this share of the gap counts as a stall."""
_PROGRESS_BEFORE_MIP = 0.12
_STALLS = 2
_MOST_ROUNDS = 60
_FEW_LINEAR_CUTS = 8
"""While separators find more than this, their cuts come alone, since they do not slow pricing."""
_POOR_GAP = 0.015
"""An incumbent this far above the bound is probably not optimal."""
_ASSUMED_GAP = 0.01
"""As a share of the master's value. A wider gap more likely stems from a poor incumbent, or from having none."""


@dataclass(eq=False, kw_only=True)
class PathLoop:
    engine: Engine
    separation: Separation
    statistics: Statistics
    known: KnownSolution
    enumeration: Enumeration | None
    rank_one: RankOneSeparator | None
    next_search: float = effort.FIRST_LISTED_SEARCH
    """The effort at which to look for a better solution among the best columns."""
    _searched: Relaxation | None = None

    def run(self, node: ActiveNode) -> None:
        started = self.engine.limits.effort - node.first_effort
        stalls = 0
        for round_ in range(_MOST_ROUNDS):
            if round_ and self.engine.limits.effort >= self.next_search:
                self._search(node, started)
            self._narrow(node, started)
            if not node.is_open or stalls >= _STALLS or self._is_slow(node):
                break
            before = node.relaxation.value
            gap = min(node.cutoff - before, _ASSUMED_GAP * abs(before) or math.inf)
            cuts = self._separate(node, linear_first=not stalls)
            if not cuts or not self._add(node, cuts, started) or not node.is_open:
                break
            is_short = self.enumeration is not None and self.enumeration.is_short(node)
            stalls += node.relaxation.value - before <= (_PROGRESS_BEFORE_MIP if is_short else _PROGRESS) * gap
        if self.engine.limits.effort >= (effort.FIRST_LISTED_SEARCH if node.is_root else self.next_search):
            self._search(node, started)
            self._narrow(node, started)
        if self.enumeration and node.is_open:
            self.enumeration.finish(node)

    def _search(self, node: ActiveNode, started: float) -> None:
        if self.enumeration and node.is_open and node.relaxation is not self._searched:
            self._searched = node.relaxation
            limits = self.engine.limits
            before = limits.effort
            self.enumeration.search(node, effort.for_enumeration(before - started))
            is_poor = node.cutoff - node.bound > _POOR_GAP * abs(node.bound)
            self.next_search = effort.next_listed_search(limits.effort, limits.effort - before, is_poor)

    def _narrow(self, node: ActiveNode, started: float) -> None:
        if self.enumeration and node.is_open:
            self.enumeration.narrow(node, effort.for_enumeration(self.engine.limits.effort - started))

    def _is_listed(self, node: ActiveNode) -> bool:
        return self.enumeration is not None and self.enumeration.is_listed(node)

    def _is_slow(self, node: ActiveNode) -> bool:
        """Whether labelling already takes so long that branching is the better way on."""
        work = max(paths.search.exact_work for paths in self.engine.generation.pricing.paths.values())
        return effort.SLOW_LABELLING < effort.KERNEL_STEP * work < math.inf and not self._is_listed(node)

    def _separate(self, node: ActiveNode, linear_first: bool) -> list[Mastercut]:
        relaxation = node.relaxation
        cuts = self.separation.separate(node.view(), relaxation, lazy_only=False)
        if self.rank_one is None or (linear_first and len(cuts) > _FEW_LINEAR_CUTS):
            return cuts
        spend = self.engine.generation.pricing.spend
        with (tally := self.statistics.separators[self.rank_one.name]).timed():
            found = self.rank_one.separate(
                relaxation.support, relaxation.subproblem.cuts, spend, full_memory=self._is_listed(node)
            )
        tally.found += len(found)
        self.known.check_cuts(relaxation.subproblem, found, self.rank_one.name)
        return [*cuts, *found]

    def _add(self, node: ActiveNode, cuts: Sequence[Mastercut], started: float) -> bool:
        """Solve again with new cuts, less the slack and the superseded ones. False if that had to be taken back."""
        before, bound = node.relaxation, node.bound
        rows = {cut.row: cut for cut in cuts if isinstance(cut, LimitedMemoryCut)}
        successor: dict[Mastercut, Mastercut] = {
            old: rows[old.row] for old in node.binding_cuts() if isinstance(old, LimitedMemoryCut) and old.row in rows
        }
        kept = [cut for cut in node.binding_cuts() if cut not in successor]
        duals = {successor.get(cut, cut): dual for cut, dual in before.warm.cut_duals.items()}
        subproblem = replace(before.subproblem, cuts=tuple(dict.fromkeys((*kept, *cuts))))
        try:
            with self.engine.generation.pricing.budget(effort.for_path_cuts(self.engine.limits.effort - started)):
                node.solve(subproblem, Goal(early=False), replace(before.warm, cut_duals=duals))
        except OverBudget:
            return False
        if not node.relaxation.is_solved and node.bound < node.cutoff:
            node.relaxation = before
            return False
        if (
            node.is_root
            and self.rank_one
            and rows
            and math.isfinite(gain := min(node.bound, node.incumbent_cost) - bound)
        ):
            self.statistics.separators[self.rank_one.name].gain += gain
        return True
