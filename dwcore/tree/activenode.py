"""The node that is being solved: all that its phases know of it, and the few ways in which they change it."""

from __future__ import annotations

import math
from dataclasses import replace

from ..colgen.relaxation import Goal, MasterStatus, Stage, WarmStart
from ..master.mastercuts import Mastercut
from ..master.subproblem import Subproblem
from .engine import Engine
from .node import Node
from .opennode import OpenNode
from .schedule import CutRounds
from .state import Tree


class ActiveNode:
    """It raises the bound of its entry in the tree as it goes, so that the bound survives an interruption."""

    def __init__(self, entry: OpenNode, tree: Tree, engine: Engine, *, exact: bool = False) -> None:
        """An `exact` node solves its master to optimality, whatever the incumbent."""
        self.entry = entry
        self._tree = tree
        self._engine = engine
        self._exact = exact
        inherited = entry.inherited.applied_to(tree.whole)
        self.relaxation = engine.generation.unsolved(MasterStatus.RUNNING, inherited, entry.warm, entry.bound)
        self.first_effort = 0.0
        """What the first solve of its master took."""
        self.cut_rounds = CutRounds.at_depth(entry.depth)

    @property
    def is_root(self) -> bool:
        return not self.entry.depth

    @property
    def is_lp_free(self) -> bool:
        return self.relaxation.status is MasterStatus.LP_FREE

    @property
    def bound(self) -> float:
        return self.entry.bound

    @property
    def cutoff(self) -> float:
        return min(self._tree.incumbent.cutoff, self.entry.target)

    @property
    def incumbent_cost(self) -> float:
        return self._tree.incumbent.cost

    @property
    def is_open(self) -> bool:
        """Whether the master has a solution, and the bound neither reaches the cutoff nor would with exact pricing."""
        relaxation = self.relaxation
        if not relaxation.is_solved or self.bound >= self.cutoff:
            return False
        return relaxation.status is not MasterStatus.CONVERGED or relaxation.value < self.cutoff

    def view(self) -> Node:
        """The node as plug-ins see it."""
        return Node(self._engine, self.relaxation, self.entry.decisions)

    def solve_first(self, pause_at: float = math.inf) -> None:
        """Impose the node's own decision on what it has inherited, and solve that, or go on solving it.

        When the solve's effort reaches `pause_at`, the relaxation is left `EXHAUSTED`.
        """
        engine, decisions = self._engine, self.entry.decisions
        started = engine.limits.effort
        subproblem = engine.propagation.restrict(self.relaxation.subproblem, decisions[-1].child if decisions else None)
        if subproblem is None:
            self.close(math.inf)
        else:
            node_bounds = engine.generation.node_bounds
            lp_free = not self.is_root and node_bounds is not None and node_bounds.is_due
            self.solve(
                subproblem,
                Goal(stage=Stage.ROOT if self.is_root else Stage.TREE, lp_free=lp_free, effort=pause_at),
            )
        self.first_effort += engine.limits.effort - started

    def solve(self, subproblem: Subproblem, goal: Goal | None = None, warm: WarmStart | None = None) -> None:
        """Generate columns for a new form of the node's subproblem, and offer the solution if it is integral."""
        engine = self._engine
        goal = replace(goal or Goal(lp_free=self.is_lp_free), cutoff=self.cutoff, bound=self.bound)
        if self._exact:
            goal = replace(goal, cutoff=math.inf, early=False)
        for relaxation in engine.generation.relax(subproblem, warm or self.relaxation.warm, goal):
            self.entry.bound = max(self.bound, relaxation.bound)
            if goal.stage is Stage.ROOT and relaxation.support.batch.size:
                self._tree.root = relaxation
            if relaxation.status is MasterStatus.RUNNING:
                engine.monitor.round_priced(len(subproblem.cuts), relaxation.value)
        self.relaxation = relaxation
        engine.offer_if_integral(relaxation, "master LP")
        if relaxation.is_solved and self.is_root:
            self._tree.root = relaxation
        elif goal.stage is Stage.ROOT and relaxation.status is not MasterStatus.EXHAUSTED:
            self._tree.root = None

    def close(self, bound: float) -> None:
        """Record a proof that the node has no solution below this bound, which reaches the cutoff."""
        self.entry.bound = max(self.bound, bound)
        status = MasterStatus.INFEASIBLE if bound == math.inf else MasterStatus.CUT_OFF
        old = self.relaxation
        self.relaxation = self._engine.generation.unsolved(status, old.subproblem, old.warm, self.bound)

    def binding_cuts(self) -> tuple[Mastercut, ...]:
        """The cuts of its decisions, and those that are tight or have a dual."""
        warm = self.relaxation.warm
        kept = {cut for decision in self.entry.decisions for cut in decision.child.cuts}
        kept.update(warm.cut_duals, warm.basis.tight_cuts if warm.basis else ())
        return tuple(cut for cut in self.relaxation.subproblem.cuts if cut in kept)
