"""Rounded capacity cuts: a set S of customers that needs k vehicles has at most |S| - k edges inside."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numba import njit

from ...plugins import LinearCut, Node, Separator
from .network import Network

_MOST_CUTS = 40
_LEAST_VIOLATION = 0.02
_EFFORT = 1e-8
"""Of a search, for each triple of places."""


class CapacityCuts(Separator):
    """Grows a set from each customer, and improves the most promising of its stages by moving single customers."""

    name = "capacity"

    def __init__(self, networks: Sequence[Network]) -> None:
        """`networks` are those of the blocks, in order. The cuts count on the largest vehicle."""
        self._networks = networks
        self._room = max(1, *(network.room for network in networks))
        self._ends = [np.concatenate([network.ends[side] for network in networks]) for side in (0, 1)]

    def separate(self, node: Node) -> Iterator[LinearCut]:
        demands = self._networks[0].demands
        parts = np.split(node.values, np.cumsum([network.size for network in self._networks]))
        flow = sum(network.square(values) for network, values in zip(self._networks, parts, strict=False))
        sets, violations = _candidates(flow, demands, self._room)
        node.spend(_EFFORT * len(demands) ** 3)
        violated = violations > _LEAST_VIOLATION
        sets, first = np.unique(sets[violated], axis=0, return_index=True)
        for inside in sets[np.lexsort((sets.sum(axis=1), -violations[violated][first].round(6)))[:_MOST_CUTS]]:
            vehicles = max(1, -(-int(demands[inside].sum()) // self._room))
            edges = np.flatnonzero(inside[self._ends[0]] & inside[self._ends[1]])
            yield LinearCut(dict.fromkeys(edges.tolist(), 1.0), upper=int(inside.sum()) - vehicles)


@njit(cache=True, nogil=True)
def _candidates(flow: Any, demands: Any, capacity: int) -> tuple[Any, Any]:
    """Sets and their violations: for each seed and each number of vehicles, the best set found, if it is violated."""
    n = len(demands)
    sets = np.zeros((8 * n, n), np.bool_)
    violations = np.zeros(8 * n)
    count = 0
    for seed in range(1, n):
        inside = np.zeros(n, np.bool_)
        pull = np.zeros(n)
        excess = 0.0
        load = 0
        best = -np.inf
        best_set = inside.copy()
        j = seed
        while j:
            # `excess` is the flow inside the set, less its size.
            excess = excess + pull[j] - 1
            load += demands[j]
            inside[j] = True
            for i in range(n):
                pull[i] += flow[j, i]
            if excess + _vehicles(load, capacity) > best:
                best = excess + _vehicles(load, capacity)
                best_set = inside.copy()
            j = 0
            for i in range(1, n):
                if not inside[i] and (not j or pull[i] > pull[j] + 1e-9):
                    j = i
            if not j or _vehicles(load + demands[j], capacity) > _vehicles(load, capacity):
                violation = _improve(flow, demands, capacity, best_set) if best > -1 else 0.0
                if violation > 0:
                    slot = count % len(sets)
                    for i in range(n):
                        sets[slot, i] = best_set[i]
                    violations[slot] = violation
                    count += 1
                best = -np.inf
    return sets, violations


@njit(cache=True, nogil=True)
def _improve(flow: Any, demands: Any, capacity: int, inside: Any) -> float:
    """A short tabu search. It leaves the most violated set that it saw in `inside`, and returns the violation."""
    n = len(demands)
    current = np.zeros(n, np.bool_)
    pull = np.zeros(n)
    free_at = np.zeros(n, np.int64)
    excess = 0.0
    load = 0
    size = 0
    best = -np.inf
    members = np.flatnonzero(inside)
    for step in range(len(members) + 12):
        j = members[step] if step < len(members) else 0
        score = -np.inf
        for i in range(0 if j else n - 1, 0, -1):
            sign = -1 if current[i] else 1
            gain = sign * (pull[i] - 1) + _vehicles(load + sign * demands[i], capacity)
            if free_at[i] <= step and size + sign > 0 and gain > score:
                j = i
                score = gain
        if not j:
            break
        sign = -1 if current[j] else 1
        excess = excess + sign * (pull[j] - 1)
        load += sign * demands[j]
        size += sign
        current[j] = sign > 0
        free_at[j] = step + 5 if step >= len(members) else 0
        for i in range(n):
            pull[i] += sign * flow[j, i]
        if step >= len(members) - 1 and excess + _vehicles(load, capacity) > best + 1e-9:
            best = excess + _vehicles(load, capacity)
            for i in range(n):
                inside[i] = current[i]
    return best


@njit(cache=True, nogil=True)
def _vehicles(load: int, capacity: int) -> int:
    return max(1, (load + capacity - 1) // capacity)
