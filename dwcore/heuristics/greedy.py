"""A greedy start for packing and colouring, by sequential value correction.

One pass fills copy after copy with the kernel's most valuable point among what is still uncovered. Each row's value
then moves towards its share of the cost of the column that covered it, so that rows which ended up in poor columns go
first in the next pass. The columns of all passes start the master.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.reformulation import Reformulation
from ..model.solution import Columns, Solution
from ..tree.contracts import Heuristic
from ..tree.node import Node
from ..tree.view import Start

_EFFORT = 0.03
"""For all passes: a start is worth no more than a few dozen rounds of pricing."""
_PASSES = 30
_PREFERENCE_FOR_LARGE = 1.03
"""Values grow slightly faster than sizes, so that of two equally full columns the one with larger items wins."""
_CORRECTION = 0.4


class GreedyCover(Heuristic):
    """For one class of identical blocks whose components each cover a row of their own."""

    name = "greedy"
    share = 0.0

    def search(self, node: Node) -> Iterator[Solution]:
        """All its work is done before the root."""
        yield from ()

    def before_root(self, start: Start) -> Iterator[Solution]:
        problem, duals = start.problem, start.duals
        if (components := _covering_components(problem)) is None:
            return
        sizes = duals if (duals > 0).mean() > 0.9 else np.ones(len(duals))
        sizes = np.maximum(sizes / sizes.max(), 1e-3)
        values = sizes**_PREFERENCE_FOR_LARGE
        deadline = start.effort + _EFFORT
        for _ in range(_PASSES):
            if start.bound >= start.cutoff or start.effort > deadline:
                return
            points, counts = _one_pass(start, components, sizes, values)
            if not counts:
                return
            start.add_columns(problem.blocks[0], np.array(points))
            if (unused := problem.blocks[0].copies - sum(counts)) >= 0:
                yield Solution([Columns(np.array([*points, 0 * points[0]]), np.array([*counts, unused]))], np.empty(0))


def _covering_components(problem: Reformulation) -> Ints | None:
    """The component that each master row asks for, if the problem has that form."""
    matrix = problem.matrix
    if len(problem.blocks) != 1 or problem.blocks[0].copies < 2 or len(problem.master_members) or not matrix.nnz:
        return None
    plain = (np.diff(matrix.indptr) == 1).all() and (matrix.data == 1).all() and problem.integer[matrix.indices].all()
    if not plain or problem.lower.any() or len(np.unique(matrix.indices)) < matrix.nnz:
        return None
    demand = problem.row_lower
    return matrix.indices.astype(np.int64) if (demand >= 0).all() and not (demand % 1).any() else None


def _one_pass(start: Start, components: Ints, sizes: Floats, values: Floats) -> tuple[list[Floats], list[int]]:
    """Points that cover all rows and how often each is used, or nothing if the kernel gets stuck. Corrects `values`."""
    block = start.problem.blocks[0]
    left, most = np.array(start.problem.row_lower), block.upper[components]
    cost, lower, upper = np.array(block.cost), np.array(block.lower), np.array(block.upper)
    is_slack = ~block.binary & ~np.isin(np.arange(block.size), components)
    worth = 100 * (np.abs(block.cost[~is_slack]).sum() or 1.0) / values.max()
    cost[is_slack] *= worth * values.max()  # or it would pay to break soft rows
    points, counts, fullest = [], [], 0.0
    while left.any():
        cost[components] = block.cost[components] - worth * values
        upper[components] = np.minimum(left, most)
        first = components[np.argmax(values * (left > 0))]
        lower[first] = 1
        point = start.price(block, cost, lower, upper)
        lower[first] = 0
        if point is None:
            return [], []
        rows = np.flatnonzero(point[components])
        amounts = point[components[rows]]
        points.append(point)
        counts.append(int((left[rows] // amounts).min()))
        left[rows] -= counts[-1] * amounts
        load = float(sizes[rows] @ amounts)
        fullest = max(fullest, load)
        share = sizes[rows] ** _PREFERENCE_FOR_LARGE * (fullest / load)
        step = _CORRECTION * start.random.uniform(0.5, 1.5) * counts[-1] * amounts / start.problem.row_lower[rows]
        values[rows] += step * (share - values[rows])
    return points, counts
