"""Builds the decision diagram of a block, one layer a component.

A node is a state: the partial sums of the rows that are open, and the interval left to each continuous component still
to come. `degree` is the number of values of an integer component, and 0 for a continuous one. `top`, `row` and `value`
list the entries by column.
"""

from __future__ import annotations

import numpy as np
from numba import njit, types
from numpy.typing import NDArray

from ...model.arrays import Floats, Ints
from .hashing import compiled_empty_slots, intern
from .rows import CONTINUOUS_SHARE
from .scalars import int64, uint64

_SLOTS, _CELLS = 128, 8_000_000
_HUGE = 1e300
_INTS, _VECTOR, _MATRIX = types.int64[::1], types.float64[::1], types.float64[:, ::1]


@njit((*(_INTS,) * 5, types.int64), cache=True, nogil=True)
def arrange(first: Ints, column: Ints, top: Ints, row: Ints, degree: Ints, start: int) -> tuple[Ints, int]:
    """An order that keeps few rows open, from row `start` on: always finish the row that lacks fewest components.

    Also returns the row that came last.
    """
    m = len(first) - 1
    n = len(degree)
    order = np.empty(n, np.int64)
    count = 0
    lacking = np.zeros(m, np.int64)
    contact = np.zeros(m, np.int64)
    waiting = np.zeros(n, np.int64)
    for j in range(n):
        waiting[j] = top[j + 1] - top[j]
        for e in range(top[j], top[j + 1]):
            lacking[row[e]] += degree[j] > 0
            contact[row[e]] += waiting[j]
        if waiting[j] == 0:
            order[count] = j
            count += 1
    i = start
    for turn in range(m):
        least = 1 << 62
        for k in range(m if turn > 0 else 0):
            score = (lacking[k] << 30) + contact[k] if contact[k] <= 0 else (1 << 60) + contact[k]
            if lacking[k] >= 0 and score < least:
                i, least = k, score
        for e in range(first[i], first[i + 1]):
            j = column[e]
            if degree[j] > 0 and waiting[j] > 0:
                order[count] = j
                waiting[j] = 0
                count += 1
                for f in range(top[j], top[j + 1]):
                    lacking[row[f]] -= 1
                    contact[row[f]] = min(contact[row[f]], 0) - 1
        lacking[i] = -1
        for e in range(first[i], first[i + 1]):
            j = column[e]
            if degree[j] == 0:
                waiting[j] -= 1
                if waiting[j] == 0:
                    order[count] = j
                    count += 1
    return order, i


@njit(cache=True, nogil=True)
def _plan(
    order: Ints, degree: Ints, bounds: Floats, top: Ints, row: Ints, value: Floats, m: int
) -> tuple[Floats, Ints, Ints]:
    """For each entry the range of the rest of its row; for each row the entry of its last integer and of its
    continuous component; and the slots in a state of each row, then of the ends of each continuous component, then
    their number.
    """
    n = len(order)
    rest = np.empty((len(row), 2))
    totals = np.zeros((m, 2))
    marks = np.full((m, 3), -1)
    for layer in range(n - 1, -1, -1):
        j = order[layer]
        for e in range(top[j], top[j + 1]):
            i = row[e]
            a = value[e]
            rest[e, 0], rest[e, 1] = totals[i, 0], totals[i, 1]
            totals[i, 0] += min(a * bounds[j, 0], a * bounds[j, 1])
            totals[i, 1] += max(a * bounds[j, 0], a * bounds[j, 1])
            if degree[j] == 0:
                marks[i, 1], marks[i, 2] = e, j
            elif marks[i, 0] < 0:
                marks[i, 0] = e
    slots = np.full(m + 2 * n + 1, -1)
    spare = np.empty(m + 2 * n, np.int64)
    free = 0
    used = 0
    for j in order:
        for e in range(top[j], top[j + 1] if degree[j] > 0 else 0):
            i = row[e]
            ends = m + 2 * marks[row[e], 2]
            for owner in (i, ends, ends + 1):
                if (owner == i or marks[i, 2] >= 0) and slots[owner] < 0:
                    if free > 0:
                        free -= 1
                        slots[owner] = spare[free]
                    else:
                        slots[owner] = used
                        used += 1
        for e in range(top[j], top[j + 1]):
            if marks[row[e], 0] == e:
                spare[free] = slots[row[e]]
                free += 1
        if degree[j] == 0 and slots[m + 2 * j] >= 0:
            spare[free], spare[free + 1] = slots[m + 2 * j], slots[m + 2 * j + 1]
            free += 2
    slots[-1] = used
    return rest, marks, slots


