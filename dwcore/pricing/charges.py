"""What structured mastercuts charge the points within some variable bounds: the steps of `search`."""

from __future__ import annotations

import numpy as np
from numba import njit

from ..model.arrays import Bools, Floats, Ints
from .kernels.scalars import leaf

HOLDS, FAILS, CLAIM, GIVE_UP, START = range(5)
"""The actions that lead to a branch: on a term, on a term, on a cut, on a cut, and none."""


@leaf
def truth(terms: Floats, term: int, lower: Floats, upper: Floats) -> int:
    """1 if the term's bound holds throughout the branch, -1 if it fails throughout, and 0 if it is undecided."""
    j = int(terms[term, 0])
    sense = terms[term, 1]
    value = terms[term, 2]
    if sense > 0:
        return 1 if lower[j] >= value else -1 if upper[j] < value else 0
    return 1 if upper[j] <= value else -1 if lower[j] > value else 0


@leaf
def decide(terms: Floats, term: int, holds: bool, lower: Floats, upper: Floats, trail: Floats, height: int) -> int:
    j = int(terms[term, 0])
    sense = terms[term, 1]
    value = terms[term, 2]
    trail[height, 0], trail[height, 1], trail[height, 2] = j, lower[j], upper[j]
    if (sense > 0) == holds:
        lower[j] = value if holds else value + 1
    else:
        upper[j] = value if holds else value - 1
    return height + 1


@leaf
def _count_range(terms: Floats, first: int, last: int, lower: Floats, upper: Floats) -> tuple[float, float]:
    sure, possible = 0.0, 0.0
    for term in range(first, last):
        state = truth(terms, term, lower, upper)
        sure += terms[term, 3] * (state > 0)
        possible += terms[term, 3] * (state >= 0)
    return sure, possible


@leaf
def enforce_prohibitions(
    terms: Floats, edges: Ints, charges: Floats, lower: Floats, upper: Floats, trail: Floats, height: int
) -> tuple[bool, int]:
    """Decide the bounds that would complete a cut of infinite price. False if the branch has no allowed point."""
    start = -1
    while start < height:
        start = height
        for cut in range(len(charges)):
            if charges[cut, 0] == np.inf:
                room = charges[cut, 1] - _count_range(terms, edges[cut], edges[cut + 1], lower, upper)[0]
                if room <= 0:
                    return False, height
                for term in range(edges[cut], edges[cut + 1]):
                    if terms[term, 3] >= room and truth(terms, term, lower, upper) == 0:
                        height = decide(terms, term, False, lower, upper, trail, height)
    return True, height


@leaf
def underestimate(
    terms: Floats, first: int, last: int, price: float, divisor: float, lower: Floats, upper: Floats, slopes: Floats
) -> float:
    """A linear lower bound on one cut's charge: returns its constant, and writes a slope for each term."""
    sure, possible = _count_range(terms, first, last, lower, upper)
    least, most = np.floor(sure / divisor), np.floor(possible / divisor)
    constant = 0.0 if price == np.inf else price * (least if price > 0 else most)
    # A term is critical if it alone can make the charge one step worse: by holding under a penalty, or by failing
    # under a reward. The step is shared among those whose being bad is a linear function of their variable.
    margin = (least + 1) * divisor - sure if price > 0 else possible - most * divisor + 1
    shares = 0
    for term in range(first, last):
        slopes[term] = 0.0
        if least < most and price < np.inf and terms[term, 3] >= margin and truth(terms, term, lower, upper) == 0:
            j = int(terms[term, 0])
            sense = terms[term, 1]
            value = terms[term, 2]
            bad_above, edge = (sense > 0) == (price > 0), value - (sense > 0)  # the split is between edge and edge + 1
            if edge == (lower[j] if bad_above else upper[j] - 1) and (price > 0 or sense > 0 or margin > 1):
                slopes[term] = (1.0 if bad_above else -1.0) / (upper[j] - lower[j])
                shares += 1
    for term in range(first, last):
        if slopes[term]:
            j = int(terms[term, 0])
            slopes[term] *= abs(price) / shares
            constant -= slopes[term] * (lower[j] if slopes[term] > 0 else upper[j])
    return constant


