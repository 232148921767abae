"""Preprocessing: a large clique, and the vertices that can wait until the rest is coloured."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import chain

import networkx as nx
import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy import sparse

from ... import InputError
from ..aliases import Ints

Adjacency = NDArray[np.bool_]

_MOST_VERTICES = 10_000
"""Of the core, whose adjacency matrix is dense."""
_CLIQUE_STEPS = 300_000_000


def neighbours_of(graph: nx.Graph) -> sparse.csr_array:
    """The symmetric adjacency matrix, without loops."""
    index = {label: v for v, label in enumerate(graph)}
    around = dict(graph.adjacency())
    tail = np.repeat(np.arange(len(index)), [len(around[label]) for label in index])
    head = np.fromiter(map(index.__getitem__, chain.from_iterable(map(around.__getitem__, index))), np.int64)
    matrix = sparse.csr_array((tail != head, (tail, head)), shape=(len(index), len(index)))
    return sparse.csr_array(matrix + matrix.T)


@dataclass(frozen=True, eq=False)
class Core:
    """The part of a graph that needs as many colours as the whole.

    Each of the other vertices has fewer neighbours than the clique has members, once those removed before it are gone.
    """

    vertices: Ints
    adjacency: Adjacency
    clique: list[int]
    """Vertices of the graph; they all stay in the core."""
    removed: Ints

    @classmethod
    def of(cls, graph: sparse.csr_array) -> Core:
        core = cls._around(graph, _greedy_clique(graph))
        clique = core.vertices[_best_greedy_clique(core.adjacency)].tolist()
        return cls._around(graph, clique) if len(clique) > len(core.clique) else core

    @classmethod
    def _around(cls, graph: sparse.csr_array, clique: list[int]) -> Core:
        degree = np.diff(graph.indptr).astype(np.int64)
        degree[clique] += len(clique)
        removed = _peel(*_lists(graph), degree, len(clique))
        vertices = np.flatnonzero(degree >= len(clique))
        if len(vertices) > _MOST_VERTICES:
            raise InputError(f"{len(vertices):,} vertices remain after preprocessing; the limit is {_MOST_VERTICES:,}")
        return cls(vertices, graph[vertices][:, vertices].toarray(), clique, removed)

    def extend(self, graph: sparse.csr_array, colors: Ints) -> Ints:
        """A colouring of the graph with no more colours than this one of the core."""
        whole = np.full(graph.shape[0], -1)
        whole[self.vertices] = colors
        _first_fit(*_lists(graph), self.removed[::-1].copy(), whole)
        return whole


def _lists(graph: sparse.csr_array) -> tuple[Ints, Ints]:
    return graph.indptr.astype(np.int64), graph.indices.astype(np.int64)


def _greedy_clique(graph: sparse.csr_array) -> list[int]:
    clique = []
    degree = np.diff(graph.indptr)
    candidates = np.arange(len(degree))
    while len(candidates):
        clique.append(v := int(candidates[degree[candidates].argmax()]))
        candidates = np.intersect1d(candidates, graph.indices[graph.indptr[v] : graph.indptr[v + 1]], True)
    return clique


@njit(cache=True, nogil=True)
def _peel(starts: Ints, neighbours: Ints, degree: Ints, least: int) -> Ints:
    """Remove vertices of a degree below `least` for as long as there are any. Returns them in that order."""
    removed = np.empty(len(degree), np.int64)
    count = done = 0
    for v in range(len(degree)):
        if degree[v] < least:
            removed[count] = v
            count += 1
    while done < count:
        for u in neighbours[starts[removed[done]] : starts[removed[done] + 1]]:
            degree[u] -= 1
            if degree[u] == least - 1:
                removed[count] = u
                count += 1
        done += 1
    return removed[:count]


@njit(cache=True, nogil=True)
def _first_fit(starts: Ints, neighbours: Ints, order: Ints, colors: Ints) -> None:
    """Give each vertex in turn the first colour that no neighbour has. -1 stands for none."""
    seen_by = np.full(len(colors) + 2, -1)
    for v in order:
        for u in neighbours[starts[v] : starts[v + 1]]:
            seen_by[colors[u]] = v
        colors[v] = 0
        while seen_by[colors[v]] == v:
            colors[v] += 1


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
