"""Flows from one source to one sink: Dijkstra's algorithm where that settles it, and the flow kernel otherwise.

The data are those of `flow_compiled`, for a network whose rows are equations and whose arcs start at zero.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from ...model.arrays import Floats, Ints
from . import flow_compiled as flow
from .contract import SOLVE
from .heap import drop_first, push
from .roundoff import satisfies_rows
from .scalars import int64, uint64


@njit(cache=True, nogil=True, error_model="numpy")
def _last_arcs(ints: Ints, reals: Floats, cost: Floats, upper: Floats, source: int, sink: int, work: Ints) -> Ints:
    """For the sink and each node before it, the last arc of a shortest path. Empty if there is no path."""
    nodes, arcs = ints[0], ints[1]
    start, listed, first = ints[2:], ints[2 + 2 * arcs :], ints[2 + 4 * arcs :]
    unit = reals[2 * arcs :]
    distance, via = np.full(nodes, np.inf), np.empty(nodes, np.int64)
    keys, heap = np.empty(arcs + 1), np.empty(arcs + 1, np.int64)
    distance[source] = 0.0
    size = push(keys, heap, int64(0), 0.0, source)
    while size:
        key, v = keys[0], uint64(heap[0])
        if key >= distance[sink]:
            break
        size = drop_first(keys, heap, size)
        if key > distance[v]:
            continue
        work[0] -= 30 + 3 * (first[v + uint64(1)] - first[v])
        for place in range(first[v], first[v + uint64(1)]):
            residual = listed[uint64(place)]
            if residual & 1:
                continue
            a, u = uint64(residual >> 1), start[uint64(residual + 1)]
            reach = key + cost[a] / unit[a]
            if reach < distance[uint64(u)] and upper[a] > 0 and reals[uint64(arcs) + a] > 0:
                distance[uint64(u)] = reach
                via[uint64(u)] = a
                size = push(keys, heap, size, reach, u)
    return via if distance[sink] < np.inf else via[:0]


@njit(cache=True, nogil=True, error_model="numpy")
def _send(ints: Ints, reals: Floats, cost: Floats, lower: Floats, upper: Floats, work: Ints, x: Floats) -> float:
    """Send all flow along a shortest path, and return its cost; -1 if that is not sure to be a cheapest flow."""
    nodes, arcs = ints[0], ints[1]
    demand = reals[3 * arcs :]
    unfit = 0
    for a in range(uint64(arcs)):
        unfit += (cost[a] < 0) | (lower[a] > 0) | (upper[a] < 0)
        x[a] = 0.0
    source = sink = int64(0)
    for v in range(nodes):
        source = v if demand[v] < 0 else source
        sink = v if demand[v] > 0 else sink
    work[0] -= 300 + arcs
    if unfit:
        return -1.0
    via = _last_arcs(ints, reals, cost, upper, source, sink, work)
    if not len(via):
        return -1.0
    total = 0.0
    v = sink
    while v != source:
        a = via[v]
        x[a] = demand[sink] / reals[2 * arcs + a]
        if x[a] > min(upper[a], reals[arcs + a]):
            return -1.0
        total += cost[a] * x[a]
        v = ints[2 + 2 * a]
    return total


@njit(SOLVE, cache=True, nogil=True)
def solve(
    ints: Ints, reals: Floats, cost: Floats, lower: Floats, upper: Floats, cutoff: float, work: Ints, points: Floats
) -> tuple[int, float]:
    """A cheapest flow."""
    total = _send(ints, reals, cost, lower, upper, work, points[0])
    if total < 0:
        return flow.solve(ints, reals, cost, lower, upper, cutoff, work, points)
    return int(satisfies_rows(reals, points[0])), total
