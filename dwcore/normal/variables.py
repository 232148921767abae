"""The steps that take variables away: fixed ones, slacks, those that an equation defines, and copies."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..model.arrays import Bools, Floats, Ints
from ..model.partition import LINKING, MASTER
from ..model.problem import rounded_inwards
from .draft import TAME, Draft, Entries, decimal, is_whole, less
from .rows import forget_duals

_SLACK, _FREE, _TOTAL, _TWIN, _IF_IMPLIED, _STAYS = range(6)
"""Why an equation may define one of its variables, the best reason first."""
_FEWEST_COPIES = 5
"""Fewer variables that are held equal may as well be arcs in a row, or the links of a chain."""
_NARROW = 31
"""A decision diagram takes integers whose bounds are no further apart."""


def remove_fixed(draft: Draft) -> None:
    fixed = np.flatnonzero(draft.has_variable & (draft.lower == draft.upper))
    _fix(draft, fixed, draft.lower[fixed])


def limit_slacks(draft: Draft) -> None:
    """An integer in one inequality may as well give that all the room it can, if that is free; or else no more than
    the row can use, since identical blocks are merged only if their integers have bounds.
    """
    entries = draft.entries
    own = np.flatnonzero((draft.integer & (draft.cost >= 0) & (entries.counts == 1))[entries.column])
    own = own[np.isinf(draft.row_upper - draft.row_lower)[entries.row[own]]]
    row, variable = entries.row[own], entries.column[own]
    is_covering = np.isinf(draft.row_upper[row])
    rises = (entries.value[own] > 0) == is_covering
    value = np.where(rises, draft.upper[variable], draft.lower[variable])
    if (is_open := rises & np.isinf(value) & np.isfinite(draft.lower[variable])).any():
        least, most = (activity[row[is_open]] for activity in _activities_without(draft, own[is_open]))
        sides = np.where(is_covering, draft.row_lower[row], draft.row_upper[row])[is_open]
        need = np.where(is_covering[is_open], sides - least, most - sides)
        need = np.ceil(need / np.abs(entries.value[own[is_open]]))
        limited = (np.abs(need) <= TAME) & (np.bincount(row[is_open])[row[is_open]] == 1)
        slacks = variable[is_open][limited]
        draft.upper[slacks] = np.maximum(need[limited], draft.lower[slacks])
        draft.changes += len(slacks)
    is_idle = (draft.cost[variable] == 0) & np.isfinite(value)
    _fix(draft, variable[is_idle], value[is_idle])


def imply_binaries(draft: Draft) -> None:
    """A variable between 0 and 1 is binary if an equation of its block makes it whole."""
    entries = draft.entries
    while (is_open := ~draft.integer & (draft.lower == 0) & (draft.upper == 1)).any():
        is_continuous = ~draft.integer[entries.column]
        rows = draft.is_equation & (entries.total(is_continuous) == 1)
        own = rows[entries.row] & is_open[entries.column]
        own &= draft.row_block[entries.row] == draft.variable_block[entries.column]
        if own.any():
            unit = entries.total(np.abs(entries.value) * own)
            own &= _is_divisible(draft, np.where(unit > 0, unit, 1.0))[entries.row]
        if not own.any():
            break
        draft.integer[entries.column[own]] = True
        draft.changes += 1


def _fix(draft: Draft, variables: Ints, values: Floats) -> None:
    if len(variables) and (tame := draft.are_tame(variables, np.inf, np.abs(values))).any():
        draft.remove(variables[tame], sparse.csr_array((tame.sum(), len(draft.cost))), values[tame])


def merge_copies(draft: Draft) -> None:
    """Many variables that equations hold equal become one, as the first stage does that each scenario has a copy of."""
    entries, size = draft.entries, len(draft.cost)
    ties = np.flatnonzero(draft.is_equation & (entries.sizes == 2) & (draft.row_lower == 0))
    ties = ties[entries.value[draft.matrix.indptr[ties]] == -entries.value[draft.matrix.indptr[ties] + 1]]
    if len(ties) < _FEWEST_COPIES - 1:
        return
    one, other = (entries.column[draft.matrix.indptr[ties] + k] for k in (0, 1))
    label = connected_components(sparse.csr_array((np.ones(len(ties)), (one, other)), (size, size)), directed=False)[1]
    is_merged = (np.bincount(label) >= _FEWEST_COPIES)[label]
    head = np.unique(label, return_index=True)[1][label]
    if not len(copies := np.flatnonzero(is_merged & (head != np.arange(size)))):
        return
    heads, draft.has_cut_ties = head[copies], True
    np.maximum.at(draft.lower, heads, draft.lower[copies])
    np.minimum.at(draft.upper, heads, draft.upper[copies])
    np.logical_or.at(draft.integer, heads, draft.integer[copies])
    draft.lower, draft.upper = rounded_inwards(draft.lower, draft.upper, draft.integer)
    if len(apart := heads[draft.variable_block[copies] != draft.variable_block[heads]]):
        draft.variable_block[apart], draft.has_joined_blocks = LINKING, True
        is_shared = entries.every(np.isin(head, apart)[entries.column]) & draft.has_row
        draft.row_block[is_shared] = MASTER
        draft.dual_steps.append(partial(forget_duals, np.flatnonzero(is_shared)))
    draft.dual_steps.append(partial(forget_duals, ties[is_merged[one]]))
    terms = sparse.csr_array((np.ones(len(copies)), (np.arange(len(copies)), heads)), (len(copies), size))
    draft.remove(copies, terms, np.zeros(len(copies)))


def remove_defined(draft: Draft) -> None:
    """Each equation that defines a variable takes its place in all other rows, and is left to stand for its bounds."""
    chosen = _definitions(draft)
    if not len(chosen):
        return
    entries = draft.entries
    rows, variables, pivots = entries.row[chosen], entries.column[chosen], entries.value[chosen]
    sides, rest = draft.row_lower[rows], _without(draft, chosen)
    is_tie = (entries.sizes == 2) & entries.every(entries.counts[entries.column] > 1)
    draft.has_cut_ties |= bool(is_tie[rows].any())
    columns = sparse.csr_array(draft.with_values(rest)[:, variables].T)
    draft.dual_steps.append(partial(_price_definitions, rows, columns, draft.cost[variables], pivots))
    draft.row_lower[rows], draft.row_upper[rows] = _left_sides(draft, chosen)
    draft.set_values(rest)
    terms = draft.matrix[rows]
    terms.data = decimal(-terms.data / pivots.repeat(np.diff(terms.indptr)))
    draft.remove(variables, terms, decimal(sides / pivots))


def _definitions(draft: Draft) -> Ints:
    """Entries, each of a variable in the equation that defines it. No such equation holds another of the variables."""
    entries, is_equation = draft.entries, draft.is_equation & (draft.entries.sizes > 1)
    is_twin = entries.among(is_equation & (entries.sizes == 2)) > 0
    own = np.flatnonzero(is_equation[entries.row] & ((entries.counts == 1) | ~draft.binary | is_twin)[entries.column])
    own = own[draft.row_block[entries.row[own]] == draft.variable_block[entries.column[own]]]
    if not len(own):
        return own
    reason = _reasons(draft, own)
    own, reason = own[reason < _STAYS], reason[reason < _STAYS]
    if not len(own):
        return own
    row, variable, size = entries.row[own], entries.column[own], np.abs(entries.value[own])
    most = np.maximum(entries.largest[row], np.abs(draft.row_lower[row])) / size
    fits = draft.are_tame(variable, entries.smallest[row] / size, most)
    uses, length = entries.counts[variable], entries.sizes[row]
    fits &= (uses - 1) * (length - 1) <= 2 * (uses + length)  # no row is copied more than a few times
    is_integral = entries.every(draft.integer[entries.column]) & _is_divisible(draft, entries.smallest)
    fits &= ~draft.integer[variable] | (is_integral[row] & (size == entries.smallest[row]))
    order = np.lexsort((-variable, uses, draft.integer[variable], reason, row))
    order = order[fits[order]]
    order = order[np.unique(row[order], return_index=True)[1]]
    order = order[np.unique(variable[order], return_index=True)[1]]
    own, reason = own[order], reason[order]
    if (reason == _IF_IMPLIED).any():
        own = own[(reason != _IF_IMPLIED) | _have_idle_bounds(draft, own)]
    return _independent(entries, own, len(draft.cost))


def _reasons(draft: Draft, own: Ints) -> Ints:
    """For some entries of equations. The arcs of a flow's balances stay, since kernels read those."""
    entries, binary = draft.entries, draft.binary
    row, variable = entries.row[own], entries.column[own]
    uses, is_zero, is_idle = entries.counts[variable], draft.row_lower[row] == 0, draft.cost[variable] == 0
    is_local = draft.is_equation[entries.row] & (draft.row_block[entries.row] == draft.variable_block[entries.column])
    equations = np.bincount(entries.column[is_local], minlength=len(binary))[variable]
    continuous = entries.total(~draft.integer[entries.column])
    alike = np.where(entries.value[own] > 0, entries.positives[row], (entries.sizes - entries.positives)[row])
    is_sum = ~binary[variable] & (alike == 1) & is_zero
    sums_integers = ~draft.integer[variable] & (continuous[row] == 1) & (is_zero | (uses > 1))
    is_total = (is_sum & (equations == 1)) | (sums_integers & (equations <= 2))
    # Two binaries that each have a cost, or a time beside them, are arcs and not copies.
    traits = draft.cost != 0, entries.among(continuous > 0) > 0
    are_arcs = is_zero & np.any([entries.every((binary & trait)[entries.column]) for trait in traits], axis=0)[row]
    is_twin = (entries.sizes[row] == 2) & ~are_arcs & (is_zero | (continuous[row] == 0))
    is_free = np.isinf(draft.lower[variable]) & np.isinf(draft.upper[variable]) & (equations <= 2)
    conditions = [(uses == 1) & is_idle, is_free, is_total, is_twin, uses == 1]
    reasons = np.select(conditions, [_SLACK, _FREE, _TOTAL, _TWIN, _IF_IMPLIED], _STAYS)
    reasons[_balances(draft, continuous)[row] & ~(is_free & (equations == 1))] = _STAYS
    passes_on = is_sum & is_idle & (uses == 2) & (equations == 2)
    return np.where(passes_on, np.minimum(reasons, _IF_IMPLIED), reasons)


