"""The complemented mixed-integer rounding of one inequality, after Marchand and Wolsey.

Each variable is counted from a bound. For integers `z >= 0` and a continuous `s >= 0`, `a @ z - s <= b` implies
`sum((floor(a) + max(0, frac(a) - f) / (1 - f)) * z) - s / (1 - f) <= floor(b)`, where `f = frac(b)`. Where continuous
variables are counted down from a multiple of their setups, this gives flow cover inequalities.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from ..model.arrays import Floats, Ints
from ..model.tolerances import CANCELLATION, FAR, INTEGRALITY, ROUNDOFF
from ..plugins import LinearCut
from .inequalities import LARGEST_INTEGER
from .switches import Domain

_LEAST_FRACTION = 0.01
_LEAST_VIOLATION = 0.02
_DIVISORS = 8
_FLIPS = 20
_SMALLEST = 1e-6
"""A cut has no smaller coefficient, so that the master stays well scaled."""
_UP, _DOWN, _FROM_SETUP = 1, -1, -2
"""How a variable is counted: up from its lower bound, or down from its upper bound or from its setup."""


def linear_cut(variables: Ints, coefficients: Floats, side: float) -> LinearCut:
    return LinearCut(dict(zip(variables.tolist(), coefficients.tolist(), strict=True)), upper=side)


@njit(cache=True, nogil=True, error_model="numpy")
def _rounded(a: float, fraction: float) -> float:
    whole = np.floor(a)
    return whole + max(0.0, a - whole - fraction) / (1 - fraction)


@njit(cache=True, nogil=True, error_model="numpy")
def _depth(a: Floats, z: Floats, side: float, slack: float, slack_norm: float, divisor: float) -> float:
    """By how far the rounding of the row over a divisor cuts the point off, within the point's support; or 0."""
    b = side / divisor
    fraction = b - np.floor(b)
    if not _LEAST_FRACTION < fraction < 1 - _LEAST_FRACTION or abs(b) > LARGEST_INTEGER:
        return 0.0
    violation = -slack / (divisor * (1 - fraction)) - np.floor(b)
    norm = slack_norm / (divisor * (1 - fraction)) ** 2
    for k in range(len(a)):
        if z[k] > INTEGRALITY:
            coefficient = _rounded(a[k] / divisor, fraction)
            violation += coefficient * z[k]
            norm += coefficient**2
    return violation / np.sqrt(max(norm, 1.0)) if violation > _LEAST_VIOLATION else 0.0


@njit(cache=True, nogil=True, error_model="numpy")
def _best_divisor(
    a: Floats, z: Floats, span: Floats, way: Ints, side: float, slack: float, slack_norm: float
) -> tuple[float, float, float]:
    """The depth, the divisor and the side. Integers that are better counted from their other bound are turned."""
    best = divisor = previous = 0.0
    tried = 0
    for k in range(len(a)):
        if INTEGRALITY < z[k] < span[k] - INTEGRALITY and a[k] != 0 and abs(a[k]) != previous and tried < _DIVISORS:
            tried += 1
            previous = abs(a[k])
            depth = _depth(a, z, side, slack, slack_norm, previous)
            if depth > best:
                best = depth
                divisor = previous
    if best == 0:
        return best, divisor, side
    whole = divisor
    for parts in (2, 4, 8):
        depth = _depth(a, z, side, slack, slack_norm, whole / parts)
        if depth > best:
            best = depth
            divisor = whole / parts
    tried = 0
    for k in range(len(a)):
        if z[k] > INTEGRALITY and span[k] < FAR and tried < _FLIPS:
            tried += 1
            turned = side - a[k] * span[k]
            a[k] = -a[k]
            z[k] = span[k] - z[k]
            depth = _depth(a, z, turned, slack, slack_norm, divisor)
            if depth > best:
                best = depth
                side = turned
                way[k] = -way[k]
            else:
                a[k] = -a[k]
                z[k] = span[k] - z[k]
    return best, divisor, side


@njit(cache=True, nogil=True)
def _way(j: int, coefficient: float, values: Floats, domain: Domain) -> tuple[int, float]:
    """The nearest bound of a variable, and its distance. In a tie, the one that lets a continuous variable drop out."""
    way = _DOWN
    distance = domain.upper[j] - values[j]
    if domain.setup[j] >= 0 and not domain.integer[j]:
        room = domain.reach[j] * values[domain.setup[j]] - values[j]
        if room <= distance:
            way = _FROM_SETUP
            distance = room
    above = values[j] - domain.lower[j]
    if above < distance or (coefficient > 0 and above <= distance + INTEGRALITY):
        return _UP, max(above, 0.0)
    return way, max(distance, 0.0)


