"""Integer blocks as tables: what each of their points costs, and what it needs of the first stage.

A *tender* is a linear form in the first stage that some block rows contain, such as the capacity that has been built.
Each side of such a row says that the tender is at least what the block's point *needs*. The distinct needs of all
points are the tender's *levels*: between two of them, the cost of the blocks does not change.

Once the first stage is fixed, a block may fall into independent *parts*. Each part has a table of its own.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from . import tolerances
from .arrays import Bools, Floats, Ints, groups, starts
from .problem import Model, rounded_inwards

_MOST_POINTS = 20_000
"""Of one part, at any time while they are being listed."""
_MOST_VARIABLES = 200
_MOST_ENTRIES = 8_000_000
"""Of all tables together."""
_LEAST_ENTRIES = 200
"""Listing a part takes as long as this many entries."""


class Tables(NamedTuple):
    """The points of all parts, end to end. An *axis* is a tender of one part, and has an entry for each of its points.

    The entries of an axis are in the order of their levels. Levels are numbered through all tenders.
    """

    point_starts: Ints
    costs: Floats
    axis_starts: Ints
    axis_tender: Ints
    entry_starts: Ints
    entry_point: Ints
    entry_level: Ints


class Part(NamedTuple):
    variables: Ints
    """In the model."""
    points: Floats


@dataclass(frozen=True, eq=False)
class Tenders:
    matrix: sparse.csr_array
    """Tenders x first-stage variables. The largest coefficient of each has the magnitude 1."""
    levels: Floats
    level_starts: Ints
    parts: list[Part]
    tables: Tables

    def __len__(self) -> int:
        return len(self.level_starts) - 1

    def reached(self, values: Floats) -> Ints:
        """For a value of each tender, its last level that is no greater; the one before its first if there is none."""
        below = self.levels <= np.repeat(values, np.diff(self.level_starts))
        return self.level_starts[:-1] - 1 + np.add.reduceat(below, self.level_starts[:-1], dtype=np.int64)


def tabulate(model: Model, is_first: Bools, check: Callable[[], None]) -> Tenders | None:
    """None unless all other variables than the first stage's are bounded integers, in parts that have few points."""
    own = np.flatnonzero(~is_first)
    if not model.integer[own].all():
        return None
    rows = np.flatnonzero(np.diff(model.matrix[:, own].indptr))
    recourse, technology = model.matrix[rows][:, own], model.matrix[rows][:, np.flatnonzero(is_first)]
    graph = sparse.block_array([[None, recourse], [recourse.T, None]])
    count, labels = csgraph.connected_components(graph, connection="weak")
    if count * _LEAST_ENTRIES > _MOST_ENTRIES or np.bincount(labels[len(rows) :]).max() > _MOST_VARIABLES:
        return None
    lister = _Lister(model, own, rows, sparse.csr_array(recourse), sparse.csr_array(technology).sorted_indices())
    for members in zip(groups(labels[: len(rows)], count), groups(labels[len(rows) :], count), strict=True):
        check()
        if not lister.add(*members):
            return None
    return lister.tenders()


