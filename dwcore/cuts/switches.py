"""Rows in which an integer, the setup, switches other variables on: `a @ x <= capacity * setup`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..model.arrays import Bools, Floats, Ints
from ..model.reformulation import Reformulation
from ..plugins import per_problem
from .inequalities import all_inequalities, sum_bounds


class Domain(NamedTuple):
    """What is known of each variable, as a sum over its copies."""

    lower: Floats
    upper: Floats
    integer: Bools
    setup: Ints
    """The integer that switches it, or -1."""
    reach: Floats
    """It is at most this multiple of its setup."""


class Switches(NamedTuple):
    domain: Domain
    weight: Floats
    """For each variable its coefficient in the longest row of its setup, or 0."""
    capacity: Floats
    """For each setup its coefficient in that row, negated."""
    is_bound: Bools
    """Which of `all_inequalities` switch a single variable."""


@per_problem
def switches(problem: Reformulation) -> Switches:
    """A variable that several setups switch belongs to the one with the longest row."""
    rows, (lower, upper) = all_inequalities(problem), sum_bounds(problem)
    row, variable, value = rows.entry_rows, rows.matrix.indices, rows.matrix.data
    sizes = np.diff(rows.matrix.indptr)
    fitting = (lower[variable] >= 0) & ((value > 0) | problem.integer[variable])
    switching = (rows.side == 0) & (sizes > 1) & (rows.total(value < 0) == 1) & (rows.total(~fitting) == 0)
    heads = np.flatnonzero(switching[row] & (value < 0))
    row_setup, row_capacity = np.full(len(sizes), -1), np.zeros(len(sizes))
    row_setup[row[heads]], row_capacity[row[heads]] = variable[heads], -value[heads]
    entries = np.flatnonzero(switching[row] & (value > 0))
    entries = entries[np.argsort(-sizes[row[entries]], kind="stable")]
    setup = np.full(len(lower), -1)
    switched, first = np.unique(variable[entries], return_index=True)
    setup[switched] = row_setup[row[entries[first]]]
    entries = entries[row_setup[row[entries]] == setup[variable[entries]]]
    # A setup that is not 0 is at least 1, so the plain upper bound is a multiple too.
    reach = np.where(setup >= 0, upper, np.inf)
    np.minimum.at(reach, variable[entries], row_capacity[row[entries]] / value[entries])
    setups, first = np.unique(row_setup[row[entries]], return_index=True)
    longest = row[entries[first]]
    entries = entries[np.isin(row[entries], longest)]
    weight, capacity = np.zeros(len(lower)), np.zeros(len(lower))
    weight[variable[entries]] = value[entries]
    capacity[setups] = row_capacity[longest]
    domain = Domain(np.array(lower), np.array(upper), np.array(problem.integer), setup, reach)
    return Switches(domain, weight, capacity, switching & (sizes == 2))
