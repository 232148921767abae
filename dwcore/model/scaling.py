"""The scale of a model's numbers. Solvers have absolute tolerances, which suit only rows and costs of moderate size."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse

from . import tolerances
from .arrays import Floats
from .problem import Model, largest_entries

_SMALL = 2.0**-4
_LARGE = 2.0**13
_WIDE = 1e5
"""Numbers further apart than this in one row make a solver's integrality tolerance worth a real amount."""
_HUGE = 1e7
"""Beyond this, round-off comes near to a solver's absolute tolerances."""
_VISIBLE_COST = 1e-4
_LARGEST_COST = 1e10
_ULPS = 4
_MOST_LINKS = 32


def solver_cost_unit(cost: Floats, lower: Floats, upper: Floats) -> float:
    """The power of two by which a solver should get these costs divided.

    A cost below its dual tolerance counts as none, however far the variable can move. So the least cost that matters
    is lifted well above that, as far as the largest one allows.
    """
    unit, sizes = tolerances.cost_unit(cost), np.abs(cost[cost != 0])
    matters = sizes * (upper - lower)[cost != 0] > tolerances.OPTIMALITY * unit
    if not matters.any():
        return unit
    wanted = max(sizes[matters].min() / _VISIBLE_COST, sizes.max() / _LARGEST_COST)
    return min(unit, 2.0 ** math.floor(math.log2(wanted)))


def widened(model: Model) -> Model | None:
    """The model with room for the round-off in its large numbers, or None if a solver's tolerance covers that.

    In binary, 1000000000.1 is off by 2e-8, so rows that meet exactly in decimals may miss each other.
    """
    matrix, share = model.matrix, _ULPS * tolerances.EPSILON
    row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    inexact = ~model.integer[matrix.indices] | (matrix.data != np.round(matrix.data))
    sizes = np.maximum(_finite_sizes(model.row_lower), _finite_sizes(model.row_upper)) + largest_entries(matrix)
    rows = share * sizes * (np.bincount(row, inexact, len(sizes)) > 0)
    bounds = [share * _finite_sizes(bound) * (bound != np.round(bound)) for bound in (model.lower, model.upper)]
    if np.concatenate((rows / row_units(matrix), *bounds)).max(initial=0.0) < tolerances.CAREFUL_MIP:
        return None
    sides = {"row_lower": model.row_lower - rows, "row_upper": model.row_upper + rows}
    return model._with(**sides, lower=model.lower - bounds[0], upper=model.upper + bounds[1])


def row_units(matrix: sparse.csr_array) -> Floats:
    """For each row, the power of two by which a solver should get it divided: 1, unless all entries are tiny or huge.

    A row with a big-M keeps its size, since the tolerance must suit its small entries.
    """
    largest, smallest = largest_entries(matrix), smallest_entries(matrix)
    typical = np.where(largest < _SMALL, largest, np.where(smallest > _LARGE, smallest, 1.0))
    return np.exp2(np.floor(np.log2(typical)))


def divided(matrix: sparse.csr_array, units: Floats) -> sparse.csr_array:
    """Each row divided by its unit."""
    if (units == 1).all():
        return matrix
    data = matrix.data / np.repeat(units, np.diff(matrix.indptr))
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def has_delicate_rows(program: Any) -> bool:
    """Whether the rows and bounds of a model or a block are such that a MIP solver's word should not be taken alone."""
    largest, smallest = largest_entries(program.matrix), smallest_entries(program.matrix)
    if (largest > _WIDE * smallest).any() or largest.max(initial=0.0) >= 0.1 * _HUGE:
        return True
    sides = program.row_lower / largest, program.row_upper / largest
    sizes = np.abs(np.concatenate((program.lower, program.upper, *sides)))
    return bool((sizes[np.isfinite(sizes)] >= _HUGE).any())


def is_ill_conditioned(model: Model) -> bool:
    """The same, or the costs lie too far apart, or a chain of rows multiplies by too much."""
    costs = np.abs(model.cost[model.cost != 0])
    has_wide_costs = bool(len(costs) and costs.max() > _HUGE * costs.min())
    return has_delicate_rows(model) or has_wide_costs or chain_factor(model) > _HUGE


def _finite_sizes(values: Floats) -> Floats:
    return np.where(np.isfinite(values), np.abs(values), 0.0)


def without_huge_bounds(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """A relaxation. MIP solvers substitute bounds into their cuts, and a huge one leaves only round-off of the rest."""
    return np.where(lower <= -10 * _HUGE, -np.inf, lower), np.where(upper >= 10 * _HUGE, np.inf, upper)


def smallest_entries(matrix: sparse.csr_array) -> Floats:
    smallest, filled = np.ones(matrix.shape[0]), np.diff(matrix.indptr) > 0
    if filled.any():
        sizes = np.where(matrix.data != 0, np.abs(matrix.data), 1.0)
        smallest[filled] = np.minimum.reduceat(sizes, matrix.indptr[:-1][filled])
    return smallest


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
