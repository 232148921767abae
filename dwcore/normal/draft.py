"""A program on its way to the normal form. Rows and variables keep their numbers, and lose their entries as they go."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..model.arrays import Bools, Floats, Ints
from ..model.partition import MASTER, Partition
from ..model.problem import rounded_inwards
from ..model.tolerances import SAME_NUMBER

TAME = 1e7
"""No substitution makes a larger number, or a smaller one than the inverse: its round-off could pass a row's slack."""
_DIGITS = 13


class Contradiction(Exception):
    """The program has no point. The solve is left to find that out, and to name the conflict."""


class LostDigits(Exception):
    """A coefficient has cancelled so far that it cannot be told from round-off. The program stays as it was written."""


class Entries:
    """The nonzeros of a matrix, by row."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self.sizes: Ints = np.diff(matrix.indptr).astype(np.int64)
        self.row: Ints = np.arange(len(self.sizes)).repeat(self.sizes)
        self.column: Ints = matrix.indices.astype(np.int64)
        self.value: Floats = matrix.data
        self._matrix = matrix

    def total(self, terms: Any) -> Floats:
        """The sum in each row of one term for each entry."""
        return self.reduced(np.add, np.asarray(terms, dtype=float), 0.0)

    def every(self, holds: Bools) -> Bools:
        """The rows in which it holds of all entries."""
        return self.reduced(np.logical_and, holds, True)

    def reduced(self, operation: np.ufunc, terms: Any, otherwise: Any) -> Any:
        result, filled = np.full(len(self.sizes), otherwise), self.sizes > 0
        result[filled] = operation.reduceat(terms, self._matrix.indptr[:-1][filled])
        return result

    def among(self, rows: Bools) -> Ints:
        """For each variable, in how many of some rows it is."""
        return np.bincount(self.column[rows[self.row]], minlength=self._matrix.shape[1])

    @cached_property
    def counts(self) -> Ints:
        return np.bincount(self.column, minlength=self._matrix.shape[1])

    @cached_property
    def largest(self) -> Floats:
        return self.reduced(np.maximum, np.abs(self.value), 1.0)

    @cached_property
    def smallest(self) -> Floats:
        return self.reduced(np.minimum, np.abs(self.value), 1.0)

    @cached_property
    def positives(self) -> Floats:
        return self.total(self.value > 0)

    def activities(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest value of each row within some bounds."""
        ends = self.value * lower[self.column], self.value * upper[self.column]
        return self.total(np.minimum(*ends)), self.total(np.maximum(*ends))


