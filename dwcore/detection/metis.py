"""Borders from graph partitioning with METIS, where the `partition` extra is installed."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..model.arrays import Ints
from .graph import Border, Graph

_PARTS = (2, 4, 8)
_IMBALANCE = 400
"""In thousandths. Blocks are rarely of one size, and a balanced cut would run through one."""
_WEIGHT = 100
_MOST_NONZEROS = 1_000_000
"""METIS cannot be interrupted, so it is given no more than this in all its calls."""


def by_graph_partition(graph: Graph) -> Iterator[Border]:
    """Cut the graph into a few parts; the rows, or else the variables, that reach into several form the border.

    Linking rows mostly touch many blocks, so a few parts reveal them even where there are many more blocks.
    """
    try:
        import pymetis
    except ImportError:
        return
    nonzeros = len(graph.entry_row)
    counts = [parts for parts in _PARTS[: _MOST_NONZEROS // nonzeros] if 2 * parts <= min(graph.rows, graph.variables)]
    if not counts:
        return
    # A long row or column is cut once however many of its edges are, so each of them weighs little.
    longer = np.maximum(graph.row_sizes[graph.entry_row], graph.variable_sizes[graph.entry_variable])
    edges = graph.adjacency(Border())
    edges.data = np.ceil(_WEIGHT / longer)
    edges = sparse.csr_array(edges + edges.T)
    dtype = pymetis.zero_copy_dtype()
    adjacency = pymetis.CSRAdjacency(edges.indptr.astype(dtype), edges.indices.astype(dtype))
    for parts in counts:
        options = pymetis.Options(seed=1, ufactor=_IMBALANCE)
        found = pymetis.part_graph(parts, adjacency, eweights=edges.data.astype(dtype), options=options)
        part: Ints = np.asarray(found.vertex_part, dtype=np.int64)
        first, last = graph.span(part[graph.rows :][graph.entry_variable], parts)
        yield Border(first < last)
        linking = np.zeros(graph.variables, bool)
        linking[graph.entry_variable[part[graph.entry_row] != part[graph.rows :][graph.entry_variable]]] = True
        yield Border(None, linking)
