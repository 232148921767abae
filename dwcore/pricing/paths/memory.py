"""The ng-memories: which visits a label remembers at each vertex. What it forgets, it may visit again."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Bools, Floats, Ints, starts
from .network import Network, Paths

_NEIGHBOURS = 8
_CROWD = 8 * _NEIGHBOURS
_STANDSTILL = 1e-3
"""An arc that takes less than this share of every rising resource could be repeated almost without end."""


def first_memories(network: Network, cost: Floats) -> Ints:
    """Vertices x words of bits. Each vertex remembers its own set, its nearest ones, and those on cycles at no expense.

    `cost` says for each arc how far apart its ends are.
    """
    arcs, sets = network.arcs, network.sets
    near = np.zeros((arcs.vertices, -(-network.set_count // 64) * 64), bool)
    members = np.flatnonzero(sets >= 0)
    near[members, sets[members]] = True
    if network.is_acyclic:
        return _words(near)
    out, back = _shortest(arcs.tail, network.by_tail, cost), _shortest(arcs.head, network.by_head, cost)
    ends, both = (
        (np.append(arcs.tail[out], arcs.head[back]), np.append(arcs.head[out], arcs.tail[back])),
        np.append(out, back),
    )
    order = np.lexsort((network.consumption[both, 0], cost[both], ends[0]))
    vertex, other = ends[0][order], sets[ends[1][order]]
    first = np.sort(np.unique((vertex * (network.set_count + 1) + other)[other >= 0], return_index=True)[1])
    vertex, other = vertex[other >= 0][first], other[other >= 0][first]
    nearest = np.arange(len(vertex)) - np.searchsorted(vertex, vertex) < _NEIGHBOURS - 1
    near[vertex[nearest], other[nearest]] = True
    labels = arcs.cycles(_stands_still(network))
    for label in np.flatnonzero(np.bincount(labels) > 1).tolist():
        tied = np.flatnonzero(labels == label)
        near[np.ix_(tied, sets[tied])] = True
    return _words(near)


def _shortest(end: Ints, order: Ints, cost: Floats) -> Ints:
    """The arcs, without most of those at crowded vertices, which it would take long to sort. `order` is by `end`."""
    first = starts(np.bincount(end))
    limit = np.full(len(first), np.inf)
    for vertex in np.flatnonzero(np.diff(first) > _CROWD).tolist():
        limit[vertex] = np.partition(cost[order[first[vertex] : first[vertex + 1]]], _CROWD)[_CROWD]
    return np.flatnonzero(cost <= limit[end])


def forbid_repeats(network: Network, memories: Ints, paths: Paths) -> None:
    """Let the vertices between two visits of a path to a set remember that set."""
    heads = network.arcs.head[paths.arcs]
    for start, stop in zip(paths.first[:-1].tolist(), paths.first[1:].tolist(), strict=True):
        previous: dict[int, int] = {}
        for at, member in enumerate(network.sets[heads[start:stop]].tolist(), start):
            if member >= 0 and member in previous:
                memories[heads[previous[member] : at], member >> 6] |= np.int64(1) << np.int64(member & 63)
            previous[member] = at


def first_resource_ends_cycles(network: Network) -> bool:
    """Whether resource 0 alone ends all cycles that the first memories leave to the resources."""
    is_still = network.consumption[:, 0] <= _STANDSTILL * (network.span[1] - network.span[0])
    return network.has_levels and not (network.arcs.on_cycles(is_still) & ~_stands_still(network)).any()


def _stands_still(network: Network) -> Bools:
    spans = network.upper[network.arcs.sink] - network.lower[network.arcs.source]
    rising = (network.consumption >= 0).all(axis=0) & np.isfinite(spans) & (spans > 0)
    return (network.consumption[:, rising] <= _STANDSTILL * spans[rising]).all(axis=1)


def _words(near: Bools) -> Ints:
    if not near.shape[1]:
        return np.zeros(near.shape, np.int64)
    return np.packbits(near, axis=1, bitorder="little").view("<i8")
