"""Sets of variables as the bits of an integer."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..aliases import Bools


def mask_of(flags: Any) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def members_of(mask: int) -> list[int]:
    return [j for j in range(mask.bit_length()) if mask >> j & 1]


def flags_of(mask: int, size: int) -> Bools:
    return flag_rows([mask], size)[0]


def flag_rows(masks: Sequence[int], size: int) -> Bools:
    width = size // 8 + 1
    packed = np.frombuffer(b"".join([mask.to_bytes(width, "little") for mask in masks]), np.uint8)
    return np.unpackbits(packed.reshape(-1, width), axis=1, count=size, bitorder="little").view(bool)
