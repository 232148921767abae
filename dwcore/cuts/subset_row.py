"""Subset-row cuts (Jepsen, Petersen, Spoorendonk and Pisinger) on three rows."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numba import njit

from ..model.arrays import Floats, Ints
from ..model.reformulation import Reformulation
from ..plugins import Node, RankOneCut, Separator, per_problem
from ..runtime import effort
from .inequalities import Inequalities
from .rank_one import ColumnTable, best_cuts, rounding_rows

_LEAST_VIOLATION = 0.05
_MOST_TRIPLES = 20_000
_MOST_STEPS = 20_000_000


class SubsetRowCuts(Separator):
    """Of three packing or partitioning rows, at most one column can serve two. All triples are searched."""

    name = "subset-row"
    changes_pricing = True

    def separate(self, node: Node) -> Iterator[RankOneCut]:
        rows = _packing_rows(node.problem)
        if len(rows.side) < 3 or not node.fractional_blocks:
            return
        table = ColumnTable.of(node, rows)
        split = table.weights < 1 - _LEAST_VIOLATION / 3
        touched = np.flatnonzero(table.entries[:, split].any(axis=1))
        entries = np.ascontiguousarray(table.entries[touched][:, split], dtype=np.int64)
        triples, violations, steps = _violated_triples(entries, table.weights[split])
        node.spend(effort.COMPILED_STEP * steps)
        yield from best_cuts(node, rows, touched[triples], np.ones_like(triples), np.full(len(triples), 2), violations)


@per_problem
def _packing_rows(problem: Reformulation) -> Inequalities:
    rows = rounding_rows(problem)
    negative = (rows.matrix.data < 0) | (problem.lower[rows.matrix.indices] < 0)
    return rows.take((rows.side == 1) & (rows.total(negative) == 0))


@njit(cache=True, nogil=True)
def _violated_triples(entries: Ints, weights: Floats) -> tuple[Ints, Floats, int]:
    """The triples of rows whose cut is violated, by how much, and the steps taken.

    A triple's left side is at most the sum over its pairs of `shared`: the weight of the columns that serve both rows,
    plus a quarter of the entries above 1. So only a pair with more than a third can be the strongest of a triple.
    """
    height, width = entries.shape
    shared = np.zeros((height, height))
    served = np.empty(height, np.int64)
    steps = height * (height + width)
    repeats = np.zeros(height)
    for column in range(width):
        count = 0
        for i in range(height):
            if entries[i, column]:
                served[count] = i
                count += 1
                repeats[i] += weights[column] * entries[i, column] / 4 * (entries[i, column] > 1)
        for i in served[:count]:
            for j in served[:count]:
                shared[i, j] += weights[column]
        steps += count * count
    for i in range(height):
        for j in range(height):
            shared[i, j] += repeats[i] + repeats[j]
    triples = np.empty((_MOST_TRIPLES, 3), np.int64)
    violations = np.empty(_MOST_TRIPLES)
    found = 0
    for i in range(height):
        for j in range(i):
            if 3 * shared[i, j] <= 1 or steps > _MOST_STEPS:
                continue
            steps += height
            for k in range(height):
                one, other = shared[i, k], shared[j, k]
                if k in (i, j) or max(one, other) > shared[i, j] or shared[i, j] + one + other < 1 + _LEAST_VIOLATION:
                    continue
                activity = 0.0
                steps += width
                for column in range(width):
                    activity += weights[column] * ((entries[i, column] + entries[j, column] + entries[k, column]) >> 1)
                if activity >= 1 + _LEAST_VIOLATION and found < _MOST_TRIPLES:
                    triples[found, 0] = i
                    triples[found, 1] = j
                    triples[found, 2] = k
                    violations[found], found = activity - 1, found + 1
    return triples[:found], violations[:found], steps
