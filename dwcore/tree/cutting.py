"""The cut loop: separate, solve again, and take back a round that slows pricing more than it gains."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..colgen.relaxation import Goal, MasterStatus, Relaxation, WarmStart
from ..master.mastercuts import Mastercut
from ..master.subproblem import Subproblem
from ..pricing.dispatch import OverBudget
from .activenode import ActiveNode
from .engine import Engine
from .node import Node
from .separation import Separation, changes_pricing

_UNPRICED_ROUNDS = 20


class CutLoop:
    def __init__(self, separation: Separation, engine: Engine, *, delayed_pricing: bool = False) -> None:
        self._separation = separation
        self._engine = engine
        self._delayed_pricing = delayed_pricing

    def run(self, node: ActiveNode, *, lazy_only: bool, after_round: Callable[[], None] = lambda: None) -> int:
        """Add cuts until none is violated, and count the rounds. After tailing off, only lazy cuts are sought."""
        count, rounds = 0, node.cut_rounds
        while node.is_open and not node.is_lp_free:
            view = node.view()
            if view.is_integral and node.relaxation.status is not MasterStatus.CONVERGED:
                node.solve(node.relaxation.subproblem, Goal(early=False))
            elif cuts := self._separation.separate(view, node.relaxation, None if lazy_only else rounds):
                self._add(node, cuts)
                count += 1
                if rounds.left < 0 and _is_unmoved(view, node.relaxation):
                    break  # the LP takes these cuts as satisfied, so they would come again for ever
                after_round()
            else:
                break
        return count

    def _add(self, node: ActiveNode, cuts: Sequence[Mastercut]) -> None:
        """Solve again with new cuts, and without the old ones that are slack or superseded."""
        separation, rounds = self._separation, node.cut_rounds
        before, bound_before = node.relaxation, node.bound
        kept = before.subproblem.cuts if rounds.tailed_off else node.binding_cuts()
        successor = separation.successors(kept)
        subproblem = _with_cuts(before.subproblem, (*(cut for cut in kept if cut not in successor), *cuts))
        duals = {successor.get(cut, cut): dual for cut, dual in before.warm.cut_duals.items()}
        warm, goal = replace(before.warm, cut_duals=duals), Goal(early=not rounds.is_thorough)
        slows_pricing = any(map(changes_pricing, cuts))
        optional = (slows_pricing or rounds.is_thorough) and not separation.last_round_is_lazy
        if optional and not self._solves_in_time(node, subproblem, goal, warm):
            node.relaxation = before
            separation.roll_back(cuts)
            rounds.left = 0 if rounds.is_thorough else rounds.left - 1
            return
        if not optional and self._delayed_pricing:
            self._cut_without_pricing(node, subproblem)
        elif not optional:
            node.solve(subproblem, goal, warm)
        rounds.left -= 1
        rounds.judge(before.value, node.relaxation.value, node.cutoff)
        if node.is_root:
            separation.credit(bound_before, min(node.bound, node.incumbent_cost))
        if slows_pricing and optional and node.is_open and not separation.last_round_pays(node.relaxation.value):
            rounds.stop()
            node.relaxation = before  # the bound stays, and pricing is spared the cuts

    def _solves_in_time(self, node: ActiveNode, subproblem: Subproblem, goal: Goal, warm: WarmStart) -> bool:
        allowance = _for_round(node.first_effort)
        try:
            with self._engine.generation.pricing.budget(allowance):
                node.solve(subproblem, replace(goal, effort=self._engine.limits.effort + allowance), warm)
        except OverBudget:
            return False
        return node.relaxation.is_solved or node.bound >= node.cutoff

    def _cut_without_pricing(self, node: ActiveNode, subproblem: Subproblem) -> None:
        """Separate over the restricted master until no cut is left, and price only then."""
        centre = node.relaxation.warm
        for _ in range(_UNPRICED_ROUNDS):
            node.solve(subproblem, Goal(rounds=0), replace(node.relaxation.warm, duals=None))
            if not node.relaxation.is_solved:
                return
            cuts = self._separation.separate(node.view(), node.relaxation, node.cut_rounds)
            subproblem = _with_cuts(subproblem, (*subproblem.cuts, *cuts))
            if not cuts:
                break
        node.solve(subproblem, warm=replace(centre, basis=node.relaxation.warm.basis))


def _for_round(first_solve: float) -> float:
    """Cuts that change pricing are not worth several times the effort of the node's first solve."""
    return 4 * first_solve + 0.05


def _is_unmoved(before: Node, after: Relaxation) -> bool:
    if not np.array_equal(after.support.values, before.values):
        return False
    return all(np.array_equal(after.support.narrow(b).points, before._support.narrow(b).points) for b in before.blocks)


def _with_cuts(subproblem: Subproblem, cuts: Sequence[Mastercut]) -> Subproblem:
    return replace(subproblem, cuts=tuple(dict.fromkeys(cuts)))
