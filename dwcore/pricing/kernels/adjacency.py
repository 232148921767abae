"""Graphs as adjacency matrices, and their rows as bitsets."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from ...model.arrays import Bools, Ints
from ...model.errors import InputError


def adjacency_matrix(given: Any) -> Bools:
    """A symmetric matrix without loops, from a dense or sparse one with each edge in at least one direction."""
    try:
        matrix = np.asarray(given.astype(bool).toarray() if sparse.issparse(given) else given)
    except ValueError:
        matrix = np.empty(0)
    if matrix.ndim != 2 or len(matrix) != matrix.shape[1] or matrix.dtype.kind not in "biuf":
        raise InputError("adjacency must be a square matrix of numbers; for a graph, use networkx.to_numpy_array")
    edges = matrix != 0
    np.fill_diagonal(edges, False)
    return np.ascontiguousarray(edges | edges.T)


def bitsets(rows: Bools) -> Ints:
    """Each row as words of 64 entries."""
    padded = np.zeros((len(rows), -(-rows.shape[1] // 64) * 64), bool)
    padded[:, : rows.shape[1]] = rows
    return np.packbits(padded, bitorder="little").view("<i8").astype(np.int64).reshape(len(rows), padded.shape[1] // 64)
