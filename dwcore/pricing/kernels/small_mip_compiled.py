"""Depth-first branch-and-bound for small blocks, with propagation, pseudocosts and reduced-cost fixing.

The tableau only suggests: nodes are pruned by bounds recomputed from the rows, and points are checked against the rows.
A node that cannot be settled that way lowers the bound that is returned.

`ints` holds the number of rows, which components are integer, the first entry of each row and of each column, the
columns of the entries by row, and their rows by column. `reals` holds the lower and the upper bounds of components and
rows, each component's unit, each row's tolerance, and the entries, all scaled; then the rows to check.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from ...model.arrays import Bools, Floats, Ints
from ...model.tolerances import BOUND_NOISE, COST_NOISE, DRIFT, EPSILON, INTEGRALITY, LP, ROUNDOFF, TABLEAU_PIVOT, ZERO
from .contract import SOLVE
from .ranking import offer
from .roundoff import satisfies_rows
from .rows import REMOTE
from .scalars import int64, uint64
from .tableau import OPTIMAL, lagrangian, optimise, reset

_ROUNDS = 6
_LARGEST_BOUND = 1e9


@njit(cache=True, nogil=True, error_model="numpy")
def _propagate(ints: Ints, reals: Floats, low: Floats, high: Floats, moved: Bools, stale: Bools, work: Ints) -> bool:
    """Tighten bounds along the rows of the components that `moved`, and clear that; False if no point is left."""
    m, n = len(stale), len(moved)
    first = 1 + n
    top = 2 + n + m
    entries = 3 + 2 * n + m
    rows = entries + ints[first + m]
    values = 3 * (n + m)
    steps = 0
    for _ in range(_ROUNDS):
        changed = False
        for j in range(n):
            if moved[j]:
                moved[j] = False
                changed = True
                for e in range(ints[top + j], ints[top + j + 1]):
                    stale[uint64(ints[rows + e])] = True
        if not changed:
            break
        for i in range(m):
            if not stale[i]:
                continue
            stale[i] = False
            for side in range(2):
                sign, room = (1.0, high[n + i]) if side else (-1.0, -low[n + i])
                if room == np.inf:
                    continue
                unbounded = 0
                widest = 0.0
                size = abs(room)
                for e in range(ints[first + i], ints[first + i + 1]):
                    j = uint64(ints[uint64(entries + e)])
                    a = sign * reals[uint64(values + e)]
                    term = a * (low[j] if a > 0 else high[j])
                    widest = max(widest, abs(a) * (high[j] - low[j]))
                    if term == -np.inf:
                        unbounded += 1
                    else:
                        room -= term
                        size += abs(term)
                room += reals[values - m + i] + ROUNDOFF * size
                steps += 3 + ints[first + i + 1] - ints[first + i]
                if unbounded == 0 and room < 0:
                    work[0] -= 3 * steps
                    return False
                if unbounded > 1 or widest <= room:
                    continue
                for e in range(ints[first + i], ints[first + i + 1]):
                    j = ints[entries + e]
                    a = sign * reals[values + e]
                    near, far = (low[j], high[j]) if a > 0 else (-high[j], -low[j])
                    if (unbounded == 1) != (near == -np.inf) or abs(a) * (far - near) <= room:
                        continue
                    end = room / abs(a) + (0.0 if unbounded else near)
                    if ints[1 + j]:
                        end = np.floor(end + ZERO)
                    elif far < np.inf and (unbounded or end - near > 0.8 * (far - near)):
                        continue
                    if end < far and abs(end) < _LARGEST_BOUND:
                        moved[j] = True
                        if a > 0:
                            high[j] = end
                        else:
                            low[j] = -end
        steps += (n + m) // 3
    work[0] -= 3 * steps
    return True


@njit(cache=True, nogil=True, inline="always")
def _mean_gain(pseudocosts: Floats, j: int, side: int) -> float:
    """A row holds the sum and the number of gains downwards, then upwards. The last row is for all components."""
    row = j if pseudocosts[j, side + 1] else len(pseudocosts) - 1
    return float(pseudocosts[row, side] / max(pseudocosts[row, side + 1], 1.0))


@njit(cache=True, nogil=True)
def _choose(
    table: Floats,
    basic: Ints,
    nonbasic: Ints,
    x: Floats,
    low: Floats,
    high: Floats,
    integer: Ints,
    pseudocosts: Floats,
    least: float,
) -> tuple[int, bool]:
    """The fractional component with the best product of estimated pseudocosts, and whether up looks cheaper; or -1.

    An estimate is the first dual step, or the mean gain of earlier branchings if that is larger.
    """
    m = len(basic)
    n = len(nonbasic)
    choice = -1
    up = False
    best = -1.0
    for i in range(m):
        j = basic[i]
        if j >= n or not integer[j] or not low[j] < x[j] < high[j] or abs(x[j] - np.rint(x[j])) <= least:
            continue
        part = x[j] - np.floor(x[j])
        fall = 1e3
        rise = 1e3
        if pseudocosts[j, 1] < 2 or pseudocosts[j, 3] < 2:
            for k in range(n):
                if abs(table[i, k]) > 10 * TABLEAU_PIVOT and low[nonbasic[k]] < high[nonbasic[k]]:
                    step = abs(table[m, k] / table[i, k])
                    if (table[i, k] > 0) == (x[nonbasic[k]] < high[nonbasic[k]]):
                        rise = min(rise, step)
                    else:
                        fall = min(fall, step)
        else:
            fall = rise = 0.0
        fall = part * max(fall, _mean_gain(pseudocosts, j, 0), ZERO)
        rise = (1 - part) * max(rise, _mean_gain(pseudocosts, j, 2), ZERO)
        if fall * rise > best:
            choice = j
            up = rise <= fall
            best = fall * rise
    return choice, up


@njit(SOLVE, cache=True, nogil=True, error_model="numpy")
def solve(
    ints: Ints, reals: Floats, cost: Floats, lower: Floats, upper: Floats, cutoff: float, work: Ints, points: Floats
) -> tuple[int, float]:
    """The best point, and the earlier incumbents."""
    n = len(cost)
    m = ints[0]
    integer, first, column = ints[1:], ints[1 + n :], ints[3 + 2 * n + m :]
    unit, slack, value = reals[2 * (n + m) :], reals[3 * n + 2 * m : 3 * (n + m)], reals[3 * (n + m) :]
    # The LP sees the tightened bounds of integers only; `low` and `high` are all that is known at the node.
    low = np.empty(n + m)
    high = np.empty(n + m)
    lp_low = np.empty(n + m)
    lp_high = np.empty(n + m)
    x = np.empty(n + m)
    c = np.empty(n)
    reduced = np.empty(n)
    point = np.empty(n)
    costs = np.empty(len(points))
    duals = np.empty(m)
    moved, stale = np.empty(n, np.bool_), np.empty(m, np.bool_)
    zeros = np.zeros(n)
    cost_noise = np.zeros(n)
    terms = np.empty(n)
    rows = first, column, value
    scale = 1e-200
    largest = 0.0
    levels = 8
    for i in range(m):
        low[n + i] = reals[n + i]
        high[n + i] = reals[2 * n + m + i]
        stale[i] = True
    for j in range(n):
        low[j] = max(lower[j] / unit[j], reals[j])
        high[j] = min(upper[j] / unit[j], reals[n + m + j])
        moved[j] = True
        if low[j] > high[j]:
            return 0, np.inf
        scale = max(scale, abs(cost[j] * unit[j]))
        largest = max(largest, abs(cost[j]))
        levels += integer[j] * (1 if high[j] - low[j] <= 1 else 12)
    for j in range(n + m):
        lp_low[j] = low[j]
        lp_high[j] = high[j]
    if not _propagate(ints, reals, low, high, moved, stale, work):
        return 0, np.inf
    for j in range(n):
        c[j] = cost[j] * unit[j] / scale
        if abs(cost[j]) <= COST_NOISE * min(largest, 1.0):
            cost_noise[j] = 2 * abs(c[j])
        # An implied bound, moved out of reach, gives the dual simplex method a place to start.
        lp_low[j], lp_high[j] = max(lp_low[j], low[j] - 1), min(lp_high[j], high[j] + 1)
    table = np.empty((m + 1, n))
    norms = np.empty(m + 1)
    pseudocosts = np.zeros((n + 1, 4))
    basic = np.empty(m, np.int64)
    nonbasic = np.empty(n, np.int64)
    listed = np.empty(n, np.int64)
    # An open node is its bounds, then its parent's bound, the component that it branched on, and by how much.
    levels = min(levels, 1000)
    stack = np.empty((levels, 2 * n + 3))
    found = int64(0)
    depth = 0
    goal = cutoff / scale
    unsettled = pruned = np.inf  # the least bounds of the nodes that were given up, and of those that were cut off
    noise = least_noise = min(BOUND_NOISE, LP / scale)
    bound = -np.inf
    branched = -1
    distance = 0.0
    fresh = alive = early = True
    while work[0] > 0:
        if not alive:
            if depth == 0:
                break
            depth -= 1
            bound = stack[depth, 2 * n]
            branched = int(stack[depth, 2 * n + 1])
            distance = stack[depth, 2 * n + 2]
            if bound >= goal - noise:
                pruned = min(pruned, bound)
                continue
            for j in range(n):
                low[j] = stack[depth, j]
                high[j] = stack[depth, n + j]
                moved[j] = j == branched
            alive, early = True, True
        if not _propagate(ints, reals, low, high, moved, stale, work):
            alive = False
            continue
        for j in range(n):
            if integer[j]:
                lp_low[j] = low[j]
                lp_high[j] = high[j]
        if fresh:
            reset(rows, c, lp_low, lp_high, table, basic, nonbasic, x, norms)
            work[0] -= 1000 + n * m // 4
        stop = goal + ZERO * (1 + abs(goal)) if early else np.inf
        status = optimise(table, basic, nonbasic, x, norms, lp_low, lp_high, c, stop, reduced, listed, work)
        work[0] -= 200 + 12 * n + 4 * m + first[m] // 2
        # The duals are the reduced costs of the rows; an infeasible row of the tableau gives a ray instead.
        row = m
        sign = 1.0
        for i in range(m):
            duals[i] = 0.0
        if status >= 0:
            row = status
            sign = -1.0 if x[basic[status]] < lp_low[basic[status]] else 1.0
            if basic[row] >= n:
                duals[basic[row] - n] = -sign
        for k in range(n):
            if nonbasic[k] >= n:
                duals[nonbasic[k] - n] = sign * table[row, k]
        if status >= 0:
            proven, size = lagrangian(rows, zeros, zeros, duals, low, high, x, reduced, terms)
            margin = ZERO / 2 + ROUNDOFF * size
            for i in range(m):
                margin += abs(duals[i]) * slack[i]
            proven = np.inf if proven > margin else -np.inf
        else:
            proven, size = lagrangian(rows, c, cost_noise, duals, low, high, x, reduced, terms)
            if 10 * EPSILON * size > least_noise:
                proven -= EPSILON * size
        if branched >= 0 and bound > -np.inf and proven > -np.inf and min(proven, goal) < np.inf:
            side = 2 * int(distance > 0)
            gain = max(min(proven, goal) - bound, 0.0) / max(abs(distance), 1e-3)
            for j in (branched, n):
                pseudocosts[j, side] += gain
                pseudocosts[j, side + 1] += 1
        if proven > bound:
            bound = proven
        branched = choice = -1
        up = False
        if -np.inf < bound < goal - noise and status == OPTIMAL:
            for j in range(n):
                # Along a ray that costs nothing the simplex method may stop far out, where sums lose their precision.
                if abs(x[j]) > REMOTE and np.isinf(high[j] - low[j]):
                    return found, -np.inf
            choice, up = _choose(table, basic, nonbasic, x, lp_low, lp_high, integer, pseudocosts, INTEGRALITY)
            if choice < 0:
                total = size = 0.0
                for j in range(n):
                    point[j] = min(max(np.rint(x[j]) if integer[j] else x[j], lp_low[j]), lp_high[j]) + 0.0
                    total, size = total + c[j] * point[j], size + abs(c[j] * point[j])
                    point[j] *= unit[j]
                if satisfies_rows(reals, point):
                    found = offer(points, costs, found, point, total)
                    if total < goal:
                        goal = total
                        noise = least_noise + 10 * DRIFT * size
                choice, up = _choose(table, basic, nonbasic, x, lp_low, lp_high, integer, pseudocosts, 10 * DRIFT)
        if bound >= goal - noise:
            pruned = min(pruned, bound)
            alive = fresh = False
        elif choice < 0 or depth == levels or bound == -np.inf:
            # Try once more from a clean tableau, and without stopping early, before giving the node up.
            alive = fresh = early and (depth > 0 or not fresh or status != OPTIMAL)
            early = False
            if not alive:
                unsettled = min(unsettled, bound)
                if bound == -np.inf:
                    break
        else:
            for j in range(n):
                if (
                    integer[j]
                    and j != choice
                    and abs(reduced[j]) * (high[j] - low[j]) > goal - proven
                    and proven > -np.inf
                ):
                    reach = np.floor((goal - proven) / abs(reduced[j]) + INTEGRALITY)
                    if reduced[j] > 0 and low[j] > -np.inf:
                        high[j] = min(high[j], low[j] + reach)
                        moved[j] = True
                    elif reduced[j] < 0 and high[j] < np.inf:
                        low[j] = max(low[j], high[j] - reach)
                        moved[j] = True
                stack[depth, j], stack[depth, n + j] = low[j], high[j]
            floor = np.floor(x[choice])
            if up:
                low[choice] = floor + 1
                stack[depth, n + choice] = floor
            else:
                high[choice] = floor
                stack[depth, choice] = floor + 1
            branched = choice
            distance = floor + up - x[choice]
            moved[choice] = early = True
            fresh = False
            stack[depth, 2 * n], stack[depth, 2 * n + 1] = bound, choice
            stack[depth, 2 * n + 2] = floor + 1 - up - x[choice]
            depth += 1
    if alive:
        unsettled = min(unsettled, bound)
    for level in range(depth):
        unsettled = min(unsettled, stack[level, 2 * n])
    least = min(unsettled, pruned)
    if least < goal - least_noise:
        return found, least * scale
    return found, cutoff if goal == cutoff / scale else goal * scale
