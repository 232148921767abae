"""From a pricing problem to the variables of the search, and from a point of the core to one of the block."""

from __future__ import annotations

import numpy as np
from numba import njit

from ...model.arrays import Floats, Ints
from ...model.tolerances import CANCELLATION, FEASIBILITY, INTEGRALITY, ROUNDOFF, ZERO
from ..kernels.ranking import offer
from ..kernels.roundoff import satisfies_rows
from ..kernels.scalars import leaf
from .rest import Rest

COST, LOW, HIGH = range(3)
"""The lines of a box."""
_PASSES = 60
_FIXED_IN_TURN = 40
_LARGEST_BOUND = 1e9


@leaf
def translate(rest: Rest, cost: Floats, lower: Floats, upper: Floats, box: Floats, side: Floats) -> float:
    """Fill in the box and the sides. Returns the constant cost: `inf` without a point, `-inf` if bounds do not fit."""
    for j in range(box.shape[1]):
        box[COST, j], box[LOW, j], box[HIGH, j] = 0.0, rest.lower[j], rest.upper[j]
    constant = 0.0
    for i in range(len(cost)):
        first, last, shift = rest.lift_first[i], rest.lift_first[i + 1], rest.shift[i]
        constant += cost[i] * shift
        for entry in range(first, last):
            box[COST, rest.lift_column[entry]] += cost[i] * rest.lift_value[entry]
        if lower[i] <= rest.own_lower[i] and upper[i] >= rest.own_upper[i]:
            continue
        if first == last and not lower[i] - FEASIBILITY <= shift <= upper[i] + FEASIBILITY:
            return np.inf
        if last == first + 1:
            j, unit = rest.lift_column[first], rest.lift_value[first]
            one, other = (lower[i] - shift) / unit, (upper[i] - shift) / unit
            low, high = min(one, other), max(one, other)
            if rest.integer[j]:
                low, high = np.ceil(low - INTEGRALITY), np.floor(high + INTEGRALITY)
            box[LOW, j], box[HIGH, j] = max(box[LOW, j], low), min(box[HIGH, j], high)
            if box[LOW, j] > box[HIGH, j]:
                return np.inf if rest.integer[j] else -np.inf
        elif last > first and not rest.is_whole[i]:
            return -np.inf
    for row in range(len(side)):
        side[row] = rest.side[row]
    for k, i in enumerate(rest.watched):
        side[2 * k] = upper[i] - rest.shift[i] if upper[i] < rest.own_upper[i] else np.inf
        side[2 * k + 1] = rest.shift[i] - lower[i] if lower[i] > rest.own_lower[i] else np.inf
    return constant


@leaf
def cheapest(cost: float, low: float, high: float) -> float:
    return high if cost < 0 else low if cost > 0 or low > -np.inf else min(high, 0.0)


@leaf
def excess(rest: Rest, side: Floats, row: int, z: Floats) -> float:
    """By how much a point passes a row's side; 0 if it is as near as the row's slack."""
    total, size = -side[row], 0.0
    for entry in range(rest.first[row], rest.first[row + 1]):
        j = rest.column[entry]
        total += rest.value[entry] * z[j]
        size += abs(rest.value[entry] * z[j]) * (ROUNDOFF if rest.integer[j] else CANCELLATION)
    return 0.0 if abs(total) <= rest.tolerance[row] + size / 2 else total


@leaf
def propagate(rest: Rest, side: Floats, rows: int, low: Floats, high: Floats, work: Ints) -> bool:
    """Tighten bounds along the first so many rows. False if no point is left."""
    for _ in range(_PASSES):
        changed = False
        work[0] -= 2 * rest.first[rows] + 2 * rows
        for row in range(rows):
            if side[row] == np.inf:
                continue
            room, slack, widest, unbounded = side[row], rest.tolerance[row], 0.0, 0
            for entry in range(rest.first[row], rest.first[row + 1]):
                j, a = rest.column[entry], rest.value[entry]
                term = a * (low[j] if a > 0 else high[j])
                widest = max(widest, abs(a) * (high[j] - low[j]))
                if term == -np.inf:
                    unbounded += 1
                else:
                    room -= term
                    slack += abs(term) * (ROUNDOFF if rest.integer[j] else CANCELLATION) / 2
            if unbounded == 0 and room < -slack:
                return False
            if unbounded > 1 or widest <= room:
                continue
            for entry in range(rest.first[row], rest.first[row + 1]):
                j, a = rest.column[entry], rest.value[entry]
                near, far = (low[j], high[j]) if a > 0 else (-high[j], -low[j])
                if (unbounded == 1) != (near == -np.inf):
                    continue
                end = (room + slack * rest.integer[j]) / abs(a) + (0.0 if unbounded else near)
                end = max(np.floor(end + ZERO) if rest.integer[j] else end, near)
                if end < far - ZERO * min(1.0, 1 / abs(a)) and abs(end) < _LARGEST_BOUND:
                    changed = True
                    if a > 0:
                        high[j] = end
                    else:
                        low[j] = -end
        if not changed:
            break
    return True


