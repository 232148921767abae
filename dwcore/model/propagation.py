"""Bound propagation over linear rows."""

from __future__ import annotations

import numpy as np
from numba import njit
from scipy import sparse

from .arrays import Bools, Floats, Ints
from .tolerances import CANCELLATION, FEASIBILITY, INTEGRALITY

_PASSES = 20
_LARGEST_BOUND = 1e9
"""A larger implied bound is of no use, and would make a dangerous big-M."""


class Propagator:
    """Rows over variables that may each stand for a sum of several copies with the same bounds."""

    def __init__(self, matrix: sparse.csr_array, integer: Bools, summed: int = 0) -> None:
        """The first `summed` rows hold the sums over the copies; the others hold for each copy alone."""
        structure = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), np.array(matrix.data)
        self._rows = (*structure, summed, np.array(integer))

    def tighten(
        self, row_lower: Floats, row_upper: Floats, lower: Floats, upper: Floats, copies: Ints
    ) -> tuple[Floats, Floats] | None:
        """The bounds that the rows imply, or None if there is no solution."""
        vectors = [np.array(vector, dtype=float) for vector in (row_lower, row_upper, copies, lower, upper)]
        return (vectors[3], vectors[4]) if _propagate(*self._rows, *vectors) else None


def implied_bounds(
    matrix: sparse.csr_array, row_lower: Floats, row_upper: Floats, lower: Floats, upper: Floats, integer: Bools
) -> tuple[Floats, Floats] | None:
    """The bounds that ordinary rows imply, or None if there is no solution."""
    return Propagator(matrix, integer).tighten(row_lower, row_upper, lower, upper, np.ones(len(lower), dtype=np.int64))


@njit(cache=True, nogil=True, error_model="numpy")
def _propagate(
    indptr: Ints,
    indices: Ints,
    data: Floats,
    summed: int,
    integer: Bools,
    row_lower: Floats,
    row_upper: Floats,
    copies: Floats,
    lower: Floats,
    upper: Floats,
) -> bool:
    for _ in range(_PASSES):
        changed = False
        for side in range(2 * len(row_lower)):
            # Each side is read as: sign * row <= limit.
            row, sign = side // 2, 1.0 - 2.0 * (side % 2)
            limit = row_upper[row] if sign > 0 else -row_lower[row]
            if limit == np.inf:
                continue
            least, magnitude, unbounded, widest = 0.0, 0.0, 0.0, 0.0
            for entry in range(indptr[row], indptr[row + 1]):
                j, a = indices[entry], sign * data[entry]
                times = copies[j] if row < summed else 1.0
                end = lower[j] if a > 0 else upper[j]
                widest = max(widest, abs(a) * (upper[j] - lower[j]))
                if np.isinf(end):
                    unbounded += times
                else:
                    least += times * a * end
                    magnitude += times * abs(a * end)
            room = limit - least + FEASIBILITY + CANCELLATION * magnitude
            if unbounded == 0 and room < 0:
                return False
            if unbounded > 1 or widest <= room:
                continue
            for entry in range(indptr[row], indptr[row + 1]):
                j, a = indices[entry], sign * data[entry]
                end = lower[j] if a > 0 else upper[j]
                if copies[j] == 0 or (unbounded > 0 and not np.isinf(end)):
                    continue
                bound = room / a + (0.0 if unbounded > 0 else end)
                if abs(bound) > _LARGEST_BOUND:
                    continue
                gain = 0.5 if integer[j] else 0.05 * min(upper[j] - lower[j], 1.0 + abs(bound)) + 1e-3
                if a > 0:
                    bound = np.floor(bound + INTEGRALITY) if integer[j] else bound
                    if bound < upper[j] - gain:
                        upper[j], changed = bound, True
                else:
                    bound = np.ceil(bound - INTEGRALITY) if integer[j] else bound
                    if bound > lower[j] + gain:
                        lower[j], changed = bound, True
                if lower[j] > upper[j]:
                    if integer[j] or lower[j] > upper[j] + FEASIBILITY:
                        return False
                    lower[j] = upper[j]
        if not changed:
            break
    return True
