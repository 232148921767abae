"""Compiled orderings: the best points so far, and indices by a key."""

from __future__ import annotations

from numba import njit

from ...model.arrays import Floats, Ints
from ...model.tolerances import CANCELLATION


@njit(cache=True, nogil=True)
def offer(points: Floats, costs: Floats, count: int, x: Floats, cost: float) -> int:
    """Insert `x` among the `count` cheapest distinct points, if it belongs there. Returns their new number."""
    place = count
    while place > 0 and costs[place - 1] > cost:
        place -= 1
    if place == len(points):
        return count
    for k in range(count):
        if abs(costs[k] - cost) <= CANCELLATION * abs(cost):
            j = 0
            while j < len(x) and points[k, j] == x[j]:
                j += 1
            if j == len(x):
                return count
    count = min(count + 1, len(points))
    for k in range(count - 1, place, -1):
        costs[k] = costs[k - 1]
        for j in range(len(x)):
            points[k, j] = points[k - 1, j]
    costs[place] = cost
    for j in range(len(x)):
        points[place, j] = x[j]
    return count


@njit(cache=True, nogil=True)
def sort_descending(order: Ints, count: int, key: Floats) -> None:
    """Shell sort of `order[:count]` by `key[order[i]]`; it compiles in a fraction of the time of `np.argsort`."""
    gap = 1
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap > 0:
        for i in range(gap, count):
            item = order[i]
            k = i
            while k >= gap and key[order[k - gap]] < key[item]:
                order[k] = order[k - gap]
                k -= gap
            order[k] = item
        gap //= 3
