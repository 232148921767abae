"""Takes any block that is small enough for a dense simplex tableau."""

from __future__ import annotations

import numpy as np

from ...model.arrays import starts
from ...model.block import Block
from .contract import Kernel
from .roundoff import with_rows
from .rows import BlockRows

_CELLS = 150_000
_CONTINUOUS_CELLS = 2_500
"""Above this a continuous block is better off in an LP solver that keeps its basis."""
_COMPONENTS = 1_000


def recognise(block: Block) -> Kernel | None:
    """The branch-and-bound kernel, if the block is small."""
    return from_rows(BlockRows.of(block))


def from_rows(rows: BlockRows) -> Kernel | None:
    """The branch-and-bound kernel, if the tableau is small."""
    n, m = rows.size, rows.count
    if n > _COMPONENTS or n * m > (_CELLS if rows.integer.any() else _CONTINUOUS_CELLS):
        return None
    from . import small_mip_compiled as compiled

    first = starts(rows.sizes)
    size = np.abs(rows.value)
    largest = np.maximum.reduceat(size, first[:-1])
    # Powers of two scale without rounding. Continuous columns are scaled so that their largest entry is near 1.
    scale = np.exp2(-np.rint(np.log2(largest)))
    tallest = np.zeros(n)
    np.maximum.at(tallest, rows.column, size * scale[rows.row])
    unit = np.exp2(-np.rint(np.log2(np.where(rows.integer | (tallest == 0), 1.0, tallest))))
    by_column = rows.row[rows.column.argsort(kind="stable")]
    ints = np.concatenate(
        ([m], rows.integer, first, starts(np.bincount(rows.column, minlength=n)), rows.column, by_column)
    )
    lower = np.append(rows.lower / unit, rows.row_lower * scale)
    upper = np.append(rows.upper / unit, rows.row_upper * scale)
    value = rows.value * scale[rows.row] * unit[rows.column]
    reals = np.concatenate((lower, upper, unit, rows.tolerance * scale, value))
    return Kernel("small MIP", compiled.solve, ints, with_rows(reals, rows), budget=150_000_000, is_general=True)
