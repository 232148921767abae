"""The node loop: price, enforce lazy constraints, look for solutions, fix, cut, branch."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum

from ..colgen.relaxation import MasterStatus
from ..model.solution import cutoff, round_up, slack
from ..runtime import effort
from .activenode import ActiveNode
from .branching import Brancher
from .cutting import CutLoop
from .decisions import Decision
from .engine import Engine
from .fixing import Fixing
from .opennode import OpenNode, Restrictions
from .primal import PrimalSearch
from .state import Tree

_TARGET_SHARE = 0.25
"""Each target lies this share of the root's gap above the last."""


class NodeStatus(Enum):
    BRANCHED = "branched"
    INTEGRAL = "integral"
    PRUNED = "pruned"
    INFEASIBLE = "infeasible"
    UNSOLVED = "unsolved"


@dataclass(eq=False)
class NodeResult:
    """How a node ended."""

    status: NodeStatus
    children: list[OpenNode] = field(default_factory=list)
    rule: str | None = None


class Phase:
    """A method for one kind of model. It may offer solutions, and bound, restrict or close a node."""

    def before_pricing(self, node: ActiveNode, /) -> None:
        """The node's master has not been solved yet."""

    def before_branching(self, node: ActiveNode, /) -> None:
        """The node has had its heuristics, fixing and cuts, and is still open."""


@dataclass(frozen=True, eq=False, kw_only=True)
class NodeLoop:
    tree: Tree
    engine: Engine
    cutting: CutLoop
    primal: PrimalSearch
    fixing: Fixing
    brancher: Brancher
    phases: Sequence[Phase] = ()
    root_only: bool = False
    """Solve the root's master to optimality, even where that cannot raise the rounded bound, and do not branch."""

    def solve(self, entry: OpenNode, number: int) -> NodeResult:
        self.engine.limits.effort += effort.NODE
        self.engine.master.purge()
        self.fixing.tighten_tree()
        node = ActiveNode(entry, self.tree, self.engine, exact=self.root_only)
        for phase in self.phases:
            phase.before_pricing(node)
        steps = self._price, self._enforce_lazy_constraints, self._look_for_solutions, self._fix, self._cut
        for step in (*steps, self._run_phases):
            step(node)
            if not node.is_open:
                return self._closed(node)
        return self._branch(node, number)

    def target(self, entry: OpenNode) -> float | None:
        """For a child of the root: a cutoff well below the incumbent's that is worth trying first, if there is one.

        Fixing and subgradient steps do far more with a near cutoff, and the tree below it is a fraction of the next.
        """
        node_bounds, problem = self.engine.generation.node_bounds, self.tree.problem
        if entry.depth != 1 or entry.target < math.inf or node_bounds is None or not node_bounds.pays:
            return None
        bound = round_up(problem, entry.bound)
        stride = max(_TARGET_SHARE * (self.tree.incumbent.primal_bound - self.tree.root_bound), problem.objective_step)
        if not bound + 1.5 * stride < self.tree.incumbent.primal_bound or stride < 100 * slack(problem, bound):
            return None
        return cutoff(problem, round_up(problem, bound + stride))

    def _price(self, node: ActiveNode) -> None:
        """Solve the node's master, and note what its decision has gained. A long root pauses to look for solutions."""
        node.solve_first(self.primal.next_pause() if node.is_root else math.inf)
        while node.relaxation.status is MasterStatus.EXHAUSTED:
            self.primal.run_during_root(node.relaxation)
            node.solve_first(self.primal.next_pause())
        entry, value = node.entry, node.relaxation.estimate
        if entry.decisions and math.isfinite(value):
            last = entry.decisions[-1]
            gain = value - entry.parent_value
            self.engine.pseudo_costs.record(last.rule, last.branching.key, last.index, gain, entry.distance)

    def _enforce_lazy_constraints(self, node: ActiveNode) -> None:
        self.cutting.run(node, lazy_only=True)

    def _look_for_solutions(self, node: ActiveNode) -> None:
        if not node.is_lp_free:
            self.primal.run(node.relaxation, node.entry.decisions)

    def _fix(self, node: ActiveNode) -> None:
        self.fixing.tighten(node)

    def _cut(self, node: ActiveNode) -> None:
        """Cuts raise the bound, so more can be fixed after them, and that may move the solution once more."""
        if self.cutting.run(node, lazy_only=False) and node.is_open:
            self.fixing.tighten(node)
            node.cut_rounds.stop()
            self.cutting.run(node, lazy_only=True)

    def _run_phases(self, node: ActiveNode) -> None:
        """A solution that one has moved must face the lazy constraints again."""
        for phase in self.phases:
            if node.is_open:
                before = node.relaxation
                phase.before_branching(node)
                if node.relaxation is not before:
                    node.cut_rounds.stop()
                    self._enforce_lazy_constraints(node)

    def _closed(self, node: ActiveNode) -> NodeResult:
        relaxation = node.relaxation
        if node.bound == math.inf and self.tree.incumbent.primal_bound == math.inf:
            return NodeResult(NodeStatus.INFEASIBLE)
        integral = relaxation.is_solved and relaxation.support.is_integral
        if integral and node.bound >= node.cutoff - 10 * slack(self.tree.problem, relaxation.value):
            node.close(node.cutoff)
            return NodeResult(NodeStatus.INTEGRAL)
        return NodeResult(NodeStatus.PRUNED if node.bound >= node.cutoff else NodeStatus.UNSOLVED)

    def _branch(self, node: ActiveNode, number: int) -> NodeResult:
        entry, relaxation = node.entry, node.relaxation
        if self.root_only:
            return NodeResult(NodeStatus.BRANCHED, [entry])
        chosen = self.brancher.choose(node.view(), relaxation, node.cutoff)
        if chosen is None:
            return NodeResult(NodeStatus.UNSOLVED)
        inherited = Restrictions.between(self.tree.whole, replace(relaxation.subproblem, cuts=node.binding_cuts()))
        children = [
            OpenNode(
                bound=max(node.bound, chosen.bounds[k]),
                warm=chosen.starts[k],
                inherited=inherited,
                decisions=(*entry.decisions, Decision(chosen.rule, chosen.branching, k)),
                parent=number,
                parent_value=relaxation.value,
                distance=chosen.distances[k],
                target=entry.target,
            )
            for k in range(len(chosen.bounds))
            if chosen.bounds[k] < entry.target
        ]
        return NodeResult(NodeStatus.BRANCHED, children, chosen.rule)
