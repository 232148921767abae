"""Master rows that only put identical blocks in order, such as `y1 >= y2 >= ...`.

Take copies that are identical but for rows `f(a) >= f(b)`, all with one linear expression `f` and without a cycle. Any
points of these copies can be handed out so that the rows hold: by falling `f`, along a topological order. So the rows
exclude no cost, and the copies may merge without them.
"""

from __future__ import annotations

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .arrays import Bools, Floats, Ints, groups, starts
from .partition import MASTER, Partition
from .problem import Model
from .tolerances import CANCELLATION, SAME_NUMBER


class Ordering(NamedTuple):
    """The model's `rows` hold if `weights @ point` does not rise along some `copies` of a class of blocks."""

    block: int
    copies: Ints
    weights: Floats
    rows: Ints

    def sort(self, points: Floats, integer: Bools) -> Floats:
        """The points of all copies of the class, with those of the ordered copies in their order."""
        chosen = points[self.copies]
        keys = (np.where(integer, np.round(chosen), chosen) * self.weights).sum(axis=1)
        result = np.array(points)
        result[self.copies] = chosen[np.argsort(-keys, kind="stable")]
        return result


class Comparisons(NamedTuple):
    """Rows of the model, each over the variables of a `first` and a `second` block."""

    rows: Ints
    first: Ints
    second: Ints


def balanced_rows(model: Model) -> Ints:
    """The inequalities with a side of zero whose coefficients add up to zero, as they do in `f(a) >= f(b)`."""
    sizes = np.diff(model.matrix.indptr)
    one_sided = np.isinf(model.row_lower) != np.isinf(model.row_upper)
    at_zero = (model.row_lower == 0) | (model.row_upper == 0)
    rows = np.flatnonzero(one_sided & at_zero & (sizes > 0) & (sizes % 2 == 0))
    matrix, ones = model.matrix[rows], np.ones(len(model.cost))
    return rows[np.abs(matrix @ ones) <= CANCELLATION * (abs(matrix) @ ones)]


def comparisons(model: Model, partition: Partition, balanced: Ints) -> Comparisons:
    """Those of the `balanced_rows` that are in the master, and have half of their entries in each of two blocks."""
    rows = balanced[partition.row_block[balanced] == MASTER]
    if not len(rows):
        return Comparisons(rows, rows, rows)
    matrix = model.matrix[rows]
    begins, sizes = matrix.indptr[:-1], np.diff(matrix.indptr)
    block = partition.variable_block[matrix.indices]
    first, second = np.minimum.reduceat(block, begins), np.maximum.reduceat(block, begins)
    kept = (first >= 0) & (first != second)
    for end in (first, second):
        kept &= 2 * np.add.reduceat((block == end.repeat(sizes)).astype(np.int64), begins) == sizes
    return Comparisons(rows[kept], first[kept], second[kept])


def find_orderings(model: Model, members: Sequence[Ints], rows: Ints) -> list[Ordering]:
    """The orderings among some `comparisons`, given the members of the classes that the blocks form without them.

    Rows that share a block stand or fall together.
    """
    first_copy = starts([len(variables) for variables in members])
    first_component = starts([variables.shape[1] for variables in members])
    copy_of, component_of = np.zeros(len(model.cost), np.int64), np.zeros(len(model.cost), np.int64)
    for index, variables in enumerate(members):
        copy_of[variables] = np.arange(first_copy[index], first_copy[index + 1])[:, None]
        component_of[variables] = np.arange(first_component[index], first_component[index + 1])
    greater, lesser, expressions, mirrored = _read(model, rows, copy_of, component_of, first_component[-1])
    graph = sparse.coo_array((np.ones(len(rows)), (greater, lesser)), shape=(first_copy[-1], first_copy[-1]))
    _, leaders, group_of = np.unique(
        connected_components(graph, directed=False)[1][greater], return_index=True, return_inverse=True
    )
    fitting = mirrored & _agree(expressions, expressions[leaders[group_of]])
    orderings = []
    for group in groups(group_of, len(leaders)):
        if fitting[group].all() and (order := _topological(greater[group], lesser[group])) is not None:
            index = int(np.searchsorted(first_copy, order[0], side="right")) - 1
            weights = expressions[group[:1]][:, first_component[index] : first_component[index + 1]].toarray()[0]
            orderings.append(Ordering(index, order - first_copy[index], weights, rows[group]))
    return orderings


def _read(
    model: Model, rows: Ints, copy_of: Ints, component_of: Ints, components: int
) -> tuple[Ints, Ints, sparse.csr_array, Bools]:
    """Each row as `f(greater) >= f(lesser)`, where `f` begins with a 1; and whether both copies have that `f`."""
    matrix = model.matrix[rows]
    row = np.arange(len(rows)).repeat(np.diff(matrix.indptr))
    values = matrix.data * np.where(model.row_lower[rows] == 0, 1.0, -1.0)[row]
    copy, component = copy_of[matrix.indices], component_of[matrix.indices]
    first, second = np.minimum.reduceat(copy, matrix.indptr[:-1]), np.maximum.reduceat(copy, matrix.indptr[:-1])

    def half(end: Ints, factors: Floats) -> sparse.csr_array:
        own = copy == end[row]
        entries = (values / factors[row])[own], (row[own], component[own])
        return sparse.csr_array(entries, shape=(len(rows), components)).sorted_indices()

    unscaled = half(first, np.ones(len(rows)))
    leading = unscaled.data[unscaled.indptr[:-1]]
    expressions = half(first, leading)
    mirrored = _agree(expressions, half(second, -leading))
    return np.where(leading > 0, first, second), np.where(leading > 0, second, first), expressions, mirrored


def _agree(ours: sparse.csr_array, theirs: sparse.csr_array) -> Bools:
    """Which rows of two matrices hold the same decimal numbers."""
    return np.diff(sparse.csr_array(abs(ours - theirs) > SAME_NUMBER * abs(ours)).indptr) == 0


def _topological(greater: Ints, lesser: Ints) -> Ints | None:
    """The copies, each before all that it must not fall below. None for a cycle, which demands equal values."""
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for before, after in zip(greater.tolist(), lesser.tolist(), strict=True):
        sorter.add(after, before)
    try:
        return np.array(list(sorter.static_order()))
    except CycleError:
        return None
