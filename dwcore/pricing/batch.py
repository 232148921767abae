"""The compiled loop over all blocks of one kernel."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numba import njit, types
from numba.typed import List

from ..model.arrays import Floats, Ints
from .charges import block_charges
from .kernels.contract import INTS, KERNEL, MATRIX, VECTOR
from .search import search


class PackedBlocks(NamedTuple):
    """The kernel data of several blocks, end to end."""

    ints: Ints
    reals: Floats
    layout: Ints
    """For each block: its index, the start and end of its variables, of its `ints` and of its `reals`, its copies."""


class Variables(NamedTuple):
    """The reduced costs and the bounds of all variables of the reformulation."""

    cost: Floats
    lower: Floats
    upper: Floats


class PricedCuts(NamedTuple):
    """The structured mastercuts, as `block_charges` takes them."""

    terms: Floats
    offsets: Ints
    divisor: Floats
    duals: Floats


class Targets(NamedTuple):
    """What to look for. The vectors have an entry for each block of the problem."""

    thresholds: Floats
    tolerances: Floats
    quick_solves: int
    columns_per_block: int


_TABLE = types.int64[:, ::1]


@njit(types.ListType(KERNEL)(KERNEL), cache=True)
def boxed(solve: Any) -> Any:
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
    reduced = cost.copy()
    found = np.empty((1, len(cost)))
    last = best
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
        types.ListType(KERNEL),
        types.NamedTuple((INTS, VECTOR, _TABLE), PackedBlocks),
        types.NamedUniTuple(VECTOR, 3, Variables),
        types.NamedTuple((MATRIX, _TABLE, VECTOR, VECTOR), PricedCuts),
        types.NamedTuple((VECTOR, VECTOR, types.int64, types.int64), Targets),
        INTS,
        VECTOR,
    ),
    cache=True,
    nogil=True,
)
def search_blocks(
    kernel: Any,
    packed: PackedBlocks,
    variables: Variables,
    cuts: PricedCuts,
    targets: Targets,
    work: Ints,
    bounds: Floats,
) -> tuple[Ints, Ints, Ints, Floats, Floats]:
    """Price several blocks with one `boxed` kernel, and return sparse columns: block, indptr, index, entry, value.

    `work` has an entry for each packed block, and `bounds`, which is raised, one for each block of the problem.
    """
    solve = kernel[0]
    layout = packed.layout
    most = targets.columns_per_block
    room = 0
    for row in range(len(layout)):
        room += most * (layout[row, 2] - layout[row, 1])
    blocks = np.empty(most * len(layout), np.int64)
    indptr = np.zeros(most * len(layout) + 1, np.int64)
    index = np.empty(room, np.int64)
    entries = np.empty(room)
    column_values = np.empty(most * len(layout))
    columns, size = 0, 0
    for row in range(len(layout)):
        block, start, end = layout[row, 0], layout[row, 1], layout[row, 2]
        ints = packed.ints[layout[row, 3] : layout[row, 4]]
        reals = packed.reals[layout[row, 5] : layout[row, 6]]
        cost = variables.cost[start:end]
        lower, upper = variables.lower[start:end], variables.upper[start:end]
        threshold = targets.thresholds[block]
        tolerance = targets.tolerances[block]
        budget = work[row : row + 1]
        points = np.zeros((most, end - start))
        values = np.full(most, threshold)
        terms, edges, charges = block_charges(
            cuts.terms, cuts.offsets, cuts.divisor, cuts.duals, block, start, lower, upper
        )
        bound = search(
            solve,
            ints,
            reals,
            cost,
            lower,
            upper,
            terms,
            edges,
            charges,
            threshold,
            tolerance,
            targets.quick_solves,
            budget,
            points,
            values,
        )
        bounds[block] = max(bounds[block], bound)
        if layout[row, 7] > 1 and not len(charges) and values.min() < threshold - tolerance:
            _add_disjoint(solve, ints, reals, cost, lower, upper, threshold, budget, points, values)
        for k in range(most):
            if values[k] < threshold - tolerance:
                for j in range(end - start):
                    if points[k, j]:
                        index[size] = start + j
                        entries[size] = points[k, j]
                        size += 1
                blocks[columns] = block
                column_values[columns] = values[k]
                indptr[columns + 1] = size
                columns += 1
    return blocks[:columns], indptr[: columns + 1], index[:size], entries[:size], column_values[:columns]
