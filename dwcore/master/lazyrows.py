"""An LP that leaves rows out until a solution violates them.

From outside it has all its rows. One that is left out has a zero dual and a basic slack, so the answers are those of
the whole LP; only the factorisation and the pivots are smaller.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from ..backends.highs import BASIC, LinearProgram, LpStatus
from ..model.arrays import Bools, Floats, Ints
from ..runtime.limits import Limits


class LazyRowProgram(LinearProgram):
    def __init__(self, limits: Limits, cost_unit: float, optional: Bools) -> None:
        """`optional` marks, among the first rows of every LP that will be loaded, those that may be left out.

        A row that has once been needed stays in, also in later LPs.
        """
        super().__init__(limits, cost_unit)
        self._left_out = np.array(optional)

    def load(self, cost: Floats, lower: Floats, upper: Floats, sides: tuple[Floats, Floats], matrix: Any) -> None:
        self._sides = sides
        self._matrix = self._compressed(matrix)
        self._order: Ints = np.append(np.flatnonzero(~self._left_out), np.arange(len(self._left_out), len(sides[0])))
        """For each row in the solver, which of all rows it is."""
        super().load(cost, lower, upper, (sides[0][self._order], sides[1][self._order]), self._present(self._matrix))

    def add_columns(self, cost: Floats, matrix: Any) -> None:
        columns = self._compressed(matrix)
        self._matrix = sparse.hstack((self._matrix, columns), format="csc")
        super().add_columns(cost, self._present(columns))

    def require(self, rows: Ints) -> None:
        """Put these rows in, if they are not."""
        rows = rows[rows < len(self._left_out)]
        if len(rows := rows[self._left_out[rows]]):
            self._left_out[rows] = False
            self._order = np.append(self._order, rows)
            self.add_rows(self._sides[0][rows], self._sides[1][rows], sparse.csr_array(self._matrix[rows]))

    def set_basis(self, columns: Ints, rows: Ints) -> None:
        self.require(np.flatnonzero(rows != BASIC))
        super().set_basis(columns, rows[self._order])

    def basic(self) -> tuple[Bools, Bools]:
        columns, present = super().basic()
        rows = np.ones(len(self._sides[0]), bool)
        rows[self._order] = present
        return columns, rows

    def solve(self, *, cold: bool = False, afresh: bool = False) -> LpStatus:
        """Each pass puts at least one more row in, so this ends."""
        while True:
            status = super().solve(cold=cold, afresh=afresh)
            missing = np.flatnonzero(self._left_out)
            if status is LpStatus.OPTIMAL and len(missing):
                activity = (self._matrix @ super().solution()[1])[missing]
                excess = np.maximum(self._sides[0][missing] - activity, activity - self._sides[1][missing])
                missing = missing[excess > self.tolerance]
            if status not in (LpStatus.OPTIMAL, LpStatus.UNBOUNDED) or not len(missing):
                return status
            self.require(missing)

    def solution(self) -> tuple[float, Floats, Floats]:
        value, values, present = super().solution()
        duals = np.zeros(len(self._sides[0]))
        duals[self._order] = present
        return value, values, duals

    def _compressed(self, matrix: Any) -> sparse.csc_array:
        indptr, index, value = matrix
        return sparse.csc_array((value, index, indptr), shape=(len(self._sides[0]), len(indptr) - 1))

    def _present(self, columns: sparse.csc_array) -> tuple[Any, ...]:
        part = columns[self._order]
        return part.indptr, part.indices, part.data
