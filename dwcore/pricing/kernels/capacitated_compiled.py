"""Lot sizing with capacities: the uncapacitated recursion first, and a dynamic program where its plan does not fit.

The state is the quantity made so far, and its least cost is piecewise linear. The start and all limits on stock are
widened by the round-off of such a quantity, so a plan that fits exactly keeps a segment of positive length.

The data are those of `lot_sizing_compiled`. After the demands, `reals` holds the capacity of each arc, and the flow
that the tolerances of all rows add up to.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from ...model.arrays import Floats, Ints
from ...model.tolerances import CANCELLATION, ROUNDOFF, ZERO
from . import lot_sizing_compiled as uncapacitated
from .contract import SOLVE
from .roundoff import margin, satisfies_rows
from .scalars import int64
from .segments import FIELDS, INTERCEPT, LABEL, LEFT, RIGHT, SLOPE, append, lower_envelope

_DEMAND, _MOST_STOCK, _MOST_BACKLOG, _HOLDING, _DELAY = range(5)
"""The table of periods. Demands are cumulative."""
_PERIOD, _CAPACITY, _PRICE, _FIXED = range(4)
"""The table of sources."""
_PREVIOUS, _SOURCE, _START = range(3)
"""The table of lots, to which labels point. A lot starts at some quantity, or at infinity if it fills its source."""
_MOST_SURPLUS = 1e3
"""Where it pays to make more than the demand, the capacities must stop that within this multiple of it."""
_MOST_LOTS = 1_000_000
_PENALTY_WORK = 3_000_000


@njit(cache=True, nogil=True)
def _with_source(function: Floats, sources: Floats, k: int, lots: Floats, used: int) -> Floats:
    """The least costs if a source may add a lot. Writes one entry of `lots` for each segment, from `used` on."""
    capacity, price, fixed = sources[k, _CAPACITY], sources[k, _PRICE], sources[k, _FIXED]
    full, partial = np.empty((len(function), FIELDS)), np.empty((len(function), FIELDS))
    fulls = int64(0)
    partials = int64(0)
    for i in range(len(function)):
        intercept, slope = function[i, INTERCEPT] + fixed, function[i, SLOPE]
        # The cheaper of the segment and the source is used up first.
        start = function[i, LEFT] if slope > price else function[i, RIGHT]
        lot = used + 2 * i
        for entry in range(lot, lot + 2):
            lots[entry, _PREVIOUS] = function[i, LABEL]
            lots[entry, _SOURCE] = k
            lots[entry, _START] = start if entry == lot else np.inf
        if slope > price:
            left, right = start + capacity, function[i, RIGHT] + capacity
            fulls = append(full, fulls, left, right, intercept + (price - slope) * capacity, slope, lot + 1.0)
        # Partial lots have one slope and one length, so a cheaper one replaces all that reaches beyond its start.
        intercept += (slope - price) * start
        while partials and partial[partials - 1, INTERCEPT] > intercept and partial[partials - 1, RIGHT] > start:
            partial[partials - 1, RIGHT] = start
            partials -= partial[partials - 1, LEFT] >= start
        left = max(start, partial[partials - 1, RIGHT]) if partials else start
        partials = append(partial, partials, left, start + capacity, intercept, price, float(lot))
    return lower_envelope(function, lower_envelope(partial[:partials], full[:fulls]))


@njit(cache=True, nogil=True)
def _carried(function: Floats, periods: Floats, t: int, most: float, noise: float) -> Floats:
    """The function within the limits on stock and backlog at the end of a period, with their costs."""
    result = np.empty((len(function) + 1, FIELDS))
    count = int64(0)
    demand = periods[t, _DEMAND]
    lowest = demand - periods[t, _MOST_BACKLOG] - noise
    highest = min(demand + periods[t, _MOST_STOCK], most) + noise
    bend = demand if periods[t, _MOST_BACKLOG] > 0 else lowest
    for i in range(len(function)):
        left, right = max(function[i, LEFT], lowest), min(function[i, RIGHT], highest)
        for late in (True, False):
            slope = -periods[t, _DELAY] if late else periods[t, _HOLDING]
            start, end = (left, min(right, bend)) if late else (max(left, bend), right)
            intercept = function[i, INTERCEPT] - slope * demand
            count = append(result, count, start, end, intercept, function[i, SLOPE] + slope, function[i, LABEL])
    return result[:count]


@njit(cache=True, nogil=True)
def _cheapest(periods: Floats, sources: Floats, most: float, noise: float, work: Ints, amounts: Floats) -> float:
    """The least cost, with each source's amount. `inf` if there is no plan, and `-inf` if the work has run out."""
    function = np.empty((1, FIELDS))
    append(function, int64(0), -noise, noise, 0.0, 0.0, -1.0)
    lots = np.empty((1024, 3))
    used = int64(0)
    for t in range(len(periods)):
        for k in range(len(sources)):
            if sources[k, _PERIOD] != t or sources[k, _CAPACITY] <= 0:
                continue
            work[0] -= 600 + 100 * len(function)
            if work[0] <= 0 or used > _MOST_LOTS:
                return -np.inf
            needed = used + 2 * len(function)
            if needed > len(lots):
                old, lots = lots, np.empty((2 * needed, 3))
                for lot in range(used):
                    for field in range(3):
                        lots[lot, field] = old[lot, field]
            function = _with_source(function, sources, k, lots, used)
            used = needed
        function = _carried(function, periods, t, most, noise)
    best = np.inf
    made = 0.0
    lot = -1
    for i in range(len(function)):
        end = function[i, RIGHT] if function[i, SLOPE] < 0 else function[i, LEFT]
        if function[i, INTERCEPT] + function[i, SLOPE] * end < best:
            best = function[i, INTERCEPT] + function[i, SLOPE] * end
            made = end
            lot = int(function[i, LABEL])
    while lot >= 0:
        k = int(lots[lot, _SOURCE])
        amounts[k] = sources[k, _CAPACITY] if lots[lot, _START] == np.inf else made - lots[lot, _START]
        made -= amounts[k]
        lot = int(lots[lot, _PREVIOUS])
    return best


