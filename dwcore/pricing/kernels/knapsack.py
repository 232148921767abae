"""Recognises knapsacks: integers under one inequality, perhaps with a setup variable that also switches bounds."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats
from .capacity import capacity_row
from .contract import Kernel
from .rows import REMOTE, BlockRows


def from_rows(rows: BlockRows) -> Kernel | None:
    """The knapsack kernel, if at most one inequality is left for each value of the setup variable."""
    if not rows.integer.all() or np.count_nonzero(rows.sizes > 2) > 1:
        return None
    n = rows.size
    setup = _find_setup(rows)
    packed = [_pack(rows)] * (1 if setup < 0 else 2)
    if packed[0] is None and setup >= 0:
        packed = [_pack(rows.fix(setup, 1.0)), _pack(rows.fix(setup, 0.0))]
    cases = [case for case in packed if case is not None]
    if len(cases) < len(packed):
        return None
    from . import knapsack_compiled as compiled

    reals = np.concatenate(cases)
    if setup >= 0:  # the lower bound in the first case, and the upper bound in the second
        reals[2 + n + setup], reals[4 + 5 * n + setup] = 1.0, 0.0
    pieces = n * (int(min(max((rows.upper - rows.lower).max(), 1), 2.0**54)).bit_length())
    return Kernel("knapsack", compiled.solve, np.array([len(cases), pieces], dtype=np.int64), reals, compiled.penalties)


def _find_setup(rows: BlockRows) -> int:
    """The binary most present in short rows or, in a single row, one that offsets all the others; or -1."""
    if rows.count == 0:
        return -1
    if rows.count == 1:
        heaviest = np.abs(rows.value).argmax()
        j = int(rows.column[heaviest])
        alone = np.count_nonzero(rows.value * rows.value[heaviest] > 0) == 1
        return j if alone and rows.lower[j] == 0 and rows.upper[j] == 1 else -1
    presence = np.bincount(rows.column, 1 / rows.sizes[rows.row], rows.size) * ((rows.lower == 0) & (rows.upper == 1))
    return int(presence.argmax()) if presence.max() > 0 else -1


def _pack(rows: BlockRows) -> Floats | None:
    """One case: capacity, whether it is whole, weights, lower and upper bounds. None unless it is one inequality."""
    if rows.count > 1 or (np.isfinite(rows.row_lower) & np.isfinite(rows.row_upper)).any():
        return None
    weights = np.zeros(rows.size)
    if rows.count == 0:
        return np.concatenate(([0.0, True], weights, rows.lower, rows.upper))
    values, side = (rows.value, rows.row_upper[0]) if rows.row_upper[0] < np.inf else (-rows.value, -rows.row_lower[0])
    lower, upper = rows.lower[rows.column], rows.upper[rows.column]
    lightest = np.where(values < 0, upper, lower)
    if (np.abs(lightest - np.clip(0.0, lower, upper)) > REMOTE).any():
        return None
    row = capacity_row(values, side, rows.tolerance[0], lightest)
    if row is None:
        return None
    weights[rows.column] = row.weights
    return np.concatenate(([row.capacity, row.whole], weights, rows.lower, rows.upper))
