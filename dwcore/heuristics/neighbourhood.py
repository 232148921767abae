"""A short sub-MIP around the master's solution and the incumbent."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..model.arrays import Bools, Floats
from ..model.problem import Model
from ..model.solution import Columns, Solution
from ..model.tolerances import INTEGRALITY
from ..runtime import effort
from ..tree.contracts import Heuristic
from ..tree.node import Node

_MOST_FREE = 0.5
"""With a larger share of the integer variables free, the sub-MIP is no easier than the problem."""


class NeighbourhoodMip(Heuristic):
    """Fixes the integer variables on which both agree (RINS), or without an incumbent those that are integral (RENS).

    The rest is solved undecomposed, so it needs blocks that have rows and no copies.
    """

    name = "neighbourhood"
    during_root = True

    def search(self, node: Node) -> Iterator[Solution]:
        problem = node.problem
        if not node.blocks or any(block.copies > 1 or block.declared for block in node.blocks):
            return
        if node.effort <= effort.before_sub_mip():
            return
        guide = np.round(node.values) if node.incumbent is None else node.incumbent.values()
        fixed = problem.integer & (np.abs(node.values - guide) <= INTEGRALITY)
        if (problem.integer & ~fixed).sum() <= max(100, _MOST_FREE * problem.integer.sum()):
            yield from search_around(node, guide, ~fixed)


def search_around(node: Node, guide: Floats, is_free: Bools) -> Iterator[Solution]:
    """A better solution that agrees with the guide on all variables but the free ones, if a short search finds one."""
    problem, free = node.problem, np.flatnonzero(is_free)
    if not problem.integer[free].any() or node.effort < effort.of_sub_mip_setup(len(free)):
        return
    x = np.where(is_free, 0.0, guide)
    matrix, row_lower, row_upper, _ = problem.all_rows
    used = matrix @ x
    matrix = matrix[:, free]
    kept = np.diff(matrix.indptr) > 0
    sides = (row_lower - used)[kept], (row_upper - used)[kept]
    lower, upper, integer = problem.lower[free], problem.upper[free], problem.integer[free]
    mip = Model(problem.cost[free], matrix[kept], *sides, lower=lower, upper=upper, integer=integer)
    if (values := node.search_mip(mip, node.cutoff - float(problem.cost @ x))) is not None:
        x[free] = values
        yield Solution([Columns(x[None, block.span], np.ones(1)) for block in node.blocks], x[problem.components :])
