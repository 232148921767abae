"""The deletion filter: drop every condition without which the others still conflict."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..model.problem import Model
from ..runtime.limits import Stopped
from .conditions import Conditions

Judge = Callable[[Conditions], bool | None]
"""True if some conditions are proven to conflict, False if they have a solution, and None if that is not known."""


class Reduced(NamedTuple):
    conditions: Conditions
    is_minimal: bool


def reduce_conflict(model: Model, conflict: Conditions, judge: Judge) -> Reduced:
    """Conditions go in runs, which grow while they succeed. Only a proven conflict is kept, so a stop loses nothing.

    Rows come first, and each takes with it the conditions on variables that are in no other row.
    """
    needed, is_minimal = 0, True
    run = max(1, len(conflict.rows) // 2)
    try:
        while needed < conflict.size:
            rows_left = len(conflict.rows) - needed
            run = min(run, rows_left if rows_left > 0 else conflict.size - needed)
            rest = conflict.without(needed, needed + run)
            rest = rest.only_on(np.unique(model.matrix[rest.rows].indices))
            verdict = judge(rest)
            if verdict:
                conflict, run = rest, 2 * run
            elif run > 1:
                run //= 2
            else:
                needed += 1
                is_minimal &= verdict is not None
    except Stopped:
        return Reduced(conflict, False)
    return Reduced(conflict, is_minimal)
