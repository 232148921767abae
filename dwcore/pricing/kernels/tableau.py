"""A compiled dual simplex method on a dense tableau, and bounds that stay valid if the tableau has drifted.

Variables `0..n-1` are the columns and `n..n+m-1` the activities of the rows. Row `i` of `table` gives variable
`basic[i]` in terms of the variables `nonbasic`; its last row holds the reduced costs.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from ...model.arrays import Floats, Ints
from ...model.tolerances import COST_NOISE, DRIFT, TABLEAU_DUAL, TABLEAU_PIVOT, TABLEAU_PRIMAL
from .scalars import uint64

OPTIMAL, STOPPED = -1, -2
_FAR = 1e7
"""Where a variable waits whose reduced cost points to a bound that it does not have."""
_SPARSE = 6
"""A pass over a row's nonzeros costs about this many times as much for each entry as a vectorised pass over all."""


@njit(cache=True, nogil=True)
def reset(
    rows: tuple[Ints, Ints, Floats],
    cost: Floats,
    lower: Floats,
    upper: Floats,
    table: Floats,
    basic: Ints,
    nonbasic: Ints,
    x: Floats,
    norms: Floats,
) -> None:
    """Start from the basis of the row activities, at the bounds that the costs ask for: the rows are still sparse."""
    first, column, value = rows
    m, n = len(basic), len(nonbasic)
    for j in range(n):
        table[m, j] = cost[j]
        nonbasic[j] = j
        end = lower[j] if cost[j] > TABLEAU_DUAL else upper[j] if cost[j] < -TABLEAU_DUAL else 0.0
        x[j] = end if abs(end) < np.inf else 0.0
    for i in range(m):
        for j in range(n):
            table[i, j] = 0.0
        basic[i] = n + i
        x[n + i] = 0.0
        norms[i] = 1.0
        for e in range(first[i], first[i + 1]):
            table[i, column[e]] += value[e]
            norms[i] += value[e] ** 2
            x[n + i] += value[e] * x[column[e]]


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract", "nsz"}, error_model="numpy")
def _pivot(table: Floats, norms: Floats, r: int, k: int, listed: Ints) -> int:
    """Exchange row `r` and column `k`, and return the work. `listed` is scratch."""
    n = uint64(table.shape[1])
    inverse = 1 / table[r, k]
    changed = 1
    norm = 1.0
    table[r, k] = -1.0
    for j in range(n):
        table[r, j] *= -inverse
        norm += table[r, j] * table[r, j]
    norms[r] = norm
    count = 0
    for j in range(n):
        listed[uint64(count)] = j
        count += table[r, j] != 0
    is_sparse = _SPARSE * count < n
    for i in range(len(table)):
        factor = table[i, k]
        if i == r or factor == 0:
            continue
        table[i, k] = 0.0
        if abs(factor) > DRIFT or i == len(table) - 1:
            if is_sparse:
                norm = norms[i] - factor * factor
                for place in range(count):
                    j = uint64(listed[place])
                    entry = table[i, j] + factor * table[r, j]
                    norm += entry * entry - table[i, j] * table[i, j]
                    table[i, j] = entry
            else:
                norm = 1.0
                for j in range(n):
                    entry = table[i, j] + factor * table[r, j]
                    table[i, j] = entry
                    norm += entry * entry
            norms[i] = max(norm, 1.0)
            changed += 1
    return changed * (10 + (2 * count if is_sparse else table.shape[1] // 3))


@njit(cache=True, nogil=True, error_model="numpy")
def optimise(
    table: Floats,
    basic: Ints,
    nonbasic: Ints,
    x: Floats,
    norms: Floats,
    lower: Floats,
    upper: Floats,
    cost: Floats,
    cutoff: float,
    ratios: Floats,
    listed: Ints,
    work: Ints,
) -> int:
    """Pivot until `OPTIMAL` or `STOPPED` by the cutoff or a limit, or return a row that seems infeasible."""
    m = len(basic)
    n = len(nonbasic)
    objective = 0.0
    for k in range(n):
        j = nonbasic[k]
        slope = table[m, k]
        if slope > (TABLEAU_DUAL if lower[j] > -np.inf else COST_NOISE):
            target = lower[j] if lower[j] > -np.inf else min(upper[j], 0.0) - _FAR
        elif slope < -(TABLEAU_DUAL if upper[j] < np.inf else COST_NOISE):
            target = upper[j] if upper[j] < np.inf else max(lower[j], 0.0) + _FAR
        elif lower[j] == -np.inf and upper[j] == np.inf:
            target = 0.0
        else:
            target = lower[j] if x[j] - lower[j] <= upper[j] - x[j] else upper[j]
        if target != x[j]:
            for i in range(m):
                x[basic[i]] += table[i, k] * (target - x[j])
            x[j] = target
            work[0] -= m
    for j in range(n):
        objective += cost[j] * x[j]
    for iteration in range(100 + 5 * (m + n)):
        r = OPTIMAL
        worst = 0.0
        for i in range(m):
            j = basic[i]
            excess = max(lower[j] - x[j], x[j] - upper[j])
            if excess > TABLEAU_PRIMAL:
                # Steepest edge; a long run is jolted, in case it cycles.
                score = excess * excess / norms[i] if iteration < 50 + m + n else 1.0 + (i + 1) * iteration * 7919 % 101
                if score > worst:
                    r, worst = i, score
        if r == OPTIMAL:
            return OPTIMAL
        if objective > cutoff or work[0] <= 0:
            return STOPPED
        leaving = basic[r]
        goal, sign = (lower[leaving], 1.0) if x[leaving] < lower[leaving] else (upper[leaving], -1.0)
        count = 0
        for k in range(n):
            entry = sign * table[r, k]
            if abs(entry) > TABLEAU_PIVOT:
                j = nonbasic[k]
                if (x[j] < upper[j]) if entry > 0 else (x[j] > lower[j]):
                    if table[m, k] / entry * abs(entry) < -COST_NOISE and abs(x[j]) >= _FAR:
                        continue
                    listed[count] = k
                    ratios[count] = max(table[m, k] / entry, 0.0)
                    count += 1
        # Long step: variables that cannot repair the row alone go to their other bound.
        while True:
            if count == 0:
                return r
            limit = np.inf
            place = 0
            largest = 0.0
            for i in range(count):
                limit = min(limit, ratios[i])
            for i in range(count):
                if ratios[i] <= limit + TABLEAU_DUAL and abs(table[r, listed[i]]) > largest:
                    place = i
                    largest = abs(table[r, listed[i]])
            k = listed[place]
            j = nonbasic[k]
            step = (goal - x[leaving]) / table[r, k]
            end = upper[j] if step > 0 else lower[j]
            flips = (abs(step) - abs(end - x[j])) * largest > TABLEAU_PRIMAL
            if flips:
                step = end - x[j]
            for i in range(m):
                x[basic[i]] += table[i, k] * step
            x[j] = end if flips else x[j] + step
            objective += table[m, k] * step
            work[0] -= m + 2 * count
            if not flips:
                break
            count -= 1
            listed[place] = listed[count]
            ratios[place] = ratios[count]
        x[leaving] = goal
        basic[r] = j
        nonbasic[k] = leaving
        work[0] -= 40 + 2 * (n + m) + _pivot(table, norms, r, k, listed)
    return STOPPED


@njit(cache=True, nogil=True)
def lagrangian(
    rows: tuple[Ints, Ints, Floats],
    cost: Floats,
    noise: Floats,
    duals: Floats,
    lower: Floats,
    upper: Floats,
    x: Floats,
    reduced: Floats,
    terms: Floats,
) -> tuple[float, float]:
    """The bound that any duals give, from the rows themselves, and the magnitude of its terms. Fills in `reduced`.

    Only where a variable has no bound is a reduced cost taken for zero: if it is within the round-off of its own
    `terms`, which is scratch, plus its `noise`. If that fails, the duals that may be round-off themselves are dropped.
    """
    first, column, value = rows
    n = len(reduced)
    bound = size = least_dual = 0.0
    for _ in range(2):
        bound = size = largest = 0.0
        for j in range(n):
            reduced[j] = cost[j]
            terms[j] = abs(cost[j])
        for i in range(len(duals)):
            side = lower[n + i] if duals[i] > 0 else upper[n + i]
            if abs(duals[i]) > least_dual and abs(side) < np.inf:
                bound += duals[i] * side
                size += abs(duals[i] * side)
                largest = max(largest, abs(duals[i]))
                for e in range(first[i], first[i + 1]):
                    reduced[uint64(column[e])] -= duals[i] * value[e]
                    terms[uint64(column[e])] += abs(duals[i] * value[e])
        for j in range(n):
            end = lower[j] if reduced[j] > 0 else upper[j]
            if abs(end) == np.inf and abs(reduced[j]) <= DRIFT * terms[j] + noise[j]:
                end = x[j] if abs(x[j]) < _FAR / 2 else 0.0
            bound += reduced[j] * end
            size += abs(reduced[j] * end) + terms[j] * min(abs(end), abs(x[j]))
        if bound > -np.inf:
            break
        least_dual = COST_NOISE * largest
    return bound, size