@njit(cache=True, nogil=True)
def distance_to_bound(j: int, values: Floats, domain: Domain) -> float:
    return _way(j, 0.0, values, domain)[1]


@njit(cache=True, nogil=True)
def magnitude(j: int, domain: Domain) -> float:
    """The size of the values with which round-off in a variable's coefficient is multiplied."""
    size = max(abs(domain.lower[j]), abs(domain.upper[j]))
    return size if size < np.inf else FAR


@njit(cache=True, nogil=True)
def _without_tiny_terms(variables: Ints, cut: Floats, side: float, domain: Domain) -> float:
    """Put variables with tiny coefficients at their bounds. Returns the side, widened by the round-off of the terms.

    It is infinite for a cut that cannot be used.
    """
    for k in range(len(cut)):
        if abs(cut[k]) > LARGEST_INTEGER:
            return np.inf
        if 0 < abs(cut[k]) < _SMALLEST:
            side -= cut[k] * (domain.lower[variables[k]] if cut[k] > 0 else domain.upper[variables[k]])
            cut[k] = 0.0
        if cut[k] != np.rint(cut[k]) or not domain.integer[variables[k]]:
            side += ROUNDOFF * abs(cut[k]) * magnitude(variables[k], domain)
    return side


@njit(cache=True, nogil=True, error_model="numpy")
def rounding_cut(
    row: Ints, coefficients: Floats, side: float, values: Floats, domain: Domain, place: Ints
) -> tuple[float, Ints, Floats, float]:
    """A cut from `coefficients @ x[row] <= side`: its depth, which is 0 for none, its variables, coefficients and side.

    `place` is scratch space with an entry for each variable, which is -1 before and after.
    """
    # The integers come first: those of the row, and the setups from which continuous variables are counted.
    variables, a = np.empty(2 * len(row), np.int64), np.zeros(2 * len(row))
    way = np.empty(2 * len(row), np.int64)
    count = 0
    for k in range(len(row)):
        j, coefficient = row[k], coefficients[k]
        if not domain.integer[j]:
            if _way(j, coefficient, values, domain)[0] != _FROM_SETUP:
                continue
            coefficient *= domain.reach[j]
            j = domain.setup[j]
        if place[j] < 0:
            place[j] = count
            variables[count] = j
            count += 1
        a[place[j]] += coefficient
    integers = count
    for k in range(len(row)):
        if not domain.integer[row[k]] and coefficients[k] != 0:
            variables[count] = row[k]
            a[count] = coefficients[k]
            count += 1
    z, span = np.empty(count), np.empty(count)
    slack = slack_norm = size = 0.0
    side += CANCELLATION * abs(side)
    for k in range(count):
        j = variables[k]
        way[k], z[k] = _way(j, a[k], values, domain)
        span[k] = domain.upper[j] - domain.lower[j]
        size += abs(a[k]) * magnitude(j, domain) if z[k] < np.inf else np.inf
        if way[k] == _FROM_SETUP:
            size += abs(a[k]) * domain.reach[j] * magnitude(domain.setup[j], domain)
        elif z[k] < np.inf:
            side -= a[k] * (domain.lower[j] if way[k] == _UP else domain.upper[j])
        a[k] = a[k] if way[k] == _UP else -a[k]
        if k >= integers and a[k] < 0 and z[k] > 0:
            slack -= a[k] * z[k]
            slack_norm += a[k] ** 2
    depth, divisor, side = _best_divisor(a[:integers], z, span, way, side + ROUNDOFF * size, slack, slack_norm)
    fraction = side / divisor - np.floor(side / divisor)
    side = np.floor(side / divisor)
    for k in range(count if depth > 0 else 0):
        j = variables[k]
        a[k] = _rounded(a[k] / divisor, fraction) if k < integers else min(a[k], 0.0) / (divisor * (1 - fraction))
        if way[k] == _FROM_SETUP:
            a[place[domain.setup[j]]] += a[k] * domain.reach[j]
        a[k] = a[k] if way[k] == _UP else -a[k]
        if way[k] != _FROM_SETUP:
            side += a[k] * (domain.lower[j] if way[k] == _UP else domain.upper[j])
    for k in range(integers):
        place[variables[k]] = -1
    if depth > 0:
        side = _without_tiny_terms(variables, a[:count], side, domain)
    return depth if abs(side) < LARGEST_INTEGER**1.5 else 0.0, variables[:count], a[:count], side
