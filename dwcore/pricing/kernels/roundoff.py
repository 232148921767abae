"""Compiled guards against round-off: a check of points against the rows, and a margin for bounds."""

from __future__ import annotations

import numpy as np
from numba import njit

from ...model.arrays import Floats
from ...model.tolerances import BOUND_NOISE, PROOF_SHARE, ROUNDOFF
from .rows import CONTINUOUS_SHARE, INTEGER_SHARE, BlockRows
from .scalars import uint64

_CHECKED = 0.9 / PROOF_SHARE
"""From what a proof grants to nearly all that a solution may take: the final check sums in another order."""


def with_rows(reals: Floats, rows: BlockRows | None) -> Floats:
    """A kernel's `reals`, followed by the rows that `satisfies_rows` is to check."""
    if rows is None:
        return np.append(reals, [0.0, 0.0])
    shares = np.where(rows.integer[rows.column], INTEGER_SHARE, CONTINUOUS_SHARE)
    entries = np.column_stack((rows.column, rows.value, shares))
    sides = np.column_stack((rows.sizes, rows.row_lower, rows.row_upper, rows.tolerance))
    return np.concatenate((reals, entries.ravel(), sides.ravel(), [len(entries), rows.count]))


@njit(cache=True, nogil=True)
def satisfies_rows(reals: Floats, x: Floats) -> bool:
    """Whether a point is within the slack of the rows that `with_rows` has appended."""
    end = len(reals) - 2
    first_row = end - 4 * int(reals[end + 1])
    entry = first_row - 3 * int(reals[end])
    for row in range(first_row, end, 4):
        activity = 0.0
        slack = reals[row + 3]
        for _ in range(int(reals[row])):
            term = reals[uint64(entry + 1)] * x[uint64(reals[uint64(entry)])]
            activity += term
            slack += reals[uint64(entry + 2)] * abs(term)
            entry += 3
        if not max(reals[row + 1] - activity, activity - reals[row + 2]) <= _CHECKED * slack:
            return False
    return True


@njit(cache=True, nogil=True)
def margin(cancelled: float) -> float:
    """By how much to lower a bound in whose sum costs of this magnitude were added and taken away again."""
    return ROUNDOFF * cancelled if ROUNDOFF * cancelled > BOUND_NOISE else 0.0
