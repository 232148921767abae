"""Exact pricing under mastercuts by a pricer that knows only variable bounds.

A structured cut charges `price * floor(count / divisor)`, where `count` adds the weights of the bounds that a point
satisfies. Within given variable bounds, each such charge is replaced by a linear function that never exceeds it. The
pricer solves that relaxation; where its point is charged less than it should be, the search splits the bounds:

- A reward for satisfying all bounds of a cut is either claimed, which imposes them, or given up. With nested classes,
  as in Vanderbeck's scheme, this costs about one solve for each class.
- Otherwise one undecided bound of the cut either holds or fails.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import njit, types
from numba.typed import List

from ..model.arrays import Bools, Floats, Ints
from .kernels.contract import SOLVE

_HOLDS, _FAILS, _CLAIM, _GIVE_UP, _START = 0, 1, 2, 3, 4

_VECTOR, _INTS, _MATRIX, _INT_MATRIX = types.float64[::1], types.int64[::1], types.float64[:, ::1], types.int64[:, ::1]
_KERNEL = types.FunctionType(SOLVE)

# These allocate nothing, so they can do without the atomic reference counts on their arrays.
_leaf = njit(cache=True, nogil=True, _nrt=False, error_model="numpy")


@_leaf
def _truth(terms: Floats, term: int, lower: Floats, upper: Floats) -> int:
    """1 if the term's bound holds throughout the box, -1 if it fails throughout, and 0 if it is undecided."""
    j, sense, value = int(terms[term, 0]), terms[term, 1], terms[term, 2]
    if sense > 0:
        return 1 if lower[j] >= value else -1 if upper[j] < value else 0
    return 1 if upper[j] <= value else -1 if lower[j] > value else 0


@_leaf
def _decide(terms: Floats, term: int, holds: bool, lower: Floats, upper: Floats, trail: Floats, height: int) -> int:
    j, sense, value = int(terms[term, 0]), terms[term, 1], terms[term, 2]
    trail[height, 0], trail[height, 1], trail[height, 2] = j, lower[j], upper[j]
    if (sense > 0) == holds:
        lower[j] = value if holds else value + 1
    else:
        upper[j] = value if holds else value - 1
    return height + 1


@_leaf
def _count_range(terms: Floats, first: int, last: int, lower: Floats, upper: Floats) -> tuple[float, float]:
    sure, possible = 0.0, 0.0
    for term in range(first, last):
        truth = _truth(terms, term, lower, upper)
        sure += terms[term, 3] * (truth > 0)
        possible += terms[term, 3] * (truth >= 0)
    return sure, possible


@_leaf
def _enforce_prohibitions(
    terms: Floats, edges: Ints, charges: Floats, lower: Floats, upper: Floats, trail: Floats, height: int
) -> tuple[bool, int]:
    """Decide the bounds that would complete a cut of infinite price. False if the box has no allowed point."""
    start = -1
    while start < height:
        start = height
        for cut in range(len(charges)):
            if charges[cut, 0] == np.inf:
                room = charges[cut, 1] - _count_range(terms, edges[cut], edges[cut + 1], lower, upper)[0]
                if room <= 0:
                    return False, height
                for term in range(edges[cut], edges[cut + 1]):
                    if terms[term, 3] >= room and _truth(terms, term, lower, upper) == 0:
                        height = _decide(terms, term, False, lower, upper, trail, height)
    return True, height


