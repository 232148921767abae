"""The cost of tabulated parts, bounded from below by a sum of step functions, one of each tender.

The *range* of a tender is a least and a greatest level. It leaves a part the points that need at most the greatest.
"""

from __future__ import annotations

import numpy as np
from numba import njit, types

from ...model.arrays import Floats, Ints

_INTS, _VECTOR = types.int64[::1], types.float64[::1]
_TABLES = types.Tuple((_INTS, _VECTOR, *(_INTS,) * 5))

PlainTables = tuple[Ints, Floats, Ints, Ints, Ints, Ints, Ints]
"""The fields of `Tables`."""


@njit(types.Tuple((_VECTOR, _INTS))(_TABLES, _INTS), cache=True, nogil=True)
def cheapest(tables: PlainTables, high: Ints) -> tuple[Floats, Ints]:
    """The cost of each point, infinite if it needs more than these levels; and the cheapest point of each part."""
    point_starts, all_costs, _, axis_tender, entry_starts, entry_point, entry_level = tables
    costs = all_costs.copy()
    for axis in range(len(axis_tender)):
        entry = entry_starts[axis + 1] - 1
        while entry >= entry_starts[axis] and entry_level[entry] > high[axis_tender[axis]]:
            costs[entry_point[entry]] = np.inf
            entry -= 1
    best = point_starts[:-1].copy()
    for part in range(len(best)):
        for point in range(point_starts[part], point_starts[part + 1]):
            if costs[point] < costs[best[part]]:
                best[part] = point
    return costs, best


@njit(cache=True, nogil=True)
def _charge(points: Ints, levels: Ints, excess: Floats, share: float, low: int, at: int, drops: Floats) -> float:
    """Move a share of the least excess that each level allows from the points of an axis into a step function.

    Returns the function's value at the level `at`.
    """
    least = np.inf
    value = 0.0
    first = 0
    while first < len(points):
        level = max(levels[first], low)
        before = least
        last = first
        while last < len(points) and levels[last] <= level:
            least = min(least, excess[points[last]])
            last += 1
        if least < before < np.inf:
            drops[level] += share * (before - least)
            value += share * (before - least) if level > at else 0.0
        if least == 0:
            break
        for entry in range(first, last if least < np.inf else first):
            excess[points[entry]] -= share * least
        first = last
    return value


@njit(_VECTOR(_TABLES, _INTS, _INTS, _INTS, _VECTOR), cache=True, nogil=True)
def find_steps(tables: PlainTables, low: Ints, high: Ints, at: Ints, drops: Floats) -> Floats:
    """Add to `drops` by how much the step function of a tender falls at each level. It is 0 at the greatest.

    `low` is raised to the levels without which some part has no point. Returns the bound on the cost of each part
    at the levels `at`: its cheapest point in the ranges, plus its step functions.

    The tenders of a part take even shares of what its points cost above the cheapest, and then all that is left.
    """
    _, _, axis_starts, axis_tender, entry_starts, entry_point, entry_level = tables
    excess, best = cheapest(tables, high)
    bounds = np.empty(len(best))
    for part in range(len(best)):
        bounds[part] = excess[best[part]]
    for axis in range(len(axis_tender)):
        for entry in range(entry_starts[axis], entry_starts[axis + 1]):
            if excess[entry_point[entry]] < np.inf:
                low[axis_tender[axis]] = max(low[axis_tender[axis]], entry_level[entry])
                break
    for part in range(len(best)):
        if bounds[part] == np.inf:
            break
        for point in range(tables[0][part], tables[0][part + 1]):
            excess[point] -= bounds[part]
        count = axis_starts[part + 1] - axis_starts[part]
        for turn in range(2 * count - 1):
            axis = axis_starts[part] + (part + turn) % count
            tender = axis_tender[axis]
            points = entry_point[entry_starts[axis] : entry_starts[axis + 1]]
            levels = entry_level[entry_starts[axis] : entry_starts[axis + 1]]
            bounds[part] += _charge(points, levels, excess, 1 / max(count - turn, 1), low[tender], at[tender], drops)
    return bounds


@njit(_INTS(_VECTOR, _VECTOR), cache=True, nogil=True)
def lower_hull(x: Floats, y: Floats) -> Ints:
    """The corners of the greatest convex function below some points, whose `x` ascends."""
    corners = np.empty(len(x), np.int64)
    count = 0
    for k in range(len(x)):
        while count > 1:
            i, j = corners[count - 2], corners[count - 1]
            if (y[j] - y[i]) * (x[k] - x[j]) < (y[k] - y[j]) * (x[j] - x[i]):
                break
            count -= 1
        corners[count] = k
        count += 1
    return corners[:count]
