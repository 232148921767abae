"""The lot sizing kernel: Wagner and Whitin's recursion, with Zangwill's backlogging.

Without capacities, some best plan serves runs of consecutive periods from one source each. The kernel solves that
relaxation, and returns the plan if it also meets the capacities, as it does where they are only big-M constants.

`ints` holds the numbers of periods, sources and sinks; the arcs from each period to the next, and back; the sources,
their periods and setups; the sinks and their periods; and for each component whether it is no arc, and whether it is
integer. `reals` holds for each component its bounds, its value without flow, and the flow of one unit; then the
demands, and the rows to check.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from ...model.arrays import Floats, Ints
from ...model.tolerances import ZERO
from .contract import SOLVE
from .roundoff import margin, satisfies_rows


@njit(SOLVE, cache=True, nogil=True, error_model="numpy")
def solve(
    ints: Ints, reals: Floats, cost: Floats, lower: Floats, upper: Floats, cutoff: float, work: Ints, points: Floats
) -> tuple[int, float]:
    """A cheapest plan."""
    n = len(cost)
    periods = ints[0]
    count = ints[1]
    exits = ints[2]
    forward, backward, sources = ints[3:], ints[3 + periods :], ints[3 + 2 * periods :]
    period, setup, sinks = sources[count:], sources[2 * count :], sources[3 * count :]
    no_arc, integer = ints[len(ints) - 2 * n :], ints[len(ints) - n :]
    origin, unit, demand = reals[2 * n :], reals[3 * n :], reals[4 * n :]
    x = points[0]
    base = shift = cancelled = 0.0
    work[0] -= 400 + 10 * n + 3 * count * periods
    for j in range(n):
        low, high = max(lower[j], reals[j]), min(upper[j], reals[n + j])
        if low > high:
            return 0, np.inf
        if no_arc[j]:
            x[j] = high if cost[j] < 0 else low if cost[j] > 0 else min(max(0.0, low), high)
        else:
            x[j] = origin[j]
            shift += abs(origin[j] * unit[j])
        base += cost[j] * x[j]
    ahead = np.full(periods, np.inf)
    back = np.full(periods, np.inf)
    cheapest = np.full(periods, np.inf)
    for t in range(periods):
        if forward[t] >= 0:
            ahead[t] = cost[forward[t]] / unit[forward[t]]
        if backward[t] >= 0:
            back[t] = cost[backward[t]] / unit[backward[t]]
        if ahead[t] + back[t] < 0 or not base > -np.inf:
            return 0, -np.inf
    # best[t] is the least cost of the periods before t; their last run begins at begin[t] and has source[t].
    best = np.full(periods + 1, np.inf)
    begin = np.empty(periods + 1, np.int64)
    source = np.empty(periods + 1, np.int64)
    best[0] = 0.0
    for t in range(periods):
        for k in range(count):
            j = sources[k]
            y = setup[k]
            if period[k] != t or (y >= 0 and min(upper[y], reals[n + y]) < 1):
                continue
            price = cost[j] / unit[j]
            total = best[t]
            first = t
            late = 0.0
            for s in range(t - 1, -1, -1):
                price += back[s]
                if price == np.inf:
                    break
                cheapest[s] = min(cheapest[s], price)
                late = late + price * demand[s]
                if best[s] + late < total:
                    total = best[s] + late
                    first = s
            price, total = cost[j] / unit[j], total + (cost[y] if y >= 0 and x[y] == 0 else 0.0)
            for s in range(t, periods):
                cheapest[s] = min(cheapest[s], price)
                total = total + price * demand[s]
                if total < best[s + 1]:
                    best[s + 1] = total
                    begin[s + 1] = first
                    source[s + 1] = k
                price += ahead[s]
                if price == np.inf:
                    break
        if demand[t] == 0 and best[t] <= best[t + 1]:
            best[t + 1] = best[t]
            begin[t + 1] = t
            source[t + 1] = -1
    if best[periods] == np.inf:
        return 0, np.inf
    for k in range(exits):
        if cheapest[sinks[exits + k]] + cost[sinks[k]] / unit[sinks[k]] < 0:
            return 0, -np.inf  # producing for nobody pays, and only the capacities stop it
    end = periods
    while end > 0:
        k = source[end]
        if k >= 0:
            late = early = 0.0
            for s in range(begin[end], period[k]):
                late += demand[s]
                x[backward[s]] += late / unit[backward[s]]
            for s in range(end - 1, period[k], -1):
                early += demand[s]
                x[forward[s - 1]] += early / unit[forward[s - 1]]
            amount = late + early + demand[period[k]]
            x[sources[k]] += amount / unit[sources[k]]
            if setup[k] >= 0:
                x[setup[k]] = 1.0
        end = begin[end]
    fits = True
    for j in range(n):
        if not no_arc[j] and x[j] != origin[j]:  # the demands that it serves are differences from the origins
            cancelled += abs(cost[j] / unit[j]) * shift
        allowed = min(max(np.rint(x[j]) if integer[j] else x[j], lower[j], reals[j]), upper[j], reals[n + j])
        fits = fits and abs(allowed - x[j]) <= ZERO * (1 + abs(allowed))
        x[j] = allowed
    return int(fits and satisfies_rows(reals, x)), base + best[periods] - margin(cancelled)
