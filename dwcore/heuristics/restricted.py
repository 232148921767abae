"""The restricted master as a MIP."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..model.arrays import starts
from ..model.problem import Model
from ..model.solution import Columns, Solution
from ..runtime import effort
from ..tree.contracts import Heuristic
from ..tree.node import Node


class RestrictedMasterMip(Heuristic):
    """Looks for integer weights of the most promising columns in the pool."""

    name = "restricted-master"
    share = effort.RESTRICTED_MASTER_SHARE
    during_root = True

    def search(self, node: Node) -> Iterator[Solution]:
        problem = node.problem
        count = 100 + 5 * (len(problem.row_lower) + len(node.blocks))
        rows_per_column = len(problem.row_lower) / max(1, sum(block.copies for block in node.blocks))
        nonzeros = 0 if node.incumbent is None else count * (1 + rows_per_column)
        if not node.blocks or not problem.integer.any() or node.effort <= effort.before_sub_mip(nonzeros):
            return
        points = node.known_columns(count)
        if not all(map(len, points)):
            return
        own = np.arange(problem.components, len(problem.cost))
        # Each variable of the MIP is a column, or a variable of the master; `lift` maps them to the reformulation's.
        lift = sparse.block_diag([*(sparse.coo_array(p.T) for p in points), sparse.eye_array(len(own))], format="csr")
        edges = starts([len(p) for p in points])
        shape = (len(points), lift.shape[1])
        convexity = sparse.csr_array((np.ones(edges[-1]), np.arange(edges[-1]), edges), shape=shape)
        copies = [block.copies for block in node.blocks]
        mip = Model(
            problem.cost @ lift,
            sparse.vstack((problem.matrix @ lift, convexity)),
            np.append(problem.row_lower, copies),
            np.append(problem.row_upper, copies),
            lower=np.append(np.zeros(edges[-1]), node.lower[own]),
            upper=np.append(np.repeat(copies, np.diff(edges)), node.upper[own]),
            integer=np.append(
                np.repeat([block.integer.any() for block in node.blocks], np.diff(edges)), problem.integer[own]
            ),
        )
        if (x := node.search_mip(mip, node.cutoff)) is not None:
            parts = np.split(x, edges[1:])
            yield Solution(
                [
                    Columns(p[w > 0.5], w[w > 0.5])
                    if block.integer.any()
                    else Columns((w @ p / block.copies)[None], np.array([block.copies]))
                    for block, p, w in zip(node.blocks, points, parts, strict=False)
                ],
                parts[-1],
            )
