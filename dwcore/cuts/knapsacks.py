"""Rows read as knapsacks over literals: literal `2 j` is a two-valued variable `j` at its upper bound, `2 j + 1` at its
lower bound."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..model.arrays import Bools, Floats, Ints, starts
from ..model.reformulation import Reformulation
from ..plugins import LinearCut, Node
from .inequalities import Inequalities, sum_bounds


class Knapsacks(NamedTuple):
    """Row `r` has the entries from `indptr[r]` to `indptr[r + 1]`, heaviest first. Weights are positive."""

    indptr: Ints
    literal: Ints
    weight: Floats
    capacity: Floats

    @classmethod
    def of(cls, problem: Reformulation, rows: Inequalities) -> Knapsacks:
        """The rows that have at least two literals, and that not all of them fit into."""
        lower, upper = sum_bounds(problem)
        rows = rows.without(~(problem.integer & (upper - lower == 1)), lower, upper)
        data = rows.matrix.data
        variable = rows.matrix.indices.astype(np.int64)
        capacity = rows.side - rows.total(data * (lower[variable] + (data < 0)))
        order = np.lexsort((-np.abs(data), rows.entry_rows))
        every = cls(rows.matrix.indptr.astype(np.int64), (2 * variable + (data < 0))[order], abs(data)[order], capacity)
        return every.take((np.diff(every.indptr) > 1) & (capacity >= 0) & (rows.total(np.abs(data)) > capacity))

    def take(self, chosen: Bools) -> Knapsacks:
        sizes = np.diff(self.indptr)
        entries = np.repeat(chosen, sizes)
        return Knapsacks(starts(sizes[chosen]), self.literal[entries], self.weight[entries], self.capacity[chosen])


def literal_values(node: Node) -> Floats:
    """The value of each literal in the node's solution. Those of other variables mean nothing."""
    high = np.clip(node.values - sum_bounds(node.problem)[0], 0.0, 1.0)
    return np.column_stack((high, 1.0 - high)).ravel()


def literal_cut(problem: Reformulation, literals: Ints, coefficients: Floats, side: float) -> LinearCut:
    """`coefficients @ literals <= side`, for literals of different variables."""
    variables, negated = literals >> 1, literals & 1
    signed = np.where(negated, -coefficients, coefficients)
    shift = signed @ (sum_bounds(problem)[0][variables] + negated)
    return LinearCut(dict(zip(variables.tolist(), signed.tolist(), strict=True)), upper=side + shift)
