"""The knapsack kernel.

Each variable starts at the end of its range that weighs least. Steps that gain are grouped in powers of two, which
leaves a 0/1 knapsack of *pieces*. The LP bound fixes most pieces; the *core* that remains goes to a table over the
capacities, or to lists of undominated states where such a table would be large.

`ints` holds the number of cases (one for each value of the setup variable) and a limit on the number of pieces.
`reals` holds for each case the capacity, whether the weights are whole, the weights, and lower and upper bounds.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from ...model.arrays import Bools, Floats, Ints
from ...model.tolerances import CANCELLATION, ROUNDOFF
from .contract import SOLVE
from .ranking import offer, sort_descending
from .roundoff import margin
from .scalars import int64, uint64

_TABLE_CELLS = 100_000_000
_PENALTY_CELLS = 2_000_000
_STATES = 2_000_000
_CELLS_PER_STATE = 40
_PROFIT, _WEIGHT, _RATIO, _STEP = range(4)


@njit(cache=True, nogil=True, error_model="numpy")
def _split(
    case: Floats, cost: Floats, lower: Floats, upper: Floats, x: Floats, pieces: Floats, owner: Ints
) -> tuple[int, float, float]:
    """Put `x` at the light ends and list the pieces. Returns their number, the room left, and the cost of `x`.

    The cost is `inf` if there is no point, and `-inf` if the case is unbounded.
    """
    n = len(cost)
    room = case[0]
    base = 0.0
    for j in range(n):
        w = case[2 + j]
        low = max(lower[j], case[2 + n + j])
        high = min(upper[j], case[2 + 2 * n + j])
        if low > high:
            return 0, 0.0, np.inf
        if w != 0:
            x[j] = high if w < 0 else low
            room -= w * x[j]
        else:
            x[j] = high if cost[j] < 0 else low if cost[j] > 0 else min(max(0.0, low), high)
        base += cost[j] * x[j]
    if room < 0:
        return 0, 0.0, np.inf
    count = 0
    for j in range(n):
        w = case[2 + j]
        if w * cost[j] < 0 and abs(w) <= room:
            left = min(upper[j], case[2 + 2 * n + j]) - max(lower[j], case[2 + n + j])
            if left > 1:
                left = min(left, np.floor(room / abs(w)))
            if left > 2.0**53:
                return 0, 0.0, -np.inf
            size = 1.0
            while left > 0:
                size = min(size, left)
                pieces[_PROFIT, count], pieces[_WEIGHT, count] = abs(cost[j]) * size, abs(w) * size
                pieces[_RATIO, count], pieces[_STEP, count] = abs(cost[j] / w), size if w > 0 else -size
                owner[count] = j
                count += 1
                left -= size
                size *= 2
    return count, room, base


@njit(cache=True, nogil=True)
def _margin(pieces: Floats, owner: Ints, count: int, x: Floats) -> float:
    """Pieces that lead back towards zero cancel a part of the cost of the light ends."""
    cancelled = 0.0
    for i in range(count):
        if pieces[_STEP, i] * x[owner[i]] < 0:
            cancelled += pieces[_PROFIT, i]
    return margin(cancelled)


@njit(cache=True, nogil=True)
def _relax(pieces: Floats, order: Ints, count: int, room: float) -> tuple[int, float, float]:
    """Order the pieces around the first that the greedy rule cannot pack: its place, its ratio, the LP's profit."""
    for i in range(count):
        order[i] = i
    first = 0
    last = count
    profit = 0.0
    while first < last:
        pivot = pieces[_RATIO, order[(first + last) // 2]]
        better = first
        worse = last
        i = first
        weight = 0.0
        gain = 0.0
        while i < worse:
            item = order[i]
            if pieces[_RATIO, item] > pivot:
                order[i], order[better] = order[better], item
                weight += pieces[_WEIGHT, item]
                gain += pieces[_PROFIT, item]
                better += 1
                i += 1
            elif pieces[_RATIO, item] < pivot:
                worse -= 1
                order[i], order[worse] = order[worse], item
            else:
                i += 1
        if weight > room:
            last = better
            continue
        room -= weight
        profit += gain
        for i in range(better, worse):
            if pieces[_WEIGHT, order[i]] > room:
                return i, pivot, profit + pivot * room
            room -= pieces[_WEIGHT, order[i]]
            profit += pieces[_PROFIT, order[i]]
        first = worse
    # Rounding may leave pieces that were too heavy as a sum and fit one by one; the next ratio still gives a bound.
    ratio = 0.0
    for i in range(first, count):
        ratio = max(ratio, pieces[_RATIO, order[i]])
    return first, ratio, profit + ratio * room


@njit(cache=True, nogil=True)
def _table(pieces: Floats, core: Ints, size: int, room: int, taken: Bools, gains: Floats) -> None:
    """`taken[i, c]`: piece `core[i]` is in the best packing of `core[:i + 1]` into `c`.

    `gains[i]` is the best profit of a packing into `room` that ends with `core[i]`.
    """
    old = np.zeros(room + 1)
    new = np.empty(room + 1)
    later = 0
    for i in range(size):
        later += int(pieces[_WEIGHT, core[i]])
    for i in range(size):
        p = pieces[_PROFIT, core[i]]
        w = int(pieces[_WEIGHT, core[i]])
        later -= w
        first = max(room - later, 0)  # the later pieces cannot reach further down
        gains[i] = old[room - w] + p
        for c in range(uint64(first), uint64(w)):
            new[c] = old[c]
        for c in range(uint64(max(first, w)), uint64(room + 1)):
            skip, take = old[c], old[c - uint64(w)] + p
            new[c] = take if take > skip else skip
            taken[i, c] = take > skip
        old, new = new, old


@njit(cache=True, nogil=True)
def _lists(
    pieces: Floats, core: Ints, size: int, room: float, best: float, noise: float, limit: int, chosen: Bools
) -> tuple[float, int]:
    """Search outwards from the greedy packing of the sorted core, keeping undominated states that may beat `best`.

    Returns the best profit, with its packing in `chosen` if it is new, and the steps taken: above `limit` if cut short.
    """
    states = np.empty((2, limit + 2, 2))
    links = np.empty((2, limit + 2), np.int32)
    trail = np.empty((limit + 2, 2), np.int32)
    split = 0
    weight = 0.0
    profit = 0.0
    while split < size and weight + pieces[_WEIGHT, core[split]] <= room:
        weight += pieces[_WEIGHT, core[split]]
        profit += pieces[_PROFIT, core[split]]
        split += 1
    states[0, 0, 0] = weight
    states[0, 0, 1] = profit
    links[0, 0] = -1
    winner = -1 if profit > best else -2
    best = max(best, profit)
    left = split - 1
    right = split
    old = 0
    count = 1
    used = 0
    steps = 0
    while count > 0 and (left >= 0 or right < size):
        steps += 2 * count
        if steps > limit:
            break
        if right < size and (old == 0 or left < 0):
            item = core[right]
            sign = 1.0
            right += 1
        else:
            item = core[left]
            sign = -1.0
            left -= 1
        dw, dp = sign * pieces[_WEIGHT, item], sign * pieces[_PROFIT, item]
        gain = pieces[_RATIO, core[right]] if right < size else 0.0
        loss = pieces[_RATIO, core[left]] if left >= 0 else np.inf
        new = 1 - old
        a = 0
        b = 0
        kept = 0
        top = -np.inf
        for _ in range(2 * count):
            moved = a == count or (b < count and states[old, b, 0] + dw < states[old, a, 0])
            if moved:
                weight = states[old, b, 0] + dw
                profit = states[old, b, 1] + dp
                link = links[old, b]
                b += 1
            else:
                weight = states[old, a, 0]
                profit = states[old, a, 1]
                link = links[old, a]
                a += 1
            if profit <= top:
                continue
            top = profit
            if profit + (room - weight) * (gain if weight <= room else loss) <= best + noise:
                continue
            if moved:
                trail[used, 0], trail[used, 1] = link, item
                link = used
                used += 1
            if weight <= room and profit > best:
                best, winner = profit, link
            if kept > 0 and states[new, kept - 1, 0] == weight:
                kept -= 1
            states[new, kept, 0] = weight
            states[new, kept, 1] = profit
            links[new, kept] = link
            kept += 1
        old, count = new, kept
    if winner > -2:
        for i in range(size):
            chosen[core[i]] = i < split
        while winner >= 0:
            chosen[trail[winner, 1]] = not chosen[trail[winner, 1]]
            winner = trail[winner, 0]
    return best, steps


@njit(cache=True, nogil=True)
def _record(
    pieces: Floats,
    owner: Ints,
    count: int,
    chosen: Bools,
    x: Floats,
    cost: float,
    points: Floats,
    costs: Floats,
    found: int,
) -> int:
    for i in range(count):
        if chosen[i]:
            x[owner[i]] += pieces[_STEP, i]
            cost -= pieces[_PROFIT, i]
    found = offer(points, costs, found, x, cost)
    for i in range(count):
        if chosen[i]:
            x[owner[i]] -= pieces[_STEP, i]
    return found


@njit(SOLVE, cache=True, nogil=True)
def solve(
    ints: Ints, reals: Floats, cost: Floats, lower: Floats, upper: Floats, cutoff: float, work: Ints, points: Floats
) -> tuple[int, float]:
    """The best packing, and others that the search passes."""
    n = len(cost)
    most = ints[1]
    x = np.empty(n)
    costs = np.empty(len(points))
    pieces = np.empty((4, most))
    owner = np.empty(most, np.int64)
    order = np.empty(most, np.int64)
    chosen = np.empty(most, np.bool_)
    found = int64(0)
    bound = np.inf
    for k in range(ints[0]):
        case = reals[k * (2 + 3 * n) : (k + 1) * (2 + 3 * n)]
        count, room, base = _split(case, cost, lower, upper, x, pieces, owner)
        work[0] -= 200 + 5 * n + 30 * count
        if base == np.inf:
            continue
        if not base > -np.inf:
            return 0, -np.inf
        split, ratio, relaxed = _relax(pieces, order, count, room)
        error = _margin(pieces, owner, count, x)
        if base - relaxed >= cutoff:
            bound = min(bound, base - relaxed - error)
            continue
        left = room
        for i in range(count):
            chosen[order[i]] = pieces[_WEIGHT, order[i]] <= left
            if chosen[order[i]]:
                left -= pieces[_WEIGHT, order[i]]
        found = _record(pieces, owner, count, chosen, x, base, points, costs, found)
        limit = 256
        noise = ROUNDOFF * relaxed
        finished = split == count
        while not finished:
            # A piece whose reduced profit exceeds the gap keeps its LP value in every better packing.
            goal = base - min(costs[0], cutoff)
            gap = relaxed - goal
            size = int64(0)
            left = room
            fixed = 0.0
            for i in range(count):
                chosen[i] = pieces[_PROFIT, i] - ratio * pieces[_WEIGHT, i] > gap + noise
                if chosen[i]:
                    left -= pieces[_WEIGHT, i]
                    fixed += pieces[_PROFIT, i]
            finished = gap <= noise or left < 0
            if finished or work[0] <= 0:
                break
            for i in range(count):
                if abs(pieces[_PROFIT, i] - ratio * pieces[_WEIGHT, i]) <= gap + noise and pieces[_WEIGHT, i] <= left:
                    order[size] = i
                    size += 1
            cells = size * (left + 1) if case[1] else np.inf
            if cells <= min(_CELLS_PER_STATE * limit, _TABLE_CELLS, 8.0 * work[0]) and size > 0:
                taken = np.empty((size, int(left) + 1), np.bool_)
                gains = np.empty(size)
                _table(pieces, order, size, int(left), taken, gains)
                work[0] -= int(cells) // 6
                for _ in range(min(size, len(points))):
                    last = 0
                    for i in range(size):
                        if gains[i] > gains[last]:
                            last = i
                    if base - fixed - gains[last] >= cutoff:
                        break
                    gains[last] = -np.inf
                    c = int(left)
                    for i in range(size - 1, -1, -1):
                        w = int(pieces[_WEIGHT, order[i]])
                        chosen[order[i]] = i == last or (i < last and w <= c and taken[i, c])
                        if chosen[order[i]]:
                            c -= w
                    found = _record(pieces, owner, count, chosen, x, base, points, costs, found)
                finished = True
            else:
                allowed = min(limit, work[0] // 4 + 1, _STATES)
                sort_descending(order, size, pieces[_RATIO])
                best, steps = _lists(pieces, order, size, left, goal - fixed, noise, allowed, chosen)
                work[0] -= 4 * steps + 30 * size
                if best > goal - fixed:
                    found = _record(pieces, owner, count, chosen, x, base, points, costs, found)
                finished = steps <= allowed
                if limit > _STATES:
                    break
                limit *= 8
        bound = min(bound, (max(base - relaxed, min(costs[0], cutoff)) if finished else base - relaxed) - error)
    return found, bound


@njit(cache=True, nogil=True)
def _extend(table: Floats, source: int, target: int, profit: float, weight: int) -> None:
    for c in range(uint64(0), uint64(weight)):
        table[target, c] = table[source, c]
    for c in range(uint64(weight), uint64(table.shape[1])):
        table[target, c] = max(table[source, c], table[source, c - uint64(weight)] + profit)


@njit(cache=True, nogil=True, fastmath={"nnan", "nsz", "reassoc"})
def _join(table: Floats, first: int, second: int, room: int) -> float:
    best = 0.0
    for c in range(uint64(0), uint64(room + 1)):
        best = max(best, table[first, c] + table[second, uint64(room) - c])
    return best


@njit(cache=True, nogil=True)
def penalties(
    ints: Ints, reals: Floats, cost: Floats, lower: Floats, upper: Floats, above: Floats, below: Floats
) -> None:
    """Exact for binaries, from tables of the pieces before and after each; from the LP where tables are too large."""
    n = len(cost)
    most = ints[1]
    x = np.empty(n)
    pieces = np.empty((4, most))
    owner = np.empty(most, np.int64)
    order = np.empty(most, np.int64)
    least = np.full((2, n), np.inf)
    profits = np.empty((2, n))
    for k in range(ints[0]):
        case = reals[k * (2 + 3 * n) : (k + 1) * (2 + 3 * n)]
        count, room, base = _split(case, cost, lower, upper, x, pieces, owner)
        if base == np.inf:
            continue
        if not base > -np.inf:
            return
        base -= _margin(pieces, owner, count, x)
        _, ratio, best = _relax(pieces, order, count, room)
        tabled = case[1] != 0 and (count + 3) * (room + 1) <= _PENALTY_CELLS
        table = np.empty((count + 3, int(room) + 1 if tabled else 0))
        if tabled:
            for c in range(table.shape[1]):
                table[0, c] = table[count + 1, c] = 0.0
            for i in range(count):
                _extend(table, i, i + 1, pieces[_PROFIT, i], int(pieces[_WEIGHT, i]))
            best = table[count, int(room)]
        # profits[0, j] bounds the packings in which j leaves its light end; profits[1, j], stays short of the other.
        for j in range(n):
            w = abs(case[2 + j])
            gain = abs(cost[j]) if case[2 + j] * cost[j] < 0 else -abs(cost[j])
            span = min(upper[j], case[2 + 2 * n + j]) - max(lower[j], case[2 + n + j])
            profits[0, j], profits[1, j] = -np.inf, best if span > 0 else -np.inf
            if span > 0 and w <= room:
                profits[0, j] = min(best, gain + (table[count, int(room - w)] if tabled else best - ratio * w))
                if not tabled and span * w <= room:
                    profits[1, j] = best - max(gain - ratio * w, 0.0)
        after = count + 1
        for i in range(count - 1 if tabled else -1, -1, -1):
            j = owner[i]
            weight = int(pieces[_WEIGHT, i])
            if min(upper[j], case[2 + 2 * n + j]) - max(lower[j], case[2 + n + j]) == 1:
                profits[0, j] = pieces[_PROFIT, i] + _join(table, i, after, int(room) - weight)
                if profits[0, j] >= best * (1 - CANCELLATION):
                    profits[1, j] = _join(table, i, after, int(room))
            _extend(table, after, 2 * count + 3 - after, pieces[_PROFIT, i], weight)
            after = 2 * count + 3 - after
        for j in range(n):
            flipped = int(case[2 + j] < 0 or (case[2 + j] == 0 and cost[j] < 0))
            least[0, j] = min(least[0, j], base - (best if case[2 + n + j] > lower[j] else profits[flipped, j]))
            least[1, j] = min(least[1, j], base - (best if case[2 + 2 * n + j] < upper[j] else profits[1 - flipped, j]))
    for j in range(n):
        above[j], below[j] = max(above[j], least[0, j]), max(below[j], least[1, j])
