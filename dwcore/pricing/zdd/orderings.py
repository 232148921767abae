"""Orders of a graph's vertices. The size of a diagram depends much on them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...model.arrays import Bools, Ints


def _paths(adjacency: Bools) -> Ints:
    """Paths one after another, each extended by an unused neighbour of least degree for as long as there is one."""
    unused = np.ones(len(adjacency), bool)
    degrees = adjacency.sum(axis=1)
    order = list[int]()
    while unused.any():
        candidates = unused
        while candidates.any():
            order.append(int(np.where(candidates, degrees, len(degrees)).argmin()))
            unused[order[-1]] = False
            candidates = unused & adjacency[order[-1]]
    return np.array(order, dtype=np.int64)


def _cliques(adjacency: Bools) -> Ints:
    """A greedy cover by cliques, the largest first."""
    unused = np.ones(len(adjacency), bool)
    degrees = adjacency.sum(axis=1)
    cliques = list[list[int]]()
    while unused.any():
        candidates = unused.copy()
        clique = []
        while candidates.any():
            clique.append(v := int(np.where(candidates, degrees, -1).argmax()))
            candidates &= adjacency[v]
            unused[v] = False
            degrees = degrees - adjacency[v]
        cliques.append(clique)
    return np.array([v for clique in sorted(cliques, key=len, reverse=True) for v in clique], dtype=np.int64)


def _degeneracy(adjacency: Bools, sign: int) -> Ints:
    """Again and again the vertex of least (sign 1) or greatest (sign -1) degree among those that are left."""
    keys = sign * adjacency.sum(axis=1).astype(float)
    order = np.empty(len(adjacency), np.int64)
    for position in range(len(order)):
        v = order[position] = keys.argmin()
        keys -= sign * adjacency[v]
        keys[v] = np.inf
    return order


ORDERINGS: dict[str, Callable[[Bools], Ints]] = {
    "path": _paths,
    "clique-cover": _cliques,
    "degree": lambda adjacency: np.argsort(adjacency.sum(axis=1), kind="stable"),
    "reverse-degree": lambda adjacency: np.argsort(-adjacency.sum(axis=1), kind="stable"),
    "degeneracy": lambda adjacency: _degeneracy(adjacency, 1),
    "reverse-degeneracy": lambda adjacency: _degeneracy(adjacency, -1),
    "random": lambda adjacency: np.random.default_rng(0).permutation(len(adjacency)),
}
