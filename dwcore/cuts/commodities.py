"""Reads master rows as the balances of several commodities on one network, whose arcs have setups and capacities.

Facility location is the case of a single node: each customer is a commodity, and each facility an arc from outside.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..model.arrays import Bools, Floats, Ints
from ..model.problem import largest_entries
from ..model.reformulation import Reformulation
from ..model.tolerances import FEASIBILITY, ROUNDOFF
from ..plugins import per_problem
from ..pricing.kernels.network import balance_scales
from .switches import switches

_SPARSEST = 4
"""If commodities times nodes exceed the rows this many times, the commodities share no nodes, and all count as one."""


class Commodities(NamedTuple):
    """Nodes count from 0, and the last stands for the outside. Flows are in the units of the capacities."""

    variable: Ints
    """The flow variables, to which the next four belong."""
    commodity: Ints
    tail: Ints
    head: Ints
    unit: Floats
    """The flow of one unit of the variable."""
    least: Floats
    """Commodities x nodes, without the outside: the least inflow less outflow."""
    most: Floats


@per_problem
def commodities(problem: Reformulation) -> Commodities | None:
    """None unless the rows that demand something of switched variables are balances, and capacities cost something."""
    found = switches(problem)
    setup = found.domain.setup
    shared = (found.weight > 0) & (np.bincount(setup[found.weight > 0], minlength=len(setup))[setup] > 1)
    pattern = problem.matrix != 0
    demanding = (problem.row_lower == problem.row_upper) | (problem.row_lower > 0) | (problem.row_upper < 0)
    rows = np.flatnonzero(demanding & (pattern @ shared) & ~(pattern @ (found.capacity > 0)))
    if not len(rows) or np.count_nonzero(problem.cost[np.unique(setup[shared])] > 0) < 2:
        return None
    matrix = problem.matrix[rows]
    entries = sparse.coo_array(matrix)
    row, column = entries.row.astype(np.int64), entries.col.astype(np.int64)
    scale = balance_scales(len(rows), row, column, entries.data)
    if scale is None:
        return None
    count, of_row = connected_components(pattern[rows] @ pattern[rows].T, directed=False)
    node = _nodes(len(rows), row, setup[column])
    if count * node.max() > _SPARSEST * len(rows):
        node[:] = 0
    sizes = np.abs(entries.data * scale[row])
    logs = np.log(np.where(shared[column], found.weight[column] / sizes, 1.0))
    scale *= np.exp(np.bincount(of_row[row], logs, count) / np.bincount(of_row[row], shared[column], count))[of_row]
    variable, first, place = np.unique(column, return_index=True, return_inverse=True)
    commodity = of_row[row[first]].astype(np.int64)
    value = entries.data * scale[row]
    tail, head = np.full(len(variable), node.max() + 1), np.full(len(variable), node.max() + 1)
    tail[place[value < 0]], head[place[value > 0]] = node[row[value < 0]], node[row[value > 0]]
    turned = _runs_backwards(commodity, tail < head, setup[variable])
    scale[turned[of_row]] *= -1
    tail, head = np.where(turned[commodity], head, tail), np.where(turned[commodity], tail, head)
    slack = FEASIBILITY * np.minimum(largest_entries(matrix), 1.0)
    sides = np.array([problem.row_lower[rows], problem.row_upper[rows]])
    ends = (sides + np.array([[-1], [1]]) * (slack + ROUNDOFF * np.abs(sides))) * scale
    least, most = np.zeros((2, count, node.max() + 1))
    np.add.at(least, (of_row, node), ends.min(axis=0))
    np.add.at(most, (of_row, node), ends.max(axis=0))
    return Commodities(variable, commodity, tail, head, np.abs(value[first]), least, most)


def _nodes(rows: int, row: Ints, setup: Ints) -> Ints:
    """A number for each row, the same for rows that meet the same setups."""
    met = sparse.csr_array((np.ones(len(row))[setup >= 0], (row[setup >= 0], setup[setup >= 0])))
    met.sum_duplicates()
    numbers: dict[bytes, int] = {}
    keys = (met.indices[met.indptr[i] : met.indptr[i + 1]].tobytes() for i in range(rows))
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys])


def _runs_backwards(commodity: Ints, ascends: Bools, setup: Ints) -> Bools:
    """The commodities most of whose flows run against the first flow of the same setup."""
    _, first, arc = np.unique(setup, return_index=True, return_inverse=True)
    return np.bincount(commodity, np.where(ascends == ascends[first][arc], 1, -1) * (setup >= 0)) < 0
