"""Recognises continuous knapsacks with a setup: an arc of network design, or a facility whose demands may be split."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats
from .contract import Kernel
from .roundoff import with_rows
from .rows import REMOTE, BlockRows

_CANCELLED = 16
"""A side that the setup makes this many times smaller has lost too many digits, unless it is whole or zero."""


def from_rows(rows: BlockRows) -> Kernel | None:
    """The kernel, if the only integer is a binary, and at most one inequality is left for each of its values."""
    if np.count_nonzero(rows.integer) != 1 or np.count_nonzero(rows.sizes > 2) > 1:
        return None
    setup = int(rows.integer.argmax())
    if not rows.binary[setup] or _cancels(rows, setup):
        return None
    closed, opened = (_pack(rows.fix(setup, value)) for value in (0.0, 1.0))
    if closed is None or opened is None:
        return None
    from . import continuous_knapsack_compiled as compiled

    reals = with_rows(np.concatenate((closed, opened)), rows)
    return Kernel("continuous knapsack", compiled.solve, np.array([setup], np.int64), reals, compiled.penalties)


def _cancels(rows: BlockRows, setup: int) -> bool:
    shift = rows.total(rows.value * (rows.column == setup))
    sides = np.array([rows.row_lower, rows.row_upper])
    exact = (sides == shift) | ((sides == np.rint(sides)) & (shift == np.rint(shift)))
    return bool((~exact & (_CANCELLED * np.abs(sides - shift) < np.abs(sides))).any())


def _pack(rows: BlockRows) -> Floats | None:
    """One case: capacity, its tolerance, weights, lower and upper bounds. None unless it is one inequality."""
    if rows.count > 1 or (np.isfinite(rows.row_lower) & np.isfinite(rows.row_upper)).any():
        return None
    weights = np.zeros(rows.size)
    if rows.count == 0:
        return np.concatenate(([0.0, 0.0], weights, rows.lower, rows.upper))
    values, side = (rows.value, rows.row_upper[0]) if rows.row_upper[0] < np.inf else (-rows.value, -rows.row_lower[0])
    lower, upper = rows.lower[rows.column], rows.upper[rows.column]
    if (np.abs(np.where(values < 0, upper, lower) - np.clip(0.0, lower, upper)) > REMOTE).any():
        return None
    weights[rows.column] = values
    return np.concatenate(([side, rows.tolerance[0]], weights, rows.lower, rows.upper))
