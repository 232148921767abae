"""The list kernel: a search for all points of a block, and pricing by looking them over.

`reals` holds the lower bounds that the search started from. `ints` holds the points, end to end: the number of unit
steps that lead from those bounds to the point, and then the component of each step.
"""

from __future__ import annotations

import numpy as np
from numba import njit, types

from ...model.arrays import Floats, Ints
from .contract import INTS, SOLVE
from .roundoff import margin
from .scalars import int64, leaf, uint64

Columns = tuple[Ints, Ints, Ints]
"""The first entry of each column, and the rows and values of the entries."""
Choices = tuple[Ints, Ints, Ints, Ints]
"""The start of each list of components, and their members; for each row, its list when full, and its least use.

List `i` has the components that repair row `i`, and the last list has all.
"""

_COLUMNS = types.UniTuple(INTS, 3)
_MOST_STEPS = 500
"""A block with a point that is further from its lower bounds is all but sure to have too many."""
_OVERESTIMATE = 1e4
"""The first branches are the largest, so a forecast from them may be this many times too high."""
_FIRST_FORECAST = 300_000


@leaf
def _add(columns: Columns, j: int, times: int, totals: Ints) -> int:
    """Add a multiple of a column, and return the least of the totals that it touches, or 0."""
    first, row, value = columns
    least = 0
    for e in range(uint64(first[j]), uint64(first[j + 1])):
        totals[uint64(row[e])] += times * value[e]
        least = min(least, totals[uint64(row[e])])
    return least


@leaf
def _fits(uses: Columns, j: int, room: Ints) -> bool:
    first, row, value = uses
    e = first[j]
    while e < first[j + 1] and value[uint64(e)] <= room[uint64(row[uint64(e)])]:
        e += 1
    return bool(e == first[j + 1])


@leaf
def _choose(
    uses: Columns, choices: Choices, path: Ints, unmet: Ints, room: Ints, most_room: Ints
) -> tuple[int, bool, bool]:
    """The shortest list of which any further point raises a member, whether the rows hold, and if one step is the most.

    Only the rows that were `unmet` at the start, or that a step of the `path` uses, can be violated.
    """
    start, _, when_full, smallest = choices
    first, row, _ = uses
    best = len(start) - 2
    holds, is_last = True, False
    for step in range(-1, len(path)):
        for i in unmet if step < 0 else row[first[path[step]] : first[path[step] + 1]]:
            if room[i] < 0:
                holds = False
                if start[i + 1] - start[i] < start[best + 1] - start[best]:
                    best = i
            full = when_full[i]
            if most_room[i] < smallest[i] and start[full + 1] - start[full] < start[best + 1] - start[best]:
                best = full
            is_last |= most_room[i] < 2 * smallest[i] and start[full + 1] == start[full]
    return best, holds, is_last


@leaf
def _progress(nodes: Ints, start: Ints) -> float:
    """The share of the search that is done, if all branches of a node were alike."""
    share = 0.5
    for depth in range(len(nodes) - 2, -1, -1):
        done = nodes[depth + 1, 2] - nodes[depth, 2]  # each finished branch has frozen a component
        share = (done + share) / (done + 1 + start[nodes[depth, 0] + 1] - nodes[depth, 1])
    return share


@njit(
    types.int64(_COLUMNS, _COLUMNS, types.UniTuple(INTS, 4), INTS, INTS, INTS, types.int64, INTS),
    cache=True,
    nogil=True,
)
def list_points(
    uses: Columns, repairs: Columns, choices: Choices, left: Ints, room: Ints, most_room: Ints, work: int, entries: Ints
) -> int:
    """Write all points into `entries`, and return how many of those it takes; -1 if they or the work do not suffice.

    A component has some steps `left`. A row has `room` at the current point, and `most_room` after all repairs that
    are left. A node raises each member of a list in turn, and then freezes it, so that no point is reached twice.
    """
    start, members = choices[0], choices[1]
    unmet = np.flatnonzero(room < 0)
    path = np.empty(_MOST_STEPS + 1, np.int64)
    # A node is its list, the next member, the height of `frozen`, and whether its step is the last.
    nodes = np.empty((_MOST_STEPS + 1, 4), np.int64)
    frozen = np.empty((len(left), 2), np.int64)
    size = depth = height = spent = 0
    next_forecast = _FIRST_FORECAST
    is_new = True
    while spent < work and depth < _MOST_STEPS:
        if is_new:
            chosen, holds, is_last = _choose(uses, choices, path[:depth], unmet, room, most_room)
            nodes[depth, 0], nodes[depth, 1], nodes[depth, 2], nodes[depth, 3] = chosen, start[chosen], height, is_last
            spent += 20 + 2 * len(unmet)
            for step in range(depth):
                spent += 5 + 2 * (uses[0][path[step] + 1] - uses[0][path[step]])
            if holds:
                if size + depth >= len(entries):
                    break
                entries[size] = depth
                for step in range(depth):
                    entries[size + 1 + step] = path[step]
                size += 1 + depth
        if spent > next_forecast:
            next_forecast *= 2
            if spent > _OVERESTIMATE * work * _progress(nodes[: depth + 1], start):
                break
        is_new = False
        limit = room if nodes[depth, 3] else most_room  # no repair can follow a last step
        for member in range(nodes[depth, 1], start[nodes[depth, 0] + 1]):
            spent += 4
            if left[members[member]] and _fits(uses, members[member], limit):
                path[depth], nodes[depth, 1], is_new = members[member], member + 1, True
                break
        if not is_new:
            while height > nodes[depth, 2]:
                height -= 1
                left[frozen[height, 0]] = frozen[height, 1]
                _add(repairs, frozen[height, 0], frozen[height, 1], most_room)
            if depth == 0:
                return size
            depth -= 1
        # Take the step, or take it back.
        j, sign = path[depth], 1 if is_new else -1
        left[j] -= sign
        _add(uses, j, -sign, room)
        _add(uses, j, -sign, most_room)
        _add(repairs, j, sign, room)
        spent += 10 + 2 * (uses[0][j + 1] - uses[0][j] + repairs[0][j + 1] - repairs[0][j])
        if is_new:
            depth += 1
            continue
        frozen[height, 0], frozen[height, 1] = j, left[j]
        height += 1
        if _add(repairs, j, -left[j], most_room) < 0:
            nodes[depth, 1] = start[nodes[depth, 0] + 1]
        left[j] = 0
    return -1


