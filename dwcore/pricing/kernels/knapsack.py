"""Recognises knapsacks: integers under one inequality, perhaps with a setup variable that also switches bounds."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats
from ...model.block import Block
from .contract import Kernel
from .rows import BlockRows, allowance, whole_scale


def recognise(block: Block) -> Kernel | None:
    """The knapsack kernel, if the block is a knapsack."""
    return from_rows(BlockRows.of(block))


def from_rows(rows: BlockRows) -> Kernel | None:
    """The knapsack kernel, if at most one inequality is left for each value of the setup variable."""
    if not rows.integer.all() or np.count_nonzero(rows.sizes > 2) > 1:
        return None
    setup, n = _find_setup(rows), rows.size
    if rows.count > 1 and setup >= 0:
        packed = [_pack(rows.fix(setup, 1.0)), _pack(rows.fix(setup, 0.0))]
    else:
        packed = [_pack(rows)] * (1 if setup < 0 else 2)
    cases = [case for case in packed if case is not None]
    if len(cases) < len(packed):
        return None
    from . import knapsack_compiled as compiled

    reals = np.concatenate(cases)
    if setup >= 0:  # the lower bound in the first case, and the upper bound in the second
        reals[2 + n + setup], reals[4 + 5 * n + setup] = 1.0, 0.0
    pieces = n * (int(min(max((rows.upper - rows.lower).max(), 1), 2.0**54)).bit_length())
    return Kernel("knapsack", compiled.solve, np.array([len(cases), pieces], dtype=np.int64), reals, compiled.probe)


def _find_setup(rows: BlockRows) -> int:
    """The binary most present in short rows or, in a single row, one that offsets all the others; or -1."""
    if rows.count == 0:
        return -1
    if rows.count == 1:
        heaviest = np.abs(rows.value).argmax()
        j, alone = int(rows.column[heaviest]), np.count_nonzero(rows.value * rows.value[heaviest] > 0) == 1
        return j if alone and rows.lower[j] == 0 and rows.upper[j] == 1 else -1
    presence = np.bincount(rows.column, 1 / rows.sizes[rows.row], rows.size) * ((rows.lower == 0) & (rows.upper == 1))
    return int(presence.argmax()) if presence.max() > 0 else -1


def _inequality(rows: BlockRows) -> tuple[Floats, float, bool] | None:
    """The only row as `weights @ x <= capacity`, and whether these are whole numbers; None if it has two sides."""
    weights = np.zeros(rows.size)
    if rows.count == 0:
        return weights, 0.0, True
    low, high = float(rows.row_lower[0]), float(rows.row_upper[0])
    if low > -np.inf and high < np.inf:
        return None
    values, capacity = (rows.value, high) if high < np.inf else (-rows.value, -low)
    slack, whole = float(allowance(np.abs(values).min())), np.fmod(values, 2.0**50).astype(np.int64)
    if (whole == values).all():
        divisor = int(np.gcd.reduce(whole))
        weights[rows.column] = values / divisor
        return weights, (capacity + slack) // divisor, True
    scale = whole_scale(values)
    if scale:
        scaled = np.rint(values * scale)
        reach = np.minimum(np.maximum(-rows.lower, rows.upper)[rows.column], 1e9)
        if np.abs(scaled / scale - values) @ reach <= slack:
            weights[rows.column] = scaled
            return weights, float(np.floor((capacity + slack) * scale)), True
    weights[rows.column] = values
    return weights, capacity + slack, False


def _pack(rows: BlockRows) -> Floats | None:
    """One case: capacity, whether it is whole, weights, lower and upper bounds."""
    row = _inequality(rows) if rows.count <= 1 else None
    if row is None:
        return None
    weights, capacity, whole = row
    # The light end of each item must be finite.
    if np.isinf(np.where(weights < 0, rows.upper, rows.lower)).any():
        return None
    return np.concatenate(([capacity, whole], weights, rows.lower, rows.upper))
