"""A short sub-MIP around the master's solution and the incumbent."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..model.arrays import Bools, Floats
from ..model.reformulation import Reformulation
from ..model.restriction import restricted
from ..model.solution import Columns, Solution
from ..model.tolerances import INTEGRALITY
from ..runtime import effort
from ..tree.contracts import Heuristic
from ..tree.node import Node
from ..tree.view import SolveView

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
        if node.effort <= before_sub_mip():
            return
        guide = np.round(node.values) if node.incumbent is None else node.incumbent.values()
        fixed = problem.integer & (np.abs(node.values - guide) <= INTEGRALITY)
        if (problem.integer & ~fixed).sum() <= max(100, _MOST_FREE * problem.integer.sum()):
            yield from search_around(node, guide, ~fixed)


def before_sub_mip(nonzeros: float = 0) -> float:
    """A sub-MIP takes as long as dozens of nodes, so it waits until the solve has cost several times as much effort."""
    return 0.3 * (1 + nonzeros / 2000)


def search_around(node: Node, guide: Floats, is_free: Bools) -> Iterator[Solution]:
    """The same as `completions`, if some integer is free and the solve has lasted long enough to afford it."""
    if node.problem.integer[is_free].any() and node.effort >= effort.of_sub_mip_setup(int(is_free.sum())):
        yield from completions(node, guide, is_free)


def completions(view: SolveView, guide: Floats, is_free: Bools) -> Iterator[Solution]:
    """A better solution that agrees with the guide on all variables but the free ones, if a short search finds one."""
    problem, x = view.problem, np.where(is_free, 0.0, guide)
    if is_free.any():
        mip = restricted(problem, x, is_free)
        if (values := view.search_mip(mip, view.cutoff - float(problem.cost @ x))) is None:
            return
        x[is_free] = values
    yield as_solution(problem, x)


def as_solution(problem: Reformulation, x: Floats) -> Solution:
    """Values of the variables of a reformulation whose blocks have no copies."""
    return Solution([Columns(x[None, block.span], np.ones(1)) for block in problem.blocks], x[problem.components :])
