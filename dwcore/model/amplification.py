"""Mild rows that amplify each other, and together act like one row with a huge coefficient."""

from __future__ import annotations

import numpy as np

from .problem import Model

_MOST_LINKS = 32


def chain_factor(model: Model) -> float:
    """How far rows with two entries can drag a variable towards a missing bound, for each unit that another moves.

    Presolve substitutes along such a chain, and so divides a cost by this factor.
    """
    matrix = model.matrix
    rows = np.flatnonzero(np.diff(matrix.indptr) == 2)
    first, second = matrix.indptr[rows], matrix.indptr[rows] + 1
    is_first_larger = np.abs(matrix.data[first]) > np.abs(matrix.data[second])
    large, small = np.where(is_first_larger, first, second), np.where(is_first_larger, second, first)
    dragged, is_positive = matrix.indices[small], matrix.data[small] > 0
    has_lower, has_upper = np.isfinite(model.row_lower[rows]), np.isfinite(model.row_upper[rows])
    rises = np.where(is_positive, has_lower, has_upper) & np.isinf(model.upper[dragged])
    falls = np.where(is_positive, has_upper, has_lower) & np.isinf(model.lower[dragged])
    links = (rises | falls) & (matrix.data[small] != 0)
    sources, targets = matrix.indices[large[links]], dragged[links]
    logarithms = np.log(np.abs(matrix.data[large[links]] / matrix.data[small[links]]))
    reach = np.zeros(len(model.cost))
    for _ in range(_MOST_LINKS):
        further = reach[sources] + logarithms
        if (further <= reach[targets]).all():
            break
        np.maximum.at(reach, targets, further)
    with np.errstate(over="ignore"):
        return float(np.exp(reach.max(initial=0.0)))
