"""Compiled operations on piecewise linear functions that may jump and have gaps.

A function is a matrix of segments, one to a row, from left to right. Each has its ends, which are apart, its line, and
a label that the operations pass on.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from ...model.arrays import Floats
from .scalars import int64, leaf

LEFT, RIGHT, INTERCEPT, SLOPE, LABEL = range(5)
FIELDS = 5


@leaf
def append(
    function: Floats, count: int, left: float, right: float, intercept: float, slope: float, label: float
) -> int:
    """Add a segment at the right end, unless it is empty or continues the last one. Returns the new count."""
    if left >= right:
        return count
    if count:
        last = count - 1
        same_line = function[last, INTERCEPT] == intercept and function[last, SLOPE] == slope
        if same_line and function[last, LABEL] == label and function[last, RIGHT] == left:
            function[last, RIGHT] = right
            return count
    function[count, LEFT] = left
    function[count, RIGHT] = right
    function[count, INTERCEPT] = intercept
    function[count, SLOPE] = slope
    function[count, LABEL] = label
    return count + 1


@leaf
def _append_part(function: Floats, count: int, source: Floats, i: int, left: float, right: float) -> int:
    return append(function, count, left, right, source[i, INTERCEPT], source[i, SLOPE], source[i, LABEL])


@njit(cache=True, nogil=True, error_model="numpy")
def lower_envelope(a: Floats, b: Floats) -> Floats:
    """The minimum of two functions. Ties go to the first."""
    result = np.empty((4 * (len(a) + len(b)), FIELDS))
    count = int64(0)
    i = int64(0)
    j = int64(0)
    done = -np.inf
    while i < len(a) or j < len(b):
        a_left = max(a[i, LEFT], done) if i < len(a) else np.inf
        b_left = max(b[j, LEFT], done) if j < len(b) else np.inf
        if a_left < b_left:
            done = min(a[i, RIGHT], b_left)
            count = _append_part(result, count, a, i, a_left, done)
        elif b_left < a_left:
            done = min(b[j, RIGHT], a_left)
            count = _append_part(result, count, b, j, b_left, done)
        else:
            done = min(a[i, RIGHT], b[j, RIGHT])
            intercept, slope = a[i, INTERCEPT] - b[j, INTERCEPT], a[i, SLOPE] - b[j, SLOPE]
            if slope == 0:
                crossing = done if intercept <= 0 else a_left
            else:
                crossing = min(max(-intercept / slope, a_left), done)
            if slope >= 0:
                count = _append_part(result, count, a, i, a_left, crossing)
                count = _append_part(result, count, b, j, crossing, done)
            else:
                count = _append_part(result, count, b, j, a_left, crossing)
                count = _append_part(result, count, a, i, crossing, done)
        i += i < len(a) and a[i, RIGHT] <= done
        j += j < len(b) and b[j, RIGHT] <= done
    return result[:count]
