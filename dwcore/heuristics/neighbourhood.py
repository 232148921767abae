"""A short sub-MIP around the master's solution and the incumbent."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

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

    def search(self, node: Node) -> Iterator[Solution]:
        problem = node.problem
        if not node.blocks or any(block.copies > 1 or block.declared for block in node.blocks):
            return
        if node.effort <= effort.before_sub_mip():
            return
        guide = np.round(node.values) if node.incumbent is None else node.incumbent.values()
        fixed = problem.integer & (np.abs(node.values - guide) <= INTEGRALITY)
        free, x = np.flatnonzero(~fixed), np.where(fixed, guide, 0.0)
        if not len(free) or problem.integer[free].sum() > max(100, _MOST_FREE * problem.integer.sum()):
            return
        matrix, lower, upper, _ = problem.all_rows
        used, matrix = matrix @ x, matrix[:, free]
        kept = np.diff(matrix.indptr) > 0
        sides = (lower - used)[kept], (upper - used)[kept]
        lower, upper, integer = problem.lower[free], problem.upper[free], problem.integer[free]
        mip = Model(problem.cost[free], matrix[kept], *sides, lower=lower, upper=upper, integer=integer)
        if (values := node.search_mip(mip, node.cutoff - float(problem.cost @ x))) is not None:
            x[free] = values
            yield Solution([Columns(x[None, block.span], np.ones(1)) for block in node.blocks], x[problem.components :])
