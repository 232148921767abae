"""The cut loop: separate, solve again, and take back a round that slows pricing more than it gains."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..colgen.relaxation import Goal, MasterStatus, Relaxation
from ..master.mastercuts import Mastercut
from ..master.subproblem import Subproblem
from ..runtime import effort
from ..runtime.limits import Limits
from .activenode import ActiveNode
from .node import Node
from .separation import Separation

_UNPRICED_ROUNDS = 20


class CutLoop:
    def __init__(self, separation: Separation, limits: Limits, *, delayed_pricing: bool = False) -> None:
        self._separation = separation
        self._limits = limits
        self._delayed_pricing = delayed_pricing

    def run(self, node: ActiveNode, *, lazy_only: bool) -> int:
        """Add cuts until none is violated, and count the rounds. After tailing off, only lazy cuts are sought."""
        rounds = 0
        while node.is_open and not node.is_approximate:
            view = node.view()
            if view.is_integral and node.relaxation.status is not MasterStatus.CONVERGED:
                node.solve(node.relaxation.subproblem, Goal(early=False))
            elif cuts := self._separation.separate(view, node.relaxation, lazy_only or node.cut_rounds.tailed_off):
                self._add(node, cuts)
                rounds += 1
                if node.cut_rounds.left < 0 and _is_unmoved(view, node.relaxation):
                    break  # the LP takes these cuts as satisfied, so they would come again for ever
            else:
                break
        return rounds

    def _add(self, node: ActiveNode, cuts: Sequence[Mastercut]) -> None:
        """Solve again with new cuts, and without the old ones that are slack."""
        separation = self._separation
        before = node.relaxation
        bound_before = node.bound
        kept = before.subproblem.cuts if node.cut_rounds.tailed_off else node.binding_cuts()
        subproblem = _with_cuts(before.subproblem, (*kept, *cuts))
        optional = separation.may_roll_back(cuts)
        if optional:
            node.solve(subproblem, Goal(effort=self._limits.effort + effort.for_cut_round(node.first_effort)))
        elif self._delayed_pricing:
            self._cut_without_pricing(node, subproblem)
        else:
            node.solve(subproblem)
        node.cut_rounds.left -= 1
        if optional and not node.relaxation.is_solved and node.bound < node.cutoff:
            separation.roll_back(cuts)
            node.relaxation = before
            return
        node.cut_rounds.judge(before.value, node.relaxation.value, node.cutoff)
        if node.is_root:
            separation.credit(bound_before, min(node.bound, node.incumbent_cost))
        if optional and node.is_open and not separation.last_round_pays(node.relaxation.value):
            node.cut_rounds.stop()
            node.relaxation = before  # the bound stays, and pricing is spared the cuts

    def _cut_without_pricing(self, node: ActiveNode, subproblem: Subproblem) -> None:
        """Separate over the restricted master until no cut is left, and price only then."""
        centre = node.relaxation.warm
        for _ in range(_UNPRICED_ROUNDS):
            node.solve(subproblem, Goal(rounds=0), replace(node.relaxation.warm, duals=None))
            if not node.relaxation.is_solved:
                return
            cuts = self._separation.separate(node.view(), node.relaxation, node.cut_rounds.tailed_off)
            subproblem = _with_cuts(subproblem, (*subproblem.cuts, *cuts))
            if not cuts:
                break
        node.solve(subproblem, warm=replace(centre, basis=node.relaxation.warm.basis))


def _is_unmoved(before: Node, after: Relaxation) -> bool:
    if not np.array_equal(after.support.values, before.values):
        return False
    return all(np.array_equal(after.support.columns(b).points, before.columns(b).points) for b in before.blocks)


def _with_cuts(subproblem: Subproblem, cuts: Sequence[Mastercut]) -> Subproblem:
    return replace(subproblem, cuts=tuple(dict.fromkeys(cuts)))
