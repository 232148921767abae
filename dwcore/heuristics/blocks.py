"""Solves one or a few blocks again, with all others held as they are."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..model.arrays import Bools, Floats
from ..model.solution import Solution
from ..model.tolerances import ZERO
from ..tree.contracts import Heuristic
from ..tree.node import Node
from ..tree.view import Start
from .descent import BlockDescent
from .neighbourhood import as_solution, search_around

_FIRST_BLOCKS = 3
_FAILURES = 3
"""A call ends after this many neighbourhoods in a row without a better solution."""
_START = 1.0
"""A solve that ends within this effort has no need of sub-MIPs."""
_SUB_MIP = 0.03
"""The effort that one should take: many small ones gain more than a few large."""
_SLOW_KERNEL_RUN = 1e-3
"""Blocks whose kernel takes this effort get a search for solutions that needs no columns."""


class BlockNeighbourhood(Heuristic):
    """Frees the blocks in which the incumbent differs from the master's solution, with those they compete with.

    A neighbourhood grows while its sub-MIP is quick, and shrinks when it is not. The rest is solved undecomposed, so it
    needs blocks that have rows and no copies.

    Where the blocks are hard to price, `BlockDescent` finds a first solution before the root.
    """

    name = "blocks"

    def __init__(self) -> None:
        self._problem: object = None
        self._size = float(_FIRST_BLOCKS)
        """How many blocks a neighbourhood has, for that problem."""

    def before_root(self, start: Start) -> Iterator[Solution]:
        descent = BlockDescent(start.problem, start.duals, start.random, start.spend)
        if start.incumbent is not None or not _is_slow_to_price(start) or not descent.applies():
            return
        for x in descent.solutions():
            yield as_solution(start.problem, x)
        if start.incumbent is not None:
            for block, (points, _) in zip(start.blocks, start.incumbent.columns, strict=True):
                start.add_columns(block, points[block.contains(points)])

    def search(self, node: Node) -> Iterator[Solution]:
        if len(node.blocks) <= _FIRST_BLOCKS or any(block.copies > 1 or block.declared for block in node.blocks):
            return
        if self._problem is not node.problem:
            self._problem = node.problem
            self._size = _FIRST_BLOCKS
        deadline = node.effort * (1 + self.share)
        failures = 0
        while node.incumbent and failures < _FAILURES and _START < node.effort <= deadline:
            guide, cutoff, before = node.incumbent.values(), node.cutoff, node.effort
            yield from search_around(node, guide, self._neighbourhood(node, guide))
            failures = 0 if node.cutoff < cutoff else failures + 1
            if node.cutoff < cutoff:
                deadline += node.effort - before
            growth = 1.25 if node.effort - before < _SUB_MIP else 0.75
            self._size = min(max(self._size * growth, 2.0), 0.7 * len(node.blocks))

    def _neighbourhood(self, node: Node, guide: Floats) -> Bools:
        """The variables of some blocks, the master's own, and all continuous ones, which cost the sub-MIP little."""
        problem = node.problem
        chosen = np.zeros(len(node.blocks), bool)
        # The master would have each block use the rows differently; one block's want is another's surplus.
        parts = np.arange(problem.components)
        shape = (len(problem.cost), len(node.blocks))
        change = sparse.csr_array(((node.values - guide)[parts], (parts, problem.block_of[parts])), shape=shape)
        shifts = sparse.csc_array(problem.matrix @ change)
        shifts.data /= np.maximum(abs(shifts).max(axis=1).toarray().ravel(), ZERO)[shifts.indices]
        interest = np.ones(len(problem.row_lower)) @ abs(shifts)
        for _ in range(math.ceil(self._size)):
            rivalry = np.maximum(-(shifts @ (1.0 * chosen)) @ shifts, 0.0)
            odds = (rivalry + 0.1 * interest + 0.01 * interest.mean() + ZERO) * ~chosen
            chosen[node.random.choice(len(odds), p=odds / odds.sum())] = True
        return np.append(chosen, True)[problem.block_of] | ~problem.integer


def _is_slow_to_price(start: Start) -> bool:
    """Whether a block of the median size takes all of a short run of its kernel."""
    if len(start.blocks) < 2:
        return False
    block = sorted(start.blocks, key=lambda block: block.size)[len(start.blocks) // 2]
    cost, before = (start.problem.cost - start.duals @ start.problem.matrix)[block.span], start.effort
    start.price(block, cost, block.lower, block.upper)
    return start.effort - before >= _SLOW_KERNEL_RUN
