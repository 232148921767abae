"""Recognises knapsacks: integers under one inequality, perhaps with a setup variable that also switches bounds."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats
from ...model.block import Block
from .contract import Kernel
from .rows import Rows, allowance, whole_scale


def recognise(block: Block) -> Kernel | None:
    """The knapsack kernel, if the block is a knapsack."""
    return from_rows(Rows.of(block))


def from_rows(rows: Rows) -> Kernel | None:
    """The knapsack kernel, if at most one inequality is left for each value of the setup variable."""
    if not rows.integer.all() or np.count_nonzero(rows.sizes > 2) > 1:
        return None
    setup = find_setup(rows)
    cases = [rows] if setup < 0 else [rows.fix(setup, 1.0), rows.fix(setup, 0.0)]
    packed = [_pack(case) for case in cases]
    parts = [part for part in packed if part is not None]
    if len(parts) < len(cases):
        return None
    from . import knapsack_compiled as compiled

    pieces = int(np.log2(np.clip(rows.upper - rows.lower, 1, 2.0**60)).sum()) + 2 * rows.size
    ints = np.array([len(cases), pieces], dtype=np.int64)
    return Kernel("knapsack", compiled.solve, ints, np.concatenate(parts), compiled.probe)


def find_setup(rows: Rows) -> int:
    """The binary most present in short rows or, in a single row, one that offsets all the others; or -1."""
    if rows.count == 0:
        return -1
    if rows.count == 1:
        heaviest = np.abs(rows.value).argmax()
        alone = np.count_nonzero(rows.value * rows.value[heaviest] > 0) == 1
        return int(rows.column[heaviest]) if alone and rows.binary[rows.column[heaviest]] else -1
    presence = np.bincount(rows.column, 1 / rows.sizes[rows.row], rows.size) * rows.binary
    return int(presence.argmax()) if presence.max() > 0 else -1


def inequality(rows: Rows) -> tuple[Floats, float, bool] | None:
    """The only row as `weights @ x <= capacity`, and whether these are whole numbers; None if it has two sides."""
    weights = np.zeros(rows.size)
    if rows.count == 0:
        return weights, 0.0, True
    low, high = float(rows.row_lower[0]), float(rows.row_upper[0])
    if low > -np.inf and high < np.inf:
        return None
    values, capacity = (rows.value, high) if high < np.inf else (-rows.value, -low)
    sizes = np.abs(values)
    slack = float(allowance(sizes.min()))
    scale = whole_scale(values) if rows.integer[rows.column].all() else 0.0
    if scale:
        whole = np.rint(values * scale)
        reach = np.minimum(np.maximum(-rows.lower, rows.upper)[rows.column], 1e9)
        if np.abs(whole / scale - values) @ reach <= slack:
            weights[rows.column] = whole
            return weights, float(np.floor((capacity + slack) * scale)), True
    weights[rows.column] = values
    return weights, capacity + slack, False


def _pack(rows: Rows) -> Floats | None:
    """One case: capacity, whether it is whole, weights, lower and upper bounds."""
    row = inequality(rows) if rows.count <= 1 else None
    if row is None:
        return None
    weights, capacity, whole = row
    # The light end of each item must be finite.
    if np.isinf(np.where(weights < 0, rows.upper, rows.lower)).any():
        return None
    return np.concatenate(([capacity, whole], weights, rows.lower, rows.upper))
