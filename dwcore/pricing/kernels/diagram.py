"""Compiles a block into a decision diagram, if that stays small.

Integer components need short ranges. Continuous ones are allowed if no row holds two of them: once the integers are
fixed, each then has an interval of its own.
"""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats, Ints, starts
from .contract import Kernel
from .roundoff import with_rows
from .rows import EXACT, INTEGER_SHARE, BlockRows

SMALL = 20_000
"""The node limit of a diagram that takes a few milliseconds at most to build."""
_VALUES = 32
_ROWS = 2_000
_STARTS = 12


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

    first = starts(rows.sizes)
    by_column = rows.column.argsort(kind="stable")
    top = starts(np.bincount(rows.column, minlength=rows.size))
    row = rows.row[by_column]
    value = rows.value[by_column]
    degree = np.where(rows.integer, rows.upper - rows.lower + 1, 0).astype(np.int64)
    # A sweep ends at the rim of the block, which is the place to start from.
    _, rim = builder.arrange(first, rows.column, top, row, degree, 0)
    # A row over the whole block misleads that sweep, so a large diagram is worth trying other starts.
    others = np.linspace(0, rows.count - 1, _STARTS, dtype=int).tolist() if limit > SMALL and rows.count else []
    orders = [builder.arrange(first, rows.column, top, row, degree, start)[0] for start in (rim, *others)]
    if others and rows.integer.all():
        orders.append(_by_rows(rows, orders[0]))
    order = min(orders, key=lambda order: _open_rows(rows, order)) if others else orders[0]
    low, high = rows.widened()
    noise = _cancellation(rows)
    sides = np.column_stack((rows.row_lower, rows.row_upper, low - noise, high + noise))
    granted, needed = _overlaps(rows, noise)
    bounds = np.column_stack((rows.lower, rows.upper, np.maximum(granted, needed)))
    widths, children, ends = builder.build(order, degree, bounds, top, row, value, sides, limit)
    if not len(widths):
        return None
    children = np.append(children, children[: len(children) % 2])
    ints = np.concatenate((order, degree[order], starts(widths), children.view(np.int64)))
    # Where round-off takes more than the rows grant, the diagram is a relaxation, and its paths are checked.
    relaxed = (2 * noise > rows.tolerance).any() or (needed > granted).any()
    reals = with_rows(np.concatenate((rows.lower[order], needed, ends)), rows if relaxed else None)
    return Kernel("diagram", compiled.solve, ints, reals, compiled.penalties)


def _by_rows(rows: BlockRows, order: Ints) -> Ints:
    """The same sweep, in which the components that one row brings in are sorted by the last row that they are in.

    Where rows overlap much, the order within the first row would otherwise make a start in the middle look better.
    """
    finish = np.maximum.reduceat(np.argsort(order)[rows.column], starts(rows.sizes)[:-1])[rows.row]
    first, last = np.full(rows.size, rows.size), np.zeros(rows.size, np.int64)
    np.minimum.at(first, rows.column, finish)
    np.maximum.at(last, rows.column, finish)
    return np.lexsort((last, first))


def _open_rows(rows: BlockRows, order: Ints) -> int:
    """The number of rows that are begun but not finished, summed over the layers."""
    layers, first = np.argsort(order)[rows.column], starts(rows.sizes)[:-1]
    return int((np.maximum.reduceat(layers, first) - np.minimum.reduceat(layers, first)).sum())


def _cancellation(rows: BlockRows) -> Floats:
    """For each row, the round-off that integer terms of opposite signs can leave in its sum."""
    integer = rows.integer[rows.column]
    ends = [np.where(integer, bound[rows.column], 0.0) * rows.value for bound in (rows.lower, rows.upper)]
    positive = rows.total(np.maximum(np.maximum(*ends), 0.0))
    negative = rows.total(np.maximum(-np.minimum(*ends), 0.0))
    exact = (rows.total(~integer | (rows.value != np.rint(rows.value))) == 0) & (positive + negative < EXACT)
    exact &= (rows.row_lower == np.rint(rows.row_lower)) & (rows.row_upper == np.rint(rows.row_upper))
    return np.where(exact, 0.0, INTEGER_SHARE * np.minimum(positive, negative))


def _overlaps(rows: BlockRows, noise: Floats) -> tuple[Floats, Floats]:
    """By how much the ends of each continuous component's interval may cross: within its rows, and by round-off."""
    sides = np.abs([rows.row_lower, rows.row_upper])
    side = np.where(sides < np.inf, sides, 0.0).max(axis=0)
    # The side less whole terms is exact, as in a big-M row or a soft one.
    reach = np.where(rows.integer, np.maximum(-rows.lower, rows.upper), 0.0)[rows.column] * np.abs(rows.value)
    exact = (side + rows.total(reach) < EXACT) & (sides == np.rint(sides)).all(axis=0)
    exact &= rows.total(rows.integer[rows.column] & (rows.value != np.rint(rows.value))) == 0
    noise = np.where(exact, 0.0, noise + INTEGER_SHARE * side)
    continuous = ~rows.integer[rows.column]
    row = rows.row[continuous]
    column = rows.column[continuous]
    size = np.abs(rows.value[continuous])
    granted = np.full(rows.size, np.inf)
    needed = np.zeros(rows.size)
    np.minimum.at(granted, column, rows.tolerance[row] / size)
    np.maximum.at(needed, column, noise[row] / size)
    return granted, needed
