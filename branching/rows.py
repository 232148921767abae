"""Rows that count: set packing, partitioning and covering rows, and demands."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..plugins import Node, fractional

_QUOTIENT_ULPS = 4
"""The quotient of two decimal numbers is off by fewer units in its last place."""


class CountingRows(NamedTuple):
    """Rows `least <= sum of non-negative variables <= most`. The sides are rounded to what integers can reach.

    `least` and `most` err on the loose side, so that they hold for every solution.
    """

    members: sparse.csr_array
    """Rows x variables, of ones."""
    least: NDArray[np.float64]
    """Rounded up: if all members are integer, they cannot sum to less."""
    most: NDArray[np.float64]
    """Rounded down: the integer members cannot sum to more."""
    one_suffices: NDArray[np.bool_]
    """A single unit satisfies the lower side. This errs on the tight side, since rules drop further units."""


def counting_rows(problem: Any, matrix: sparse.csr_array, lower: Any, upper: Any) -> CountingRows:
    """The rows whose coefficients are all the same, whatever their scale and sign."""
    entries = sparse.coo_array(matrix)
    lengths = np.diff(matrix.indptr)
    scale = np.append(matrix.data, 1.0)[matrix.indptr[:-1]]
    odd = (entries.data != scale[entries.row]) | (problem.lower[entries.col] < 0)
    rows = np.flatnonzero((np.bincount(entries.row, odd, len(lengths)) == 0) & (lengths > 0) & (scale != 0))
    sides = np.sort(np.array([lower[rows], upper[rows]]) / scale[rows], axis=0)
    error = _QUOTIENT_ULPS * np.spacing(np.abs(np.where(np.isfinite(sides), sides, 0.0)))
    widened = sides + error * [[-1], [1]]
    with np.errstate(invalid="ignore"):
        least, most = np.where(fractional(widened), widened, np.round(widened))
    members = sparse.csr_array(matrix[rows] != 0, dtype=float)
    return CountingRows(members, np.ceil(least), np.floor(most), one_suffices=widened[0] <= 1)


def master_counting_rows(problem: Any) -> CountingRows:
    return counting_rows(problem, problem.matrix, problem.row_lower, problem.row_upper)


def priorities(node: Node) -> NDArray[np.float64]:
    """For each variable, a positive number that grows with what the master rows pay for it: in packing, its size."""
    matrix = node.problem.matrix
    payments = matrix.data * np.repeat(node.duals[: matrix.shape[0]], np.diff(matrix.indptr))
    paid = np.abs(np.bincount(matrix.indices, payments, matrix.shape[1]))
    return paid + (0.01 * paid.mean() or 1.0)
