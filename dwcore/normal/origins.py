"""The steps that give a variable its natural origin, direction and unit. Any choice is right; only speed depends on it.

As people write models, most binaries are 0 in a solution, and the rows that switch or balance have the side 0.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from ..model.arrays import Bools, Floats, Ints
from ..model.tolerances import CANCELLATION
from .draft import Draft, decimal, less

_LARGEST_UNIT = 1e4


def shift_to_zero(draft: Draft) -> None:
    """Integers of two values become binaries. All others start at 0 too, if that makes more sides 0.

    Otherwise only those that have no lower bound, or are never positive, are turned round.
    """
    if (is_moved := draft.integer & (draft.upper - draft.lower == 1) & (draft.lower != 0)).any():
        _change(draft, np.flatnonzero(is_moved), np.ones(is_moved.sum()), draft.lower[is_moved])
        return
    is_turned = np.isinf(draft.lower) & np.isfinite(draft.upper)
    origin = np.where(is_turned, draft.upper, np.where(np.isinf(draft.lower), 0.0, draft.lower))
    sides = _sides(draft)
    if not origin.any() or np.count_nonzero(_moved(draft, sides, origin)) >= np.count_nonzero(sides):
        origin = np.where(is_turned, draft.upper, 0.0)
        is_turned |= (draft.upper <= 0) & (draft.lower < 0)
    is_moved = is_turned | (origin != 0)
    _change(draft, np.flatnonzero(is_moved), np.where(is_turned, -1.0, 1.0)[is_moved], origin[is_moved])


def complement(draft: Draft) -> None:
    """Binaries are turned round where a long sum says that most are 1, and then where one alone offsets its rows."""
    entries, binary, sides = draft.entries, draft.binary, _sides(draft)
    is_sum = (entries.largest == entries.smallest) & entries.every(binary[entries.column]) & (entries.sizes > 0)
    # How many of a sum's terms can be off the end that makes it least, and off the other.
    ones = sides / entries.largest + entries.sizes - entries.positives
    few = np.minimum(ones, entries.sizes - ones)
    strength = np.where(is_sum, entries.sizes / (np.maximum(few, 0) + 1), 0.0)
    own = np.flatnonzero((strength >= 2)[entries.row] & (3 * few <= entries.sizes)[entries.row])
    row, variable = entries.row[own], entries.column[own]
    is_odd = ((entries.value[own] < 0) == (ones == few)[row]) & (sides[row] != 0)
    is_decided = np.bincount(variable, minlength=len(binary)) > 0
    if is_odd.any():
        votes = np.zeros((2, len(binary)))
        np.maximum.at(votes, (is_odd.astype(int), variable), strength[row])
        turned = votes[1] > votes[0]
        after = _moved(draft, sides, 1.0 * turned)
        old, new = (np.where(is_sum, np.abs(side) / entries.largest, side != 0) for side in (sides, after))
        counts = (after != sides) & (is_sum | (old != new))
        if 2 * new[counts].sum() < old[counts].sum():
            _turn(draft, turned)
    _turn(draft, _switches(draft, binary & ~is_decided & (draft.cost <= 0)))


def _switches(draft: Draft, candidates: Bools) -> Bools:
    """Those that alone make the sides of at least half of their rows 0, and no side that is 0 anything else."""
    entries, sides = draft.entries, _sides(draft)
    own = np.flatnonzero(candidates[entries.column])
    row, variable = entries.row[own], entries.column[own]
    clears = entries.value[own] == sides[row]
    spoils = np.bincount(variable, sides[row] == 0, len(candidates)) > 0
    able = ~spoils & (2 * np.bincount(variable, clears, len(candidates)) >= np.maximum(entries.counts, 1))
    rivals = np.bincount(row, clears & able[variable], len(sides))
    able &= np.bincount(variable, clears & (rivals[row] > 1), len(candidates)) == 0
    # A few items that each fill a knapsack look the same.
    is_usual = 2 * np.count_nonzero(clears & able[variable]) >= np.count_nonzero(sides[np.unique(row)])
    return able & is_usual


def align_units(draft: Draft) -> None:
    """Continuous variables that only inequalities compare in pairs, as times are, get one unit and direction."""
    entries, size = draft.entries, len(draft.cost)
    is_continuous = ~draft.integer[entries.column]
    is_pair = (entries.total(is_continuous) == 2) & ~draft.is_equation & (entries.sizes > 2)
    own = np.flatnonzero(is_continuous & is_pair[entries.row])
    (one, other), (first, second) = entries.column[own].reshape(-1, 2).T, entries.value[own].reshape(-1, 2).T
    if (np.abs(first) == np.abs(second)).all():
        return
    ratios = dict(zip(zip(one.tolist(), other.tolist(), strict=True), np.abs(first / second).tolist(), strict=True))
    graph = sparse.csr_array((np.ones(len(one)), (one, other)), (size, size))
    label = connected_components(graph, directed=False)[1]
    roots = np.unique(label, return_index=True)[1]
    forest = sparse.csr_array(
        (np.ones(len(one) + len(roots)), (np.append(one, np.full(len(roots), size)), np.append(other, roots))),
        (size + 1, size + 1),
    )
    order, parents = breadth_first_order(forest, size, directed=False)
    unit = np.ones(size + 1)
    for j in order[1:][parents[order[1:]] < size].tolist():
        parent = int(parents[j])
        unit[j] = min(max(unit[parent] * (ratios.get((parent, j)) or 1 / ratios[j, parent]), 1e-99), 1e99)
    unit = decimal(unit[:-1])
    is_odd = np.abs(np.abs(first * unit[one] / (second * unit[other])) - 1) > CANCELLATION
    is_stray = (unit > _LARGEST_UNIT) | (unit < 1 / _LARGEST_UNIT) | (entries.among(draft.is_equation) > 0)
    spoilt = np.bincount(label[one], is_odd, len(roots)) + np.bincount(label, is_stray | (entries.counts == 1))
    scaled = np.flatnonzero((unit != 1) & (spoilt == 0)[label])
    _change(draft, scaled, unit[scaled], np.zeros(len(scaled)))


def _sides(draft: Draft) -> Floats:
    """Of each row, the side that is nearer to 0."""
    sides = np.where(np.abs(draft.row_lower) < np.abs(draft.row_upper), draft.row_lower, draft.row_upper)
    return np.where(np.isinf(sides), 0.0, sides)


def _moved(draft: Draft, sides: Floats, origin: Floats) -> Floats:
    return less(sides, draft.matrix @ origin, abs(draft.matrix) @ np.abs(origin))


def _turn(draft: Draft, turned: Bools) -> None:
    _change(draft, np.flatnonzero(turned), -np.ones(turned.sum()), np.ones(turned.sum()))


def _change(draft: Draft, variables: Ints, unit: Floats, origin: Floats) -> None:
    """Put `origin + unit * z` in the place of each of some variables."""
    if not len(variables):
        return
    tame = draft.are_tame(variables, np.abs(unit), np.maximum(np.abs(unit), np.abs(origin)))
    if not len(variables := variables[tame]):
        return
    unit, origin = unit[tame], origin[tame]
    ends = [decimal(less(end[variables], origin) / unit) for end in (draft.lower, draft.upper)]
    draft.lower[variables], draft.upper[variables] = np.sort(ends, axis=0)
    terms = sparse.csr_array((unit, (np.arange(len(unit)), variables)), (len(unit), len(draft.cost)))
    draft.substitute(variables, terms, origin)
