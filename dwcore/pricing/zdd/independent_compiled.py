"""Builds the diagram of a graph's maximal independent sets, over bitsets.

A state is two sets of vertices: the eligible ones, and those that are not dominated yet, which include the eligible.
Its family is the independent sets of eligible vertices that dominate the second set. `closed[v]` is the neighbourhood
of `v` with `v` itself.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from ...model.arrays import Ints
from ..kernels.scalars import int64, trailing_zeros, uint64
from .compiled import FALSE, HIGH, LEVEL, LOW, TRUE, Table, scrambled, unique

ELIGIBLE, OPEN = 0, 1
_ENTER, _HIGH_DONE, _LOW_DONE = 0, 1, 2


@njit(cache=True, nogil=True)
def first(states: Ints, depth: int, part: int) -> int:
    for k in range(states.shape[2]):
        if states[depth, part, k]:
            return 64 * k + trailing_zeros(states[depth, part, k])
    return -1


@njit(cache=True, nogil=True)
def take(closed: Ints, states: Ints, depth: int, v: int) -> None:
    for k in range(states.shape[2]):
        states[depth + 1, ELIGIBLE, k] = states[depth, ELIGIBLE, k] & ~closed[v, k]
        states[depth + 1, OPEN, k] = states[depth, OPEN, k] & ~closed[v, k]


@njit(cache=True, nogil=True)
def is_stranded(closed: Ints, states: Ints, depth: int) -> bool:
    """Whether a vertex that was passed over has no eligible neighbour left."""
    for k in range(states.shape[2]):
        word = states[depth, OPEN, k] & ~states[depth, ELIGIBLE, k]
        while word:
            v, reachable = 64 * k + trailing_zeros(word), 0
            for i in range(states.shape[2]):
                reachable |= closed[v, i] & states[depth, ELIGIBLE, i]
            if not reachable:
                return True
            word &= word - 1
    return False


@njit(cache=True, nogil=True)
def _witness(closed: Ints, trial: Ints, chosen: Ints, depth: int, work: Ints) -> int:
    """Complete `chosen[:depth]` to a set of the state `trial[depth]`. Returns its size, or -1 if there is none."""
    floor, words = depth, trial.shape[2]
    while depth >= floor and work[0] > 0:
        work[0] -= 1
        if first(trial, depth, OPEN) < 0:
            return depth
        if is_stranded(closed, trial, depth):
            depth -= 1
            continue
        # Some eligible vertex must dominate this one; those that were passed over have the least choice.
        needy, v = first(trial, depth, OPEN), -1
        for k in range(words):
            word = trial[depth, OPEN, k] & ~trial[depth, ELIGIBLE, k]
            if word:
                needy = 64 * k + trailing_zeros(word)
                break
        for k in range(words):
            word = closed[needy, k] & trial[depth, ELIGIBLE, k]
            if word:
                v = 64 * k + trailing_zeros(word)
                break
        trial[depth, ELIGIBLE, v >> 6] ^= 1 << (v & 63)
        take(closed, trial, depth, v)
        chosen[depth], depth = v, depth + 1
    return -1


@njit(cache=True, nogil=True)
def _normalise(closed: Ints, states: Ints, depth: int, trial: Ints, chosen: Ints, work: Ints) -> bool:
    """Keep the eligible vertices that some set uses, and leave open all that every set dominates. False without a set.

    Two states have the same family exactly if they then agree. The dominated vertices must include the later ones,
    since an eligible vertex that no set uses still has to be dominated.
    """
    words = states.shape[2]
    used, dominated = np.zeros(words, np.int64), np.full(words, -1, np.int64)
    for v in range(-1, len(closed)):
        k, bit = max(v, 0) >> 6, 1 << (v & 63)
        use = v >= 0 and (states[depth, ELIGIBLE, k] & ~used[k] & bit) != 0
        avoid = v >= 0 and (dominated[k] & ~states[depth, OPEN, k] & bit) != 0
        if v >= 0 and not use and not avoid:
            continue
        for i in range(words):
            trial[0, ELIGIBLE, i] = states[depth, ELIGIBLE, i] & (~closed[v, i] if avoid else -1)
            trial[0, OPEN, i] = states[depth, OPEN, i]
        if use:
            chosen[0] = v
            take(closed, trial, 0, v)
        size = _witness(closed, trial, chosen, int64(use), work)
        if size < 0 and v < 0:
            return False
        for i in range(words if size >= 0 else 0):
            reached = 0
            for u in chosen[:size]:
                reached |= closed[u, i]
                used[i] |= (u >> 6 == i) << (u & 63)
            dominated[i] &= reached
    for k in range(words):
        states[depth, ELIGIBLE, k], states[depth, OPEN, k] = used[k], dominated[k]
    return True


@njit(cache=True, nogil=True)
def _slot_of(states: Ints, depth: int, known: Ints, slots: Table) -> int:
    """Where the hash table has the node of this state, or should have it."""
    key = uint64(1)
    for k in range(states.shape[2]):
        key = scrambled(scrambled(key, states[depth, ELIGIBLE, k]), states[depth, OPEN, k])
    slot = int64(key & uint64(len(slots) - 1))
    while slots[slot]:
        z, differs = slots[slot], 0
        for k in range(states.shape[2]):
            for part in range(2):
                differs |= known[z, part, k] ^ states[depth, part, k]
        if not differs:
            break
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@njit(cache=True, nogil=True)
def build(
    closed: Ints, nodes: Table, slots: Table, known: Ints, states: Ints, frames: Ints, cursor: Ints, work: Ints
) -> None:
    """Go on depth first until the depth is -1, the table is full, or `work[0]` is spent.

    `cursor` is the depth, the number of rows in use, and the node built last; a frame is its stage and its high child.
    With room in `known` for the state of each node, equal states are merged before they are expanded. Otherwise equal
    nodes are merged afterwards.
    """
    (depth, count, last), words, merging = cursor, states.shape[2], len(known) > 0
    trial, chosen = np.empty_like(states), np.empty(len(states), np.int64)
    while depth >= 0 and count < len(nodes) and work[0] > 0:
        work[0] -= 1
        if frames[depth, 0] == _ENTER:
            last = TRUE if first(states, depth, OPEN) < 0 else FALSE if is_stranded(closed, states, depth) else -1
            if last < 0 and merging:
                for k in range(words):
                    trial[-1, ELIGIBLE, k], trial[-1, OPEN, k] = states[depth, ELIGIBLE, k], states[depth, OPEN, k]
                alive = _normalise(closed, trial, len(trial) - 1, trial, chosen, work)
                if work[0] <= 0:
                    break
                for k in range(words):
                    states[depth, ELIGIBLE, k], states[depth, OPEN, k] = trial[-1, ELIGIBLE, k], trial[-1, OPEN, k]
                last = (int64(slots[_slot_of(states, depth, known, slots)]) or -1) if alive else FALSE
            if last >= 0:
                depth -= 1
                continue
            take(closed, states, depth, first(states, depth, ELIGIBLE))
            frames[depth, 0], frames[depth + 1, 0], depth = _HIGH_DONE, _ENTER, depth + 1
            continue
        v = first(states, depth, ELIGIBLE)
        if frames[depth, 0] == _HIGH_DONE:
            for k in range(words):
                for part in range(2):
                    states[depth + 1, part, k] = states[depth, part, k]
            states[depth + 1, ELIGIBLE, v >> 6] ^= 1 << (v & 63)
            frames[depth, 0], frames[depth, 1], frames[depth + 1, 0], depth = _LOW_DONE, last, _ENTER, depth + 1
            continue
        if merging:
            nodes[count, LEVEL], nodes[count, LOW], nodes[count, HIGH] = v, last, frames[depth, 1]
            for k in range(words):
                for part in range(2):
                    known[count, part, k] = states[depth, part, k]
            last = slots[_slot_of(states, depth, known, slots)] = count
        else:
            last = unique(nodes, count, slots, v, last, frames[depth, 1])
        count, depth = count + (last == count), depth - 1
    cursor[0], cursor[1], cursor[2] = depth, count, last
