"""The rows of a problem as inequalities over the sums of its copies, which is what a `LinearCut` speaks of."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..model.arrays import Bools, Floats, Ints
from ..model.reformulation import Reformulation
from ..model.tolerances import CANCELLATION, FEASIBILITY
from ..plugins import per_problem

LONG_SETUP_START = 0.25
"""A separator that must first study all inequalities waits until the solve has spent this effort."""

LARGEST_INTEGER = 1e6
"""Rows with larger entries are not combined: the sums must stay exact, and the cuts well scaled."""


class Inequalities(NamedTuple):
    """`matrix @ x <= side`. A row with two sides appears twice; `mirror` marks the negated half of an equation."""

    matrix: sparse.csr_array
    side: Floats
    mirror: Bools

    @classmethod
    def of(cls, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> Inequalities:
        above = np.flatnonzero(upper < np.inf)
        below = np.flatnonzero(lower > -np.inf)
        both = matrix[np.append(above, below)]
        both.data[both.indptr[len(above)] :] *= -1
        both.eliminate_zeros()
        mirror = np.append(np.zeros(len(above), bool), lower[below] == upper[below])
        return cls(both, np.append(upper[above], -lower[below]), mirror)

    @property
    def entry_rows(self) -> Ints:
        return np.repeat(np.arange(len(self.side)), np.diff(self.matrix.indptr))

    def total(self, entries: Floats | Bools) -> Floats:
        """Sum one number for each entry of the matrix by rows."""
        return np.bincount(self.entry_rows, entries, len(self.side)).astype(float)

    def take(self, chosen: Bools) -> Inequalities:
        return Inequalities(self.matrix[np.flatnonzero(chosen)], self.side[chosen], self.mirror[chosen])

    def without(self, dropped: Bools, lower: Floats, upper: Floats) -> Inequalities:
        """Relax the rows by putting the dropped variables at the bound where they count least.

        The sides are widened by what a solution may violate them by. A row is lost if such a bound is infinite.
        """
        data = self.matrix.data
        variable = self.matrix.indices
        least = data * np.where(data > 0, lower[variable], upper[variable])
        size = self.total(np.abs(data) + np.where(np.isfinite(least), np.abs(least), 0.0)) + np.abs(self.side)
        side = self.side - self.total(np.where(dropped[variable], least, 0.0)) + FEASIBILITY + CANCELLATION * size
        matrix = self.matrix.copy()
        matrix.data[dropped[variable]] = 0.0
        matrix.eliminate_zeros()
        return Inequalities(matrix, side, self.mirror).take(np.isfinite(side) & (np.diff(matrix.indptr) > 0))

    def integral(self) -> Inequalities:
        """The rows with integer entries, their sides rounded down. All of their variables must be integer."""
        data = self.matrix.data
        unfit = self.total((data != np.round(data)) | (np.abs(data) > LARGEST_INTEGER)) > 0
        return self._replace(side=np.floor(self.side)).take(~unfit & (np.abs(self.side) <= LARGEST_INTEGER**1.5))


@per_problem
def master_inequalities(problem: Reformulation) -> Inequalities:
    return Inequalities.of(problem.matrix, problem.row_lower, problem.row_upper)


@per_problem
def all_inequalities(problem: Reformulation) -> Inequalities:
    """The master rows, and the rows of each class summed over its copies."""
    matrix, lower, upper, copies = problem.all_rows
    return Inequalities.of(matrix, copies * lower, copies * upper)


@per_problem
def sum_bounds(problem: Reformulation) -> tuple[Floats, Floats]:
    """Bounds on the variables as sums over the copies. The master rows often make such a sum binary."""
    lower, upper = problem.copies * problem.lower, problem.copies * problem.upper
    if (problem.integer & (upper - lower > 1)).any():
        from ..model.propagation import implied_bounds

        implied = implied_bounds(problem.matrix, problem.row_lower, problem.row_upper, lower, upper, problem.integer)
        if implied is not None:
            lower, upper = np.where(problem.integer, implied[0], lower), np.where(problem.integer, implied[1], upper)
    lower = np.where(problem.integer, np.ceil(lower - FEASIBILITY), lower)
    upper = np.where(problem.integer, np.floor(upper + FEASIBILITY), upper)
    return lower, upper
