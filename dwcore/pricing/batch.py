"""The compiled loop over all blocks of one kernel."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import njit, types
from numba.typed import List

from ..model.arrays import Floats, Ints
from .charges import block_charges
from .kernels.contract import INTS, KERNEL, MATRIX, VECTOR
from .search import search


@njit(types.ListType(KERNEL)(KERNEL), cache=True)
def held(solve: Any) -> Any:
    """The kernel in a list. Numba looks a bare function up anew at every call, which costs more than a knapsack."""
    holder = List.empty_list(KERNEL)
    holder.append(solve)
    return holder


@njit(cache=True, nogil=True)
def _add_disjoint(
    solve: Any,
    ints: Ints,
    reals: Floats,
    cost: Floats,
    lower: Floats,
    upper: Floats,
    limit: float,
    work: Ints,
    points: Floats,
    values: Floats,
) -> None:
    """Replace the runners-up by points that avoid what the better ones have taken.

    The copies of a class must share the rows among them, so such columns serve the master better than near-duplicates.
    """
    best = 0
    for k in range(len(values)):
        best = k if values[k] < values[best] else best
    reduced, found, last = cost.copy(), np.empty((1, len(cost))), best
    for k in range(len(values)):
        if k == best:
            continue
        for j in range(len(cost)):
            if points[last, j] > 0 and reduced[j] < 0:
                reduced[j] = 0.0
        if work[0] <= 0 or not solve(ints, reals, reduced, lower, upper, limit, work, found)[0]:
            return
        value = 0.0
        for j in range(len(cost)):
            value += cost[j] * found[0, j]
        if value >= limit:
            return
        for j in range(len(cost)):
            points[k, j] = found[0, j]
        values[k], last = value, k


@njit(
    types.Tuple((INTS, INTS, INTS, VECTOR, VECTOR))(
        *(
            types.ListType(KERNEL),
            INTS,
            VECTOR,
            types.int64[:, ::1],
            VECTOR,
            VECTOR,
            VECTOR,
            MATRIX,
            types.int64[:, ::1],
            VECTOR,
            VECTOR,
        ),
        *(VECTOR, VECTOR, types.int64, types.int64, INTS, VECTOR),
    ),
    cache=True,
    nogil=True,
)
def search_blocks(
    holder: Any,
    ints: Ints,
    reals: Floats,
    layout: Ints,
    cost: Floats,
    lower: Floats,
    upper: Floats,
    terms: Floats,
    offsets: Ints,
    divisor: Floats,
    cut_duals: Floats,
    thresholds: Floats,
    tolerances: Floats,
    patience: int,
    most: int,
    work: Ints,
    bounds: Floats,
) -> tuple[Ints, Ints, Ints, Floats, Floats]:
    """Price several blocks that have the same kernel, and return sparse columns: block, indptr, index, entry, value.

    A row of `layout` is a block's index, then the start and end of its variables, its `ints` and its `reals`,
    then its copies. `work`
    has an entry for each row; `thresholds`, `tolerances` and `bounds` have one for each block of the problem.
    """
    solve, room = holder[0], 0
    for row in range(len(layout)):
        room += most * (layout[row, 2] - layout[row, 1])
    blocks, indptr = np.empty(most * len(layout), np.int64), np.zeros(most * len(layout) + 1, np.int64)
    index, entries, column_values = np.empty(room, np.int64), np.empty(room), np.empty(most * len(layout))
    columns, size = 0, 0
    for row in range(len(layout)):
        block, start, end = layout[row, 0], layout[row, 1], layout[row, 2]
        points, values = np.zeros((most, end - start)), np.full(most, thresholds[block])
        its_ints, its_reals = ints[layout[row, 3] : layout[row, 4]], reals[layout[row, 5] : layout[row, 6]]
        its_cost, low, high, its_work = cost[start:end], lower[start:end], upper[start:end], work[row : row + 1]
        local, edges, charges = block_charges(terms, offsets, divisor, cut_duals, block, start, low, high)
        bound = search(
            solve,
            its_ints,
            its_reals,
            its_cost,
            low,
            high,
            local,
            edges,
            charges,
            thresholds[block],
            tolerances[block],
            patience,
            its_work,
            points,
            values,
        )
        bounds[block] = max(bounds[block], bound)
        if layout[row, 7] > 1 and not len(charges) and values.min() < thresholds[block] - tolerances[block]:
            _add_disjoint(solve, its_ints, its_reals, its_cost, low, high, thresholds[block], its_work, points, values)
        for k in range(most):
            if values[k] < thresholds[block] - tolerances[block]:
                for j in range(end - start):
                    if points[k, j]:
                        index[size], entries[size] = start + j, points[k, j]
                        size += 1
                blocks[columns], column_values[columns], indptr[columns + 1] = block, values[k], size
                columns += 1
    return blocks[:columns], indptr[: columns + 1], index[:size], entries[:size], column_values[:columns]
