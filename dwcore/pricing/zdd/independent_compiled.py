"""Builds the diagram of a graph's maximal independent sets, over the states of `kernels/domination.py`."""

from __future__ import annotations

import numpy as np
from numba import njit

from ...model.arrays import Ints
from ..kernels.domination import ELIGIBLE, OPEN, first, is_stranded, take
from ..kernels.hashing import Slots, find_slot
from ..kernels.scalars import int64, leaf, trailing_zeros
from .compiled import FALSE, HIGH, LEVEL, LOW, TRUE, Table, unique

_ENTER, _HIGH_DONE, _LOW_DONE = 0, 1, 2


@leaf
def _witness(closed: Ints, scratch: Ints, chosen: Ints, depth: int, work: Ints) -> int:
    """Complete `chosen[:depth]` to a set of the state `scratch[depth]`. Returns its size, or -1 if there is none."""
    floor = depth
    words = scratch.shape[2]
    while depth >= floor and work[0] > 0:
        work[0] -= 1
        if first(scratch, depth, OPEN) < 0:
            return depth
        if is_stranded(closed, scratch, depth):
            depth -= 1
            continue
        # Some eligible vertex must dominate this one; those that were passed over have the least choice.
        undominated = first(scratch, depth, OPEN)
        v = -1
        for k in range(words):
            word = scratch[depth, OPEN, k] & ~scratch[depth, ELIGIBLE, k]
            if word:
                undominated = 64 * k + trailing_zeros(word)
                break
        for k in range(words):
            word = closed[undominated, k] & scratch[depth, ELIGIBLE, k]
            if word:
                v = 64 * k + trailing_zeros(word)
                break
        scratch[depth, ELIGIBLE, v >> 6] ^= 1 << (v & 63)
        take(closed, scratch, depth, v)
        chosen[depth] = v
        depth = depth + 1
    return -1


@njit(cache=True, nogil=True)
def _normalise(closed: Ints, states: Ints, depth: int, scratch: Ints, chosen: Ints, work: Ints) -> bool:
    """Keep the eligible vertices that some set uses, and leave open all that every set dominates. False without a set.

    Two states have the same family exactly if they then agree. The dominated vertices must include the later ones,
    since an eligible vertex that no set uses still has to be dominated.
    """
    words = states.shape[2]
    used = np.zeros(words, np.int64)
    dominated = np.full(words, -1, np.int64)
    for v in range(-1, len(closed)):
        k, bit = max(v, 0) >> 6, 1 << (v & 63)
        use = v >= 0 and (states[depth, ELIGIBLE, k] & ~used[k] & bit) != 0
        avoid = v >= 0 and (dominated[k] & ~states[depth, OPEN, k] & bit) != 0
        if v >= 0 and not use and not avoid:
            continue
        for i in range(words):
            scratch[0, ELIGIBLE, i] = states[depth, ELIGIBLE, i] & (~closed[v, i] if avoid else -1)
            scratch[0, OPEN, i] = states[depth, OPEN, i]
        if use:
            chosen[0] = v
            take(closed, scratch, 0, v)
        size = _witness(closed, scratch, chosen, int64(use), work)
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


@leaf
def _slot_of(states: Ints, depth: int, known: Ints, count: int, slots: Slots) -> int:
    """Where the hash table has the node of this state, or should have it. The state is left in `known[count]`."""
    words = states.shape[2]
    for k in range(words):
        known[count, k], known[count, words + k] = states[depth, ELIGIBLE, k], states[depth, OPEN, k]
    return find_slot(slots, known, count, 2 * words)


@njit(cache=True, nogil=True)
def build(
    closed: Ints, nodes: Table, slots: Slots, known: Ints, states: Ints, frames: Ints, cursor: Ints, work: Ints
) -> None:
    """Go on depth first until the depth is -1, the table is full, or `work[0]` is spent.

    `cursor` is the depth, the number of rows in use, and the node built last; a frame is its stage and its high child.
    With room in `known` for the state of each node, equal states are merged before they are expanded. Otherwise equal
    nodes are merged afterwards.
    """
    depth, count, last = cursor
    words = states.shape[2]
    merging = len(known) > 0
    scratch = np.empty_like(states)
    chosen = np.empty(len(states), np.int64)
    while depth >= 0 and count < len(nodes) and work[0] > 0:
        work[0] -= 1
        if frames[depth, 0] == _ENTER:
            last = TRUE if first(states, depth, OPEN) < 0 else FALSE if is_stranded(closed, states, depth) else -1
            if last < 0 and merging:
                for k in range(words):
                    scratch[-1, ELIGIBLE, k], scratch[-1, OPEN, k] = states[depth, ELIGIBLE, k], states[depth, OPEN, k]
                alive = _normalise(closed, scratch, len(scratch) - 1, scratch, chosen, work)
                if work[0] <= 0:
                    break
                for k in range(words):
                    states[depth, ELIGIBLE, k], states[depth, OPEN, k] = scratch[-1, ELIGIBLE, k], scratch[-1, OPEN, k]
                last = int64(slots[_slot_of(states, depth, known, count, slots)]) - 1 if alive else FALSE
            if last >= 0:
                depth -= 1
                continue
            take(closed, states, depth, first(states, depth, ELIGIBLE))
            frames[depth, 0] = _HIGH_DONE
            frames[depth + 1, 0] = _ENTER
            depth = depth + 1
            continue
        v = first(states, depth, ELIGIBLE)
        if frames[depth, 0] == _HIGH_DONE:
            for k in range(words):
                for part in range(2):
                    states[depth + 1, part, k] = states[depth, part, k]
            states[depth + 1, ELIGIBLE, v >> 6] ^= 1 << (v & 63)
            frames[depth, 0] = _LOW_DONE
            frames[depth, 1] = last
            frames[depth + 1, 0] = _ENTER
            depth = depth + 1
            continue
        if merging:
            nodes[count, LEVEL], nodes[count, LOW], nodes[count, HIGH] = v, last, frames[depth, 1]
            slots[_slot_of(states, depth, known, count, slots)] = count + 1
            last = count
        else:
            last = unique(nodes, count, slots, v, last, frames[depth, 1])
        count, depth = count + (last == count), depth - 1
    cursor[0], cursor[1], cursor[2] = depth, count, last
