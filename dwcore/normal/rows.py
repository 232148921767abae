"""The steps that take rows away or rescale them: bounds, rows that bounds imply, parallel rows, and units."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import sparse

from ..model.arrays import Floats, Ints
from ..model.partition import MASTER
from ..model.tolerances import CANCELLATION, PROOF_SHARE, SAME_NUMBER, ZERO, row_slack
from .draft import TAME, Contradiction, Draft, decimal

_RESCALED = 1e4
"""A row's slack follows its scale, so that changes by at most this factor."""
_MOST_MEETINGS = 10
"""Sums are not sought where a variable is typically in more equations."""


def absorb_bounds(draft: Draft) -> None:
    """Rows of one entry become bounds, and rows of none go."""
    entries = draft.entries
    is_empty = draft.has_row & (entries.sizes == 0)
    if (is_empty & ((draft.row_lower > 0) | (draft.row_upper < 0))).any():
        raise Contradiction
    is_short = (entries.sizes == 1) & (entries.largest < TAME) & (entries.largest > 1 / TAME)
    rows = np.flatnonzero(is_short)
    variable, value = (array[draft.matrix.indptr[rows]] for array in (entries.column, entries.value))
    low, high = np.sort([decimal(side[rows] / value) for side in (draft.row_lower, draft.row_upper)], axis=0)
    room = PROOF_SHARE * row_slack(np.abs(value), 0.0, 0.0) / np.abs(value)
    low = np.where(draft.integer[variable], np.ceil(low - room) + 0.0, low)
    high = np.where(draft.integer[variable], np.floor(high + room), high)
    if (binds := (low > draft.lower[variable]) | (high < draft.upper[variable])).any():
        draft.dual_steps.append(partial(forget_duals, rows[binds]))
    np.maximum.at(draft.lower, variable, low)
    np.minimum.at(draft.upper, variable, high)
    if (draft.lower > draft.upper).any() or (draft.row_lower > draft.row_upper).any():
        raise Contradiction
    draft.drop_rows(is_empty | is_short)


def drop_idle_sides(draft: Draft) -> None:
    """Sides that the bounds imply go, and with the last its row. An equation stays one."""
    least, most = draft.entries.activities(draft.lower, draft.upper)
    idle_below, idle_above = least >= draft.row_lower, most <= draft.row_upper
    is_range = (draft.row_lower < draft.row_upper) & (draft.row_lower > -np.inf) & (draft.row_upper < np.inf)
    draft.row_lower[is_range & idle_below], draft.row_upper[is_range & idle_above] = -np.inf, np.inf
    draft.drop_rows(draft.has_row & idle_below & idle_above)


def drop_sums(draft: Draft) -> None:
    """An equation of the master goes if it is a sum of shorter ones that lie side by side within it."""
    entries, is_equation = draft.entries, draft.is_equation & (draft.entries.sizes > 1)
    meetings = entries.among(is_equation)
    is_open = is_equation & (draft.row_block == MASTER) & (entries.sizes > 3)
    rows = np.flatnonzero(is_open & entries.every(meetings[entries.column] > 1))
    if not len(rows) or (meetings**2).sum() > _MOST_MEETINGS * len(entries.value):
        return
    matrix, pattern = draft.matrix, draft.with_values(is_equation[entries.row].astype(float))
    shared = sparse.coo_array(pattern[rows] @ pattern.T)
    is_part = (shared.data == entries.sizes[shared.col]) & (shared.data < entries.sizes[rows[shared.row]])
    if not is_part.any():
        return
    whole, part = shared.row[is_part], shared.col[is_part]
    first = matrix.indptr[part]
    factors = matrix[rows[whole], entries.column[first]] / entries.value[first]
    factors = sparse.csr_array((factors, (whole, part)), shared.shape)
    equations = sparse.hstack((matrix, np.where(is_equation, draft.row_lower, 0.0)[:, None]), format="csr")
    misses = abs(factors @ equations - equations[rows]) > SAME_NUMBER * abs(equations[rows])
    draft.drop_rows(np.isin(np.arange(len(is_open)), rows[misses.sum(axis=1) == 0]))


