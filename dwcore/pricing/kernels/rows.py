"""The rows of a block in the form that recognisers read."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ...model import tolerances
from ...model.arrays import Bools, Floats, Ints
from ...model.problem import largest_entries

INTEGER_SHARE = tolerances.PROOF_SHARE * tolerances.ROUNDOFF
CONTINUOUS_SHARE = tolerances.PROOF_SHARE * tolerances.CANCELLATION
"""A proof widens a row by its `tolerance`, and by these shares of its integer and continuous terms."""

EXACT = 2.0**50
"""Sums of whole numbers of up to this size have no round-off."""

REMOTE = 1e5
"""A kernel that counts from a bound declines where it would have to come back further than this."""

_SPREAD = 1e4
"""A row's tolerance follows its largest entry, up to this multiple of its smallest: it never hides a whole step."""


def row_tolerances(matrix: sparse.csr_array) -> Floats:
    smallest = np.full(matrix.shape[0], np.inf)
    row = np.arange(len(smallest)).repeat(np.diff(matrix.indptr))
    np.minimum.at(smallest, row, np.where(matrix.data != 0, np.abs(matrix.data), np.inf))
    return tolerances.PROOF_SHARE * tolerances.row_slack(
        np.minimum(largest_entries(matrix), _SPREAD * smallest), 0.0, 0.0
    )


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
    tolerance: Floats
    lower: Floats
    upper: Floats
    integer: Bools

    @classmethod
    def of(cls, block: Any) -> BlockRows:
        """Read a block, or anything else that has rows, bounds and `integer`."""
        matrix = block.matrix
        sizes = (matrix.indptr[1:] - matrix.indptr[:-1]).astype(np.int64)
        row = np.arange(len(sizes)).repeat(sizes)
        return cls(
            row=row,
            column=matrix.indices.astype(np.int64),
            value=matrix.data.astype(float),
            sizes=sizes,
            row_lower=block.row_lower,
            row_upper=block.row_upper,
            tolerance=row_tolerances(matrix),
            lower=block.lower,
            upper=block.upper,
            integer=block.integer,
        ).tidy()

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

    def widened(self, share: Floats | float = INTEGER_SHARE) -> tuple[Floats, Floats]:
        """The sides that a proof must grant. Where a row is tight, its terms are at least as large as its side."""
        low = self.row_lower - self.tolerance - share * np.abs(self.row_lower)
        high = self.row_upper + self.tolerance + share * np.abs(self.row_upper)
        return low, high

    def select(self, kept: Bools) -> BlockRows:
        """Only some of the rows."""
        entries = kept[self.row]
        return replace(
            self,
            row=(kept.cumsum() - 1)[self.row[entries]],
            column=self.column[entries],
            value=self.value[entries],
            sizes=self.sizes[kept],
            row_lower=self.row_lower[kept],
            row_upper=self.row_upper[kept],
            tolerance=self.tolerance[kept],
        )

    def fix(self, component: int, value: float) -> BlockRows:
        """The rows that are left when an integer component takes a value."""
        hit = self.column == component
        shift = self.total(self.value * hit) * value
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[component], upper[component] = max(lower[component], value), min(upper[component], value)
        return replace(
            self,
            value=self.value * ~hit,
            row_lower=self.row_lower - shift,
            row_upper=self.row_upper - shift,
            tolerance=self.tolerance + INTEGER_SHARE * np.abs(shift),
            lower=lower,
            upper=upper,
        ).tidy()

    def tidy(self) -> BlockRows:
        """The same points, in the form that the class promises."""
        rows = self
        if not self.value.all():
            kept = self.value != 0
            sizes = np.bincount(self.row[kept], minlength=self.count)
            rows = replace(self, row=self.row[kept], column=self.column[kept], value=self.value[kept], sizes=sizes)
        if rows.count and rows.sizes.min() <= 1:
            rows = rows._absorb_short_rows()
        least, most = rows.activities()
        low, high = least < rows.row_lower, most > rows.row_upper
        rows = replace(
            rows, row_lower=np.where(low, rows.row_lower, -np.inf), row_upper=np.where(high, rows.row_upper, np.inf)
        )
        needed = low | high
        return rows if needed.all() else rows.select(needed)

    def _absorb_short_rows(self) -> BlockRows:
        continuous = self.total(~self.integer[self.column]) > 0
        low, high = self.widened(np.where(continuous, CONTINUOUS_SHARE, INTEGER_SHARE))
        loose_lower, loose_upper = self._bounds_within(low, high)
        lower, upper = self._bounds_within(self.row_lower, self.row_upper)
        # A continuous component uses the tolerance only where its bounds would cross without it.
        touching = (lower > upper) & (loose_lower <= loose_upper)
        lower[touching] = upper[touching] = np.clip(upper, loose_lower, loose_upper)[touching]
        lower = np.where(self.integer, np.ceil(loose_lower) + 0.0, lower)
        upper = np.where(self.integer, np.floor(loose_upper), upper)
        if ((self.sizes == 0) & ((low > 0) | (high < 0))).any():
            lower[:], upper[:] = 1.0, 0.0
        return replace(self, lower=lower, upper=upper).select(self.sizes > 1)

    def _bounds_within(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The bounds, tightened by the rows of one entry with these sides."""
        single = (self.sizes == 1)[self.row]
        row = self.row[single]
        column = self.column[single]
        value = self.value[single]
        lower, upper = self.lower.copy(), self.upper.copy()
        np.maximum.at(lower, column, np.where(value > 0, low[row], high[row]) / value)
        np.minimum.at(upper, column, np.where(value > 0, high[row], low[row]) / value)
        return lower, upper
