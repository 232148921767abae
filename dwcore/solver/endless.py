"""Notices a tree that follows unbounded integers towards infinity, which branching alone need never end."""

from __future__ import annotations

import numpy as np

from ..model.status import Status
from ..runtime.limits import Stopped
from ..tree.state import Tree

_MOST_STEPS = 50
"""On one path, of the branchings that push a variable once more towards a bound that it does not have."""


def give_up_if_endless(tree: Tree) -> None:
    """End the search as unproven: the undecomposed solve, which follows, has presolve and cuts for such integers.

    An infinite tree has an infinite path, and that has infinitely many of these steps.
    """
    node, whole = tree.current, tree.whole
    if node is None or not node.depth or node.depth % _MOST_STEPS:
        return
    ends = {">=": np.array(whole.upper), "<=": np.array(whole.lower)}
    bounds = [bound for decision in node.decisions for bound in decision.child.bounds]
    for variable, sense, value in bounds:
        ends["<=" if sense == ">=" else ">="][variable] = value
    steps = [variable for variable, sense, _ in bounds if np.isinf(ends[sense][variable])]
    if len(steps) - len(set(steps)) > _MOST_STEPS:
        raise Stopped(Status.UNPROVEN)
