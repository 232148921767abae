"""Generalised upper bounds: sets of integer variables of which at most one is nonzero."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..plugins import per_problem
from .rows import counting_rows, master_counting_rows

_STEPS = 1 << 14
"""The subset sum is solved exactly on a grid of this many steps."""


@per_problem
def gub_sets(problem: Any) -> sparse.csr_array:
    """Sets x variables, from the master rows and from the rows of blocks that have one copy."""
    matrix, lower, upper, copies = problem.block_rows
    single = np.flatnonzero(copies == 1)
    found = master_counting_rows(problem), counting_rows(problem, matrix[single], lower[single], upper[single])
    sets = sparse.vstack([rows.members[np.flatnonzero(rows.most == 1)] for rows in found], format="csr")
    sets.data *= problem.integer[sets.indices]
    sets.eliminate_zeros()
    return sets


def lighter_half(values: Sequence[float]) -> list[bool]:
    """The subset of two or more positive values whose sum comes nearest to half of the total without exceeding it."""
    total = sum(values)
    sizes = [max(1, round(_STEPS * value / total)) for value in values]
    reachable = [1]  # bit s of entry k: some of the first k sizes sum to s
    for size in sizes:
        reachable.append(reachable[-1] | reachable[-1] << size)
    left = (reachable[-1] & ((2 << sum(sizes) // 2) - 1)).bit_length() - 1
    chosen = [False] * len(sizes)
    for k in reversed(range(len(sizes))):
        if not reachable[k] >> left & 1:
            chosen[k] = True
            left = left - sizes[k]
    return chosen
