"""Local search for violated rank-1 cuts over items."""

from __future__ import annotations

from typing import NamedTuple

from ..model.arrays import Floats, Ints
from ..pricing.kernels.scalars import int64, leaf

_PASSES = 3
_TIE = 0.01
"""The worth of a visit that brings a column nearer to its next overflow, without reaching it."""


class Visits(NamedTuple):
    """The items of each weighted column and the columns of each item, as compressed rows."""

    column_first: Ints
    column_items: Ints
    item_first: Ints
    item_columns: Ints
    weights: Floats


@leaf
def _count(visits: Visits, item: int, multiplier: int, sums: Ints) -> None:
    for entry in range(visits.item_first[item], visits.item_first[item + 1]):
        sums[visits.item_columns[entry]] += multiplier


@leaf
def _best_item(visits: Visits, members: Ints, multiplier: int, divisor: int, sums: Ints, scores: Floats) -> int:
    """The item outside the members that adds most to the cut's activity."""
    for item in range(len(scores)):
        scores[item] = 0.0
    for column in range(len(sums)):
        rest = sums[column] % divisor
        if rest:
            gain = visits.weights[column] * (1.0 if rest + multiplier >= divisor else _TIE)
            for entry in range(visits.column_first[column], visits.column_first[column + 1]):
                scores[visits.column_items[entry]] += gain
    for member in members:
        if member >= 0:
            scores[member] = -1.0
    best = int64(0)
    for item in range(len(scores)):
        if scores[item] > scores[best]:
            best = item
    return best


@leaf
def improve(
    visits: Visits, multipliers: Ints, divisor: int, members: Ints, sums: Ints, scores: Floats, activities: Floats
) -> None:
    """Fill the places marked -1 in each row of `members`, and exchange members while that raises the activity."""
    for seed in range(len(members)):
        own = members[seed]
        for column in range(len(sums)):
            sums[column] = 0
        for place in range(len(own)):
            if own[place] >= 0:
                _count(visits, own[place], multipliers[place], sums)
        for sweep in range(_PASSES if len(own) > 3 else 1):
            changed = False
            for place in range(len(own)):
                old = own[place]
                if old >= 0 and not sweep:
                    continue
                if old >= 0:
                    _count(visits, old, -multipliers[place], sums)
                    own[place] = -1
                own[place] = _best_item(visits, own, multipliers[place], divisor, sums, scores)
                _count(visits, own[place], multipliers[place], sums)
                changed |= own[place] != old
            if not changed:
                break
        activities[seed] = 0.0
        for column in range(len(sums)):
            activities[seed] += visits.weights[column] * (sums[column] // divisor)