class Draft:
    """The program's variables are `lift @ z + shift`, for the draft's variables `z`."""

    def __init__(self, program: Any, cost: Floats, partition: Partition | None = None) -> None:
        rows, variables = program.matrix.shape
        self.matrix = sparse.csr_array(program.matrix)
        self._replace(self.matrix if self.matrix.has_sorted_indices else self.matrix.sorted_indices())
        self.row_lower, self.row_upper = np.array(program.row_lower), np.array(program.row_upper)
        self.integer: Bools = np.array(program.integer)
        self.lower, self.upper = rounded_inwards(program.lower, program.upper, self.integer)
        self.cost, self.constant = np.array(cost, dtype=float), 0.0
        self.row_block = np.array(partition.row_block) if partition else np.full(rows, MASTER)
        self.variable_block = np.array(partition.variable_block) if partition else np.full(variables, MASTER)
        self.has_row, self.has_variable = np.ones(rows, bool), np.ones(variables, bool)
        self.lift, self.shift = sparse.eye_array(variables, format="csr"), np.zeros(variables)
        self.dual_steps: list[Callable[[Floats], None]] = []
        """Applied from the last to the first, they turn the draft's duals into the program's. NaN is unknown."""
        self.changes = 0
        self.has_joined_blocks = self.has_cut_ties = False

    @property
    def binary(self) -> Bools:
        return self.integer & (self.lower == 0) & (self.upper == 1)

    @property
    def is_equation(self) -> Bools:
        return self.has_row & (self.row_lower == self.row_upper)

    def drop_rows(self, dropped: Bools) -> None:
        if dropped.any():
            self.has_row &= ~dropped
            self.row_lower[dropped], self.row_upper[dropped] = -np.inf, np.inf
            self.set_values(self.entries.value * ~dropped[self.entries.row])

    def with_values(self, values: Floats) -> sparse.csr_array:
        matrix = sparse.csr_array((values, self.matrix.indices, self.matrix.indptr), self.matrix.shape, copy=True)
        matrix.eliminate_zeros()
        return matrix

    def set_values(self, values: Floats) -> None:
        self._replace(self.with_values(values))
        self.changes += 1

    def are_tame(self, variables: Ints, least: Any, most: Any) -> Bools:
        """Which of some variables may be replaced by a sum whose numbers have magnitudes from `least` to `most`."""
        entries, wanted = self.entries, np.zeros(len(self.cost), bool)
        wanted[variables] = True
        own = wanted[entries.column]
        small, large = np.ones(len(wanted)), np.ones(len(wanted))
        np.minimum.at(small, entries.column[own], np.abs(entries.value[own]))
        np.maximum.at(large, entries.column[own], np.abs(entries.value[own]))
        return (large[variables] * most <= TAME) & (small[variables] * least >= 1 / TAME)

    def substitute(self, variables: Ints, terms: sparse.csr_array, constants: Floats) -> None:
        """Put a row of `terms`, times the variables, plus a constant in the place of each of some variables."""
        size = len(self.cost)
        others, terms = np.setdiff1d(np.arange(size), variables, assume_unique=True), sparse.coo_array(terms)
        places = np.append(others, variables[terms.row]), np.append(others, terms.col)
        change = sparse.csr_array((np.append(np.ones(len(others)), terms.data), places), shape=(size, size))
        offset = np.zeros(size)
        offset[variables] = constants
        if offset.any():
            moved, sizes = self.matrix @ offset, abs(self.matrix) @ np.abs(offset)
            self.row_lower, self.row_upper = (less(side, moved, sizes) for side in (self.row_lower, self.row_upper))
        self.constant += float(self.cost @ offset)
        self.cost = _coefficients(self.cost @ change, np.abs(self.cost) @ abs(change))
        self.shift = self.shift + self.lift @ offset
        self.lift = _product(self.lift, change)
        self._replace(_product(self.matrix, change))
        self.changes += 1

    def remove(self, variables: Ints, terms: sparse.csr_array, constants: Floats) -> None:
        """The same, where no term holds one of these variables."""
        self.substitute(variables, terms, constants)
        self.has_variable[variables] = False
        self.lower[variables] = self.upper[variables] = 0.0

    def _replace(self, matrix: sparse.csr_array) -> None:
        self.matrix, self.entries = matrix, Entries(matrix)


def decimal(values: Floats, sizes: Any = None) -> Floats:
    """Sums whose terms have these magnitudes, as the short decimals from which only round-off separates them."""
    odd = np.flatnonzero(np.isfinite(values) & (values != np.rint(values)))
    sizes = np.abs(values[odd]) if sizes is None else sizes[odd]
    unit = 10.0 ** np.clip(_DIGITS - 1 - np.floor(np.log10(sizes)), 0, 22)
    short, values = np.rint(values[odd] * unit) / unit, values + 0.0
    values[odd] = np.where(np.abs(short - values[odd]) <= SAME_NUMBER / 2 * sizes, short + 0.0, values[odd])
    return values


def less(sides: Floats, amounts: Floats, sizes: Floats | None = None) -> Floats:
    """Sides less some amounts, whose terms have these magnitudes."""
    sizes = np.abs(amounts) if sizes is None else sizes
    return np.where(sizes > 0, decimal(sides - amounts, np.abs(sides) + sizes), sides)


def is_whole(values: Floats) -> Bools:
    """True of infinity too."""
    return values == np.rint(values)


def _coefficients(sums: Floats, sizes: Floats) -> Floats:
    """As `decimal`. Terms carry the round-off of earlier steps, and a trace of it would bind or pay like any number."""
    sums = decimal(sums, sizes)
    if (~is_whole(sums) & (np.abs(sums) * TAME < sizes)).any():
        raise LostDigits
    return sums


def _product(left: sparse.csr_array, right: sparse.csr_array) -> sparse.csr_array:
    """With sorted entries, and without what round-off has left of those that cancel."""
    product = sparse.csr_array(left @ right)
    product.sort_indices()
    if not is_whole(product.data).all():
        sizes = sparse.csr_array(abs(left) @ abs(right))
        sizes.sort_indices()
        if sizes.nnz > product.nnz:
            sizes = sparse.csr_array(sizes.multiply(product != 0))
        product.data = _coefficients(product.data, sizes.data)
        product.eliminate_zeros()
    return product
