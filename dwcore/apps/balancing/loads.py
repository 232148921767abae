"""Station-oriented branching: lists the loads of the next station that no bound or dominance rule excludes."""

from __future__ import annotations

import numpy as np
from numba import njit

from ..aliases import Bools, Floats, Ints
from .memory import PARENT, SET, STATIONS, Slots, remember

_TASK_CREDIT = 0.02
"""A subproblem's measure is its idle time per station, less this for each task that is left."""


@njit(cache=True, nogil=True)
def branch(
    weights: Ints,
    capacity: Ints,
    indptr: Ints,
    successors: Ints,
    tail: Ints,
    dominates: Bools,
    records: Ints,
    slots: Slots,
    count: int,
    parent: int,
    target: int,
    resume: Ints,
    budget: int,
    bounds: Ints,
    measures: Floats,
) -> tuple[int, int, Ints]:
    """Record, from `count` on, the children that may lead to `target` stations, with their bounds and measures.

    Loads are listed as rising sequences of tasks. When `bounds` is full or the budget is spent, the listing stops at a
    sequence, from which a later call can resume. Returns the number of children, the steps, and that sequence if any.
    """
    size, ways = weights.shape
    cycle = capacity[0]
    stations = records[parent, STATIONS] + 1
    done = np.zeros(size, np.bool_)
    waits = np.zeros(size, np.int64)
    lead = np.zeros(size, np.int64)
    totals, candidates = np.zeros(ways, np.int64), np.empty(size, np.int64)
    number = 0
    left = 0
    work = 0
    linked = False
    beyond = 0
    for j in range(size):
        work += weights[j, 0]
        done[j] = records[parent, SET + j // 64] >> j % 64 & 1
        if done[j]:
            continue
        left += 1
        linked = linked or indptr[j + 1] > indptr[j]
        lead[j] = lead[j] + weights[j, 0]
        for k in range(ways):
            totals[k] += weights[j, k]
        for entry in range(indptr[j], indptr[j + 1]):
            waits[successors[entry]] += 1
            lead[successors[entry]] = max(lead[successors[entry]], lead[j])
        if lead[j] <= cycle:
            candidates[number] = j
            number += 1
        else:
            beyond = max(beyond, tail[j])
    ahead = np.zeros(number + 1, np.int64)
    for c in range(number - 1, -1, -1):
        ahead[c] = ahead[c + 1] + weights[candidates[c], 0]
    # For each depth: the candidate taken, and the most idle time that the load may end with.
    taken, slack = np.empty(number + 1, np.int64), np.empty(number + 1, np.int64)
    slack[0] = (target - stations + 1) * cycle - totals[0]
    depth = 0
    c = 0
    idle = cycle
    children = 0
    steps = size
    replayed = 0
    while depth >= 0:
        steps += 1
        if c == number or idle - ahead[c] > slack[depth]:
            depth -= 1
            if depth < 0:
                break
            c = taken[depth]
            replayed = len(resume)
            j = candidates[c]
            done[j] = False
            idle += weights[j, 0]
            for k in range(ways):
                totals[k] += weights[j, k]
            for entry in range(indptr[j], indptr[j + 1]):
                waits[successors[entry]] += 1
        else:
            j = candidates[c]
            earlier = replayed < len(resume) and c < resume[replayed]
            if not waits[j] and weights[j, 0] <= idle and not earlier:
                taken[depth] = c
                slack[depth + 1] = slack[depth]
                depth, c = depth + 1, c + 1
                if replayed < len(resume):
                    replayed = replayed + 1 if taken[depth - 1] == resume[replayed] else len(resume)
                elif steps > budget or children == len(bounds):
                    return children, steps, taken[:depth].copy()
                done[j] = True
                idle -= weights[j, 0]
                for k in range(ways):
                    totals[k] -= weights[j, k]
                for entry in range(indptr[j], indptr[j + 1]):
                    waits[successors[entry]] -= 1
                if idle > slack[depth]:
                    continue
                steps += number
                load = taken[:depth]
                rest = _rest(weights, capacity, tail, dominates, candidates[:number], load, done, waits, totals, idle)
                if rest < 0 or stations + max(rest, beyond) > target:
                    continue
                leads = not linked
                new = count + children
                for word in range(SET, records.shape[1]):
                    records[new, word] = records[parent, word]
                for member in load:
                    j = candidates[member]
                    leads |= indptr[j + 1] > indptr[j]
                    records[new, SET + j // 64] |= 1 << j % 64
                records[new, STATIONS] = stations
                records[new, PARENT] = parent
                # A load without successors could as well be the last station.
                if leads and remember(records, slots, new):
                    bounds[children] = stations + max(rest, beyond)
                    measures[children] = cycle - (work - totals[0]) / stations - _TASK_CREDIT * (left - depth)
                    children += 1
                continue
        # The load goes on without task j. It is full only if j no longer fits, and j's successors need their stations.
        if not waits[j]:
            slack[depth] = min(slack[depth], weights[j, 0] - 1)
        c = c + 1 if stations + tail[j] <= target else number
    return children, steps, taken[:0].copy()


@njit(cache=True, nogil=True)
def _rest(
    weights: Ints,
    capacity: Ints,
    tail: Ints,
    dominates: Bools,
    candidates: Ints,
    load: Ints,
    done: Bools,
    waits: Ints,
    totals: Ints,
    idle: int,
) -> int:
    """A bound on the stations after this load; -1 if it is not maximal, or if Jackson's rule replaces a task of it."""
    rest = 0
    for i in candidates[::-1]:
        if not done[i] and not waits[i]:
            if weights[i, 0] <= idle:
                return -1
            rest = max(rest, tail[i])
    for i in candidates:
        if not done[i] and not waits[i]:
            for member in load:
                if dominates[i, candidates[member]] and weights[i, 0] - weights[candidates[member], 0] <= idle:
                    return -1
    for k in range(len(capacity)):
        rest = max(rest, -(-totals[k] // capacity[k]))
    return rest
