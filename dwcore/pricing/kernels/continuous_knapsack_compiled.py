"""The continuous knapsack kernel: for each value of the setup, fill the capacity by falling gain per weight.

`ints` holds the setup. `reals` holds two cases, without and with the setup, and then the rows to check. A case is the
capacity, its tolerance, and the weights, the lower bounds and the upper bounds of all components.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from ...model.arrays import Floats, Ints
from .contract import SOLVE
from .roundoff import margin, satisfies_rows
from .rows import CONTINUOUS_SHARE


@njit(cache=True, nogil=True, error_model="numpy")
def _critical_ratio(ratios: Floats, loads: Floats, count: int, room: float) -> float:
    """The greatest ratio whose items, with all better ones, overfill the room; 0 if all fit. Overwrites the items."""
    critical = 0.0
    while count:
        pivot = ratios[count // 2]
        load = 0.0
        for k in range(count):
            load += loads[k] if ratios[k] >= pivot else 0.0
        fits = load <= room
        if fits:
            room -= load
        else:
            critical = pivot
        kept = 0
        for k in range(count):
            if ratios[k] < pivot if fits else ratios[k] > pivot:
                ratios[kept] = ratios[k]
                loads[kept] = loads[k]
                kept += 1
        count = kept
    return critical


@njit(cache=True, nogil=True, error_model="numpy")
def _fill(reals: Floats, case: int, cost: Floats, lower: Floats, upper: Floats, x: Floats) -> float:
    """Write the best point of one case, and return its bound."""
    n = len(cost)
    data = reals[case * (2 + 3 * n) :]
    weights, own_lower, own_upper = data[2:], data[2 + n :], data[2 + 2 * n :]
    scratch = np.empty(2 * n)
    ratios, loads = scratch[:n], scratch[n:]
    room = data[0]
    shift = 0.0
    count = 0
    for j in range(n):
        low, high = max(lower[j], own_lower[j]), min(upper[j], own_upper[j])
        if low > high:
            return np.inf
        if weights[j] == 0:
            x[j] = high if cost[j] < 0 else low if cost[j] > 0 else min(max(0.0, low), high)
            continue
        x[j] = low if weights[j] > 0 else high
        room -= weights[j] * x[j]
        shift += abs(weights[j] * x[j])
        if -cost[j] / weights[j] > 0 and low < high:
            ratios[count] = -cost[j] / weights[j]
            loads[count] = abs(weights[j]) * (high - low)
            count += 1
    if room < -data[1] - CONTINUOUS_SHARE * shift:
        return np.inf
    room = max(room, 0.0)
    critical = _critical_ratio(ratios, loads, count, room)
    for j in range(n if count else 0):
        if weights[j] != 0 and -cost[j] / weights[j] > critical:
            heavy = min(upper[j], own_upper[j]) if weights[j] > 0 else max(lower[j], own_lower[j])
            room -= weights[j] * (heavy - x[j])
            x[j] = heavy
    for j in range(n if critical > 0 else 0):
        if room > 0 and weights[j] != 0 and -cost[j] / weights[j] == critical:
            heavy = min(upper[j], own_upper[j]) if weights[j] > 0 else max(lower[j], own_lower[j])
            load = weights[j] * (heavy - x[j])
            x[j] = heavy if load <= room else x[j] + room / weights[j]
            room -= load
    total = 0.0
    for j in range(n):
        total += cost[j] * x[j]
    return total - margin(critical * shift)


@njit(SOLVE, cache=True, nogil=True)
def solve(
    ints: Ints, reals: Floats, cost: Floats, lower: Floats, upper: Floats, cutoff: float, work: Ints, points: Floats
) -> tuple[int, float]:
    """The best point."""
    work[0] -= 300 + 20 * len(cost)
    x, other = points[0], np.empty(len(cost))
    bound = np.inf
    for case in range(2):
        value = _fill(reals, case, cost, lower, upper, other)
        if value < bound:
            bound = value
            for j in range(len(cost)):
                x[j] = other[j]
    return int(-np.inf < bound < cutoff and satisfies_rows(reals, x)), bound


@njit(cache=True, nogil=True)
def penalties(
    ints: Ints, reals: Floats, cost: Floats, lower: Floats, upper: Floats, above: Floats, below: Floats
) -> None:
    """The least cost with the setup, and without it."""
    x = np.empty(len(cost))
    for case in range(2):
        claims = above if case else below
        claims[ints[0]] = max(claims[ints[0]], _fill(reals, case, cost, lower, upper, x))