def merge_parallel(draft: Draft) -> None:
    """Of the rows of one block that are multiples of each other, the first takes the tightest sides of all."""
    rows, leaders, factors = _parallel(draft)
    if not len(rows):
        return
    heads = np.unique(leaders)
    rows, leaders, factors = np.append(heads, rows), np.append(heads, leaders), np.append(np.ones(len(heads)), factors)
    low, high = np.sort([decimal(side[rows] * factors) for side in (draft.row_lower, draft.row_upper)], axis=0)
    firsts = np.searchsorted(np.sort(leaders), heads)
    below, above = (np.lexsort((side, leaders))[firsts] for side in (-low, high))
    draft.row_lower[heads], draft.row_upper[heads] = low[below], high[above]
    draft.dual_steps.append(partial(_share_duals, heads, rows[below], factors[below], rows[above], factors[above]))
    draft.drop_rows(np.bincount(rows[len(heads) :], minlength=len(draft.has_row)) > 0)


def _parallel(draft: Draft) -> tuple[Ints, Ints, Floats]:
    """Rows, the earliest row that each is parallel to, and the factor that turns it into that one."""
    entries, indptr = draft.entries, draft.matrix.indptr
    rows = np.flatnonzero(entries.sizes > 1)
    lead = np.ones(len(entries.sizes))
    lead[rows] = entries.value[indptr[rows]]
    weights = np.random.default_rng(0).uniform(1, 2, len(draft.cost))
    keys = (draft.matrix @ weights / lead + np.e * draft.row_block)[rows]
    order = np.argsort(keys)
    is_new = np.diff(keys[order], prepend=-np.inf) > 1e-3 * CANCELLATION * (np.abs(keys[order]) + 10)
    if is_new.all():
        return rows[:0], rows[:0], np.empty(0)
    rows = rows[order]
    leaders = np.minimum.reduceat(rows, np.flatnonzero(is_new))[is_new.cumsum() - 1]
    factors = lead[leaders] / lead[rows]
    alike = (rows != leaders) & (draft.row_block[rows] == draft.row_block[leaders])
    alike &= (entries.sizes[rows] == entries.sizes[leaders]) & (np.abs(np.log(np.abs(factors))) <= np.log(_RESCALED))
    rows, leaders, factors = rows[alike], leaders[alike], factors[alike]
    own, theirs = draft.matrix[rows], draft.matrix[leaders]
    pair = np.arange(len(rows)).repeat(entries.sizes[rows])
    differs = np.abs(own.data * factors[pair] / theirs.data - 1) > SAME_NUMBER
    same = np.bincount(pair, differs | (own.indices != theirs.indices), len(rows)) == 0
    return rows[same], leaders[same], factors[same]


def rescale(draft: Draft) -> None:
    """Sums with one coefficient become plain sums. Other rows that differ only in scale take that of the first."""
    entries = draft.entries
    factors = np.where(entries.largest == entries.smallest, 1 / entries.largest, 1.0)
    if len(rows := np.flatnonzero(entries.largest > entries.smallest)):
        # What does not change with the scale of a row, nor with the order of its entries.
        shapes = entries.total(np.sqrt(np.abs(entries.value))) / np.sqrt(entries.largest)
        shapes += np.sqrt(entries.smallest / entries.largest) * np.e
        _, first, kind = np.unique(np.rint(shapes[rows] / ZERO), return_index=True, return_inverse=True)
        factors[rows] = entries.largest[rows[first]][kind] / entries.largest[rows]
    factors[(factors > _RESCALED) | (factors < 1 / _RESCALED)] = 1.0
    factors[(entries.positives == 0) & (entries.sizes > 0) & (draft.row_block == MASTER)] *= -1
    if not len(rows := np.flatnonzero(factors != 1)):
        return
    sides = [decimal(side[rows] * factors[rows]) for side in (draft.row_lower, draft.row_upper)]
    draft.row_lower[rows], draft.row_upper[rows] = np.sort(sides, axis=0)
    scale = factors[entries.row]
    draft.set_values(np.where(scale == 1, entries.value, decimal(entries.value * scale)))
    draft.dual_steps.append(partial(_share_duals, rows, rows, factors[rows], rows, factors[rows]))


def forget_duals(rows: Ints, duals: Floats) -> None:
    duals[rows] = np.nan


def _share_duals(rows: Ints, below: Ints, to_below: Floats, above: Ints, to_above: Floats, duals: Floats) -> None:
    """The dual of a row goes to the one that has given it the side which binds."""
    own = duals[rows]
    duals[rows] = 0.0
    duals[below] += np.maximum(own, 0.0) * to_below
    duals[above] += np.minimum(own, 0.0) * to_above
