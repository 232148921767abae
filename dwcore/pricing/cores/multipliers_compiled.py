"""The multipliers of the rest, found one row at a time, and the split where they leave a gap.

Along one multiplier the Lagrangian bound is concave. Each point of the core gives a line above it, whose slope is the
row's excess; the next trial is where a rising and a falling line meet.
"""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats
from ...model.tolerances import BOUND_NOISE, DRIFT, EPSILON
from ..kernels.scalars import leaf
from .points_compiled import COST, HIGH, LOW, cheapest, excess
from .rest import Rest

ROW, STRIDE, ROWS_LEFT, IS_BRACKETED, RISING, FALLING = 0, 1, 2, 3, 4, 6
"""The entries of `line`. The last two each have an intercept and a slope, which is 0 until there is such a line."""
LINE = 8
_FIRST_STRIDE = 0.25
_GROWTH = 4
_FARTHEST = 1e6
"""In units of the largest cost over a coefficient. Beyond this, round-off would swallow the bound."""


@leaf
def relax(rest: Rest, side: Floats, box: Floats, multipliers: Floats, reduced: Floats, z: Floats) -> float:
    """Fill in the reduced costs, and in `z` the variables outside the core. Returns all of the bound but the core's."""
    total = size = 0.0
    for j in range(len(z)):
        reduced[j] = box[COST, j]
    for row in range(len(multipliers)):
        if multipliers[row]:
            total -= multipliers[row] * side[row]
            size += abs(multipliers[row] * side[row])
            for entry in range(rest.first[row], rest.first[row + 1]):
                reduced[rest.column[entry]] += multipliers[row] * rest.value[entry]
    for j in range(rest.core[0], len(z)):
        is_open = np.isinf(box[HIGH, j] - box[LOW, j])
        if is_open and abs(reduced[j]) <= 8 * EPSILON * abs(box[COST, j]):  # a multiplier has reached its price
            reduced[j] = 0.0
        z[j] = cheapest(reduced[j], box[LOW, j], box[HIGH, j])
        total += reduced[j] * z[j]
        size += abs(reduced[j] * z[j])
    return total - 4 * EPSILON * size if 4 * EPSILON * size > BOUND_NOISE else total


@leaf
def _ceiling(rest: Rest, box: Floats, row: int, multiplier: float, reduced: Floats) -> tuple[float, float]:
    """How far a multiplier may rise before some variable outside the core runs away; and its natural unit."""
    most, largest, heaviest = rest.most[row], 0.0, 0.0
    for entry in range(rest.first[row], rest.first[row + 1]):
        j, a = rest.column[entry], rest.value[entry]
        heaviest = max(heaviest, abs(a))
        if j >= rest.core[0] and np.isinf(box[HIGH, j] if a < 0 else box[LOW, j]):
            most = min(most, multiplier - reduced[j] / a)
    for j in range(rest.core[0]):
        largest = max(largest, abs(box[COST, j]))
    unit = (largest or 1.0) / (heaviest or 1.0)
    return (most if most < np.inf else _FARTHEST * unit), unit


@leaf
def _worst_row(
    rest: Rest, side: Floats, box: Floats, multipliers: Floats, reduced: Floats, z: Floats, last: int
) -> int:
    """The row whose multiplier is furthest from suiting the point, or -1."""
    worst, largest = -1, 0.0
    for row in range(len(multipliers)):
        if row != last and side[row] < np.inf and rest.most[row]:
            slope = excess(rest, side, row, z)
            error = -slope * multipliers[row]
            if slope > 0:
                most, unit = _ceiling(rest, box, row, multipliers[row], reduced)
                error = slope * min(unit, most - multipliers[row])
            if error > largest:
                worst, largest = row, error
    return worst


