"""Sets of variables as the bits of an integer."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...model.arrays import Bools


def mask_of(flags: Any) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def members_of(mask: int) -> list[int]:
    return [j for j in range(mask.bit_length()) if mask >> j & 1]


def flags_of(mask: int, size: int) -> Bools:
    packed = np.frombuffer(mask.to_bytes(size // 8 + 1, "little"), np.uint8)
    return np.unpackbits(packed, count=size, bitorder="little").view(bool)
