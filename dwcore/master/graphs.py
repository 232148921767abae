"""Acyclic graphs whose paths are columns, and the shortest paths through their edges."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import ArrayLike
from scipy import sparse

from ..model.arrays import Floats, Ints, starts
from ..model.block import Block
from ..model.tolerances import COST_NOISE
from .columns import Batch


class Graph:
    """An acyclic graph in which every path from the source to the sink is a point of one block.

    Edge `e` leads from vertex `tails[e]` to the greater vertex `heads[e]`. The source is 0, and the sink is the
    greatest vertex. A path's point is the sum over its edges of `components`: a matrix of edges x components, dense
    or sparse, or a vector with the one component to which each edge adds 1 (-1 for none).
    """

    def __init__(self, tails: ArrayLike, heads: ArrayLike, components: Any) -> None:
        self._tails, self._heads = _indices(tails, "tails", 0), _indices(heads, "heads", 0)
        self._matrix: sparse.csr_array | None = None
        if np.ndim(components) == 2:
            self._matrix = sparse.csr_array(components, dtype=float, copy=True)
            self._matrix.eliminate_zeros()
            self._labels = np.arange(self._matrix.shape[0], dtype=np.int32)
            if not np.isfinite(self._matrix.data).all():
                raise ValueError("a Graph's components must be finite")
        else:
            self._labels = _indices(components, "components", -1)
        sizes = len(self._tails), len(self._heads), len(self._labels)
        if len(set(sizes)) > 1:
            raise ValueError(f"a Graph needs tails, heads and components for the same number of edges, not {sizes}")
        for e in np.flatnonzero(self._tails >= self._heads)[:1]:
            raise ValueError(
                f"edge {e} of a Graph leads from {self._tails[e]} to {self._heads[e]}; "
                "number the vertices so that every edge leads to a greater one"
            )
        if (np.diff(self._tails) < 0).any():
            order = np.argsort(self._tails, kind="stable")
            self._tails, self._heads, self._labels = self._tails[order], self._heads[order], self._labels[order]

    def __repr__(self) -> str:
        return f"<Graph of {len(self._tails)} edges>"


def _indices(given: ArrayLike, name: str, least: int) -> Any:
    array = np.asarray(given)
    if array.ndim != 1 or (
        array.size and (array.dtype.kind not in "iu" or array.min() < least or array.max() >= 2**31 - 1)
    ):
        raise ValueError(f"a Graph's {name} must be a vector of integers from {least} to 2^31 - 2")
    return array.astype(np.int32)


class Family:
    """A graph as the master has it. Its edges and vertices are numbered from `first`, apart from all other graphs'.

    Edges that add the same vector to a point share a label, so that prices are computed once for each label.
    """

    def __init__(self, graph: Graph, block: Block, first: int) -> None:
        self.block, self.first = block, first
        self._tails, self._heads, self._labels = graph._tails, graph._heads, graph._labels
        self._matrix, self._sink = graph._matrix, int(graph._heads.max(initial=0))
        self.size = len(self._tails)
        self.end = first + max(self.size, self._sink + 1)
        if self._matrix is None and self._labels.max(initial=-1) >= block.size:
            raise ValueError(f"an edge has component {self._labels.max()}, but the block has only {block.size}")
        if self._matrix is not None and self._matrix.shape[1] != block.size:
            raise ValueError(f"the edges have {self._matrix.shape[1]} components, but the block has {block.size}")

    def honours(self, banned: Any) -> bool:
        """Whether the paths on which the banned components are zero are those without an edge that has one."""
        return self._matrix is None or not banned[self._matrix.indices[self._matrix.data < 0]].any()

    def lengths(self, cost: Floats) -> Floats:
        """For each label, given the cost of each component and then a zero. An infinite cost bans a component."""
        return cost if self._matrix is None else self._matrix @ cost[:-1]

    def shortest_edges(self, lengths: Floats, below: float, most: int) -> Ints:
        """The edges whose shortest path is shorter than `below`: the best `most`, and all that tie with them.

        No edge of such a path has a longer shortest path than the edge itself, so the result is made of whole paths.
        """
        edges, through = _through(self._tails, self._heads, self._labels, lengths, self._sink, below)
        if len(edges) <= most:
            return edges
        last = np.partition(through, most)[most]
        return edges[through <= last + COST_NOISE * (1 + abs(last))]

    def ends(self, edges: Ints) -> Ints:
        """Edges x (tail, head), with -1 for the source and the sink."""
        ends = np.column_stack((self._tails[edges], self._heads[edges])).astype(np.int64)
        return np.where((ends == 0) | (ends == self._sink), -1, ends + self.first)

    def columns(self, edges: Ints) -> Batch:
        """The edges as columns. Only those that leave the source use up a copy of the block; the others are rays."""
        labels = self._labels[edges]
        if self._matrix is None:
            indptr, index, value = starts(labels >= 0), labels[labels >= 0], np.ones(np.count_nonzero(labels >= 0))
        else:
            rows = self._matrix[labels]
            indptr, index, value = rows.indptr.astype(np.int64), rows.indices, rows.data
        variables = index.astype(np.int64) + self.block.variables.start
        return Batch(np.full(len(edges), self.block.index), self._tails[edges] > 0, indptr, variables, value)


@njit(cache=True, nogil=True)
def _through(tails: Ints, heads: Ints, labels: Ints, lengths: Floats, sink: int, below: float) -> tuple[Ints, Floats]:
    """The edges on paths shorter than `below`, and the length of the shortest path through each. Tails ascend."""
    forward, backward = np.full(sink + 1, np.inf), np.full(sink + 1, np.inf)
    forward[0] = backward[sink] = 0.0
    for e in range(len(tails)):
        forward[heads[e]] = min(forward[heads[e]], forward[tails[e]] + lengths[labels[e]])
    room = len(tails) if forward[sink] < below else 0
    edges, through, count = np.empty(room, np.int64), np.empty(room), 0
    for e in range(room - 1, -1, -1):
        rest = lengths[labels[e]] + backward[heads[e]]
        backward[tails[e]] = min(backward[tails[e]], rest)
        if forward[tails[e]] + rest < below:
            edges[count], through[count] = e, forward[tails[e]] + rest
            count += 1
    return edges[:count], through[:count]
