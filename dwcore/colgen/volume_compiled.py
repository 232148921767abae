"""The steps of the volume algorithm, for blocks that kernels price."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import njit, types

from ..model.arrays import Floats, Ints
from ..pricing.kernels.contract import INTS, KERNEL, MATRIX, VECTOR

VALUE, STEP, FAILURES, STEPS = range(4)
"""The entries of `state`."""
ROW_LOWER, ROW_UPPER, SCALE, CENTRE, ACTIVITY = range(5)
"""The lines of `rows`. `ACTIVITY` is averaged over the steps."""
COST, LOWER, UPPER, AVERAGE, LAST = range(5)
"""The lines of `variables`."""

_TABLE = types.int64[:, ::1]
_WORK_PER_BLOCK = 2_000_000


@njit(cache=True, nogil=True, error_model="numpy")
def _slope(rows: Floats, i: int, activity: float) -> float:
    """An entry of the subgradient at the centre, in units of the row's scale."""
    dual = rows[CENTRE, i]
    side = min(max(activity, rows[ROW_LOWER, i]), rows[ROW_UPPER, i])
    side = rows[ROW_LOWER, i] if dual > 0 else rows[ROW_UPPER, i] if dual < 0 else side
    return (side - activity) * rows[SCALE, i]


@njit(cache=True, nogil=True, error_model="numpy")
def _step_from_centre(rows: Floats, step: float, duals: Floats) -> float:
    """Put the next duals into `duals`, and return their product with the sides."""
    length = 0.0
    for i in range(len(duals)):
        duals[i] = _slope(rows, i, rows[ACTIVITY, i])
        length += duals[i] ** 2
    factor = step / np.sqrt(length / len(duals)) if length else 0.0
    total = 0.0
    for i in range(len(duals)):
        dual = rows[CENTRE, i] + factor * duals[i] * rows[SCALE, i]
        side = rows[ROW_LOWER, i] if dual > 0 else rows[ROW_UPPER, i]
        duals[i] = dual if np.isfinite(side) else 0.0
        total += dual * side if np.isfinite(side) else 0.0
    return total


@njit(cache=True, nogil=True, error_model="numpy")
def _learn(rows: Floats, state: Floats, duals: Floats, activity: Floats, value: float, rule: Floats) -> float:
    """Move the centre if the value is better, adapt the step, and average the activity. Returns the weight used."""
    agreement = 0.0
    towards = 0.0
    distance = 0.0
    for i in range(len(duals)):
        old, new = _slope(rows, i, rows[ACTIVITY, i]), _slope(rows, i, activity[i])
        agreement += old * new
        towards += old * (old - new)
        distance += (old - new) ** 2
    growth, shrinkage, patience, most_weight = (
        rule[0],
        rule[1],
        rule[2],
        max(rule[3], 1 / (1 + state[STEPS])),
    )
    # This weight makes the averaged subgradient shortest.
    weight = min(max(towards / distance if distance else 1.0, 0.1 * most_weight), most_weight)
    weight = weight if state[STEPS] else 1.0
    for i in range(len(duals)):
        rows[ACTIVITY, i] += weight * (activity[i] - rows[ACTIVITY, i])
    state[FAILURES] += 1
    if value > state[VALUE]:
        for i in range(len(duals)):
            rows[CENTRE, i] = duals[i]
        state[VALUE] = value
        state[FAILURES] = 0
        state[STEP] *= growth if agreement > 0 and state[STEPS] else 1.0
    elif state[FAILURES] >= patience:
        state[FAILURES] = 0
        state[STEP] *= shrinkage
    state[STEPS] += 1
    return weight


@njit(types.ListType(KERNEL)(types.ListType(KERNEL), types.ListType(KERNEL)), cache=True)
def joined(first: Any, second: Any) -> Any:
    """Two lists of kernels as one."""
    kernels = first.copy()
    for kernel in second:
        kernels.append(kernel)
    return kernels


