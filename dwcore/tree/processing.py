"""The node loop: price, cut, look for solutions, tighten, and branch."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..colgen.loop import Goal
from ..master.mastercuts import Mastercut
from ..master.subproblem import Subproblem
from ..model.solution import slack
from .branching import Brancher
from .decisions import Decision
from .engine import Engine
from .fixing import Fixing, Penalties
from .node import Node, Solved, WarmStart
from .opennode import OpenNode, Restrictions
from .primal import PrimalSearch
from .separation import Separation

_ROOT_CUT_ROUNDS, _NODE_CUT_ROUNDS = 20, 1
_STALLS = 2
_PROGRESS = 0.03
"""A round of cuts that closes less than this share of the gap counts as a stall."""
_ROLLBACK_FACTOR = 4
"""Cuts are rolled back if the solve after them takes this many times the effort of the node's first."""


@dataclass(frozen=True)
class Policy:
    root_only: bool = False
    """Solve the root's master to optimality, even where that cannot raise the rounded bound, and do not branch."""
    delayed_pricing: bool = False


@dataclass(eq=False)
class Verdict:
    """How a node ended: "branched", "integral", "pruned", "infeasible" or "unsolved"."""

    outcome: str
    children: list[OpenNode] = field(default_factory=list)
    rule: str | None = None


@dataclass
class _Tailing:
    """Decides when more rounds of cuts no longer pay."""

    rounds_left: int
    stalls: int = 0
    first_value: float | None = None

    def over(self) -> bool:
        return self.rounds_left <= 0 or self.stalls >= _STALLS

    def note(self, before: float, after: float, cutoff: float) -> None:
        self.first_value = before if self.first_value is None else self.first_value
        gap = cutoff - before if cutoff < math.inf else 3 * (after - self.first_value) + 1e-3 * abs(before)
        self.stalls += after - before <= _PROGRESS * gap
        self.rounds_left -= 1


