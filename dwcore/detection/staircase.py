"""Borders between the stages of a model in which each stage touches only the next."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..model.arrays import Bools, Ints
from .graph import Border, Graph

_FEWEST_LEVELS = 8
_STAGES = (4, 16)


def by_staircase(graph: Graph) -> Iterator[Border]:
    """Each level of a breadth-first search separates those before it from those after it; cut at the thin ones."""
    level = levels(graph.adjacency(Border()), int(graph.row_sizes.argmax()))
    if level.max() < _FEWEST_LEVELS:
        return
    widths = np.bincount(level[level >= 0])
    # The search starts at a row, so odd levels hold variables and even levels rows.
    for parity in (1, 0):
        for cuts in _thin_levels(widths[parity::2]):
            cut = (level >= 0) & (level % 2 == parity) & np.append(cuts, False)[level // 2]
            yield Border(None, cut[graph.rows :]) if parity else Border(cut[: graph.rows])


def levels(adjacency: sparse.csr_array, start: int) -> Ints:
    """Distances from a row that is as far as can be from the start; -1 for nodes out of reach."""
    order = csgraph.breadth_first_order(adjacency, start, directed=False, return_predecessors=False)
    end = order[np.diff(adjacency.indptr)[order] > 0][-1]
    distance = csgraph.dijkstra(adjacency, directed=False, indices=end, unweighted=True)
    return np.where(np.isinf(distance), -1, distance).astype(np.int64)


def _thin_levels(widths: Ints) -> Iterator[Bools]:
    """All local minima; then the thinnest level near each boundary of equally large stages."""
    minima = np.zeros(len(widths), bool)
    minima[1:-1] = (widths[1:-1] < widths[:-2]) & (widths[1:-1] <= widths[2:])
    yield minima
    position = (np.cumsum(widths) - widths / 2) / widths.sum()
    for stages in _STAGES:
        cuts = np.zeros(len(widths), bool)
        for boundary in range(1, stages):
            near = np.flatnonzero(np.abs(position * stages - boundary) < 0.4)
            if len(near):
                cuts[near[widths[near].argmin()]] = True
        yield cuts