@njit(
    types.int64(
        types.ListType(KERNEL),
        types.Tuple((INTS, VECTOR, _TABLE)),
        types.Tuple((INTS, INTS, VECTOR)),
        types.Tuple((INTS, INTS, VECTOR)),
        *(MATRIX, MATRIX, VECTOR, VECTOR, MATRIX, types.int64, types.float64),
    ),
    cache=True,
    nogil=True,
    error_model="numpy",
)
def take_steps(
    kernels: Any,
    blocks: tuple[Ints, Floats, Ints],
    entries: tuple[Ints, Ints, Floats],
    ties: tuple[Ints, Ints, Floats],
    variables: Floats,
    rows: Floats,
    state: Floats,
    rule: Floats,
    recent: Floats,
    steps: int,
    target: float,
) -> int:
    """Take some steps, or fewer if the value reaches the target. Returns the work, or -1 if a block gave no point.

    `blocks` is as in `PackedBlocks`, for the blocks in play; every other variable stays within finite bounds. Each
    line of its layout ends with the block's place in `kernels`, and with 1 if that kernel is a search: it is then told
    the value of the block's last point, which stays unless it finds a better one.

    `entries` has the row, variable and coefficient of each entry of the matrix. `rule` is the growth and shrinkage of
    the step, the failures before it shrinks, and the greatest weight of a new subgradient. Each step writes its point
    into the next line of `recent`, in a ring. `ties` has the copy, the link and the copy's share of each tie: a link
    hands its reduced cost to its copies, and takes their mean as its value.
    """
    ints, reals, layout = blocks
    row, variable, coefficient = entries
    copy, link, share = ties
    lower, upper = variables[LOWER], variables[UPPER]
    size = len(lower)
    duals, activity, cost = np.empty(rows.shape[1]), np.empty(rows.shape[1]), np.empty(size)
    work = np.empty(1, np.int64)
    spent = 0
    for _ in range(steps):
        value = _step_from_centre(rows, state[STEP] if state[STEPS] else 0.0, duals)
        x = recent[int(state[STEPS]) % len(recent)]
        for j in range(size):
            cost[j] = variables[COST, j]
        for k in range(len(row)):
            cost[variable[k]] -= duals[row[k]] * coefficient[k]
        for j in range(size):
            x[j] = upper[j] if cost[j] < 0 else lower[j]
        for t in range(len(copy)):
            cost[copy[t]] += share[t] * cost[link[t]]
        for t in range(len(copy)):
            cost[link[t]] = 0.0
            x[link[t]] = 0.0
        for b in range(len(layout)):
            first, last = layout[b, 1], layout[b, 2]
            its_ints, its_reals = ints[layout[b, 3] : layout[b, 4]], reals[layout[b, 5] : layout[b, 6]]
            work[0] = _WORK_PER_BLOCK
            point = x[first:last].reshape((1, last - first))
            known = np.inf
            if layout[b, -1] and state[STEPS]:
                known = 0.0
                for j in range(first, last):
                    known += cost[j] * variables[LAST, j]
            count, _ = kernels[layout[b, -2]](
                its_ints, its_reals, cost[first:last], lower[first:last], upper[first:last], known, work, point
            )
            spent += _WORK_PER_BLOCK - work[0]
            if not count and known == np.inf:
                return -1
            if layout[b, -1]:
                found = 0.0 if count else np.inf
                for j in range(first, last if count else first):
                    found += cost[j] * x[j]
                for j in range(first, last):
                    x[j] = variables[LAST, j] = x[j] if found < known else variables[LAST, j]
        for t in range(len(copy)):
            x[link[t]] += share[t] * x[copy[t]]
        for j in range(size):
            value += cost[j] * x[j]
        for i in range(len(activity)):
            activity[i] = 0.0
        for k in range(len(row)):
            activity[row[k]] += coefficient[k] * x[variable[k]]
        spent += 6 * (len(row) + size) + 20 * len(duals)
        weight = _learn(rows, state, duals, activity, value, rule)
        for j in range(size):
            variables[AVERAGE, j] += weight * (x[j] - variables[AVERAGE, j])
        if state[VALUE] >= target:
            break
    return spent
