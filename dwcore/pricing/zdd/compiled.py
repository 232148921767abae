"""Compiled operations on a diagram's table of nodes.

Row `z` of the table is (level, low child, high child). Rows 0 and 1 are the terminals, at the level past the last, and
children come before their parents.
"""

from __future__ import annotations

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ...model.arrays import Bools, Floats, Ints
from ..kernels.contract import SOLVE
from ..kernels.hashing import Slots, intern
from ..kernels.scalars import int64, uint64

Table = NDArray[np.int32]
FALSE, TRUE = 0, 1
LEVEL, LOW, HIGH = 0, 1, 2


@njit(cache=True, nogil=True)
def unique(nodes: Table, count: int, slots: Slots, level: int, low: int, high: int) -> int:
    """The node with these fields, which is row `count` if it is new. That row is written in any case."""
    if high == FALSE:
        return low
    nodes[count, LEVEL], nodes[count, LOW], nodes[count, HIGH] = level, low, high
    return intern(slots, nodes, count, 3)


@njit(cache=True, nogil=True)
def reduce(nodes: Table, root: int, slots: Slots) -> tuple[Table, int]:
    """The smallest table for the same family and order, and its root."""
    reached = np.zeros(len(nodes), np.bool_)
    renamed = np.arange(len(nodes))
    kept = nodes.copy()
    reached[root] = True
    count = int64(2)
    for z in range(root, TRUE, -1):
        if reached[z]:
            reached[nodes[z, LOW]] = reached[nodes[z, HIGH]] = True
    for z in range(2, root + 1):
        if reached[z]:
            low, high = renamed[nodes[z, LOW]], renamed[nodes[z, HIGH]]
            renamed[z] = unique(kept, count, slots, int64(nodes[z, LEVEL]), low, high)
            count += renamed[z] == count
    return kept[:count], renamed[root]


@njit(cache=True, nogil=True)
def trace(nodes: Table, root: int, member: Bools, path: Ints) -> int:
    """Write down the nodes that a set passes, given by level, and return their number; -1 if it is not accepted."""
    z = root
    length = 0
    for level in range(len(member)):
        if nodes[z, LEVEL] == level:
            path[length] = z
            z = int64(nodes[z, HIGH if member[level] else LOW])
            length = length + 1
        elif member[level]:
            return -1
    return length if z == TRUE else -1


@njit(cache=True, nogil=True)
def restrict_set(nodes: Table, count: int, root: int, member: Bools) -> tuple[int, int]:
    """Take one set out of the family, and return the new count and root. The table needs a spare row for each level.

    The set's path is copied with its end turned to FALSE. No row changes, so the old root still has the old family.
    """
    path = np.empty(len(member), np.int64)
    length = trace(nodes, root, member, path)
    copy = int64(FALSE)
    if length < 0:
        return count, root
    for step in range(length - 1, -1, -1):
        z = path[step]
        level = nodes[z, LEVEL]
        low, high = (int64(nodes[z, LOW]), copy) if member[level] else (copy, int64(nodes[z, HIGH]))
        if high == FALSE:
            copy = low
        else:
            nodes[count, LEVEL], nodes[count, LOW], nodes[count, HIGH] = level, low, high
            copy = count
            count = count + 1
    return count, copy


@njit(cache=True, nogil=True, inline="always")
def _arcs(nodes: Table, z: int, least: Floats, price: Floats, forced: Ints) -> tuple[float, float]:
    """The least cost from a node along its low and its high arc. An arc may not skip a forced level."""
    level, low, high = nodes[z, LEVEL], nodes[z, LOW], nodes[z, HIGH]
    return (
        least[low] if nodes[low, LEVEL] <= forced[level] else np.inf,
        least[high] + price[level] if nodes[high, LEVEL] <= forced[level + 1] else np.inf,
    )


@njit(SOLVE, cache=True, nogil=True)
def solve(
    ints: Ints, reals: Floats, cost: Floats, lower: Floats, upper: Floats, cutoff: float, work: Ints, points: Floats
) -> tuple[int, float]:
    """The cheapest path, and the cheapest ones that have other first elements.

    `ints` is the root, the component of each level, and then the table, four 32-bit fields to a row.
    """
    n = len(cost)
    root = ints[0]
    order = ints[1 : 1 + n]
    nodes = ints[1 + n :].view(np.int32).reshape(-1, 4)
    price, forced = np.empty(n), np.full(n + 1, n)  # forced: the first level from this one on that must be taken
    for level in range(n - 1, -1, -1):
        j = order[level]
        price[level] = cost[j] if upper[j] >= 1 else np.inf
        forced[level] = level if lower[j] > 0 else forced[level + 1]
        if lower[j] > 1 or upper[j] < 0:
            return 0, np.inf
    least = np.empty(max(root, TRUE) + 1)
    least[FALSE], least[TRUE] = np.inf, 0.0
    last_forced = -1
    for level in range(n):
        last_forced = level if forced[level] == level else last_forced
    for z in range(2, root + 1):
        level = nodes[z, LEVEL]
        if level > last_forced:
            skip, take = least[uint64(nodes[z, LOW])], least[uint64(nodes[z, HIGH])] + price[uint64(level)]
        else:
            skip, take = _arcs(nodes, z, least, price, forced)
        least[z] = skip if skip < take else take
    work[0] -= 100 + 3 * root
    if nodes[root, LEVEL] > forced[0] or least[root] == np.inf:
        return 0, np.inf

    # Elements that all sets share do not count as first ones.
    z = root
    shared = np.zeros(n)
    offset = 0.0
    while z > TRUE and _arcs(nodes, z, least, price, forced)[0] == np.inf:
        shared[order[nodes[z, LEVEL]]] = 1.0
        offset = offset + price[nodes[z, LEVEL]]
        z = int64(nodes[z, HIGH])
    firsts = np.empty(n + 1, np.int64)
    values = np.empty(n + 1)
    choices = 0
    while True:
        skip, take = _arcs(nodes, z, least, price, forced) if z > TRUE else (np.inf, 0.0)
        firsts[choices] = z
        values[choices] = offset + take
        choices = choices + 1
        if skip == np.inf:
            break
        z = int64(nodes[z, LOW])
    for count in range(len(points)):
        best = np.argmin(values[:choices])
        if values[best] == np.inf or (count and values[best] >= cutoff):
            return count, least[root]
        z = firsts[best]
        values[best] = np.inf
        for j in range(n):
            points[count, j] = shared[j]
        while z > TRUE:
            skip, take = _arcs(nodes, z, least, price, forced)
            taken = z == firsts[best] or take <= skip
            points[count, order[nodes[z, LEVEL]]] = taken
            z = int64(nodes[z, HIGH if taken else LOW])
    return len(points), least[root]
