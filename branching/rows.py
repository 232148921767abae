"""Rows that count: set packing, partitioning and covering rows, and demands."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..plugins import Node, fractional

Analysis = TypeVar("Analysis")


def once_per_problem(analyse: Callable[[Any], Analysis]) -> Callable[[Node], Analysis]:
    """Keep an analysis of `node.problem` for as long as that problem lives, so that rules hold no state."""
    known: WeakKeyDictionary[Any, Analysis] = WeakKeyDictionary()

    @functools.wraps(analyse)
    def cached(node: Node) -> Analysis:
        if node.problem not in known:
            known[node.problem] = analyse(node.problem)
        return known[node.problem]

    return cached


class CountingRows(NamedTuple):
    """Rows `least <= sum of non-negative variables <= most`. The sides are rounded to what integers can reach."""

    members: sparse.csr_array
    """Rows x variables, of ones."""
    least: NDArray[np.float64]
    """Rounded up: an integer member that takes this value satisfies the lower side alone."""
    most: NDArray[np.float64]
    """Rounded down: the integer members cannot sum to more."""


def counting_rows(problem: Any, matrix: sparse.csr_array, lower: Any, upper: Any) -> CountingRows:
    """The rows whose coefficients are all the same, whatever their scale and sign."""
    entries, lengths = sparse.coo_array(matrix), np.diff(matrix.indptr)
    scale = np.append(matrix.data, 1.0)[matrix.indptr[:-1]]
    odd = (entries.data != scale[entries.row]) | (problem.lower[entries.col] < 0)
    rows = np.flatnonzero((np.bincount(entries.row, odd, len(lengths)) == 0) & (lengths > 0) & (scale != 0))
    sides = np.sort(np.array([lower[rows], upper[rows]]) / scale[rows], axis=0)
    with np.errstate(invalid="ignore"):
        sides = np.where(fractional(sides), sides, np.round(sides))
    return CountingRows(sparse.csr_array(matrix[rows] != 0, dtype=float), np.ceil(sides[0]), np.floor(sides[1]))


def master_counting_rows(problem: Any) -> CountingRows:
    return counting_rows(problem, problem.matrix, problem.row_lower, problem.row_upper)


def priorities(node: Node) -> NDArray[np.float64]:
    """For each variable, a positive number that grows with what the master rows pay for it: in packing, its size."""
    matrix = node.problem.matrix
    payments = matrix.data * np.repeat(node.duals[: matrix.shape[0]], np.diff(matrix.indptr))
    paid = np.abs(np.bincount(matrix.indices, payments, matrix.shape[1]))
    return paid + (0.01 * paid.mean() or 1.0)