def _balances(draft: Draft, continuous: Floats) -> Bools:
    """The equations between amounts, or between plain sums of binaries, that arcs join to others of their kind."""
    entries = draft.entries
    of_arcs = entries.every(draft.binary[entries.column]) & (entries.largest == entries.smallest)
    rows = (
        draft.is_equation & (of_arcs | (continuous == entries.sizes)) & ((entries.sizes > 2) | (draft.row_lower != 0))
    )
    rows &= (entries.positives > 0) & (entries.positives < entries.sizes)
    return rows & (entries.reduced(np.maximum, entries.among(rows)[entries.column], 0) == 2)


def _is_divisible(draft: Draft, units: Floats) -> Bools:
    """The rows whose entries and sides are whole multiples of their unit."""
    entries = draft.entries
    sides = is_whole(decimal(draft.row_lower / units)) & is_whole(decimal(draft.row_upper / units))
    return sides & entries.every(is_whole(decimal(entries.value / units[entries.row])))


def _without(draft: Draft, chosen: Ints) -> Floats:
    values = draft.entries.value.copy()
    values[chosen] = 0.0
    return values


def _left_sides(draft: Draft, chosen: Ints) -> Floats:
    """What the bounds of a variable demand of the rest of its equation."""
    entries = draft.entries
    side, variable = draft.row_lower[entries.row[chosen]], entries.column[chosen]
    return np.sort([less(side, entries.value[chosen] * end[variable]) for end in (draft.lower, draft.upper)], axis=0)


