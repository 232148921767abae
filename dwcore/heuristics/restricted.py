"""The restricted master as a MIP."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..master.columnmip import column_mip
from ..master.columns import Batch
from ..master.subproblem import Subproblem
from ..model.arrays import Floats, starts
from ..model.block import Block
from ..model.solution import Narrow, NarrowColumns, Solution
from ..tree.contracts import Heuristic
from ..tree.node import Node
from .neighbourhood import before_sub_mip


class RestrictedMasterMip(Heuristic):
    """Looks for integer weights of the most promising columns in the pool."""

    name = "restricted-master"
    during_root = True

    def search(self, node: Node) -> Iterator[Solution]:
        problem = node.problem
        count = 100 + 5 * (len(problem.row_lower) + len(node.blocks))
        rows_per_column = len(problem.row_lower) / max(1, sum(block.copies for block in node.blocks))
        nonzeros = 0 if node.incumbent is None else count * (1 + rows_per_column)
        if not node.blocks or not problem.integer.any() or node.effort <= before_sub_mip(nonzeros):
            return
        batches = node._known(count)
        if not all(batch.size for batch in batches):
            return
        mip = column_mip(problem, Subproblem(node.lower, node.upper), Batch.join(batches))
        if (x := node.search_mip(mip, node.cutoff)) is not None:
            parts = np.split(x, starts([batch.size for batch in batches])[1:])
            yield Solution(NarrowColumns(list(map(_chosen, node.blocks, batches, parts))), parts[-1])


def _chosen(block: Block, batch: Batch, weights: Floats) -> Narrow:
    """All copies of a block without integers take the average."""
    if block.integer.any():
        return batch.take(np.flatnonzero(weights > 0.5)).narrow(block, weights[weights > 0.5])
    mean = batch.total(weights, block.variables.stop)[None, block.span] / block.copies
    return Narrow(mean, np.array([block.copies]), slice(None), block.size)
