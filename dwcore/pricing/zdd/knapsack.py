"""The diagram of the sets that fit a knapsack."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ...model.arrays import Floats
from ...model.errors import InputError
from ...model.tolerances import CANCELLATION, PROOF_SHARE, row_slack
from ..kernels.capacity import capacity_row
from ..kernels.rows import INTEGER_SHARE
from .compiled import FALSE, TRUE
from .diagram import NODE_LIMIT, Zdd, check_node_limit, empty_table


def knapsack_zdd(weights: ArrayLike, capacity: float, *, node_limit: int = NODE_LIMIT) -> Zdd | None:
    """The sets of items whose weights sum to at most the capacity. None if the build exceeds `node_limit`.

    A node stands for the room that is left, and the reduction merges the rooms that admit the same sets.
    """
    check_node_limit(node_limit)
    try:
        sizes = np.array(weights, dtype=float)
        capacity = float(capacity)
    except (TypeError, ValueError):
        sizes = np.array(np.nan)
    if sizes.ndim != 1 or not np.isfinite(sizes).all() or np.isnan(capacity):
        raise InputError("a knapsack needs a vector of finite weights, and a number for its capacity")
    order = np.argsort(-np.abs(sizes), kind="stable")
    sizes, capacity = _widened(sizes[order], capacity)
    # The items from each level on weigh between these two.
    least, most = (np.append(np.cumsum(side(sizes, 0)[::-1])[::-1], 0.0) for side in (np.minimum, np.maximum))
    rooms = np.array([capacity])
    arcs = []
    total = 0
    for level, size in enumerate(sizes):
        if (total := total + len(rooms)) > node_limit:
            return None
        after = np.minimum(np.stack((rooms, rooms - size)), most[level + 1] + CANCELLATION * most[0])
        rooms = np.unique(after[after >= least[level + 1]])
        arcs.append(np.where(after >= least[level + 1], np.searchsorted(rooms, after), -1))
    nodes = empty_table(len(sizes), total)
    count = 2
    below = np.where(rooms >= 0, TRUE, FALSE)
    for level in reversed(range(len(sizes))):
        children = np.append(below, FALSE)[arcs[level]]
        below = count + np.arange(children.shape[1])
        nodes[below, 0], nodes[below, 1:3] = level, children.T
        count += len(below)
    return Zdd(nodes, below[0], order).reduced()


def _widened(sizes: Floats, capacity: float) -> tuple[Floats, float]:
    """The same row in numbers for which round-off rejects no set that fits."""
    used = sizes != 0
    if not used.any() or np.isinf(capacity):
        return sizes, capacity
    tolerance = PROOF_SHARE * row_slack(np.abs(sizes[used]).min(), 0.0, 0.0)
    row = capacity_row(sizes[used], capacity, tolerance, 1.0 * (sizes[used] < 0))
    if row is None:
        return sizes, capacity + tolerance + INTEGER_SHARE * (abs(capacity) - sizes[sizes < 0].sum())
    scaled = np.zeros(len(sizes))
    scaled[used] = row.weights
    return scaled, row.capacity
