"""The fingerprints by which a checkpoint knows its model and its blocks."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..model.reformulation import Reformulation

ANY_BLOCKS = "any"
"""In place of their digest, if a solve was saved before its search began."""


def digest(arrays: Iterable[Any]) -> str:
    state = hashlib.sha256()
    for array in arrays:
        numbers = np.asarray(array, dtype="<f8") + 0.0
        state.update(np.array(numbers.shape, dtype="<i8").tobytes() + numbers.tobytes())
    return state.hexdigest()


def blocks_digest(problem: Reformulation) -> str:
    return digest([*problem.members, problem.master_members, problem.row_lower, problem.row_upper])
