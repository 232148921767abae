"""The states of a search for maximal stable sets, over bitsets.

A state is two sets of vertices: the eligible ones, and the open ones, which are not dominated yet and include the
eligible. Its family is the stable sets of eligible vertices that dominate the open ones. `closed[v]` is the
neighbourhood of `v` with `v` itself.
"""

from __future__ import annotations

from ...model.arrays import Ints
from .scalars import leaf, trailing_zeros

ELIGIBLE, OPEN = 0, 1


@leaf
def first(states: Ints, depth: int, part: int) -> int:
    """The first vertex of one of the two sets, or -1."""
    for k in range(states.shape[2]):
        if states[depth, part, k]:
            return 64 * k + trailing_zeros(states[depth, part, k])
    return -1


@leaf
def take(closed: Ints, states: Ints, depth: int, v: int) -> None:
    """Write the state after choosing `v` to the next depth."""
    for k in range(states.shape[2]):
        states[depth + 1, ELIGIBLE, k] = states[depth, ELIGIBLE, k] & ~closed[v, k]
        states[depth + 1, OPEN, k] = states[depth, OPEN, k] & ~closed[v, k]


@leaf
def is_stranded(closed: Ints, states: Ints, depth: int) -> bool:
    """Whether a vertex that was passed over has no eligible neighbour left."""
    for k in range(states.shape[2]):
        word = states[depth, OPEN, k] & ~states[depth, ELIGIBLE, k]
        while word:
            v = 64 * k + trailing_zeros(word)
            reachable = 0
            for i in range(states.shape[2]):
                reachable |= closed[v, i] & states[depth, ELIGIBLE, i]
            if not reachable:
                return True
            word &= word - 1
    return False