@njit(cache=True, nogil=True)
def _remove_noise(periods: Floats, sources: Floats, noise: float, amounts: Floats) -> None:
    """Give each partial lot the size with which the stock meets its next limit exactly."""
    made = settled = 0.0
    partial = -1
    for t in range(len(periods)):
        for k in range(len(sources)):
            if sources[k, _PERIOD] != t:
                continue
            made += amounts[k]
            if amounts[k] <= noise:
                amounts[k] = 0.0
            elif amounts[k] >= sources[k, _CAPACITY] - noise:
                amounts[k] = sources[k, _CAPACITY]
                settled += amounts[k]
            else:
                settled += amounts[partial] if partial >= 0 else 0.0
                partial = k
        for stock in (0.0, periods[t, _MOST_STOCK], -periods[t, _MOST_BACKLOG]):
            if partial >= 0 and abs(made - periods[t, _DEMAND] - stock) <= noise:
                amounts[partial] = periods[t, _DEMAND] + stock - settled
                settled += amounts[partial]
                partial = -1


@njit(cache=True, nogil=True, error_model="numpy")
def _tables(ints: Ints, reals: Floats, cost: Floats, upper: Floats, x: Floats, exit_arc: int) -> tuple[Floats, Floats]:
    """The periods and the sources. `x` has the setups that are made anyway, and stock may leave by `exit_arc`."""
    n, horizon, count = len(cost), ints[0], ints[1]
    unit, demand, capacity = reals[3 * n :], reals[4 * n :], reals[4 * n + horizon :]
    periods, sources = np.zeros((horizon, 5)), np.zeros((count, 4))
    for t in range(horizon):
        periods[t, _DEMAND] = demand[t] + (periods[t - 1, _DEMAND] if t else 0.0)
        ahead, back = ints[3 + t] if t < horizon - 1 else exit_arc, ints[3 + horizon + t]
        if ahead >= 0:
            periods[t, _MOST_STOCK] = capacity[ahead]
            periods[t, _HOLDING] = cost[ahead] / unit[ahead]
        if back >= 0:
            periods[t, _MOST_BACKLOG] = capacity[back]
            periods[t, _DELAY] = cost[back] / unit[back]
    arcs = ints[3 + 2 * horizon :]
    for k in range(count):
        j, setup = arcs[k], arcs[2 * count + k]
        sources[k, _PERIOD] = arcs[count + k]
        if setup < 0 or min(upper[setup], reals[n + setup]) >= 1:
            sources[k, _CAPACITY] = capacity[j]
            sources[k, _PRICE] = cost[j] / unit[j]
            sources[k, _FIXED] = cost[setup] if setup >= 0 and x[setup] == 0 else 0.0
    return periods, sources


@njit(cache=True, nogil=True, error_model="numpy")
def _write_plan(ints: Ints, reals: Floats, amounts: Floats, exit_arc: int, noise: float, x: Floats) -> None:
    """Add the lots, their setups and the stocks that follow from them to the point without flow."""
    n, horizon, count = len(x), ints[0], ints[1]
    unit, demand, arcs = reals[3 * n :], reals[4 * n :], ints[3 + 2 * horizon :]
    stock = 0.0
    for t in range(horizon):
        for k in range(count):
            if arcs[count + k] == t and amounts[k] > 0:
                stock += amounts[k]
                x[arcs[k]] += amounts[k] / unit[arcs[k]]
                if arcs[2 * count + k] >= 0:
                    x[arcs[2 * count + k]] = 1.0
        stock = stock - demand[t] if abs(stock - demand[t]) > noise else 0.0
        arc = ints[3 + horizon + t] if stock < 0 else ints[3 + t] if t < horizon - 1 else exit_arc
        if arc >= 0:
            x[arc] += abs(stock) / unit[arc]


