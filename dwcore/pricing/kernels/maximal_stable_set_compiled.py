"""The kernel over the maximal stable sets of a graph, less some excluded ones.

`ints` holds the data of the stable set kernel, then the closed neighbourhoods and the excluded sets as bitsets. That
kernel's rules discard sets by dominance, which exclusions spoil. So it goes first, as a relaxation, and a plainer
search over the states of `domination.py` follows only if its best set cannot be made an allowed one.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from ...model.arrays import Floats, Ints
from ...model.tolerances import DRIFT
from . import stable_set_compiled
from .contract import SOLVE
from .domination import ELIGIBLE, OPEN, first, is_stranded, take
from .ranking import offer
from .scalars import int64, trailing_zeros


@njit(cache=True, nogil=True)
def _is_excluded(excluded: Ints, point: Floats) -> bool:
    bits = np.zeros(excluded.shape[1], np.int64)
    for v in range(len(point)):
        bits[v >> 6] |= int64(point[v]) << (v & 63)
    for row in range(len(excluded)):
        differs = 0
        for k in range(len(bits)):
            differs |= bits[k] ^ excluded[row, k]
        if not differs:
            return True
    return False


@njit(cache=True, nogil=True)
def _start(closed: Ints, lower: Floats, upper: Floats, states: Ints) -> None:
    """The state after a stable set, given as lower bounds."""
    states[0] = 0
    for v in range(len(lower)):
        states[0, ELIGIBLE, v >> 6] |= int64(upper[v] > 0) << (v & 63)
        states[0, OPEN, v >> 6] |= 1 << (v & 63)
    for v in range(len(lower)):
        for k in range(states.shape[2] if lower[v] > 0 else 0):
            states[0, ELIGIBLE, k] &= ~closed[v, k]
            states[0, OPEN, k] &= ~closed[v, k]


@njit(cache=True, nogil=True)
def _complete(closed: Ints, point: Floats, upper: Floats, states: Ints) -> bool:
    """Add to a stable set what the bounds allow, and say whether that makes it maximal."""
    _start(closed, point, upper, states)
    depth = 0
    for v in range(len(point)):
        if states[depth, ELIGIBLE, v >> 6] >> (v & 63) & 1:
            take(closed, states, depth, v)
            point[v] = 1.0
            depth = depth + 1
    return first(states, depth, OPEN) < 0


@njit(cache=True, nogil=True)
def _gain(closed: Ints, states: Ints, depth: int, cost: Floats, rest: Floats, bits: Ints) -> tuple[float, int, int]:
    """By how much eligible vertices can lower the cost, from a weighted clique cover; the cheapest one; the steps."""
    words = states.shape[2]
    total = 0.0
    cheapest = -1
    steps = 0
    for k in range(words):
        word = states[depth, ELIGIBLE, k]
        bits[0, k] = 0
        while word:
            v = 64 * k + trailing_zeros(word)
            rest[v] = -cost[v]
            cheapest = v if cheapest < 0 or cost[v] < cost[cheapest] else cheapest
            bits[0, k] |= int64(cost[v] < 0) << (v & 63)
            word &= word - 1
    for start in range(words):
        while bits[0, start]:
            weight = rest[64 * start + trailing_zeros(bits[0, start])]
            total += weight
            for k in range(start, words):
                bits[1, k] = bits[0, k]
            for k in range(start, words):
                while bits[1, k]:
                    v, steps = 64 * k + trailing_zeros(bits[1, k]), steps + 1
                    for later in range(k, words):
                        bits[1, later] &= closed[v, later]
                    bits[1, k] ^= 1 << (v & 63)
                    rest[v] -= weight
                    bits[0, k] ^= int64(rest[v] <= 0) << (v & 63)
    return total, cheapest, steps


@njit(SOLVE, cache=True, nogil=True)
def solve(
    ints: Ints, reals: Floats, cost: Floats, lower: Floats, upper: Floats, cutoff: float, work: Ints, points: Floats
) -> tuple[int, float]:
    """The best allowed set, and good ones met on the way."""
    n = len(cost)
    words = (len(cost) + 63) // 64
    closed, excluded = ints[n * words : 2 * n * words].reshape(n, words), ints[2 * n * words :].reshape(-1, words)
    relaxed = np.empty_like(points)
    values = np.empty(len(points))
    found = int64(0)
    count, bound = stable_set_compiled.solve(ints[: n * words], reals, cost, lower, upper, cutoff, work, relaxed)
    states = np.empty((n + 2, 2, words), np.int64)
    for k in range(count):
        x = relaxed[k]
        value = 0.0
        if _complete(closed, x, upper, states) and not _is_excluded(excluded, x):
            for v in range(n):
                value += cost[v] * x[v]
            found = offer(points, values, found, x, value)
    best = min(cutoff, values[0]) if found else cutoff
    if not count or bound >= best - DRIFT * abs(bound) or work[0] <= 0:
        return found, bound

    paid = np.zeros(n + 2)
    chosen = np.empty(n + 1, np.int64)
    rest = np.empty(n)
    bits = np.empty((2, words), np.int64)
    x = lower.copy()
    depth = 0
    _start(closed, lower, upper, states)
    for v in range(n):
        paid[0] += cost[v] * lower[v]
    while depth >= 0:
        if work[0] <= 0:
            return found, bound
        work[0] -= 50
        if first(states, depth, OPEN) < 0:
            if paid[depth] < cutoff and not _is_excluded(excluded, x):
                found = offer(points, values, found, x, paid[depth])
                best = min(best, paid[depth])
        elif not is_stranded(closed, states, depth):
            gain, v, steps = _gain(closed, states, depth, cost, rest, bits)
            work[0] -= steps * (6 + words)
            if paid[depth] - gain < best:
                states[depth, ELIGIBLE, v >> 6] ^= 1 << (v & 63)
                take(closed, states, depth, v)
                x[v] = 1.0
                chosen[depth] = v
                paid[depth + 1] = paid[depth] + cost[v]
                depth = depth + 1
                continue
        depth -= 1
        if depth >= 0:
            x[chosen[depth]] = 0.0
    return found, best
