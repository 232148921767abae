"""The minimum-cost flow kernel: successive shortest paths.

Arcs of negative reduced cost start full, so Dijkstra's algorithm applies at once, negative cycles or not.
Residual arc `2 * a` runs along arc `a` and `2 * a + 1` against it. `ints` holds the numbers of nodes and arcs, the
start of each residual arc, the residual arcs sorted by their starts, each node's first place in that list, and which
components are integer. `reals` holds the arcs' lower and upper bounds, the flow of one unit of each component, the
nodes' demands, the sum of their tolerances, and the rows to check.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from ...model.arrays import Floats, Ints
from ...model.tolerances import BOUND_NOISE, CANCELLATION, COST_NOISE, DRIFT, EPSILON, ROUNDOFF, SAME_NUMBER
from .contract import SOLVE
from .heap import drop_first, push
from .roundoff import satisfies_rows
from .scalars import int64

_LARGEST_FLOW = 1e6


@njit(cache=True, nogil=True)
def _route(
    ints: Ints, price: Floats, residual: Floats, excess: Floats, potential: Floats, noise: float, work: Ints
) -> float:
    """Move all excess along cheapest residual paths. Returns 0, an excess that is stuck, or -1 if out of work."""
    nodes, arcs = ints[0], ints[1]
    start, listed, first = ints[2:], ints[2 + 2 * arcs :], ints[2 + 4 * arcs :]
    distance = np.full(nodes, np.inf)
    via = np.empty(nodes, np.int64)
    reached = np.empty(nodes, np.int64)
    keys, heap = np.empty(2 * arcs + 2), np.empty(2 * arcs + 2, np.int64)
    for source in range(nodes):
        while excess[source] > noise:
            if work[0] <= 0:
                return -1.0
            distance[source] = 0.0
            reached[0] = source
            size = push(keys, heap, int64(0), 0.0, source)
            seen = 1
            sink = -1
            while size > 0:
                key = keys[0]
                v = heap[0]
                size = drop_first(keys, heap, size)
                if key > distance[v]:
                    continue
                if excess[v] < -noise:
                    sink = v
                    break
                work[0] -= 30 + 4 * (first[v + 1] - first[v])
                for place in range(first[v], first[v + 1]):
                    arc = listed[place]
                    if residual[arc] > 0:
                        u = start[arc ^ 1]
                        reach = key + max(price[arc] + potential[v] - potential[u], 0.0)
                        if reach < distance[u]:
                            if distance[u] == np.inf:
                                reached[seen] = u
                                seen += 1
                            distance[u] = reach
                            via[u] = arc
                            size = push(keys, heap, size, reach, u)
            if sink < 0:
                return excess[source]
            length = distance[sink]
            for i in range(seen):
                potential[reached[i]] += min(distance[reached[i]] - length, 0.0)
                distance[reached[i]] = np.inf
            amount = min(excess[source], -excess[sink])
            v = sink
            while v != source:
                amount = min(amount, residual[via[v]])
                v = start[via[v]]
            excess[source] -= amount
            excess[sink] += amount
            while sink != source:
                residual[via[sink]] -= amount
                residual[via[sink] ^ 1] += amount
                sink = start[via[sink]]
    return 0.0


@njit(cache=True, nogil=True)
def _initial_potentials(ints: Ints, price: Floats, low: Floats, high: Floats, potential: Floats) -> None:
    """Set potentials by a sweep in topological order, if that leaves fewer arcs negative: none, without cycles."""
    nodes, arcs = ints[0], ints[1]
    start, listed, first = ints[2:], ints[2 + 2 * arcs :], ints[2 + 4 * arcs :]
    waiting = np.zeros(nodes, np.int64)
    queue = np.empty(nodes, np.int64)
    size = 0
    spared = 0
    for a in range(arcs):
        waiting[start[2 * a + 1]] += low[a] < high[a]
    for v in range(nodes):
        if waiting[v] == 0:
            queue[size] = v
            size += 1
    for turn in range(nodes):
        if turn == size:  # only cycles are left: break one where least is waited for
            v = -1
            for u in range(nodes):
                if waiting[u] > 0 and (v < 0 or waiting[u] < waiting[v]):
                    v = u
            queue[size] = v
            waiting[v] = 0
            size += 1
        v = queue[turn]
        for place in range(first[v], first[v + 1]):
            arc = listed[place]
            u = start[listed[place] ^ 1]
            if arc % 2 == 0 and low[arc // 2] < high[arc // 2] and waiting[u] > 0:
                potential[u] = min(potential[u], price[arc] + potential[v])
                waiting[u] -= 1
                if waiting[u] == 0:
                    queue[size] = u
                    size += 1
    for a in range(arcs):
        if low[a] < high[a]:
            spared += int(price[2 * a] < 0) - int(price[2 * a] + potential[start[2 * a]] < potential[start[2 * a + 1]])
    for v in range(nodes if spared <= 0 else 0):
        potential[v] = 0.0


@njit(cache=True, nogil=True, error_model="numpy")
def _optimise(
    ints: Ints, reals: Floats, cost: Floats, lower: Floats, upper: Floats, work: Ints, x: Floats, reduced: Floats
) -> float:
    """Fill in a best point and the reduced costs. Returns a bound: `inf` without a point, `-inf` if unknown."""
    n = len(cost)
    nodes = ints[0]
    arcs = ints[1]
    low = np.empty(arcs)
    high = np.empty(arcs)
    price = np.empty(2 * arcs)
    residual = np.empty(2 * arcs)
    excess = np.empty(nodes)
    potential = np.zeros(nodes)
    vertex = largest_price = 0.0
    negative = 0
    work[0] -= 400 + 8 * arcs
    for v in range(nodes):
        excess[v] = -reals[2 * arcs + n + v]
        vertex += abs(excess[v])
    for a in range(arcs):
        low[a] = reals[a]
        high[a] = reals[arcs + a]
        price[2 * a] = 0.0
        if a < n:
            unit = reals[2 * arcs + a]
            low[a] = max(low[a], lower[a]) * unit
            high[a] = min(high[a], upper[a]) * unit
            price[2 * a] = cost[a] / unit
        if low[a] > high[a]:
            return np.inf
        price[2 * a + 1] = -price[2 * a]
        negative += price[2 * a] < 0
        largest_price = max(largest_price, abs(price[2 * a]))
        vertex += (abs(low[a]) if low[a] > -np.inf else 0.0) + (abs(high[a]) if high[a] < np.inf else 0.0)
    if negative > 4:
        _initial_potentials(ints, price, low, high, potential)
        work[0] -= 15 * arcs
    # No vertex has a flow above `vertex`, so an arc that should start at a missing bound can start beyond that.
    far = np.ceil(vertex) + 1
    largest = 0.0
    flow = np.empty(arcs)
    for a in range(arcs):
        slope = price[2 * a] + potential[ints[2 + 2 * a]] - potential[ints[3 + 2 * a]]
        full = slope < 0 or (slope == 0 and abs(high[a]) < abs(low[a]))
        flow[a] = min(high[a], far) if full else max(low[a], -far)
        residual[2 * a], residual[2 * a + 1] = (0.0, flow[a] - low[a]) if full else (high[a] - flow[a], 0.0)
        excess[ints[2 + 2 * a]] -= flow[a]
        excess[ints[3 + 2 * a]] += flow[a]
        largest = max(largest, abs(flow[a]), abs(excess[ints[2 + 2 * a]]), abs(excess[ints[3 + 2 * a]]))
    if largest > _LARGEST_FLOW:
        return -np.inf
    forward = np.empty(arcs, np.bool_)
    for a in range(arcs):
        forward[a] = residual[2 * a + 1] == 0
    stuck = _route(ints, price, residual, excess, potential, ROUNDOFF * largest, work)
    if stuck < 0:
        return -np.inf
    if stuck > 0:
        return np.inf if stuck > reals[2 * arcs + n + nodes] + CANCELLATION * largest else -np.inf
    # Large potentials blur small costs, so the duality gap is measured and not taken to be zero.
    total = terms = gap = 0.0
    rounding = EPSILON if reals[-1] else 0.0  # only a network whose flows may be fractional has rows to check
    for v in range(nodes):
        gap += (abs(excess[v]) + rounding * abs(reals[2 * arcs + n + v])) * abs(potential[v] - potential[nodes - 1])
    for a in range(arcs):
        moved = residual[2 * a + 1] if forward[a] else -residual[2 * a]
        slope = price[2 * a] + (potential[ints[2 + 2 * a]] - potential[ints[3 + 2 * a]])
        if moved == 0 and slope != 0 and abs(flow[a]) == far:
            return -np.inf
        if residual[2 * a + (slope > 0)] > 0 and abs(slope) > SAME_NUMBER * abs(price[2 * a]):
            unbounded = np.isinf(low[a] if slope > 0 else high[a])
            if unbounded and abs(slope) > COST_NOISE * min(largest_price, 1.0) + DRIFT * abs(price[2 * a]):
                return -np.inf
            gap += abs(slope) * min(residual[2 * a + (slope > 0)], 2 * far)
        gap += rounding * (abs(slope * flow[a]) + abs(price[2 * a]) * (abs(flow[a]) + abs(moved)))
        if a < n:
            x[a] = min(max((flow[a] + moved) / reals[2 * arcs + a], lower[a]), upper[a])
            if ints[len(ints) - n + a]:
                x[a] = np.rint(x[a])  # the bounds of continuous arcs may be integers only up to rounding
            reduced[a] = slope * reals[2 * arcs + a]
            total += cost[a] * x[a]
            terms += abs(cost[a] * x[a])
    return total - gap if gap > BOUND_NOISE + DRIFT * terms else total


@njit(SOLVE, cache=True, nogil=True)
def solve(
    ints: Ints, reals: Floats, cost: Floats, lower: Floats, upper: Floats, cutoff: float, work: Ints, points: Floats
) -> tuple[int, float]:
    """A cheapest flow."""
    total = _optimise(ints, reals, cost, lower, upper, work, points[0], np.empty(len(cost)))
    return int(abs(total) < np.inf and satisfies_rows(reals, points[0])), total


@njit(cache=True, nogil=True)
def penalties(
    ints: Ints, reals: Floats, cost: Floats, lower: Floats, upper: Floats, above: Floats, below: Floats
) -> None:
    """Bounds from the reduced costs, for the components that move by whole units."""
    x, reduced = np.empty(len(cost)), np.empty(len(cost))
    total = _optimise(ints, reals, cost, lower, upper, np.full(1, 100_000_000), x, reduced)
    for j in range(len(cost) if abs(total) < np.inf else 0):
        if not ints[len(ints) - len(cost) + j]:
            continue
        above[j] = max(above[j], total + (max(reduced[j], 0.0) if x[j] == lower[j] else 0.0))
        below[j] = max(below[j], total + (max(-reduced[j], 0.0) if x[j] == upper[j] else 0.0))