class NodeProcessor:
    """Solves one node at a time. It raises `open_node.bound` as it goes, so that the bound survives an interruption."""

    def __init__(
        self,
        engine: Engine,
        brancher: Brancher,
        separation: Separation,
        primal: PrimalSearch,
        fixing: Fixing | None,
        policy: Policy,
    ) -> None:
        self._engine, self._brancher, self.separation, self.primal = engine, brancher, separation, primal
        self._fixing, self.policy = fixing, policy
        self.whole = Subproblem(np.array(engine.problem.lower), np.array(engine.problem.upper))
        """The bounds that hold in the whole tree."""
        self.root: Solved | None = None
        self._root_penalties: Penalties | None = None
        self._fixed_for = math.inf

    def process(self, open_node: OpenNode, number: int) -> Verdict:
        engine, self._node = self._engine, open_node
        self._tailing = _Tailing(_NODE_CUT_ROUNDS if open_node.depth else _ROOT_CUT_ROUNDS)
        started = engine.limits.effort
        solved = self._first_solve()
        self._first_effort, searched, cut = engine.limits.effort - started, False, False
        while solved is not None and not self._is_closed(solved):
            node = Node(engine, solved, open_node.decisions)
            if node.is_integral and not solved.converged:
                solved = self._solve(solved.subproblem, solved.warm, early=False)
            elif cuts := self.separation.separate(node, solved, lazy_only=not searched or self._tailing.over()):
                solved, cut = self._cut(solved, cuts), True
            elif not searched:
                self.primal.run(node)
                solved, searched, cut = self._tighten(solved), True, False
            elif cut:
                solved, cut, self._tailing.rounds_left = self._tighten(solved), False, 0
            else:
                return self._branch(node, solved, number)
        if open_node.bound == math.inf and engine.incumbent.solution is None:
            return Verdict("infeasible")
        if solved is not None and solved.support.is_integral and self._is_proven(solved):
            open_node.bound = max(open_node.bound, engine.incumbent.cutoff)
            return Verdict("integral")
        return Verdict("pruned" if open_node.bound >= engine.incumbent.cutoff else "unsolved")

    def _first_solve(self) -> Solved | None:
        engine, node = self._engine, self._node
        if self._root_penalties and self._fixed_for > engine.incumbent.cutoff:
            self._fixed_for = engine.incumbent.cutoff
            lower, upper = self._root_penalties.bounds(self._fixed_for)
            self.whole = Subproblem(np.maximum(lower, self.whole.lower), np.minimum(upper, self.whole.upper))
        last = node.decisions[-1] if node.decisions else None
        solved = self._solve(
            engine.restrict(node.inherited.applied_to(self.whole), last.child if last else None), node.warm
        )
        if last and math.isfinite(value := solved.value if solved else node.bound):
            engine.pseudo_costs.record(
                last.rule, last.branching.key, last.index, value - node.parent_value, node.distance
            )
        return solved

    def _solve(
        self,
        subproblem: Subproblem | None,
        warm: WarmStart,
        *,
        early: bool = True,
        rounds: float = math.inf,
        effort: float = math.inf,
    ) -> Solved | None:
        engine, node = self._engine, self._node
        if subproblem is None:
            node.bound = math.inf
            return None

        def on_round(value: float | None, bound: float) -> None:
            node.bound = max(node.bound, bound)
            engine.on_round(value)

        exact = self.policy.root_only
        cutoff = math.inf if exact else engine.incumbent.cutoff
        goal = Goal(
            cutoff=cutoff,
            bound=node.bound,
            early=early and not exact,
            rounds=rounds,
            effort=effort,
            on_round=on_round,
        )
        solved = engine.relax(subproblem, warm, goal)
        node.bound = max(node.bound, solved.bound if isinstance(solved, Solved) else solved)
        if not isinstance(solved, Solved):
            return None
        engine.offer(solved)
        if not node.depth:
            self.root = solved
        return solved

    def _is_closed(self, solved: Solved) -> bool:
        """Whether the bound has reached the cutoff, or would have if pricing had proven what it found."""
        cutoff = self._engine.incumbent.cutoff
        return self._node.bound >= cutoff or (solved.converged and solved.value >= cutoff)

    def _is_proven(self, solved: Solved) -> bool:
        return self._node.bound >= self._engine.incumbent.cutoff - 10 * slack(self._engine.problem, solved.value)

    def _cut(self, solved: Solved, cuts: Sequence[Mastercut]) -> Solved | None:
        """Solve again with new cuts, and without the old ones that are slack."""
        engine, node, before = self._engine, self._node, self._node.bound
        kept = solved.subproblem.cuts if self._tailing.over() else self._binding_cuts(solved)
        subproblem = replace(solved.subproblem, cuts=tuple(dict.fromkeys((*kept, *cuts))))
        optional = self.separation.may_roll_back(cuts)
        effort = engine.limits.effort + _ROLLBACK_FACTOR * self._first_effort + 0.05 if optional else math.inf
        if self.policy.delayed_pricing and not optional:
            result = self._cut_without_pricing(subproblem, solved)
        else:
            result = self._solve(subproblem, solved.warm, effort=effort)
        if result is None and optional and node.bound < engine.incumbent.cutoff:
            self.separation.roll_back(cuts)
            self._tailing.rounds_left -= 1
            return solved
        self._tailing.note(solved.value, result.value if result else math.inf, engine.incumbent.cutoff)
        if not node.depth and math.isfinite(gain := min(node.bound, engine.incumbent.cost) - before):
            self.separation.credit(gain)
        if result and optional and not self._is_closed(result) and self.separation.regrets(result.value):
            self._tailing.rounds_left = 0  # the bound stays; the burden on pricing goes
            return solved
        return result

    def _cut_without_pricing(self, subproblem: Subproblem, solved: Solved) -> Solved | None:
        """Separate over the restricted master until no cut is left, and price only then."""
        for _ in range(_ROOT_CUT_ROUNDS):
            restricted = self._solve(subproblem, replace(solved.warm, duals=None), rounds=0)
            if restricted is None:
                return None
            solved = replace(restricted, warm=replace(solved.warm, basis=restricted.warm.basis))
            cuts = self.separation.separate(
                Node(self._engine, solved, self._node.decisions), solved, self._tailing.over()
            )
            subproblem = replace(subproblem, cuts=tuple(dict.fromkeys((*subproblem.cuts, *cuts))))
            if not cuts:
                break
        return self._solve(subproblem, solved.warm)

    def _binding_cuts(self, solved: Solved) -> tuple[Mastercut, ...]:
        decided = {cut for decision in self._node.decisions for cut in decision.child.cuts}
        tight = solved.warm.basis.tight_cuts if solved.warm.basis else frozenset()
        return tuple(
            cut for cut in solved.subproblem.cuts if cut in decided or cut in tight or cut in solved.warm.cut_duals
        )

    def _tighten(self, solved: Solved) -> Solved | None:
        """Fix variables by the Lagrangian bound, and solve again if that cuts the solution off."""
        engine, node, old = self._engine, self._node, solved.subproblem
        cutoff = engine.incumbent.cutoff
        if not self._fixing or not solved.centre or node.bound >= cutoff or (node.depth and cutoff == math.inf):
            return solved
        if (penalties := self._fixing.penalties(solved.centre)) and not node.depth:
            self._root_penalties = penalties
        if not penalties or cutoff == math.inf:
            return solved
        lower, upper = penalties.bounds(cutoff)
        if (lower <= old.lower).all() and (upper >= old.upper).all():
            return solved
        new = engine.restrict(replace(old, lower=np.maximum(lower, old.lower), upper=np.minimum(upper, old.upper)))
        if new is None:
            node.bound = cutoff
            return None
        engine.statistics.fixed_variables += int((new.lower == new.upper).sum() - (old.lower == old.upper).sum())
        if not node.depth:
            self.whole = Subproblem(new.lower, new.upper)
        if solved.support.excluded(new.lower, new.upper):
            return self._solve(new, solved.warm)
        return replace(solved, subproblem=new)

    def _branch(self, view: Node, solved: Solved, number: int) -> Verdict:
        node = self._node
        if self.policy.root_only:
            return Verdict("branched", [node])
        chosen = self._brancher.choose(view, solved)
        if chosen is None:
            return Verdict("unsolved")
        inherited = Restrictions.between(self.whole, replace(solved.subproblem, cuts=self._binding_cuts(solved)))
        children = [
            OpenNode(
                bound=max(node.bound, chosen.bounds[k]),
                warm=chosen.starts[k],
                inherited=inherited,
                decisions=(*node.decisions, Decision(chosen.rule, chosen.branching, k)),
                parent=number,
                parent_value=solved.value,
                distance=chosen.distances[k],
            )
            for k in range(len(chosen.bounds))
        ]
        return Verdict("branched", children, chosen.rule)
