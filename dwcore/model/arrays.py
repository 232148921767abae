"""Array types, and the few array operations that every layer needs."""

from __future__ import annotations

import mmap
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_Array = TypeVar("_Array", bound=NDArray[Any])

LARGE = 2**20
"""From so many cells on, an array of mostly zeros is worth avoiding."""


def sparse_zeros(rows: int, columns: int) -> Floats:
    """Zeros that take memory only in the small pages that are written to. NumPy would ask for huge ones."""
    if rows * columns < LARGE:
        return np.zeros((rows, columns))
    try:
        pages = mmap.mmap(-1, 8 * rows * columns, access=mmap.ACCESS_COPY)
    except OSError as error:
        raise MemoryError(f"no room for {rows:,} points of {columns:,} components") from error
    return np.frombuffer(pages).reshape(rows, columns)


def read_only(array: _Array) -> _Array:
    """A view that cannot be written through."""
    view = array.view()
    view.flags.writeable = False
    return view


def freeze(matrix: Any) -> Any:
    """Make a compressed sparse matrix read-only, and return it."""
    matrix.sum_duplicates()  # SciPy would otherwise do this in place later
    matrix.data, matrix.indices, matrix.indptr = map(read_only, (matrix.data, matrix.indices, matrix.indptr))
    return matrix


def starts(sizes: Any) -> Ints:
    """Where each of several consecutive runs begins, followed by their total length."""
    return np.concatenate(([0], np.cumsum(sizes))).astype(np.int64)


def groups(labels: Ints, count: int) -> list[Ints]:
    """The positions of each label from 0 to `count - 1`, ascending. Negative labels are left out."""
    order = np.argsort(labels, kind="stable")
    edges = np.searchsorted(labels[order], np.arange(count + 1))
    return [order[edges[k] : edges[k + 1]] for k in range(count)]