class _Lister:
    """Collects the tables, one part after the other."""

    def __init__(
        self, model: Model, own: Ints, rows: Ints, recourse: sparse.csr_array, technology: sparse.csr_array
    ) -> None:
        self._own = own
        self._recourse = recourse
        self._technology = technology
        self._is_linked = np.diff(technology.indptr) > 0
        self._cost = model._sign * model.cost[own]
        self._bounds = np.array(rounded_inwards(model.lower[own], model.upper[own], model.integer[own]))
        self._sides = np.array([model.row_lower[rows], model.row_upper[rows]])
        self._listed: dict[tuple[bytes, ...], Floats | None] = {}
        self._forms: dict[tuple[tuple[int, float], ...], int] = {}
        self._parts: list[Part] = []
        self._costs: list[Floats] = []
        self._needs: list[dict[int, Floats]] = []
        self._entries = 0

    def add(self, rows: Ints, variables: Ints) -> bool:
        """False if the part has too many points. One that has none gets a stand-in of infinite cost."""
        matrix, is_linked = self._dense(rows, variables), self._is_linked[rows]
        shape = matrix[~is_linked], self._sides[:, rows[~is_linked]], self._bounds[:, variables]
        key = tuple(array.tobytes() for array in shape)
        if key not in self._listed:
            self._listed[key] = _points(*shape)
        if (points := self._listed[key]) is None:
            return False
        costs = points @ self._cost[variables]
        if not len(points):
            points, costs = np.zeros((1, len(variables))), np.array([np.inf])
        needs: dict[int, Floats] = {}
        for row, coefficients in zip(rows[is_linked].tolist(), matrix[is_linked], strict=True):
            for sign, side in ((1.0, self._sides[0, row]), (-1.0, self._sides[1, row])):
                if abs(side) < np.inf:
                    tender, scale = self._tender(row, sign)
                    need = _need(sign * coefficients, sign * side, points, scale)
                    needs[tender] = np.maximum(needs.get(tender, need), need)
        self._parts.append(Part(self._own[variables], points))
        self._costs.append(costs)
        self._needs.append(needs)
        self._entries += len(points) * max(len(needs), 1)
        return self._entries <= _MOST_ENTRIES

    def tenders(self) -> Tenders | None:
        """None if no row ties the blocks to the first stage."""
        if not self._forms:
            return None
        point_starts = starts([len(costs) for costs in self._costs])
        axis_tender = np.array([tender for needs in self._needs for tender in needs])
        axis_starts = starts([len(needs) for needs in self._needs])
        axis_part = np.repeat(np.arange(len(self._parts)), np.diff(axis_starts))
        entry_starts = starts(np.diff(point_starts)[axis_part])
        entry_axis = np.repeat(np.arange(len(axis_part)), np.diff(entry_starts))
        need = np.concatenate([need for needs in self._needs for need in needs.values()]) + 0.0
        values, rank = np.unique(need, return_inverse=True)
        codes, level = np.unique(axis_tender[entry_axis] * len(values) + rank, return_inverse=True)
        order = np.lexsort((level, entry_axis))
        point = order - entry_starts[entry_axis] + point_starts[axis_part[entry_axis]]
        costs = np.concatenate(self._costs)
        tables = Tables(point_starts, costs, axis_starts, axis_tender, entry_starts, point, level[order])
        columns, data = zip(*(term for form in self._forms for term in form), strict=True)
        structure = data, columns, starts([len(form) for form in self._forms])
        matrix = sparse.csr_array(structure, shape=(len(self._forms), self._technology.shape[1]))
        return Tenders(
            matrix, values[codes % len(values)], starts(np.bincount(codes // len(values))), self._parts, tables
        )

    def _dense(self, rows: Ints, variables: Ints) -> Floats:
        recourse, matrix = self._recourse, np.zeros((len(rows), len(variables)))
        for line, row in zip(matrix, rows.tolist(), strict=True):
            entries = slice(recourse.indptr[row], recourse.indptr[row + 1])
            line[variables.searchsorted(recourse.indices[entries])] = recourse.data[entries]
        return matrix

    def _tender(self, row: int, sign: float) -> tuple[int, float]:
        """The tender of which a row, times a sign, has a positive multiple; and that factor."""
        entries = slice(self._technology.indptr[row], self._technology.indptr[row + 1])
        data = self._technology.data[entries].tolist()
        scale = max(map(abs, data))
        form = tuple(zip(self._technology.indices[entries].tolist(), (sign * a / scale for a in data), strict=True))
        return self._forms.setdefault(form, len(self._forms)), scale


def _need(coefficients: Floats, side: float, points: Floats, scale: float) -> Floats:
    """What each point leaves of a row's lower side; less the round-off, where an LP's tolerance may not cover that."""
    noise = tolerances.PROOF_SHARE * tolerances.ROUNDOFF * (np.abs(points) @ np.abs(coefficients)) / scale
    return (side - points @ coefficients) / scale - np.where(noise > tolerances.ZERO, noise, 0.0)


def _points(matrix: Floats, sides: Floats, bounds: Floats) -> Floats | None:
    """All integer points within some bounds that satisfy the widened rows; None if there are too many."""
    if not np.isfinite(bounds).all():
        return None
    sizes = np.abs(matrix)
    terms = sizes @ np.abs(bounds).max(axis=0)
    slack = tolerances.PROOF_SHARE * tolerances.row_slack(sizes.max(axis=1), terms, 0.0)
    least, most = np.minimum(*(matrix * bounds[:, None])), np.maximum(*(matrix * bounds[:, None]))
    points, activity = np.zeros((1, 0)), np.zeros((1, len(matrix)))
    for j, (lower, upper) in enumerate(bounds.T):
        if len(points) * (upper - lower + 1) > _MOST_POINTS:
            return None
        values = np.arange(lower, upper + 1)
        parent = np.repeat(np.arange(len(points)), len(values))
        value = np.tile(values, len(points))
        activity = activity[parent] + np.outer(value, matrix[:, j])
        fits = activity + least[:, j + 1 :].sum(axis=1) <= sides[1] + slack
        fits &= activity + most[:, j + 1 :].sum(axis=1) >= sides[0] - slack
        kept = fits.all(axis=1)
        points, activity = np.column_stack((points[parent[kept]], value[kept])), activity[kept]
    return points