@leaf
def _settle(rest: Rest, side: Floats, rows: int, cost: Floats, own: Floats, work: Ints) -> bool:
    """Choose a point within the bounds in `own`: all variables at their cheapest, or else one after the other."""
    z, low, high = own[COST], own[LOW], own[HIGH]
    turn = 0
    for _ in range(_FIXED_IN_TURN):
        if not propagate(rest, side, rows, low, high, work):
            return False
        fits = True
        for j in range(len(z)):
            z[j] = cheapest(cost[j], low[j], high[j])
            fits &= np.isfinite(z[j])
        if not fits:
            return False
        row = 0
        while row < rows and (side[row] == np.inf or excess(rest, side, row, z) <= 0):
            row += 1
        if row == rows:
            return True
        turn = -1
        for entry in range(rest.first[row], rest.first[row + 1]):
            j = rest.column[entry]
            if low[j] < high[j] and (turn < 0 or abs(cost[j]) > abs(cost[turn])):
                turn = j
        if turn < 0:
            return False
        low[turn] = high[turn] = z[turn]
    return False


@leaf
def _fix_core(rest: Rest, box: Floats, point: Floats, frees: bool, own: Floats) -> bool:
    """Bounds in `own` that hold the core at a point; if it `frees` them, not its continuous variables without cost.

    False if there are none to free. Without its rows, only its pricer knows the core.
    """
    has_free = False
    for j in range(box.shape[1]):
        is_free = frees and j < rest.core[0] and not rest.integer[j] and box[COST, j] == 0
        has_free |= is_free
        if j < rest.core[0] and not is_free:
            own[LOW, j] = own[HIGH, j] = point[j]
        else:
            own[LOW, j], own[HIGH, j] = box[LOW, j], box[HIGH, j]
    return not frees or (has_free and len(rest.side) > len(rest.most))


@leaf
def _lift(rest: Rest, question: Floats, z: Floats, x: Floats) -> bool:
    """Fill in the components, and say whether they keep their bounds and the block's own rows."""
    for i in range(len(x)):
        value = rest.shift[i]
        for entry in range(rest.lift_first[i], rest.lift_first[i + 1]):
            value += rest.lift_value[entry] * z[rest.lift_column[entry]]
        low, high = max(question[LOW, i], rest.checked[i]), min(question[HIGH, i], rest.checked[len(x) + i])
        x[i] = min(max(np.rint(value) if rest.is_whole[i] else value, low), high) + 0.0
        if not abs(x[i] - value) <= FEASIBILITY or low > high:
            return False
    return satisfies_rows(rest.checked, x)


@njit(cache=True, nogil=True, error_model="numpy")
def keep(
    rest: Rest,
    side: Floats,
    box: Floats,
    question: Floats,
    candidates: Floats,
    points: Floats,
    costs: Floats,
    count: int,
    work: Ints,
) -> int:
    """Complete points of the core, and rank those that are points of the block. Returns the new `count`.

    `question` is the box of the components.
    """
    own, x = np.empty((3, box.shape[1])), np.empty(question.shape[1])
    for k in range(len(candidates)):
        for frees in (False, True):
            work[0] -= 100 + 8 * (box.shape[1] + len(x)) + len(rest.checked)
            rows = len(side) if frees else len(rest.most)
            is_point = _fix_core(rest, box, candidates[k], frees, own) and _settle(
                rest, side, rows, box[COST], own, work
            )
            if is_point and _lift(rest, question, own[COST], x):
                total = 0.0
                for i in range(len(x)):
                    total += question[COST, i] * x[i]
                count = offer(points, costs, count, x, total)
                break
    return count