@leaf
def move(
    rest: Rest, side: Floats, box: Floats, multipliers: Floats, reduced: Floats, z: Floats, line: Floats, ends: Floats
) -> bool:
    """Take the next trial, given the best point `z` at this one. False if there is none; `ends` may then bracket it."""
    value = size = 0.0
    for j in range(len(z)):
        value += reduced[j] * z[j]
        size += abs(reduced[j] * z[j])
    for i in range(len(multipliers)):
        value -= multipliers[i] * side[i] if multipliers[i] else 0.0
    row = int(line[ROW])
    for _ in range(2):
        if row >= 0:
            old, slope = multipliers[row], excess(rest, side, row, z)
            is_top = line[IS_BRACKETED] and value >= line[RISING] + line[RISING + 1] * old - DRIFT * size
            if slope and not is_top:
                own = RISING if slope > 0 else FALLING
                line[own], line[own + 1] = value - slope * old, slope
                for j in range(len(z)):
                    ends[int(slope < 0), j] = z[j]
                most, unit = _ceiling(rest, box, row, old, reduced)
                line[IS_BRACKETED] = line[RISING + 1] != 0 and line[FALLING + 1] != 0
                line[STRIDE] = _GROWTH * line[STRIDE] or _FIRST_STRIDE * (old or unit)
                new = old + line[STRIDE] * np.sign(slope)
                if line[IS_BRACKETED]:
                    new = (line[FALLING] - line[RISING]) / (line[RISING + 1] - line[FALLING + 1])
                multipliers[row] = max(min(new, most), 0.0)
                if multipliers[row] != old:
                    return True
        row = _worst_row(rest, side, box, multipliers, reduced, z, row) if line[ROWS_LEFT] > 0 else -1
        if row < 0:
            break
        line[ROW], line[ROWS_LEFT] = row, line[ROWS_LEFT] - 1
        line[STRIDE] = line[IS_BRACKETED] = line[RISING + 1] = line[FALLING + 1] = 0.0
    return False


@leaf
def mix(rest: Rest, line: Floats, ends: Floats, point: Floats) -> bool:
    """If the two ends agree on the core's integers: the point between them that meets their row's side."""
    share = line[FALLING + 1] / (line[FALLING + 1] - line[RISING + 1])
    for j in range(len(point)):
        if rest.integer[j] and ends[0, j] != ends[1, j]:
            return False
        point[j] = ends[1, j] + share * (ends[0, j] - ends[1, j])
    return True


@leaf
def choose_split(
    rest: Rest, side: Floats, box: Floats, z: Floats, line: Floats, ends: Floats
) -> tuple[int, float, bool]:
    """An integer variable, the greatest value of its lower part, and whether to look there first; or -1."""
    low, high = box[LOW], box[HIGH]
    best, score = -1, 0.0
    if line[IS_BRACKETED]:
        row = int(line[ROW])
        for j in range(len(z)):
            best = j if best < 0 and rest.integer[j] and ends[0, j] != ends[1, j] else best
        for entry in range(rest.first[row], rest.first[row + 1]):
            j = rest.column[entry]
            if rest.integer[j] and rest.value[entry] * (ends[0, j] - ends[1, j]) > score:
                best, score = j, rest.value[entry] * (ends[0, j] - ends[1, j])
        if best >= 0:
            return best, np.floor((ends[0, best] + ends[1, best]) / 2), ends[1, best] < ends[0, best]
    falls = True
    for row in range(len(rest.most)):
        if side[row] < np.inf and excess(rest, side, row, z) > 0:
            for entry in range(rest.first[row], rest.first[row + 1]):
                j, a = rest.column[entry], rest.value[entry]
                # To take away what a point has changes more than to forbid one of all that it has not.
                weight = (abs(a) / rest.tolerance[row]) * (1.0 if z[j] > low[j] or j >= rest.core[0] else EPSILON)
                if rest.integer[j] and z[j] != (low[j] if a > 0 else high[j]) and weight > score:
                    best, score, falls = j, weight, a > 0
    is_mixed = False  # a gap between amounts of the core stays, however the integers are fixed
    for j in range(rest.core[0] if line[IS_BRACKETED] else 0):
        is_mixed |= ends[0, j] != ends[1, j]
    if best < 0 and not is_mixed:
        for j in range(len(z)):
            if rest.integer[j] and low[j] < high[j] and (best < 0 or (z[j] > low[j] and not falls)):
                best, falls = j, z[j] > low[j]
    return best, (z[best] - 1 if falls else z[best]), falls
