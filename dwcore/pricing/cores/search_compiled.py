"""The search that enforces the rest of a block around any pricer of its core that honours bounds on integers.

The core's optimum is a bound, and its points are columns if they pass the rest. While a gap is left, violated rows get
multipliers, and last the box is split. Soft rows are first kept strictly, in case breaking one cannot pay.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import njit, types
from numba.extending import intrinsic

from ...model.arrays import Floats, Ints
from ...model.tolerances import BOUND_NOISE, DRIFT
from ..kernels.contract import INTS, KERNEL, SOLVE
from ..kernels.scalars import int64, leaf
from .multipliers_compiled import IS_BRACKETED, LINE, ROW, ROWS_LEFT, choose_split, mix, move, relax
from .points_compiled import COST, HIGH, LOW, cheapest, keep, propagate, translate
from .rest import Rest

_DEPTH, _IS_STRICT, _IS_AFRESH, _BOUND, _VARIABLE, _FROM, _TO = range(7)
"""The entries of a node. The last three are its decision."""
_DEEPEST = 250
_TRIALS = 12
_ROWS_AT_ROOT = 4
POINTER = 8
"""The words that a kernel's function may take in `ints`."""


@leaf
def least_breach(rest: Rest, box: Floats) -> tuple[float, float]:
    """What it costs at least to break a soft row, and the cheapest corner of the box. Without soft rows, `inf`."""
    price, corner = np.inf, 0.0
    for j in range(box.shape[1]):
        corner += box[COST, j] * cheapest(box[COST, j], box[LOW, j], box[HIGH, j]) if box[COST, j] else 0.0
        if rest.step[j]:
            price = min(price, max(box[COST, j], 0.0) * rest.step[j] if box[LOW, j] == 0 else 0.0)
    return price, corner


@leaf
def _enter(rest: Rest, side: Floats, root: Floats, path: Floats, depth: int, box: Floats, work: Ints) -> bool:
    """Fill in the box of the last node of a path. False if it has no point."""
    for j in range(box.shape[1]):
        box[COST, j], box[LOW, j], box[HIGH, j] = root[COST, j], root[LOW, j], root[HIGH, j]
        if path[depth, _IS_STRICT] and rest.step[j]:
            box[HIGH, j] = 0.0
    for level in range(1, depth + 1):
        j = int(path[level, _VARIABLE])
        box[LOW, j], box[HIGH, j] = max(box[LOW, j], path[level, _FROM]), min(box[HIGH, j], path[level, _TO])
    for j in range(box.shape[1]):
        if box[LOW, j] > box[HIGH, j]:
            return False
    return propagate(rest, side, len(side) if depth else len(rest.most), box[LOW], box[HIGH], work)


@leaf
def _copy(source: Floats, target: Floats) -> None:
    """An assignment to a slice would take seconds to compile."""
    for k in range(len(source)):
        target[k] = source[k]


@leaf
def _start(rest: Rest, side: Floats, box: Floats, multipliers: Floats) -> None:
    """From those of the last root, except on rows that no point of the box can violate."""
    for row in range(len(multipliers)):
        most = -side[row]
        for entry in range(rest.first[row], rest.first[row + 1] if rest.multipliers[row] else 0):
            most += rest.value[entry] * box[HIGH if rest.value[entry] > 0 else LOW, rest.column[entry]]
        multipliers[row] = rest.multipliers[row] if most > 0 else 0.0


@leaf
def _cleared(multipliers: Floats) -> bool:
    """Set them to zero, and say whether any was not."""
    total = 0.0
    for row in range(len(multipliers)):
        total, multipliers[row] = total + multipliers[row], 0.0
    return total > 0


@leaf
def _goal(best: float, noise: float) -> float:
    """A box with this bound has no point that could be told from the best."""
    return best - noise - DRIFT * abs(best) if best < np.inf else best


