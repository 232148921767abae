"""The decision diagram kernel: a shortest path through the layers, in which bounds close arcs.

`ints` holds each layer's component and degree (0 if it is continuous), the number of nodes before each layer, and then,
as 32-bit numbers, the children of each node, counted from 1 in the next layer with 0 for none. `reals` holds each
layer's first value, the round-off in each component's intervals, the interval of each continuous node, and the rows to
check.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from ...model.arrays import Floats, Ints
from ...model.tolerances import BOUND_NOISE, DRIFT
from .contract import SOLVE
from .ranking import offer
from .roundoff import satisfies_rows
from .scalars import int64, uint64


@njit(cache=True, nogil=True, inline="always")
def _best_end(cost: float, low: float, high: float) -> float:
    return low if cost > 0 else high if cost < 0 else min(max(0.0, low), high)


@njit(cache=True, nogil=True)
def _completions(ints: Ints, reals: Floats, cost: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Ints]:
    """The least cost from each node on, and where each layer's nodes, children and intervals are (less one node)."""
    n = len(cost)
    children = ints[3 * n + 1 :].view(np.uint32)
    at = np.empty((n + 1, 3), np.int64)
    arcs = 0
    ends = 2 * n
    for layer in range(n + 1):
        at[layer, 0] = ints[2 * n + layer] + layer
        if layer < n:
            width = ints[2 * n + layer + 1] - ints[2 * n + layer]
            fan = max(ints[n + layer], 1)
            at[layer, 1], at[layer, 2] = arcs - fan, ends - 2
            arcs, ends = arcs + width * fan, ends + 2 * width * (ints[n + layer] == 0)
    best = np.empty(at[n, 0] + 2)
    best[at[n, 0]], best[at[n, 0] + 1] = np.inf, 0.0
    for layer in range(n - 1, -1, -1):
        j = ints[layer]
        fan = ints[n + layer]
        here = uint64(at[layer, 0])
        there = uint64(at[layer + 1, 0])
        first, last = (
            int(max(lower[j] - reals[layer], 0)) if fan else 0,
            int(min(upper[j] - reals[layer], fan - 1)) if fan else 0,
        )
        best[here] = np.inf
        c = cost[j]
        arc = uint64(at[layer, 1] + fan)
        if fan == 2 and first == 0 and last == 1:
            zero, one = c * reals[layer], c * (reals[layer] + 1)
            for node in range(here + uint64(1), there):
                a, b = best[there + children[arc]] + zero, best[there + children[arc + uint64(1)]] + one
                best[node] = a if a < b else b
                arc += uint64(2)
            continue
        for node in range(1, at[layer + 1, 0] - at[layer, 0]):
            least = np.inf
            if fan == 0:
                place = at[layer, 2] + 2 * node
                least = best[there + children[at[layer, 1] + node]]
                if least < np.inf:
                    least += c * _best_end(c, reals[place], reals[place + 1])
            else:
                for v in range(first, last + 1):
                    least = min(
                        least, best[there + children[uint64(at[layer, 1] + node * fan + v)]] + c * (reals[layer] + v)
                    )
            best[at[layer, 0] + node] = least
    return best, at


@njit(cache=True, nogil=True)
def _margin(reals: Floats, cost: Floats, least: float) -> float:
    """What the round-off in the intervals may have added to the least cost, if that is worth the mention."""
    error = 0.0
    for j in range(len(cost)):
        error += abs(cost[j]) * reals[len(cost) + j]
    return error if error > BOUND_NOISE + DRIFT * abs(least) else 0.0


@njit(SOLVE, cache=True, nogil=True)
def solve(
    ints: Ints, reals: Floats, cost: Floats, lower: Floats, upper: Floats, cutoff: float, work: Ints, points: Floats
) -> tuple[int, float]:
    """The best path, and the best of those that leave it once."""
    n = len(cost)
    best, at = _completions(ints, reals, cost, lower, upper)
    work[0] -= 200 + 2 * len(best) + 20 * n * len(points)
    if ints[2 * n + 1] == 0:
        return 0, np.inf
    if not abs(best[1]) < np.inf:
        return 0, best[1]
    children = ints[3 * n + 1 :].view(np.uint32)
    x = np.empty(n)
    costs = np.empty(len(points))
    # For each layer of the best path: its second best arc, and how much more the best path through that costs.
    detours = np.empty(n, np.int64)
    extra_costs = np.full(n, np.inf)
    found = int64(0)
    turn = -1
    extra_cost = 0.0
    while found < len(points):
        node = 1
        for layer in range(n):
            j = ints[layer]
            fan = ints[n + layer]
            choice = 0
            least = np.inf
            arc = at[layer, 1] + node * max(fan, 1)
            second = np.inf
            runner_up = 0
            for v in range(fan):
                if lower[j] <= reals[layer] + v <= upper[j]:
                    total = best[at[layer + 1, 0] + children[arc + v]] + cost[j] * (reals[layer] + v)
                    if total < least:
                        runner_up, choice = choice, v
                        second, least = least, total
                    elif total < second:
                        runner_up, second = v, total
            if turn < 0 and second < np.inf:
                detours[layer] = runner_up
                extra_costs[layer] = second - least
            if layer == turn:
                choice = detours[layer]
            place = at[layer, 2] + 2 * node
            x[j] = reals[layer] + choice if fan else _best_end(cost[j], reals[place], reals[place + 1])
            node = int64(children[arc + choice])
        if satisfies_rows(reals, x):
            found = offer(points, costs, found, x, best[1] + extra_cost)
        turn = 0
        for layer in range(n):
            if extra_costs[layer] < extra_costs[turn]:
                turn = layer
        extra_cost = extra_costs[turn]
        extra_costs[turn] = np.inf
        if best[1] + extra_cost >= cutoff:
            break
    return found, best[1] - _margin(reals, cost, best[1])


@njit(cache=True, nogil=True)
def penalties(
    ints: Ints, reals: Floats, cost: Floats, lower: Floats, upper: Floats, above: Floats, below: Floats
) -> None:
    """Exact: the best path through each arc."""
    n = len(cost)
    best, at = _completions(ints, reals, cost, lower, upper)
    if ints[2 * n + 1] == 0 or not abs(best[1]) < np.inf:
        return
    children = ints[3 * n + 1 :].view(np.uint32)
    reach = np.full(len(best), np.inf)
    reach[1] = -_margin(reals, cost, best[1])
    for layer in range(n):
        j = ints[layer]
        fan = ints[n + layer]
        up = np.inf
        down = np.inf
        for v in range(max(fan, 1)):
            x = reals[layer] + v
            through = np.inf
            if fan and not lower[j] <= x <= upper[j]:
                continue
            for node in range(1, at[layer + 1, 0] - at[layer, 0]):
                if fan == 0:
                    x = _best_end(cost[j], reals[at[layer, 2] + 2 * node], reals[at[layer, 2] + 2 * node + 1])
                child = uint64(at[layer + 1, 0] + children[uint64(at[layer, 1] + node * max(fan, 1) + v)])
                if reach[at[layer, 0] + node] < np.inf and best[child] < np.inf:
                    total = reach[at[layer, 0] + node] + cost[j] * x
                    reach[child], through = min(reach[child], total), min(through, total + best[child])
            up, down = min(up, through) if x > lower[j] else up, min(down, through) if x < upper[j] else down
        if fan:
            above[j], below[j] = max(above[j], up), max(below[j], down)