@njit(cache=True, nogil=True)
def _reduce(
    degree: Ints, order: Ints, widths: Ints, children: NDArray[np.int32], arcs: int, ends: Floats, count: int
) -> tuple[int, int]:
    """From the last layer up, drop dead ends and merge equal nodes.

    What is left gathers at the ends of `children[:arcs]` and `ends[:count]`; returns where it begins in each.
    Children are then counted from 1 in their layer, and 0 stands for none.
    """
    below = np.full(1, 1)
    arcs_left = arcs
    ends_left = count
    for layer in range(len(order) - 1, -1, -1):
        continuous = degree[order[layer]] == 0
        width = widths[layer]
        kept = 0
        fan = max(degree[order[layer]], 1)
        arcs, count = arcs - width * fan, count - 2 * width * continuous
        keys = np.empty((width, fan + 2 * continuous), np.int64)
        table = compiled_empty_slots(width)
        here = np.full(width, 0)
        labels = ends.view(np.int64)
        for node in range(width):
            alive = 0
            for v in range(fan):
                child = children[arcs + node * fan + v]
                keys[kept, v] = below[child] if child >= 0 else 0
                alive |= keys[kept, v]
            if continuous:
                keys[kept, 1], keys[kept, 2] = labels[count + 2 * node], labels[count + 2 * node + 1]
            if alive:
                here[node] = intern(table, keys, kept, keys.shape[1]) + 1
                kept = max(kept, here[node])
        widths[layer] = kept
        below = here
        arcs_left = arcs_left - kept * fan
        ends_left = ends_left - 2 * kept * continuous
        for node in range(kept):
            for v in range(fan):
                children[arcs_left + node * fan + v] = keys[node, v]
            if continuous:
                labels[ends_left + 2 * node], labels[ends_left + 2 * node + 1] = keys[node, 1], keys[node, 2]
    return arcs_left, ends_left


@njit((_INTS, _INTS, _MATRIX, _INTS, _INTS, _VECTOR, _MATRIX, types.int64), cache=True, nogil=True, error_model="numpy")
def build(
    order: Ints, degree: Ints, bounds: Floats, top: Ints, row: Ints, value: Floats, sides: Floats, limit: int
) -> tuple[Ints, NDArray[np.int32], Floats]:
    """The nodes in each layer, their children, and the interval of each continuous node; no layers if it is too large.

    `sides` holds the two sides of each row, and the two widened ones. `bounds` holds the bounds of each component, and
    by how much the ends of its interval may cross. A slot that is not in use holds 0, and the slots of an interval
    hold 0 until a row moves that end, and then its value, with `_HUGE` standing for a true 0.
    """
    m, n = len(sides), len(order)
    rest, marks, slots = _plan(order, degree, bounds, top, row, value, m)
    widths = np.empty(n, np.int64)
    children = np.empty(2 * limit, np.int32)
    ends = np.empty(limit // 4)
    size = slots[-1]
    old = np.zeros((1, size))
    width = 1
    arcs = count = int64(0)
    for layer in range(n):
        j = order[layer]
        fan = max(degree[j], 1)
        widths[layer] = width
        # Expect a third of the remaining layers to be as wide as this one.
        if (
            size > _SLOTS
            or arcs + width * (fan + 2 * (n - layer) // 3) > len(children)
            or width * fan * size > min(25 * limit, _CELLS)
        ):
            return widths[:0], children, ends
        if degree[j] == 0 and count + 2 * width > len(ends):
            return widths[:0], children, ends
        new = np.empty((width * fan, size))
        table = compiled_empty_slots(width * fan)
        kept = 0
        keys = new.view(np.int64)
        for node in range(width):
            for v in range(fan):
                for s in range(uint64(size)):
                    new[kept, s] = old[node, s]
                feasible = True
                if degree[j] == 0:
                    for end in range(2):
                        ends[count] = bounds[j, end]
                        slot = slots[m + 2 * j + end]
                        if slot >= 0 and new[kept, slot] != 0:
                            ends[count] = 0.0 if new[kept, slot] == _HUGE else new[kept, slot]
                            new[kept, slot] = 0.0
                        count += 1
                    low, high = ends[count - 2], ends[count - 1]
                    feasible = low <= high + bounds[j, 2] + CONTINUOUS_SHARE * abs(high)
                for e in range(top[j], top[j + 1] if degree[j] > 0 else 0):
                    i = uint64(row[e])
                    total = new[kept, uint64(slots[i])] + value[e] * (bounds[j, 0] + v)
                    least, most = rest[e, 0], rest[e, 1]
                    if marks[i, 2] >= 0:
                        least -= CONTINUOUS_SHARE * abs(least)
                        most += CONTINUOUS_SHARE * abs(most)
                    if total + least > sides[i, 3] or total + most < sides[i, 2]:
                        feasible = False
                        break
                    if marks[i, 0] == e:
                        k = marks[i, 2]
                        for side in range(2 if k >= 0 else 0):
                            a = value[marks[i, 1]]
                            end = side if a > 0 else 1 - side
                            slot = slots[m + 2 * k + end]
                            edge = (sides[i, side] - total) / a
                            current = (
                                bounds[k, end] if new[kept, slot] == 0 else new[kept, slot] * (new[kept, slot] != _HUGE)
                            )
                            edge = min(max(edge, bounds[k, 0]), bounds[k, 1])
                            if edge < current if end else edge > current:
                                new[kept, slot] = edge if edge != 0 else _HUGE
                        total = 0.0
                    elif sides[i, 0] == -np.inf:  # sums so far from the side that the row cannot bind are all alike
                        total = max(total, sides[i, 1] - rest[e, 1])
                    elif sides[i, 1] == np.inf:
                        total = min(total, sides[i, 0] - rest[e, 0])
                    new[kept, uint64(slots[i])] = total + 0.0
                children[arcs] = intern(table, keys, kept, size) if feasible else -1
                kept = max(kept, children[arcs] + 1)
                arcs += 1
        old, width = new, kept
    first_arc, first_end = _reduce(degree, order, widths, children, arcs, ends, count)
    return widths, children[first_arc:arcs], ends[first_end:count]
