"""Lower bounds on the number of stations that leave precedence aside, and so are bounds for bin packing."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ..aliases import Ints

Failures = NDArray[np.int16]
"""A cache of counts of items, each followed by a number of bins that is proven too small for them."""

_FURTHER_WEIGHTS = 5
_MOST_PARTS = 12
_MOST_THRESHOLDS = 100


class Weights(NamedTuple):
    """Ways to weigh the tasks, such that the tasks of no station weigh more than `capacity[k]` in the k-th way."""

    of_task: Ints
    """Tasks x ways."""
    capacity: Ints

    def stations(self, totals: Ints) -> Ints:
        """How many stations tasks of these total weights need."""
        return (-(-totals // self.capacity)).max(axis=-1)


def weigh(task_times: Sequence[int], cycle: int) -> Weights:
    """The times themselves (LB1), halves (LB2), thirds (LB3), and the strongest other dual feasible functions.

    Those are Fekete and Schepers' roundings to k + 1 parts, after tasks below a threshold have ceded their time to the
    tasks that leave less room than that.
    """

    def rounded(sizes: Ints, k: int) -> tuple[Ints, int]:
        if not k:
            return sizes, cycle
        parts, rest = np.divmod((k + 1) * sizes, cycle)
        return np.where(rest == 0, k * parts, (k + 1) * parts), k * (k + 1)

    times = np.array(task_times, np.int64)
    thresholds = np.unique(np.append(times[2 * times <= cycle], 0))
    thresholds = thresholds[:: 1 + len(thresholds) // _MOST_THRESHOLDS]
    others = {}
    for threshold in thresholds.tolist():
        sizes = np.where(times > cycle - threshold, cycle, times * (times >= threshold))
        for k in range(0 if threshold else 3, _MOST_PARTS):
            weights, capacity = rounded(sizes, k)
            others[weights.tobytes(), capacity] = weights, capacity
    strongest = sorted(others.values(), key=lambda way: -way[0].sum() / way[1])[:_FURTHER_WEIGHTS]
    ways = [rounded(times, k) for k in range(3)] + strongest
    return Weights(np.column_stack([weights for weights, _ in ways]), np.array([capacity for _, capacity in ways]))


def no_failures(kinds: int) -> Failures:
    return np.zeros((min(2**18, 2**23 // (kinds + 1)) | 1, kinds + 1), np.int16)


@njit(cache=True, nogil=True)
def _row_of(failures: Failures, counts: Ints) -> int:
    code = 0
    for count in counts:
        code = (code ^ code >> 29 ^ count) * 0x2545F4914F6CDD1D
    return (code >> 8) % len(failures)


@njit(cache=True, nogil=True)
def cannot_pack(
    counts: Ints, weights: Ints, capacity: Ints, failures: Failures, bins: int, budget: int
) -> tuple[bool, int]:
    """Whether a search proves, within the budget, that the items need more bins; and the steps that it took.

    There are `counts[s]` items of kind s. Kinds come by falling size, which is their first weight, and none is 0. Each
    bin takes the largest item left and is filled until nothing fits. It is never closed with an item in it that a
    larger one could replace, nor if the weights of the rest exceed the other bins.
    """
    kinds, ways = weights.shape
    left = counts.copy()
    totals = np.zeros(ways, np.int64)
    items = counts.sum()
    for s in range(kinds):
        for k in range(ways):
            totals[k] += counts[s] * weights[s, k]
    # For each item placed: its kind, the room in its bin after it, and whether it opened the bin.
    kind = np.empty(items, np.int64)
    room = np.empty(items, np.int64)
    opens = np.zeros(items, np.bool_)
    depth = 0
    used = 0
    start = 0
    steps = 0
    while depth < items and steps < budget:
        steps += 1
        free = room[depth - 1] if depth else 0
        s = start
        while s < kinds and (not left[s] or weights[s, 0] > free):
            s += 1
        opening = s == kinds and start == (kind[depth - 1] if depth else 0)
        for k in range(ways if opening else 0):
            opening &= totals[k] <= (bins - used) * capacity[k]
        member = depth - 1
        while opening and depth and not opens[member]:
            larger = kind[member] - 1
            while larger >= 0 and weights[larger, 0] <= weights[kind[member], 0] + free:
                opening &= left[larger] == 0
                larger -= 1
            member -= 1
        if opening:
            row = _row_of(failures, left)
            known = failures[row, kinds] >= bins - used
            for other in range(kinds if known else 0):
                known &= failures[row, other] == left[other]
            opening = not known
        if opening:
            free = capacity[0]
            s = 0
            while not left[s]:
                s += 1
        if s < kinds:
            kind[depth] = s
            room[depth] = free - weights[s, 0]
            opens[depth] = opening
            depth += 1
            used += opening
            start = s
            left[s] -= 1
            for k in range(ways):
                totals[k] -= weights[s, k]
            continue
        undo = True
        while undo:
            if not depth:
                return True, steps
            depth -= 1
            undo = opens[depth]
            used -= opens[depth]
            start = kind[depth] + 1
            left[kind[depth]] += 1
            for k in range(ways):
                totals[k] += weights[kind[depth], k]
            if undo:
                row = _row_of(failures, left)
                failures[row, kinds] = bins - used
                for other in range(kinds):
                    failures[row, other] = left[other]
    return False, steps
