"""Mixed-integer rounding cuts and flow covers, from sums of tight rows that begin with a master row."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy import sparse

from ..model.arrays import Bools, Floats, Ints
from ..model.problem import largest_entries
from ..model.reformulation import Reformulation
from ..model.tolerances import FEASIBILITY, INTEGRALITY, ROUNDOFF
from ..plugins import LinearCut, Node, Separator, per_problem
from ..runtime import effort
from .inequalities import LONG_SETUP_START, all_inequalities
from .rounding import distance_to_bound, linear_cut, magnitude, rounding_cut
from .switches import Domain, switches

_MOST_ROWS = 6
"""The number of rows in one sum."""
_MOST_STARTS = 200
_MOST_CUTS = 40
_LARGEST_MULTIPLIER = 1e4


class _Compressed(NamedTuple):
    indptr: Ints
    indices: Ints
    value: Floats

    @classmethod
    def of(cls, matrix: sparse.csr_array) -> _Compressed:
        return cls(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), np.array(matrix.data))


class _Rows(NamedTuple):
    """`all_inequalities` by rows and by columns, with their sides widened."""

    by_row: _Compressed
    by_column: _Compressed
    side: Floats


class MirCuts(Separator):
    """Rounds a master row. While that gives no cut, adds a row that cancels a continuous variable."""

    name = "mir"
    start_effort = LONG_SETUP_START

    def separate(self, node: Node) -> Iterator[LinearCut]:
        problem = node.problem
        starts = _starts(problem)
        if not len(starts):
            return
        rows, found = _rows(problem), switches(problem)
        inequalities = all_inequalities(problem)
        values = np.array(node.values)
        slack = inequalities.side - inequalities.matrix @ values
        usable = (slack <= 10 * FEASIBILITY * (1 + np.abs(inequalities.side))) & ~found.is_bound
        starts = starts[usable[starts]]
        if len(starts) > _MOST_STARTS:
            starts = node.random.choice(starts, _MOST_STARTS, replace=False)
        place, steps = np.full(len(values), -1), np.array([inequalities.matrix.nnz])
        cuts = [_aggregated_cut(row, rows, usable, values, found.domain, place, steps) for row in starts.tolist()]
        cuts = sorted((cut for cut in cuts if cut[0] > 0), key=lambda cut: -cut[0])[:_MOST_CUTS]
        node.spend(effort.of_rounding_cuts(len(starts), int(steps[0]), len(cuts)))
        for _, variables, coefficients, side in cuts:
            yield linear_cut(variables, coefficients, side)


@per_problem
def _starts(problem: Reformulation) -> Ints:
    """The master's inequalities, without those that only count integers, which rounding does not improve."""
    matrix = problem.matrix
    row = np.arange(matrix.shape[0]).repeat(np.diff(matrix.indptr))
    uneven = np.bincount(row, (np.abs(matrix.data) != 1) | ~problem.integer[matrix.indices], matrix.shape[0]) > 0
    if not uneven.any():
        return np.empty(0, np.int64)
    _, lower, upper, _ = problem.all_rows
    origin = np.append(np.flatnonzero(upper < np.inf), np.flatnonzero(lower > -np.inf))
    return np.flatnonzero(np.isin(origin, np.flatnonzero(uneven)))


@per_problem
def _rows(problem: Reformulation) -> _Rows:
    matrix, side, _ = all_inequalities(problem)
    widened = side + FEASIBILITY * np.minimum(largest_entries(matrix), 1.0) + ROUNDOFF * np.abs(side)
    return _Rows(_Compressed.of(matrix), _Compressed.of(sparse.csr_array(matrix.T)), widened)


@njit(cache=True, nogil=True, error_model="numpy")
def _next_row(
    variables: Ints, coefficients: Floats, used: Ints, rows: _Rows, usable: Bools, values: Floats, domain: Domain
) -> tuple[int, int, float]:
    """The shortest row that cancels the continuous term furthest from its bounds: row or -1, term, multiplier."""
    columns, indptr = rows.by_column, rows.by_row.indptr
    furthest = INTEGRALITY
    best = term = -1
    multiplier = 0.0
    for k in range(len(variables)):
        j = variables[k]
        if domain.integer[j] or coefficients[k] == 0:
            continue
        distance = abs(coefficients[k]) * distance_to_bound(j, values, domain)
        for entry in range(columns.indptr[j], columns.indptr[j + 1] if distance > furthest else 0):
            row, factor = columns.indices[entry], -coefficients[k] / columns.value[entry]
            fits = usable[row] and 1 / _LARGEST_MULTIPLIER < factor < _LARGEST_MULTIPLIER
            for earlier in used:  # nor the other half of an equation
                fits = fits and not _is_same_support(rows.by_row, row, earlier)
            if fits and (term != k or indptr[row + 1] - indptr[row] < indptr[best + 1] - indptr[best]):
                furthest = distance
                best = row
                term = k
                multiplier = factor
    return best, term, multiplier


@njit(cache=True, nogil=True)
def _is_same_support(rows: _Compressed, first: int, second: int) -> bool:
    size = rows.indptr[first + 1] - rows.indptr[first]
    same = size == rows.indptr[second + 1] - rows.indptr[second]
    for k in range(size):
        if not same:
            break
        same = rows.indices[rows.indptr[first] + k] == rows.indices[rows.indptr[second] + k]
    return same


@njit(cache=True, nogil=True)
def _aggregated_cut(
    row: int, rows: _Rows, usable: Bools, values: Floats, domain: Domain, place: Ints, steps: Ints
) -> tuple[float, Ints, Floats, float]:
    """The first cut, as `rounding_cut` returns it, of ever longer sums of rows that begin with one row."""
    by_row = rows.by_row
    variables, coefficients = np.empty(0, np.int64), np.empty(0)
    used = np.empty(_MOST_ROWS, np.int64)
    side = 0.0
    multiplier = 1.0
    cancelled = -1
    for turn in range(_MOST_ROWS):
        used[turn] = row
        count = len(variables)
        room = count + by_row.indptr[row + 1] - by_row.indptr[row]
        longer, summed = np.empty(room, np.int64), np.zeros(room)
        for k in range(count):
            longer[k] = variables[k]
            summed[k] = coefficients[k]
            place[variables[k]] = k
        side += multiplier * rows.side[row]
        for entry in range(by_row.indptr[row], by_row.indptr[row + 1]):
            j = by_row.indices[entry]
            if place[j] < 0:
                place[j] = count
                longer[count] = j
                count += 1
            summed[place[j]] += multiplier * by_row.value[entry]
            side += ROUNDOFF * abs(multiplier * by_row.value[entry]) * magnitude(j, domain)
        for k in range(count):
            place[longer[k]] = -1
        if cancelled >= 0:
            summed[cancelled] = 0.0
        variables, coefficients = longer[:count], summed[:count]
        steps[0] += 500 + 40 * count
        cut = rounding_cut(variables, coefficients, side, values, domain, place)
        if cut[0] > 0:
            break
        row, cancelled, multiplier = _next_row(variables, coefficients, used[: turn + 1], rows, usable, values, domain)
        if row < 0:
            break
    return cut