@leaf
def _core_bounds(rest: Rest, box: Floats, bounds: Floats) -> None:
    """A pricer need honour only those of integers."""
    for j in range(bounds.shape[1]):
        bounds[0, j] = box[LOW, j] if rest.integer[j] else rest.lower[j]
        bounds[1, j] = box[HIGH, j] if rest.integer[j] else rest.upper[j]


@njit(cache=True, nogil=True, error_model="numpy")
def enforce(
    loose: Any, strict: Any, data: Any, rest: Rest, question: Floats, cutoff: float, work: Ints, points: Floats
) -> tuple[int, float]:
    """As a kernel's `solve`, for the cost and the bounds in `question`. Uncompiled, it takes any Python functions.

    `data` has the `ints` and `reals` of the `loose` core, and then of the `strict` one, which keeps the soft rows.
    """
    size, core = len(rest.lower), rest.core[0]
    root, box, side = np.empty((3, size)), np.empty((3, size)), np.empty(len(rest.side))
    constant = translate(rest, question[COST], question[LOW], question[HIGH], root, side)
    if np.isinf(constant):
        return 0, constant
    costs, found, bounds = np.empty(len(points)), np.empty((len(points), core)), np.empty((2, core))
    reduced, z, ends, line = np.empty(size), np.empty(size), np.empty((2, size)), np.empty(LINE)
    stack, path = np.zeros((_DEEPEST + 3, 7)), np.empty((_DEEPEST + 1, 7))
    breach, corner = least_breach(rest, root)
    stack[0, _BOUND] = stack[1, _BOUND] = -np.inf
    top = 1
    if breach < np.inf:
        stack[0, _BOUND], stack[1, _IS_STRICT], top = constant + corner + breach, 1.0, 2
    multipliers, noise = np.empty(len(rest.most)), 0.0
    for cost in question[COST]:
        noise = max(noise, BOUND_NOISE * min(1.0, abs(cost)))
    count, best, proven = int64(0), cutoff, np.inf
    while top:
        top -= 1
        depth, is_strict, bound = int(stack[top, _DEPTH]), stack[top, _IS_STRICT], stack[top, _BOUND]
        _copy(stack[top], path[depth])
        goal = _goal(best, noise)
        if bound >= goal or (work[0] <= 0 and depth):
            proven = min(proven, bound)
            continue
        if not _enter(rest, side, root, path, depth, box, work):
            continue
        _core_bounds(rest, box, bounds)
        extra = least_breach(rest, box)[0] if not (depth or is_strict) and breach < np.inf else 0.0
        is_afresh = extra > 0 or path[depth, _IS_AFRESH] > 0
        _start(rest, side, box, multipliers)
        if is_afresh:
            _cleared(multipliers)
        line[IS_BRACKETED] = 0.0
        line[ROW], line[ROWS_LEFT] = -1, 1 if depth else _ROWS_AT_ROOT
        has_point = False
        for _ in range(_TRIALS * int(line[ROWS_LEFT])):
            outside = constant + extra + relax(rest, side, box, multipliers, reduced, z)
            if not outside > -np.inf:
                if not _cleared(multipliers):
                    break
                continue
            own = reduced[:core], bounds[0], bounds[1]
            if is_strict:
                number, least = strict(data[2], data[3], own[0], own[1], own[2], best - outside, work, found)
            else:
                number, least = loose(data[0], data[1], own[0], own[1], own[2], best - outside, work, found)
            work[0] -= 300 + 6 * size + 3 * rest.first[len(multipliers)]
            bound, extra, has_point = max(bound, least + outside), 0.0, number > 0
            count = keep(rest, side, box, question, found[:number], points, costs, count, work)
            best = min(best, costs[0]) if count else best
            goal = _goal(best, noise)
            if bound >= goal or not has_point or work[0] <= 0:
                break
            _copy(found[0], z)
            if not move(rest, side, box, multipliers, reduced, z, line, ends):
                break
        if line[IS_BRACKETED] and bound < goal and mix(rest, line, ends, found[0]):
            count = keep(rest, side, box, question, found[:1], points, costs, count, work)
            best = min(best, costs[0]) if count else best
            goal = _goal(best, noise)
        if not depth and (is_strict or breach == np.inf):
            _copy(multipliers, rest.multipliers)
        j, edge, falls = -1, 0.0, True
        if has_point and bound < goal and depth < _DEEPEST and work[0] > 0:
            j, edge, falls = choose_split(rest, side, box, z, line, ends)
        if j < 0:
            if has_point and bound < goal and not is_afresh and _cleared(multipliers):  # they may be what is wrong
                stack[top, _BOUND], stack[top, _IS_AFRESH] = bound, 1.0
                top += 1
            else:
                proven = min(proven, bound)
            continue
        for is_lower in (not falls, falls):
            stack[top, _DEPTH], stack[top, _IS_STRICT], stack[top, _BOUND] = depth + 1, is_strict, bound
            stack[top, _IS_AFRESH], stack[top, _VARIABLE] = 0.0, j
            stack[top, _FROM], stack[top, _TO] = (-np.inf, edge) if is_lower else (edge + 1, np.inf)
            top += 1
    return count, min(proven, costs[0]) if count else proven


