"""The rows of a block in the form that recognisers read."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...model import tolerances
from ...model.arrays import Bools, Floats, Ints
from ...model.block import Block


@dataclass(frozen=True, eq=False)
class BlockRows:
    """A block's points, described without zero entries, rows of one entry, or sides that the bounds imply.

    Entries are sorted by row. `lower` and `upper` include the rows of one entry, so a kernel must keep them and
    intersect them with the bounds of each call. They may cross.
    """

    row: Ints
    column: Ints
    value: Floats
    sizes: Ints
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools

    @classmethod
    def of(cls, block: Block) -> BlockRows:
        """Read a block."""
        matrix = block.matrix
        sizes = (matrix.indptr[1:] - matrix.indptr[:-1]).astype(np.int64)
        row = np.arange(len(sizes)).repeat(sizes)
        entries = row, matrix.indices.astype(np.int64), matrix.data.astype(float)
        return cls(*entries, sizes, block.row_lower, block.row_upper, block.lower, block.upper, block.integer).tidy()

    @property
    def size(self) -> int:
        """The number of components."""
        return len(self.lower)

    @property
    def count(self) -> int:
        """The number of rows."""
        return len(self.sizes)

    @property
    def binary(self) -> Bools:
        """Which components are integer and within 0 and 1."""
        return self.integer & (self.lower >= 0) & (self.upper <= 1)

    def total(self, terms: Floats | Bools) -> Floats:
        """The sum in each row of one term for each entry."""
        return np.bincount(self.row, terms, self.count).astype(float, copy=False)

    def activities(self) -> tuple[Floats, Floats]:
        """The least and the greatest value of each row within the bounds."""
        ends = self.value * self.lower[self.column], self.value * self.upper[self.column]
        return self.total(np.minimum(*ends)), self.total(np.maximum(*ends))

    def select(self, kept: Bools) -> BlockRows:
        """Only some of the rows."""
        entries = kept[self.row]
        row = (kept.cumsum() - 1)[self.row[entries]]
        sides = self.row_lower[kept], self.row_upper[kept]
        entry = row, self.column[entries], self.value[entries]
        return BlockRows(*entry, self.sizes[kept], *sides, self.lower, self.upper, self.integer)

    def fix(self, component: int, value: float) -> BlockRows:
        """The rows that are left when a component takes a value."""
        hit = self.column == component
        shift = self.total(self.value * hit) * value
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[component], upper[component] = max(lower[component], value), min(upper[component], value)
        sides = self.row_lower - shift, self.row_upper - shift
        return BlockRows(
            self.row, self.column, self.value * ~hit, self.sizes, *sides, lower, upper, self.integer
        ).tidy()

    def tidy(self) -> BlockRows:
        """The same points, in the form that the class promises."""
        row, column, value, sizes = self.row, self.column, self.value, self.sizes
        if not value.all():
            kept = value != 0
            row, column, value = row[kept], column[kept], value[kept]
            sizes = np.bincount(row, minlength=len(sizes))
        rows = BlockRows(
            row, column, value, sizes, self.row_lower, self.row_upper, self.lower, self.upper, self.integer
        )
        if len(sizes) and sizes.min() <= 1:
            rows = rows._absorb_short_rows()
        least, most = rows.activities()
        low, high = least < rows.row_lower, most > rows.row_upper
        sides = np.where(low, rows.row_lower, -np.inf), np.where(high, rows.row_upper, np.inf)
        rows = BlockRows(rows.row, rows.column, rows.value, rows.sizes, *sides, rows.lower, rows.upper, rows.integer)
        needed = low | high
        return rows if needed.all() else rows.select(needed)

    def _absorb_short_rows(self) -> BlockRows:
        single = (self.sizes == 1)[self.row]
        row, column, value = self.row[single], self.column[single], self.value[single]
        ends = self.row_lower[row] / value, self.row_upper[row] / value
        low, high = np.where(value > 0, ends[0], ends[1]), np.where(value > 0, ends[1], ends[0])
        whole, slack = self.integer[column], allowance(np.abs(value)) / np.abs(value)
        lower, upper = self.lower.copy(), self.upper.copy()
        np.maximum.at(lower, column, np.where(whole, np.ceil(low - slack) + 0.0, low))
        np.minimum.at(upper, column, np.where(whole, np.floor(high + slack), high))
        touching = (lower > upper) & (lower <= upper + tolerances.ZERO)
        lower[touching] = upper[touching] = np.clip(upper, self.lower, self.upper)[touching]
        empty = self.sizes == 0
        if ((self.row_lower[empty] > tolerances.ZERO) | (self.row_upper[empty] < -tolerances.ZERO)).any():
            lower[:], upper[:] = 1.0, 0.0
        rows = BlockRows(
            self.row, self.column, self.value, self.sizes, self.row_lower, self.row_upper, lower, upper, self.integer
        )
        return rows.select(self.sizes > 1)


def allowance(entry: Floats | float) -> Floats:
    """By how much a kernel lets a row be violated, given the size of its entries: enough for rounded data."""
    return np.minimum(entry, 1.0) * (tolerances.FEASIBILITY / 2)


def whole_scale(values: Floats) -> float:
    """A factor that makes the values, none of them zero, integers without a common divisor; 0 if none is found."""
    sizes = np.abs(values)
    for factor in (1.0, 1e6, 720720 / sizes.min()):
        scaled = sizes * factor
        whole = np.rint(scaled)
        if whole.max() < 2.0**50 and (np.abs(scaled - whole) <= 1e-11 * scaled).all():
            return float(factor / np.gcd.reduce(whole.astype(np.int64)))
    return 0.0
