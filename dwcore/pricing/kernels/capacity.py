"""One inequality over integers, in numbers with which a kernel can add and compare without further care."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats
from ...model.tolerances import CANCELLATION, SAME_NUMBER
from .rows import EXACT, INTEGER_SHARE


class CapacityRow(NamedTuple):
    """`weights @ x <= capacity`, with the row's tolerance included."""

    weights: Floats
    capacity: float
    whole: bool


def capacity_row(values: Floats, side: float, tolerance: float, lightest: Floats) -> CapacityRow | None:
    """The row `values @ x <= side`, in whole numbers if it can be; None if round-off could exceed its tolerance.

    No value is zero, and `lightest` is the end of each variable's range that weighs least.
    """
    slack = tolerance + INTEGER_SHARE * abs(side)
    # No sum on the way to a point that fits is larger than this.
    size = abs(side) + np.maximum(-values * lightest, 0.0).sum()
    scale = _whole_scale(values)
    if scale and size * scale < EXACT:
        weights = np.rint(values * scale)
        error = np.abs(weights / scale / values - 1).max()
        if error <= SAME_NUMBER or 4 * error * size <= slack:
            return CapacityRow(weights, float(np.floor((side + slack) * scale)), True)
    if not SAME_NUMBER * size <= slack:
        return None
    scale = float(np.exp2(-np.rint(np.log2(np.abs(values).max()))))
    return CapacityRow(values * scale, (side + slack) * scale, False)


def _whole_scale(values: Floats) -> float:
    """A factor that makes the values nearly integers without a common divisor; 0 if none is found."""
    sizes = np.abs(values)
    for closeness in (SAME_NUMBER, 0.01 * CANCELLATION):
        for factor in (1.0, 1e6, 720720 / sizes.min()):
            scaled = sizes * factor
            whole = np.rint(scaled)
            if whole.max() < EXACT and (np.abs(scaled - whole) <= closeness * scaled).all():
                return float(factor / np.gcd.reduce(whole.astype(np.int64)))
    return 0.0