@njit(cache=True, nogil=True)
def _prepare(base: Floats, cost: Floats, lower: Floats, upper: Floats) -> tuple[Floats, float, float, float]:
    """The cost of a step in each component, that of the base, its round-off, and the steps that `lower` asks for."""
    prices = np.empty(len(cost))
    constant = cancelled = needed = 0.0
    for j in range(len(cost)):
        prices[j] = cost[j] if upper[j] > base[j] else np.inf
        constant += cost[j] * base[j] if upper[j] >= base[j] else np.inf
        cancelled += abs(cost[j] * min(base[j], 0.0))
        needed += max(lower[j] - base[j], 0.0)
    return prices, constant, margin(cancelled), needed


@leaf
def _total(ints: Ints, at: int, prices: Floats, total: float) -> float:
    for e in range(uint64(at + 1), uint64(at + 1 + ints[at])):
        total += prices[uint64(ints[e])]
    return total


@leaf
def _move(ints: Ints, at: int, sign: float, x: Floats) -> None:
    for e in range(at + 1, at + 1 + ints[at]):
        x[ints[e]] += sign


@leaf
def _is_within(ints: Ints, at: int, x: Floats, lower: Floats, upper: Floats, needed: float) -> bool:
    """Whether the point at this place respects the bounds. `x` is the base, before and after."""
    inside = True
    for e in range(at + 1, at + 1 + ints[at]):
        j = ints[e]
        x[j] += 1
        needed -= x[j] <= lower[j]
        inside &= x[j] <= upper[j]
    _move(ints, at, -1.0, x)
    return inside and needed == 0


@njit(SOLVE, cache=True, nogil=True)
def solve(
    ints: Ints, reals: Floats, cost: Floats, lower: Floats, upper: Floats, cutoff: float, work: Ints, points: Floats
) -> tuple[int, float]:
    """The best points."""
    prices, constant, error, needed = _prepare(reals, cost, lower, upper)
    work[0] -= 200 + len(ints) + 3 * len(cost)
    x = reals.copy()
    costs = np.full(len(points), cutoff)
    places = np.empty(len(points), np.int64)
    found, at = 0, int64(0)
    while at < len(ints):
        total = _total(ints, at, prices, constant)
        if total < costs[-1] and _is_within(ints, at, x, lower, upper, needed):
            found = min(found + 1, len(points))
            k = found - 1
            while k and costs[k - 1] > total:
                costs[k], places[k] = costs[k - 1], places[k - 1]
                k -= 1
            costs[k], places[k] = total, at
        at += 1 + ints[at]
    for k in range(found):
        for j in range(len(x)):
            points[k, j] = x[j]
        _move(ints, places[k], 1.0, points[k])
    return found, costs[0] - error


@njit(cache=True, nogil=True)
def penalties(
    ints: Ints, reals: Floats, cost: Floats, lower: Floats, upper: Floats, above: Floats, below: Floats
) -> None:
    """Exact. Only a bound at which the best point lies can make a move dearer than that point."""
    best = np.empty((1, len(cost)))
    found, least = solve(ints, reals, cost, lower, upper, np.inf, np.zeros(1, np.int64), best)
    if not found:
        return
    prices, constant, error, needed = _prepare(reals, cost, lower, upper)
    x = reals.copy()
    up, down = np.full(len(cost), np.inf), np.full(len(cost), np.inf)
    at_upper = np.flatnonzero((best[0] == upper) & (upper > reals))
    at = int64(0)
    while at < len(ints):
        total = _total(ints, at, prices, constant) - error
        if total < np.inf and _is_within(ints, at, x, lower, upper, needed):
            _move(ints, at, 1.0, x)
            for j in ints[at + 1 : at + 1 + ints[at]]:
                up[j] = min(up[j], total if x[j] > lower[j] else np.inf)
            for j in at_upper:
                down[j] = min(down[j], total if x[j] < upper[j] else np.inf)
            _move(ints, at, -1.0, x)
        at += 1 + ints[at]
    for j in range(len(cost)):
        above[j] = max(above[j], least if best[0, j] > lower[j] else up[j])
        below[j] = max(below[j], least if best[0, j] < upper[j] else down[j])