@njit(cache=True, nogil=True, error_model="numpy")
def _plan(
    ints: Ints, reals: Floats, cost: Floats, lower: Floats, upper: Floats, exit_arc: int, work: Ints, x: Floats
) -> tuple[bool, float]:
    """Whether a cheapest plan was written, and a bound."""
    n, horizon = len(cost), ints[0]
    no_arc, origin, unit = ints[len(ints) - 2 * n :], reals[2 * n :], reals[3 * n :]
    base = shift = 0.0
    for j in range(n):
        low, high = max(lower[j], reals[j]), min(upper[j], reals[n + j])
        if no_arc[j]:
            x[j] = high if cost[j] < 0 else low if cost[j] > 0 else min(max(0.0, low), high)
        else:
            x[j] = origin[j]
            shift += abs(origin[j] * unit[j])
        base += cost[j] * x[j]
    periods, sources = _tables(ints, reals, cost, upper, x, exit_arc)
    steepest = supply = 0.0
    for k in range(len(sources)):
        steepest = max(steepest, abs(sources[k, _PRICE]))
        supply += sources[k, _CAPACITY]
    for t in range(horizon):
        steepest += abs(periods[t, _HOLDING]) + abs(periods[t, _DELAY])
        two_way = ints[3 + t] >= 0 and ints[3 + horizon + t] >= 0
        if two_way and periods[t, _HOLDING] + periods[t, _DELAY] < 0:
            return False, -np.inf
    demand = periods[horizon - 1, _DEMAND]
    most = max(demand, min(supply, demand + periods[horizon - 1, _MOST_STOCK]))
    if not 0 < most <= _MOST_SURPLUS * demand or not base > -np.inf:
        return False, -np.inf
    noise = ROUNDOFF * max(1.0, (horizon + len(sources)) / 60) * (most + shift)
    for k in range(len(sources)):
        sources[k, _CAPACITY] = min(sources[k, _CAPACITY], 2 * most)
    amounts = np.zeros(len(sources))
    best = _cheapest(periods, sources, most, noise, work, amounts)
    if best == np.inf:
        tolerance = noise + reals[5 * n + horizon] + CANCELLATION * horizon * (most + shift)
        return False, np.inf if _cheapest(periods, sources, most, tolerance, work, amounts) == np.inf else -np.inf
    if best == -np.inf:
        return False, best
    _remove_noise(periods, sources, 4 * noise, amounts)
    _write_plan(ints, reals, amounts, exit_arc, 4 * noise, x)
    return True, base + best - margin(steepest * (most + shift))


@njit(SOLVE, cache=True, nogil=True)
def solve(
    ints: Ints, reals: Floats, cost: Floats, lower: Floats, upper: Floats, cutoff: float, work: Ints, points: Floats
) -> tuple[int, float]:
    """A cheapest plan."""
    count, relaxed = uncapacitated.solve(ints, reals, cost, lower, upper, cutoff, work, points)
    if count or relaxed >= cutoff:
        return count, relaxed
    n, sinks = len(cost), ints[3 + 2 * ints[0] + 3 * ints[1] :]
    exit_arc = int64(-1)
    if relaxed == -np.inf:  # a surplus may pay, which is followed only if it leaves after the last period
        if ints[2] != 1 or sinks[1] != ints[0] - 1:
            return 0, relaxed
        exit_arc = sinks[0]
    x, integer = points[0], ints[len(ints) - n :]
    fits, bound = _plan(ints, reals, cost, lower, upper, exit_arc, work, x)
    for j in range(n):
        allowed = min(max(np.rint(x[j]) if integer[j] else x[j], lower[j], reals[j]), upper[j], reals[n + j])
        fits = fits and abs(allowed - x[j]) <= ZERO * (1 + abs(allowed))
        x[j] = allowed
    return int(fits and satisfies_rows(reals, x)), max(bound, relaxed)


@njit(cache=True, nogil=True)
def penalties(
    ints: Ints, reals: Floats, cost: Floats, lower: Floats, upper: Floats, above: Floats, below: Floats
) -> None:
    """For each setup, the uncapacitated optimum with the value that the best uncapacitated plan does not give it."""
    work, plan = np.full(1, _PENALTY_WORK), np.zeros((2, len(cost)))
    low, high = lower.copy(), upper.copy()
    if not abs(uncapacitated.solve(ints, reals, cost, low, high, np.inf, work, plan)[1]) < np.inf:
        return
    setups = ints[3 + 2 * ints[0] + 2 * ints[1] :]
    for k in range(ints[1]):
        j = setups[k]
        if j < 0 or lower[j] != 0 or upper[j] != 1 or work[0] <= 0:
            continue
        low[j] = high[j] = 1 - plan[0, j]
        claims = below if plan[0, j] else above
        claims[j] = max(claims[j], uncapacitated.solve(ints, reals, cost, low, high, np.inf, work, plan[1:])[1])
        low[j], high[j] = lower[j], upper[j]