@leaf
def _charge(terms: Floats, first: int, last: int, price: float, divisor: float, point: Floats) -> float:
    count = 0.0
    for term in range(first, last):
        if terms[term, 1] * (point[int(terms[term, 0])] - terms[term, 2]) > -0.5:
            count += terms[term, 3]
    return price * np.floor(count / divisor) if count >= divisor else 0.0


@leaf
def remember(
    point: Floats, cost: Floats, terms: Floats, edges: Ints, charges: Floats, points: Floats, values: Floats
) -> float:
    """Let the point replace the worst of those kept, if it is better and new. Returns its value."""
    value = 0.0
    worst = 0
    for j in range(len(cost)):
        value += cost[j] * point[j]
    for cut in range(len(charges)):
        value += _charge(terms, edges[cut], edges[cut + 1], charges[cut, 0], charges[cut, 1], point)
    for k in range(len(values)):
        if values[k] == value:
            same = True
            for j in range(len(cost)):
                same &= points[k, j] == point[j]
            if same:
                return value
        if values[k] > values[worst]:
            worst = k
    if value < values[worst]:
        values[worst] = value
        for j in range(len(cost)):
            points[worst, j] = point[j]
    return value


@leaf
def choose_split(
    terms: Floats,
    edges: Ints,
    charges: Floats,
    given_up: Bools,
    constants: Floats,
    slopes: Floats,
    lower: Floats,
    upper: Floats,
    point: Floats,
    tolerance: float,
) -> tuple[int, int, int]:
    """Split the cut that the relaxation undercharges most: (first action, second action, cut or term), or -1s."""
    chosen = -1
    largest = tolerance
    for cut in range(len(charges)):
        if not given_up[cut]:
            error = _charge(terms, edges[cut], edges[cut + 1], charges[cut, 0], charges[cut, 1], point) - constants[cut]
            for term in range(edges[cut], edges[cut + 1]):
                error -= slopes[term] * point[int(terms[term, 0])]
            if error > largest:
                chosen, largest = cut, error
    if chosen < 0:
        return -1, -1, -1
    first = edges[chosen]
    last = edges[chosen + 1]
    penalty = charges[chosen, 0] > 0
    if not penalty and _count_range(terms, first, last, lower, upper)[1] == charges[chosen, 1]:
        return CLAIM, GIVE_UP, chosen
    best = -1
    best_score = -1.0
    for term in range(first, last):
        if truth(terms, term, lower, upper) == 0:
            holds = terms[term, 1] * (point[int(terms[term, 0])] - terms[term, 2]) > -0.5
            score = 4.0 * (holds == penalty) + 2.0 * (terms[term, 1] > 0) + terms[term, 3] / (1 + terms[term, 3])
            if score > best_score:
                best, best_score = term, score
    if best < 0:
        return -1, -1, -1
    return (FAILS, HOLDS, best) if penalty else (HOLDS, FAILS, best)


@njit(cache=True, nogil=True)
def block_charges(
    terms: Floats,
    offsets: Ints,
    divisor: Floats,
    cut_duals: Floats,
    block: int,
    start: int,
    lower: Floats,
    upper: Floats,
) -> tuple[Floats, Ints, Floats]:
    """The `terms`, `edges` and `charges` of one block, without what cannot be charged within its bounds."""
    size = 0
    for cut in range(len(divisor)):
        size += offsets[cut, block + 1] - offsets[cut, block] if cut_duals[cut] else 0
    local = np.empty((size, 4))
    edges = np.zeros(len(divisor) + 1, np.int64)
    charges = np.empty((len(divisor), 2))
    cuts = 0
    for cut in range(len(divisor)):
        size = edges[cuts]
        possible = 0.0
        for term in range(offsets[cut, block], offsets[cut, block + 1] if cut_duals[cut] else 0):
            for field in range(4):
                local[size, field] = terms[term, field] - (start if field == 0 else 0)
            if truth(local, size, lower, upper) >= 0:
                size, possible = size + 1, possible + terms[term, 3]
        if possible and possible >= divisor[cut]:
            charges[cuts, 0] = -cut_duals[cut]
            charges[cuts, 1] = divisor[cut]
            edges[cuts + 1] = size
            cuts += 1
    return local[: edges[cuts]], edges[: cuts + 1], charges[:cuts]
