"""Preprocessing: a large clique, and the vertices that can wait until the rest is coloured."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import networkx as nx
import numpy as np
from numba import njit
from numpy.typing import NDArray

from ... import InputError
from ..aliases import Ints

Adjacency = NDArray[np.bool_]

_MOST_VERTICES = 10_000
"""Of the core, whose adjacency matrix is dense."""
_CLIQUE_STEPS = 300_000_000


@dataclass(frozen=True, eq=False)
class Core:
    """The part of a graph that needs as many colours as the whole.

    Each of the other vertices has fewer neighbours than the clique has members, once those removed before it are gone.
    """

    vertices: list[int]
    adjacency: Adjacency
    clique: list[int]
    """Vertices of the graph; they all stay in the core."""
    removed: list[int]

    @classmethod
    def of(cls, graph: nx.Graph) -> Core:
        """`graph` is simple, with vertices from 0."""
        core = cls._around(graph, _greedy_clique(graph))
        clique = [core.vertices[v] for v in _best_greedy_clique(core.adjacency)]
        return cls._around(graph, clique) if len(clique) > len(core.clique) else core

    @classmethod
    def _around(cls, graph: nx.Graph, clique: list[int]) -> Core:
        degree = dict(graph.degree)
        size = len(clique)
        kept = set(clique)
        removed = [v for v in graph if degree[v] < size and v not in kept]
        for v in removed:
            for u in graph[v]:
                degree[u] -= 1
                if degree[u] == size - 1 and u not in kept:
                    removed.append(u)
        vertices = sorted(set(graph).difference(removed))
        if len(vertices) > _MOST_VERTICES:
            raise InputError(f"{len(vertices):,} vertices remain after preprocessing; the limit is {_MOST_VERTICES:,}")
        return cls(vertices, nx.to_numpy_array(graph, vertices, dtype=bool, weight=None), clique, removed)

    def extend(self, graph: nx.Graph, colors: Iterable[int]) -> dict[int, int]:
        """A colouring of the graph with no more colours than this one of the core."""
        whole = dict(zip(self.vertices, map(int, colors), strict=True))
        for v in reversed(self.removed):
            taken = {whole.get(u) for u in graph[v]}
            whole[v] = next(color for color in itertools.count() if color not in taken)
        return whole


def _greedy_clique(graph: nx.Graph) -> list[int]:
    clique = []
    candidates = set(graph)
    degree = dict(graph.degree)
    while candidates:
        clique.append(v := max(candidates, key=degree.__getitem__))
        candidates.intersection_update(graph[v])
    return clique


@njit(cache=True, nogil=True)
def _best_greedy_clique(adjacency: Adjacency) -> Ints:
    """From each vertex in turn, keep adding the candidate with the most neighbours among the candidates."""
    n = len(adjacency)
    steps = 0
    best = np.empty(0, np.int64)
    clique = np.empty(n, np.int64)
    candidates = np.empty(n, np.int64)
    for start in range(n):
        v = start
        size = 0
        count = n
        for u in range(n):
            candidates[u] = u
        while v >= 0 and size + count > len(best) and steps < _CLIQUE_STEPS:
            clique[size] = v
            size += 1
            kept = 0
            for u in candidates[:count]:
                if adjacency[v, u]:
                    candidates[kept] = u
                    kept += 1
            steps += count + kept * kept
            count = kept
            v = most = -1
            for u in candidates[:count]:
                degree = 0
                for w in candidates[:count]:
                    degree += adjacency[u, w]
                if degree > most:
                    v = u
                    most = degree
        if size > len(best):
            best = clique[:size].copy()
    return best
