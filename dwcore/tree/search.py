"""The tree loop."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Protocol

from ..model.solution import round_up
from ..model.status import Status
from ..runtime.limits import Limits, Stopped
from ..runtime.statistics import Statistics
from .events import NodeSolved
from .monitor import Monitor
from .nodeloop import NodeResult, NodeStatus
from .opennode import OpenNode
from .state import Tree

_PLUNGE = 0.4
"""A plunge goes on while the child's bound is within this share of the gap from the global bound."""
_LONGEST_PLUNGE = 500


class Nodes(Protocol):
    """What the tree loop asks of a node loop."""

    @property
    def root_only(self) -> bool: ...

    def target(self, entry: OpenNode) -> float | None: ...

    def solve(self, entry: OpenNode, number: int) -> NodeResult: ...


class TreeSearch:
    def __init__(
        self, tree: Tree, nodes: Nodes, monitor: Monitor, limits: Limits, statistics: Statistics, *, plunge: bool
    ) -> None:
        self._tree = tree
        self._nodes = nodes
        self._monitor = monitor
        self._progress = monitor.progress
        self._limits = limits
        self._statistics = statistics
        self._plunge = plunge

    def run(self, node_limit: float = math.inf, pause: Callable[[], bool] = lambda: False) -> Status | None:
        """Search until the tree is empty or a limit is met; or, without a status, until `pause` between two nodes."""
        try:
            while node := self._tree.select():
                self._monitor.check_gap()
                if self._progress.nodes >= node_limit:
                    return Status.NODE_LIMIT
                if pause():
                    return None
                self._limits.check()
                if (target := self._nodes.target(node)) is not None:
                    node = self._tree.aim_current(target)
                result = self._nodes.solve(node, self._progress.nodes + 1)
                self._settle(node, result)
                self._monitor.step()
        except Stopped as stop:
            return self.stopped(stop)
        return self._tree.final_status()

    def stopped(self, stop: Stopped) -> Status:
        """How the search ended, given that it was told to stop."""
        tree = self._tree
        if tree.current and not tree.current.depth:
            self._finish_root(tree.current)
        return stop.status if tree.bound < tree.incumbent.primal_bound else tree.final_status()

    def _settle(self, node: OpenNode, result: NodeResult) -> None:
        """Replace a node by its children."""
        tree = self._tree
        if not node.depth:
            self._finish_root(node)
        if result.status is NodeStatus.UNSOLVED:
            tree.give_up(node.bound)
            self._statistics.unsolved_nodes += 1
        children = [child for child in result.children if child.bound < tree.incumbent.cutoff]
        children.sort(key=lambda child: not (child.decisions and child.decisions[-1].child.positive))
        following = children.pop(0) if children and self._plunges_into(children[0]) else None
        tree.replace_current(children, following)
        self._progress.nodes += 1
        self._monitor.publish()
        self._progress.emit(
            NodeSolved,
            number=self._progress.nodes,
            parent=node.parent,
            depth=node.depth,
            node_bound=tree.problem.model_objective(node.bound),
            outcome=result.status.value,
            rule=result.rule,
        )

    def _plunges_into(self, child: OpenNode) -> bool:
        if not self._plunge or child.depth % _LONGEST_PLUNGE == 0:  # among unbounded variables, a plunge need not end
            return False
        tree = self._tree
        least = min(tree.frontier.bound, child.bound)
        if tree.incumbent.primal_bound == math.inf or round_up(tree.problem, least) >= child.bound:
            return True
        return child.bound <= least + _PLUNGE * (tree.incumbent.primal_bound - least)

    def _finish_root(self, root: OpenNode) -> None:
        tree = self._tree
        if self._nodes.root_only:
            tree.root_bound = min(root.bound, tree.incumbent.cost)
        else:
            tree.root_bound = min(round_up(tree.problem, root.bound), tree.incumbent.primal_bound)
        self._statistics.finish_root()
