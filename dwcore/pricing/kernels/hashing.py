"""A compiled hash table of the rows of an integer matrix, with linear probing.

The table is a vector of slots, each of which holds the number of a row plus 1, or 0 if it is empty.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from .scalars import int64, leaf, uint64

Slots = NDArray[np.int32]


def empty_slots(rows: int) -> Slots:
    """A table that this many rows fill at most by half."""
    size = 4
    while size < 2 * rows:
        size *= 2
    return np.zeros(size, np.int32)


compiled_empty_slots = njit(cache=True, nogil=True)(empty_slots)
"""For compiled callers. NumPy's own zeros take no memory until they are written, which suits a generous limit."""


@leaf
def find_slot(slots: Slots, keys: NDArray[Any], row: int, width: int) -> int:
    """The slot of a row whose first `width` entries equal those of `keys[row]`, or the empty slot for one."""
    code = uint64(0)
    for k in range(uint64(width)):
        # A sum, unlike a chain, can be vectorised. The shift brings in the high bits, where floats differ.
        key = uint64(keys[row, k])
        factor = (k + uint64(1)) * uint64(0x9E3779B97F4A7C15)
        code += (key ^ (key >> uint64(32))) * (factor ^ (factor >> uint64(29)) | uint64(1))
    mask = len(slots) - 1
    slot = int64(((code ^ (code >> uint64(29))) * uint64(0xBF58476D1CE4E5B9)) >> uint64(32)) & mask
    while slots[slot]:
        other = uint64(slots[slot] - 1)
        differs = 0
        for k in range(uint64(width)):
            differs |= keys[other, k] ^ keys[row, k]
        if not differs:
            break
        slot = (slot + 1) & mask
    return slot


@leaf
def intern(slots: Slots, keys: NDArray[Any], row: int, width: int) -> int:
    """The row in the table that equals `keys[row]`, which is entered if there is none."""
    slot = find_slot(slots, keys, row, width)
    if not slots[slot]:
        slots[slot] = row + 1
    return int64(slots[slot]) - 1
