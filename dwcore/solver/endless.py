"""Notices a tree that follows unbounded integers towards infinity, which branching alone need never end."""

from __future__ import annotations

import numpy as np

from ..model.solution import slack
from ..model.status import Status
from ..runtime.limits import Stopped
from ..tree.opennode import OpenNode
from ..tree.state import Tree

_FAR = 10
"""On one path, this many branchings that push a variable once more towards a bound that it does not have."""
_MOST_FAR_NODES = 100


class EndlessWatch:
    """Ends the search as unproven: the undecomposed solve, which follows, has presolve and cuts for such integers.

    An infinite tree has infinitely many nodes that are far out. They are counted while the bound stands still.
    """

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self._is_bounded = bool(np.isfinite(tree.whole.upper - tree.whole.lower)[tree.problem.integer].all())
        self._seen: OpenNode | None = None
        self._bound = -np.inf
        self._far_nodes = 0

    def __call__(self) -> None:
        tree, node = self._tree, self._tree.current
        if self._is_bounded or node is None or node is self._seen or node.depth <= _FAR:
            return
        self._seen = node
        if tree.bound > self._bound + slack(tree.problem, tree.bound):
            self._bound, self._far_nodes = tree.bound, 0
        self._far_nodes += self._is_far(node)
        if self._far_nodes > _MOST_FAR_NODES:
            raise Stopped(Status.UNPROVEN)

    def _is_far(self, node: OpenNode) -> bool:
        ends = {">=": np.array(self._tree.whole.upper), "<=": np.array(self._tree.whole.lower)}
        bounds = [bound for decision in node.decisions for bound in decision.child.bounds]
        for variable, sense, value in bounds:
            ends["<=" if sense == ">=" else ">="][variable] = value
        steps = [variable for variable, sense, _ in bounds if np.isinf(ends[sense][variable])]
        return len(steps) - len(set(steps)) > _FAR