def _have_idle_bounds(draft: Draft, chosen: Ints) -> Bools:
    """Whether each variable's equation implies its bounds."""
    low, high = _left_sides(draft, chosen)
    least, most = (activity[draft.entries.row[chosen]] for activity in _activities_without(draft, chosen))
    return (least >= low) & (most <= high)


def _activities_without(draft: Draft, chosen: Ints) -> tuple[Floats, Floats]:
    return Entries(draft.with_values(_without(draft, chosen))).activities(draft.lower, draft.upper)


def _independent(entries: Entries, chosen: Ints, variables: int) -> Ints:
    """Where one equation holds the variable of another, the later waits."""
    home, is_chosen = np.full(variables, -1), np.zeros(len(entries.sizes), bool)
    home[entries.column[chosen]], is_chosen[entries.row[chosen]] = entries.row[chosen], True
    theirs = home[entries.column]
    clashes = is_chosen[entries.row] & (theirs >= 0) & (theirs != entries.row)
    is_chosen[np.maximum(entries.row, theirs)[clashes]] = False
    return chosen[is_chosen[entries.row[chosen]]]


def _price_definitions(rows: Ints, columns: sparse.csr_array, costs: Floats, pivots: Floats, duals: Floats) -> None:
    """An equation takes on the reduced cost of the variable that it defines."""
    duals[rows] += (costs - columns @ duals) / pivots


def relax_integrality(draft: Draft) -> Bools:
    """Integers that cost nothing and are only compared with each other, such as times, become continuous.

    The rows then say `t - u <= whole number` once the other integers are fixed, and stay true if all are rounded alike.
    """
    entries, size = draft.entries, len(draft.cost)
    relaxed = draft.integer & (draft.cost == 0) & (draft.upper - draft.lower > 1)
    while relaxed.any():
        own = relaxed[entries.column]
        ups, downs = entries.total(own & (entries.value > 0)), entries.total(own & (entries.value < 0))
        unit = entries.reduced(np.maximum, np.abs(entries.value) * own, 0.0)
        fits = (ups <= 1) & (downs <= 1) & entries.every(draft.integer[entries.column])
        fits &= _is_divisible(draft, np.where(unit > 0, unit, 1.0))
        if not (spoilt := relaxed & (entries.among(~fits) > 0)).any():
            # Only those that wide differences tie together: kernels take other integers as they are.
            pairs = entries.column[own & (ups + downs == 2)[entries.row]].reshape(-1, 2)
            graph = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), (size, size))
            label = connected_components(graph, directed=False)[1]
            relaxed &= ((np.bincount(label) > 1) & (np.bincount(label, draft.upper - draft.lower > _NARROW) > 0))[label]
            break
        relaxed &= ~spoilt
    draft.integer &= ~relaxed
    draft.changes += bool(relaxed.any())
    return relaxed
