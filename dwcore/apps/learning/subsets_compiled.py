"""Searches over the subsets of a variable's possible parents, on a correlation matrix. A set is a bit mask.

The fit of a parent set is `scale * log(residual variance) + offset`, which falls as the set grows.
"""

from __future__ import annotations

import math

import numpy as np
from numba import njit

from ..aliases import Floats, Ints


@njit(cache=True, nogil=True)
def _members(mask: int, child: int) -> Ints:
    """The set's variables in rising order, and then the child."""
    members = np.empty(64, np.int64)
    count = 0
    for j in range(63):
        if mask >> j & 1:
            members[count] = j
            count += 1
    members[count] = child
    return members[: count + 1]


@njit(cache=True, nogil=True)
def _swept(correlation: Floats, members: Ints, pivots: int) -> Floats:
    """The members' correlations, with the first `pivots` swept out.

    What is left of the others is their covariance given those. With all swept out, it is minus the inverse.
    """
    size = len(members)
    matrix = np.empty((size, size))
    for a in range(size):
        for b in range(size):
            matrix[a, b] = correlation[members[a], members[b]]
    for k in range(pivots):
        pivot = matrix[k, k]
        for a in range(size):
            if a != k:
                factor = matrix[a, k] / pivot
                for b in range(size):
                    matrix[a, b] -= factor * matrix[k, b]
                matrix[a, k] = factor
        for b in range(size):
            matrix[k, b] /= pivot
        matrix[k, k] = -1 / pivot
    return matrix


@njit(cache=True, nogil=True)
def residual_variance(correlation: Floats, child: int, parents: int) -> float:
    members = _members(parents, child)
    return _swept(correlation, members, len(members) - 1)[-1, -1]


@njit(cache=True, nogil=True)
def small_sets(
    correlation: Floats, child: int, required: int, free: int, scale: float, penalty: float, binomials: Ints
) -> tuple[Ints, Floats]:
    """The sets with few free parents that cost less than all their subsets, and their residual variances.

    `binomials[n, k]` is n choose k, for k up to the size wanted. Masks are visited in rising order, so subsets come
    first. The least cost within each set is kept at the set's place in the combinatorial number system.
    """
    given = _members(required, child)[:-1]
    others = _members(free, child)
    last = len(others) - 1
    size = binomials.shape[1] - 1
    start = _swept(correlation, np.concatenate((given, others)), len(given))
    covariance = np.empty((size + 1, last + 1, last + 1))
    first = np.zeros(size + 2, np.int64)
    for a in range(last + 1):
        for b in range(last + 1):
            covariance[0, a, b] = start[len(given) + a, len(given) + b]
    for k in range(size + 1):
        first[k + 1] = first[k] + binomials[last, k]
    masks = np.empty(first[-1], np.int64)
    variances = np.empty(first[-1])
    least = np.empty(first[-1])
    masks[0] = required
    variances[0] = covariance[0, last, last]
    count = 1
    least[0] = scale * math.log(variances[0])
    path = np.full(size + 1, required)
    chosen = np.full(size + 1, -1)
    depth = 0
    while depth >= 0 and size:
        chosen[depth] += 1
        j = chosen[depth]
        if j == (chosen[depth - 1] if depth else last):
            depth -= 1
            continue
        variance = covariance[depth, last, last] - covariance[depth, last, j] ** 2 / covariance[depth, j, j]
        mask = path[depth] | 1 << others[j]
        cost = scale * math.log(variance) + penalty * (depth + 1)
        place = 0
        best = math.inf
        for k in range(depth + 1):
            place += binomials[chosen[k], depth + 1 - k]
        without = first[depth] + place
        for k in range(depth + 1):
            without -= binomials[chosen[k], depth + 1 - k]
            best = min(best, least[without])
            without += binomials[chosen[k], depth - k]
        least[first[depth + 1] + place] = min(cost, best)
        if cost < best:
            masks[count] = mask
            variances[count] = variance
            count += 1
        if j and depth + 1 < size:
            here = covariance[depth]
            below = covariance[depth + 1]
            below[last, last] = variance
            for a in range(j):
                factor = here[j, a] / here[j, j]
                below[last, a] = here[last, a] - factor * here[last, j]
                for b in range(a + 1):
                    below[a, b] = here[a, b] - factor * here[j, b]
            depth += 1
            path[depth] = mask
            chosen[depth] = -1
    return masks[:count], variances[:count]


@njit(cache=True, nogil=True)
def _size(mask: int) -> int:
    count = 0
    while mask:
        mask &= mask - 1
        count += 1
    return count


@njit(cache=True, nogil=True)
def _in_interval(intervals: Ints, smallest: int, largest: int) -> bool:
    """Whether all sets between the two contain the best set that avoids some variables, and avoid those too."""
    for t in range(len(intervals)):  # noqa: SIM110
        if not (intervals[t, 0] & largest or intervals[t, 1] & ~smallest):
            return True
    return False


