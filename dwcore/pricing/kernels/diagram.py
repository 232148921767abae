"""Compiles a block into a decision diagram, if that stays small.

Integer components need short ranges. Continuous ones are allowed if no row holds two of them: once the integers are
fixed, each then has an interval of its own.
"""

from __future__ import annotations

import numpy as np

from ...model.arrays import starts
from ...model.block import Block
from .contract import Kernel
from .rows import BlockRows, allowance

SMALL = 20_000
"""The node limit of a diagram that takes a few milliseconds at most to build."""
_VALUES = 32
_ROWS = 2_000


def recognise(block: Block) -> Kernel | None:
    """The diagram kernel, if the block's diagram is small."""
    return from_rows(BlockRows.of(block))


def applies(rows: BlockRows) -> bool:
    """Whether the block has a diagram at all, of whatever size."""
    ranges = (rows.upper - rows.lower)[rows.integer]
    if not len(ranges) or ranges.max() >= _VALUES or rows.count > _ROWS or (rows.lower > rows.upper).any():
        return False
    return not (rows.total(~rows.integer[rows.column]) > 1).any()


def from_rows(rows: BlockRows, limit: int = SMALL) -> Kernel | None:
    """The diagram kernel, if it can be built from at most `limit` nodes."""
    if not applies(rows):
        return None
    from . import diagram_builder as builder
    from . import diagram_compiled as compiled

    first, by_column = starts(rows.sizes), rows.column.argsort(kind="stable")
    top = starts(np.bincount(rows.column, minlength=rows.size))
    row, value = rows.row[by_column], rows.value[by_column]
    degree = np.where(rows.integer, rows.upper - rows.lower + 1, 0).astype(np.int64)
    # A sweep ends at the rim of the block, which is the place to start from.
    _, rim = builder.arrange(first, rows.column, top, row, degree, 0)
    order, _ = builder.arrange(first, rows.column, top, row, degree, rim)
    sides = np.column_stack(
        (rows.row_lower, rows.row_upper, allowance(np.minimum.reduceat(np.abs(rows.value), first[:-1])))
    )
    bounds = np.column_stack((rows.lower, rows.upper))
    widths, children, ends = builder.build(order, degree, bounds, top, row, value, sides, limit)
    if not len(widths):
        return None
    children = np.append(children, children[: len(children) % 2])
    ints = np.concatenate((order, degree[order], starts(widths), children.view(np.int64)))
    return Kernel("diagram", compiled.solve, ints, np.append(rows.lower[order], ends), compiled.probe)
