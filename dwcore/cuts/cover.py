"""Lifted cover inequalities for the knapsack rows of the master."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numba import njit

from ..model.arrays import Floats, Ints
from ..model.reformulation import Reformulation
from ..model.tolerances import INTEGRALITY
from ..plugins import LinearCut, Node, Separator, per_problem
from ..runtime import effort
from .inequalities import master_inequalities
from .knapsacks import Knapsacks, literal_cut, literal_values

_MOST_PROFIT = 400
"""Lifting gives up on an inequality whose left side can exceed this."""
_ORDERS = 3


class CoverCuts(Separator):
    """Finds covers greedily and lifts them exactly, one variable after another."""

    name = "cover"

    def separate(self, node: Node) -> Iterator[LinearCut]:
        return covers(node, _rows(node.problem))


def covers(node: Node, rows: Knapsacks) -> Iterator[LinearCut]:
    """For each knapsack, the deepest lifted cover that the node's solution violates."""
    if not len(rows.capacity):
        return
    coefficients, sides, steps = _best_covers(*rows, literal_values(node))
    violated = np.flatnonzero(sides >= 0).tolist()
    node.spend(effort.COMPILED_STEP * steps + effort.LINEAR_CUT * (1 + len(violated)))
    for row in violated:
        span = slice(rows.indptr[row], rows.indptr[row + 1])
        yield literal_cut(node.problem, rows.literal[span], coefficients[span], sides[row])


@per_problem
def _rows(problem: Reformulation) -> Knapsacks:
    """The master's knapsacks, without those that only count their literals, which no cover improves."""
    if (np.abs(problem.matrix.data) == 1).all():
        return Knapsacks(np.zeros(1, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0))
    rows = Knapsacks.of(problem, master_inequalities(problem))
    heaviest = rows.weight[rows.indptr[:-1]]
    lightest = rows.weight[rows.indptr[1:] - 1]
    return rows.take((heaviest > lightest) | (rows.capacity % heaviest > 1e-3 * heaviest))


@njit(cache=True, nogil=True)
def _best_covers(
    indptr: Ints, literal: Ints, weight: Floats, capacity: Floats, values: Floats
) -> tuple[Floats, Floats, int]:
    """For each row the deepest violated cut: its coefficients by entry, and its side or -1. Also the steps taken."""
    coefficients = np.zeros(len(literal))
    sides = np.full(len(capacity), -1.0)
    steps = 2 * len(literal)
    lightest = np.empty(_MOST_PROFIT + 1)
    for row in range(len(capacity)):
        first = indptr[row]
        size = indptr[row + 1] - indptr[row]
        a = weight[first : first + size]
        x = np.empty(size)
        load = 0.0
        split = False
        for j in range(size):
            x[j] = values[literal[first + j]]
            load += a[j] * (x[j] > INTEGRALITY)
            split |= INTEGRALITY < x[j] < 1 - INTEGRALITY
        if not split or load <= capacity[row]:
            continue
        by_value = _ascending(-x)
        deepest = 0.0
        for attempt in range(2 * _ORDERS):
            key = -x if attempt % _ORDERS == 0 else (1 - x) / a if attempt % _ORDERS == 1 else -a * x
            key = key + 1e30 * (x <= INTEGRALITY)
            alpha = np.zeros(size)
            side = _lifted_cover(a, x, capacity[row], _ascending(key), by_value, attempt < _ORDERS, lightest, alpha)
            steps += 500 + size * (20 + 4 * max(side, 0))
            activity = 0.0
            norm = 0.0
            for j in range(size):
                activity += alpha[j] * x[j]
                norm += alpha[j] ** 2 * (x[j] > INTEGRALITY)
            depth = (activity - side) / np.sqrt(max(norm, 1.0))
            if side >= 0 and activity > side + 0.01 and depth > deepest:
                deepest = depth
                sides[row] = side
                for j in range(size):
                    coefficients[first + j] = alpha[j]
    return coefficients, sides, steps


@njit(cache=True, nogil=True)
def _ascending(key: Floats) -> Ints:
    return np.argsort(key, kind="mergesort")


@njit(cache=True, nogil=True)
def _lifted_cover(
    a: Floats, x: Floats, capacity: float, order: Ints, by_value: Ints, hold_ones: bool, lightest: Floats, alpha: Floats
) -> int:
    """Take a minimal cover from the front of `order`, write its lifting into `alpha`, and return the side or -1.

    With `hold_ones`, the items of the cover that are at 1 start fixed there and are lifted down. `lightest[p]` is the
    least weight with which the items lifted so far reach a left side of at least `p`.
    """
    outside = 0
    held = 1
    inside = 2
    load = 0.0
    count = 0
    state = np.zeros(len(a), np.int64)
    while load <= capacity and count < len(a):
        state[order[count]] = inside
        load += a[order[count]]
        count += 1
    if load <= capacity:
        return -1
    for j in by_value[::-1]:
        if state[j] == inside and load - a[j] > capacity:
            state[j] = outside
            load -= a[j]
    room = capacity
    side = -1
    top = 0
    lightest[0] = 0.0
    for j in by_value:
        if state[j] == inside and hold_ones and x[j] > 1 - INTEGRALITY:
            state[j] = held
            room -= a[j]
        elif state[j] == inside:
            alpha[j] = 1
            side += 1
            top = _include(lightest, top, 1, a[j], capacity)
            if top < 0:
                return -1
    if side < 0 or room < 0:
        return -1
    for phase in range(3):  # up for the positive items that fit, down for the held ones, up for the rest
        for j in by_value:
            if phase == 1 and state[j] == held:
                room += a[j]
                profit = max(0, _most(lightest, top, room) - side)
                side += profit
            elif state[j] == outside and (phase == 2 or (phase == 0 and x[j] > INTEGRALITY and a[j] <= room)):
                profit = side - _most(lightest, top, room - a[j])
            else:
                continue
            alpha[j] = profit
            state[j] = inside
            top = _include(lightest, top, profit, a[j], capacity)
            if top < 0:
                return -1
    return side


@njit(cache=True, nogil=True)
def _most(lightest: Floats, top: int, room: float) -> int:
    """The largest left side within the room; -1 if the room is negative."""
    while top >= 0 and lightest[top] > room:
        top -= 1
    return top


@njit(cache=True, nogil=True)
def _include(lightest: Floats, top: int, profit: int, weight: float, capacity: float) -> int:
    """Add an item to the table, and return the last entry that fits the capacity, or -1 if the table is full."""
    if top + profit >= len(lightest):
        return -1
    for p in range(top + profit if profit else 0, 0, -1):
        lightest[p] = min(lightest[p] if p <= top else np.inf, lightest[max(p - profit, 0)] + weight)
    return _most(lightest, top + profit, capacity)