@njit(cache=True, nogil=True)
def cheapest_sets(
    correlation: Floats,
    child: int,
    required: int,
    free: int,
    fewest: int,
    most: int,
    scale: float,
    price: float,
    clusters: Ints,
    orders: Ints,
    charges: Floats,
    intervals: Ints,
    threshold: float,
    budget: int,
) -> tuple[Ints, float, int]:
    """Minimise `scale * log(residual variance) + price * size + the charges`, below a threshold.

    A set pays `charges[c]` if it has `orders[c]` members in `clusters[c]`; nothing here is negative. Sets have from
    `fewest` to `most` members. Returns the last improving sets, a lower bound, and the work done; the search is
    complete if that is below the budget.

    A node is a set and those of its members that must stay. With the others ranked by what their loss costs, child k
    drops the k-th and keeps those before it. No subset fits better, and no superset of the kept ones pays less. The
    inverse correlation matrix gives every loss at once, and dropping a member is one elimination step in it.
    """
    members = np.concatenate((_members(required, child)[:-1], _members(free, child)))
    top, given = _size(free), _size(required)
    inverse = _swept(correlation, members, len(members))
    # On each level, place 0 is the child and places from 1 are the members that may still be dropped.
    precision = np.empty((top + 1, top + 1, top + 1))
    names = np.empty((top + 1, top + 1), np.int64)
    for a in range(top + 1):
        names[0, a] = members[-1 - a]
        for b in range(top + 1):
            precision[0, a, b] = -inverse[-1 - a, -1 - b]
    ranked = np.empty_like(names)
    fits = np.empty((top + 1, top + 1))
    paid = np.empty((top + 1, top + 2))
    whole = np.full(top + 1, required | free)
    kept = np.full((top + 1, top + 2), required)
    width = np.full(top + 1, top)
    branch = np.zeros(top + 1, np.int64)
    paid[0, 1] = price * given
    for c in range(len(clusters)):
        paid[0, 1] += charges[c] * (_size(clusters[c] & required) >= orders[c])
    floor = paid[0, 1] - scale * math.log(precision[0, 0, 0])
    found = np.empty(4, np.int64)
    count = 0
    work = 0
    depth = 0
    entering = True
    while depth >= 0 and work < budget:
        here = precision[depth]
        order = ranked[depth]
        fit = fits[depth]
        size = width[depth]
        if entering:
            entering = False
            work = work + 20 + size * (size + len(clusters)) // 4 + len(intervals) // 4
            for a in range(1, size + 1):
                loss = -scale * math.log(here[0, 0] - here[0, a] ** 2 / here[a, a])
                k = a
                while k > 1 and fit[k - 1] < loss:
                    fit[k], order[k] = fit[k - 1], order[k - 1]
                    k -= 1
                fit[k] = loss
                order[k] = a
            own = -scale * math.log(here[0, 0])
            k = 1
            while k <= size and own + paid[depth, k] < threshold:
                bit = 1 << names[depth, order[k]]
                total = paid[depth, k] + price
                for c in range(len(clusters)):
                    if clusters[c] & bit and _size(clusters[c] & kept[depth, k]) == orders[c] - 1:
                        total += charges[c]
                kept[depth, k + 1] = kept[depth, k] | bit
                paid[depth, k + 1] = total
                k += 1
            branch[depth] = k - 1
            improves = k > size and own + paid[depth, k] < threshold and fewest <= given + top - depth <= most
            if improves and not _in_interval(intervals, whole[depth], whole[depth]):
                threshold = own + paid[depth, k]
                found[count % len(found)] = whole[depth]
                count += 1
        k = branch[depth]
        if not k or given + top - depth <= fewest:
            depth -= 1
            continue
        branch[depth] -= 1
        stay = given + top - depth - size + k - 1
        drop = order[k]
        rest = whole[depth] & ~(1 << names[depth, drop])
        if stay > most or fit[k] + paid[depth, k] + price * max(0, fewest - stay) >= threshold:
            continue
        if _in_interval(intervals, kept[depth, k], rest):
            continue
        for a in range(size - k + 1):
            row = order[k + a] if a else 0
            names[depth + 1, a] = names[depth, row]
            factor = here[row, drop] / here[drop, drop]
            precision[depth + 1, a, 0] = here[row, 0] - factor * here[drop, 0]
            for b in range(1, size - k + 1):
                precision[depth + 1, a, b] = here[row, order[k + b]] - factor * here[drop, order[k + b]]
        kept[depth + 1, 1], paid[depth + 1, 1] = kept[depth, k], paid[depth, k]
        depth += 1
        entering = True
        whole[depth] = rest
        width[depth] = size - k
    return found[: min(count, len(found))], threshold if work < budget else min(floor, threshold), work