def _slot(context: Any, builder: Any, ints: Any) -> Any:
    data = context.make_array(INTS)(context, builder, ints).data
    return builder.bitcast(data, context.get_value_type(KERNEL).as_pointer())


@intrinsic
def _store(typing: Any, ints: Any, function: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        assert context.get_abi_sizeof(context.get_value_type(KERNEL)) <= 8 * POINTER
        builder.store(arguments[1], _slot(context, builder, arguments[0]))
        return context.get_dummy_value()

    return types.void(INTS, KERNEL), generate


@intrinsic
def _load(typing: Any, ints: Any) -> Any:
    return KERNEL(INTS), lambda context, builder, _, arguments: builder.load(_slot(context, builder, arguments[0]))


@njit(types.void(INTS, KERNEL), cache=True)
def point_to(ints: Ints, function: Any) -> None:
    """Let some words stand for a kernel's function, in this process: so a core's function can travel as data."""
    _store(ints, function)


@njit(SOLVE, cache=True, nogil=True, error_model="numpy")
def solve(
    ints: Ints, reals: Floats, cost: Floats, lower: Floats, upper: Floats, cutoff: float, work: Ints, points: Floats
) -> tuple[int, float]:
    """`ints` starts with the two cores' functions, and the edges of the arrays that follow: the cores', then `Rest`."""
    i, r = ints[2 * POINTER :], ints[2 * POINTER + 11 :]
    data = ints[i[0] : i[1]], reals[r[0] : r[1]], ints[i[1] : i[2]], reals[r[1] : r[2]]
    rest = Rest(
        ints[i[2] : i[3]], ints[i[3] : i[4]], ints[i[4] : i[5]], ints[i[5] : i[6]],
        ints[i[6] : i[7]], ints[i[7] : i[8]], ints[i[8] : i[9]], ints[i[9] : i[10]],
        reals[r[2] : r[3]], reals[r[3] : r[4]], reals[r[4] : r[5]], reals[r[5] : r[6]], reals[r[6] : r[7]],
        reals[r[7] : r[8]], reals[r[8] : r[9]], reals[r[9] : r[10]], reals[r[10] : r[11]], reals[r[11] : r[12]],
        reals[r[12] : r[13]], reals[r[13] : r[14]], reals[r[14] : r[15]],
    )  # fmt: skip
    question = np.empty((3, len(cost)))
    for j in range(len(cost)):
        question[COST, j], question[LOW, j], question[HIGH, j] = cost[j], lower[j], upper[j]
    return enforce(_load(ints), _load(ints[POINTER:]), data, rest, question, cutoff, work, points)