@_leaf
def _underestimate(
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
        if least < most and price < np.inf and terms[term, 3] >= margin and _truth(terms, term, lower, upper) == 0:
            j, sense, value = int(terms[term, 0]), terms[term, 1], terms[term, 2]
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


@_leaf
def _charge(terms: Floats, first: int, last: int, price: float, divisor: float, point: Floats) -> float:
    count = 0.0
    for term in range(first, last):
        if terms[term, 1] * (point[int(terms[term, 0])] - terms[term, 2]) > -0.5:
            count += terms[term, 3]
    return price * np.floor(count / divisor) if count >= divisor else 0.0


@_leaf
def _remember(
    point: Floats, cost: Floats, terms: Floats, edges: Ints, charges: Floats, points: Floats, values: Floats
) -> float:
    """Let the point replace the worst of those kept, if it is better and new. Returns its value."""
    value, worst = 0.0, 0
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


@_leaf
def _choose_split(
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
    chosen, largest = -1, tolerance
    for cut in range(len(charges)):
        if not given_up[cut]:
            error = _charge(terms, edges[cut], edges[cut + 1], charges[cut, 0], charges[cut, 1], point) - constants[cut]
            for term in range(edges[cut], edges[cut + 1]):
                error -= slopes[term] * point[int(terms[term, 0])]
            if error > largest:
                chosen, largest = cut, error
    if chosen < 0:
        return -1, -1, -1
    first, last, penalty = edges[chosen], edges[chosen + 1], charges[chosen, 0] > 0
    if not penalty and _count_range(terms, first, last, lower, upper)[1] == charges[chosen, 1]:
        return _CLAIM, _GIVE_UP, chosen
    best, best_score = -1, -1.0
    for term in range(first, last):
        if _truth(terms, term, lower, upper) == 0:
            holds = terms[term, 1] * (point[int(terms[term, 0])] - terms[term, 2]) > -0.5
            score = 4.0 * (holds == penalty) + 2.0 * (terms[term, 1] > 0) + terms[term, 3] / (1 + terms[term, 3])
            if score > best_score:
                best, best_score = term, score
    if best < 0:
        return -1, -1, -1
    return (_FAILS, _HOLDS, best) if penalty else (_HOLDS, _FAILS, best)


@njit(
    types.float64(
        *(_KERNEL, _INTS, _VECTOR, _VECTOR, _VECTOR, _VECTOR, _MATRIX, _INTS, _MATRIX),
        *(types.float64, types.float64, types.int64, _INTS, _MATRIX, _VECTOR),
    ),
    cache=True,
    nogil=True,
)
def search(
    solve: Any,
    ints: Ints,
    reals: Floats,
    cost: Floats,
    lower: Floats,
    upper: Floats,
    terms: Floats,
    edges: Ints,
    charges: Floats,
    threshold: float,
    tolerance: float,
    patience: int,
    work: Ints,
    points: Floats,
    values: Floats,
) -> float:
    """Find the best points of value below `threshold`, and return a bound on all values.

    Cut `c` has `terms[edges[c]:edges[c + 1]]` over the components, and `charges[c]` = (price, divisor). `values` comes
    filled with `threshold`; rows of `points` whose value ends below it are the result. The search stops early when
    `work` is spent, or when it has an improving point and has called `solve` `patience` times.
    """
    lower, upper, relaxed, found = lower.copy(), upper.copy(), cost.copy(), np.empty_like(points)
    constants, slopes, given_up = np.zeros(len(charges)), np.zeros(len(terms)), np.zeros(len(charges), np.bool_)
    room = len(terms) + len(charges) + 2
    trail, stack, stack_bounds = np.empty((room, 3)), np.empty((room, 3), np.int64), np.empty(room)
    stack[0, 0], stack[0, 1], stack[0, 2], stack_bounds[0] = 0, _START, 0, -np.inf
    best, proven, height, depth = threshold, np.inf, 0, 1
    while depth:
        depth -= 1
        action, subject, bound = stack[depth, 1], stack[depth, 2], stack_bounds[depth]
        spent = work[0] <= 0 or (patience <= 0 and best < threshold - tolerance)
        if bound >= best - tolerance or (spent and action != _START):
            proven = min(proven, bound)
            continue
        while height > stack[depth, 0]:
            height -= 1
            j = int(trail[height, 0])
            if j < 0:
                given_up[-1 - j] = False
            else:
                lower[j], upper[j] = trail[height, 1], trail[height, 2]
        if action == _GIVE_UP:
            given_up[subject], trail[height, 0] = True, -1 - subject
            height += 1
        elif action == _CLAIM:
            for term in range(edges[subject], edges[subject + 1]):
                if _truth(terms, term, lower, upper) == 0:
                    height = _decide(terms, term, True, lower, upper, trail, height)
        elif action != _START:
            height = _decide(terms, subject, action == _HOLDS, lower, upper, trail, height)
        feasible, height = _enforce_prohibitions(terms, edges, charges, lower, upper, trail, height)
        if not feasible:
            continue

        constant = 0.0
        for j in range(len(cost)):
            relaxed[j] = cost[j]
        for cut in range(len(charges)):
            if not given_up[cut]:
                first, last = edges[cut], edges[cut + 1]
                constants[cut] = _underestimate(
                    terms, first, last, charges[cut, 0], charges[cut, 1], lower, upper, slopes
                )
                constant += constants[cut]
                for term in range(first, last):
                    relaxed[int(terms[term, 0])] += slopes[term]
        count, least = solve(ints, reals, relaxed, lower, upper, best - constant, work, found)
        work[0] -= 500 + 4 * len(cost) + (40 + 4 * count) * len(terms)
        patience -= 1
        bound = max(bound, least + constant)
        for k in range(count):
            best = min(best, _remember(found[k], cost, terms, edges, charges, points, values))

        now, later = -1, -1
        if count and bound < best - tolerance:
            now, later, subject = _choose_split(
                terms, edges, charges, given_up, constants, slopes, lower, upper, found[0], 1e-3 * tolerance
            )
        if now < 0:
            proven = min(proven, bound)
            continue
        for action in (later, now):
            stack[depth, 0], stack[depth, 1], stack[depth, 2], stack_bounds[depth] = height, action, subject, bound
            depth += 1
    return proven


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
    local, edges, charges = np.empty((size, 4)), np.zeros(len(divisor) + 1, np.int64), np.empty((len(divisor), 2))
    cuts = 0
    for cut in range(len(divisor)):
        size, possible = edges[cuts], 0.0
        for term in range(offsets[cut, block], offsets[cut, block + 1] if cut_duals[cut] else 0):
            for field in range(4):
                local[size, field] = terms[term, field] - (start if field == 0 else 0)
            if _truth(local, size, lower, upper) >= 0:
                size, possible = size + 1, possible + terms[term, 3]
        if possible and possible >= divisor[cut]:
            charges[cuts, 0], charges[cuts, 1], edges[cuts + 1] = -cut_duals[cut], divisor[cut], size
            cuts += 1
    return local[: edges[cuts]], edges[: cuts + 1], charges[:cuts]


@njit(types.ListType(_KERNEL)(_KERNEL), cache=True)
def held(solve: Any) -> Any:
    """The kernel in a list. Numba looks a bare function up anew at every call, which costs more than a knapsack."""
    holder = List.empty_list(_KERNEL)
    holder.append(solve)
    return holder


@njit(cache=True, nogil=True)
def _add_disjoint(
    solve: Any,
    ints: Ints,
    reals: Floats,
    cost: Floats,
    lower: Floats,
    upper: Floats,
    limit: float,
    work: Ints,
    points: Floats,
    values: Floats,
) -> None:
    """Replace the runners-up by points that avoid what the better ones have taken.

    The copies of a class must share the rows among them, so such columns serve the master better than near-duplicates.
    """
    best = 0
    for k in range(len(values)):
        best = k if values[k] < values[best] else best
    reduced, found, last = cost.copy(), np.empty((1, len(cost))), best
    for k in range(len(values)):
        if k == best:
            continue
        for j in range(len(cost)):
            if points[last, j] > 0 and reduced[j] < 0:
                reduced[j] = 0.0
        if work[0] <= 0 or not solve(ints, reals, reduced, lower, upper, limit, work, found)[0]:
            return
        value = 0.0
        for j in range(len(cost)):
            value += cost[j] * found[0, j]
        if value >= limit:
            return
        for j in range(len(cost)):
            points[k, j] = found[0, j]
        values[k], last = value, k


@njit(
    types.Tuple((_INTS, _INTS, _INTS, _VECTOR, _VECTOR))(
        *(
            types.ListType(_KERNEL),
            _INTS,
            _VECTOR,
            _INT_MATRIX,
            _VECTOR,
            _VECTOR,
            _VECTOR,
            _MATRIX,
            _INT_MATRIX,
            _VECTOR,
            _VECTOR,
        ),
        *(_VECTOR, _VECTOR, types.int64, types.int64, _INTS, _VECTOR),
    ),
    cache=True,
    nogil=True,
)
def search_blocks(
    holder: Any,
    ints: Ints,
    reals: Floats,
    layout: Ints,
    cost: Floats,
    lower: Floats,
    upper: Floats,
    terms: Floats,
    offsets: Ints,
    divisor: Floats,
    cut_duals: Floats,
    thresholds: Floats,
    tolerances: Floats,
    patience: int,
    most: int,
    work: Ints,
    bounds: Floats,
) -> tuple[Ints, Ints, Ints, Floats, Floats]:
    """Price several blocks that have the same kernel, and return sparse columns: block, indptr, index, entry, value.

    A row of `layout` is a block's index, then the start and end of its variables, its `ints` and its `reals`,
    then its copies. `work`
    has an entry for each row; `thresholds`, `tolerances` and `bounds` have one for each block of the problem.
    """
    solve, room = holder[0], 0
    for row in range(len(layout)):
        room += most * (layout[row, 2] - layout[row, 1])
    blocks, indptr = np.empty(most * len(layout), np.int64), np.zeros(most * len(layout) + 1, np.int64)
    index, entries, column_values = np.empty(room, np.int64), np.empty(room), np.empty(most * len(layout))
    columns, size = 0, 0
    for row in range(len(layout)):
        block, start, end = layout[row, 0], layout[row, 1], layout[row, 2]
        points, values = np.zeros((most, end - start)), np.full(most, thresholds[block])
        its_ints, its_reals = ints[layout[row, 3] : layout[row, 4]], reals[layout[row, 5] : layout[row, 6]]
        its_cost, low, high, its_work = cost[start:end], lower[start:end], upper[start:end], work[row : row + 1]
        local, edges, charges = block_charges(terms, offsets, divisor, cut_duals, block, start, low, high)
        bound = search(
            solve,
            its_ints,
            its_reals,
            its_cost,
            low,
            high,
            local,
            edges,
            charges,
            thresholds[block],
            tolerances[block],
            patience,
            its_work,
            points,
            values,
        )
        bounds[block] = max(bounds[block], bound)
        if layout[row, 7] > 1 and not len(charges) and values.min() < thresholds[block] - tolerances[block]:
            _add_disjoint(solve, its_ints, its_reals, its_cost, low, high, thresholds[block], its_work, points, values)
        for k in range(most):
            if values[k] < thresholds[block] - tolerances[block]:
                for j in range(end - start):
                    if points[k, j]:
                        index[size], entries[size] = start + j, points[k, j]
                        size += 1
                blocks[columns], column_values[columns], indptr[columns + 1] = block, values[k], size
                columns += 1
    return blocks[:columns], indptr[: columns + 1], index[:size], entries[:size], column_values[:columns]
