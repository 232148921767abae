"""Recognises weighted stable sets, and knapsacks with conflicts.

A binary whose entries are all negative is complemented. That turns `x + x' <= y` into the clique
`x + x' + (1 - y) <= 1`, so a setup variable is just one more vertex.
"""

from __future__ import annotations

import numpy as np

from ...model.arrays import Bools, Floats
from .adjacency import bitsets
from .capacity import capacity_row
from .contract import Kernel
from .rows import INTEGER_SHARE, BlockRows

_VERTICES = 5000


def from_adjacency(adjacency: Bools) -> Kernel:
    """The kernel over the stable sets of a graph, with one binary component a vertex. The diagonal is ignored."""
    adjacency = np.asarray(adjacency, dtype=bool)
    n = len(adjacency)
    return _kernel(adjacency | adjacency.T, np.zeros(n, bool), np.zeros(n), np.ones(n), np.zeros(n), np.inf)


def from_rows(rows: BlockRows) -> Kernel | None:
    """The stable set kernel, if all rows but at most one are cliques of binaries."""
    n = rows.size
    bounded_above = rows.row_upper < np.inf
    if n > _VERTICES or not rows.binary.all() or (bounded_above & (rows.row_lower > -np.inf)).any():
        return None
    value = np.where(bounded_above[rows.row], rows.value, -rows.value)
    flipped = np.zeros(n, bool)
    flipped[rows.column[value < 0]] = True
    if flipped[rows.column[value > 0]].any():
        return None
    size = np.abs(value)
    first = rows.sizes.cumsum() - rows.sizes
    least = np.minimum.reduceat(size, first)
    side = np.where(bounded_above, rows.row_upper, -rows.row_lower)
    negative = -rows.total(np.minimum(value, 0))
    slack = rows.tolerance + INTEGER_SHARE * np.abs(side)
    room = side + negative + slack + INTEGER_SHARE * negative
    # A row is a clique if its two smallest entries do not fit together.
    smallest = size == least[rows.row]
    second = np.where(rows.total(smallest) > 1, least, np.minimum.reduceat(np.where(smallest, np.inf, size), first))
    clique = least + second > room
    if np.count_nonzero(~clique) > 1 or (room < 0).any():
        return None
    # Beside a large negative entry, round-off may decide whether a small one fits.
    if (clique & (2 * INTEGER_SHARE * negative > slack) & (rows.total(smallest) < rows.sizes)).any():
        return None
    lower, upper = np.where(flipped, 1 - rows.upper, rows.lower), np.where(flipped, 1 - rows.lower, rows.upper)
    upper[rows.column[size > room[rows.row]]] = 0
    adjacency = _cliques(rows.select(clique))
    weights = np.zeros(n)
    capacity = np.inf
    if not clique.all():
        i = int(clique.argmin())
        entries = rows.row == i
        row = capacity_row(value[entries], side[i], rows.tolerance[i], 1.0 * (value[entries] < 0))
        if row is None:
            return None
        weights[rows.column[entries]] = np.abs(row.weights)
        capacity = row.capacity - np.minimum(row.weights, 0).sum()
        adjacency |= weights[:, None] + weights > capacity
    return _kernel(adjacency, flipped, lower, upper, weights, capacity)


def _cliques(rows: BlockRows) -> Bools:
    adjacency = np.zeros((rows.size, rows.size), bool)
    first = rows.sizes.cumsum() - rows.sizes
    for size in np.flatnonzero(np.bincount(rows.sizes)).tolist():
        members = rows.column[first[rows.sizes == size, None] + np.arange(size)]
        adjacency[members[:, :, None], members[:, None, :]] = True
    return adjacency


def _kernel(adjacency: Bools, flipped: Bools, lower: Floats, upper: Floats, weights: Floats, capacity: float) -> Kernel:
    from . import stable_set_compiled as compiled

    bits = bitsets(adjacency & ~np.eye(len(adjacency), dtype=bool)).ravel()
    reals = np.concatenate(([capacity], flipped, lower, upper, weights))
    if capacity == np.inf:
        return Kernel("stable set", compiled.solve, bits, reals, budget=20_000_000_000)
    return Kernel("conflict knapsack", compiled.solve, bits, reals, budget=2_000_000_000)
