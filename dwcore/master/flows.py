"""The master LP over flows: its columns are edges of graphs, with a row of conservation for each inner vertex."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from scipy import sparse

from ..backends.highs import LinearProgram
from ..model.arrays import Bools, Floats, Ints
from ..model.tolerances import LP, ZERO
from ..runtime.limits import Limits
from .columns import EMPTY, Batch
from .restricted import LpSolution
from .rows import MasterRows


class FlowProgram(LinearProgram):
    """The master's own variables and the box come first, then the edges. A whole column is an edge without vertices."""

    def __init__(self, rows: MasterRows, limits: Limits) -> None:
        problem = rows.problem
        super().__init__(limits, problem.cost_unit)
        self._master_rows, self._own = rows, len(problem.master_members)
        self._first_edge, self._first_vertex = self._own + 2 * len(rows), len(rows) + len(problem.blocks)
        self._keys = self._sorted_keys = np.empty(0, np.int64)
        self._edges, self._ends = EMPTY, np.empty((0, 2), np.int64)
        self._vertices: Ints = np.empty(0, np.int64)
        self._has_box = False
        indptr, index, value = rows.master_columns()
        matrix = (
            np.append(indptr, indptr[-1] + 1 + np.arange(2 * len(rows))),
            np.append(index, np.tile(np.arange(len(rows)), 2)),
            np.append(value, np.repeat([1.0, -1.0], len(rows))),
        )
        cost, lower, upper = (
            np.append(trait[problem.components :], np.zeros(2 * len(rows)))
            for trait in (problem.cost, rows.subproblem.lower, rows.subproblem.upper)
        )
        self.load(cost, lower, upper, rows.lp_sides(), matrix)

    def set_box(self, box: tuple[Floats, Floats] | None) -> None:
        columns = np.arange(self._own, self._first_edge)
        self._has_box = box is not None
        if box is not None:
            self.set_costs(columns, np.append(box[1], -box[0]) * np.tile(self._master_rows.units, 2))
        upper = np.full(len(columns), 0.0 if box is None else np.inf)
        self.set_bounds(columns, np.zeros(len(columns)), upper, relaxed=box is not None)

    def lacks(self, keys: Ints) -> Bools:
        """Which of some keys belong to no edge of the LP."""
        return np.searchsorted(self._sorted_keys, keys) == np.searchsorted(self._sorted_keys, keys, side="right")

    def add_edges(self, keys: Ints, edges: Batch, ends: Ints) -> None:
        """`ends` has each edge's tail and head, or -1 where flow need not be conserved."""
        rows, inner = self._master_rows, ends >= 0
        new = np.setdiff1d(ends[inner], self._vertices)
        zeros = np.zeros(len(new))
        self._highs.addRows(len(new), zeros, zeros, 0, np.zeros(len(new), np.int32), np.empty(0, np.int32), zeros[:0])
        self.rows += len(new)
        self._vertices = np.append(self._vertices, new)
        order = np.argsort(self._vertices)
        vertex_rows = self._first_vertex + order[np.searchsorted(self._vertices, ends[inner], sorter=order)]
        edge, side = np.nonzero(inner)
        indptr, index, value = rows.lp_columns(edges, rows.cuts.coefficients(edges))
        places = indptr[edge + 1]
        matrix = (
            indptr + np.searchsorted(edge, np.arange(len(indptr))),
            np.insert(index, places, vertex_rows),
            np.insert(value, places, 2.0 * side - 1),
        )
        self.add_columns(edges.dot(np.array(rows.problem.cost)), matrix)
        self._keys, self._ends = np.append(self._keys, keys), np.vstack((self._ends, ends))
        self._edges = Batch.join([self._edges, edges])
        self._sorted_keys = np.sort(self._keys)

    def keep_active_edges(self, spare: int) -> None:
        """Keep the basic edges, the `spare` others of least reduced cost, and their vertices. The basis survives."""
        active = self.basic()[0][self._first_edge :]
        reduced = np.where(active, -np.inf, self._highs.getSolution().col_dual[self._first_edge :])
        active[np.argsort(reduced, kind="stable")[: active.sum() + spare]] = True
        kept = np.flatnonzero(active)
        used = np.isin(self._vertices, self._ends[kept])
        columns, rows = self._first_edge + np.flatnonzero(~active), self._first_vertex + np.flatnonzero(~used)
        self._highs.deleteCols(len(columns), columns)
        self._highs.deleteRows(len(rows), rows)
        self.rows, self.columns, self._nonzeros = (
            self.rows - len(rows),
            self.columns - len(columns),
            self._highs.getNumNz(),
        )
        self._keys, self._ends, self._edges = self._keys[kept], self._ends[kept], self._edges.take(kept)
        self._vertices, self._sorted_keys = self._vertices[used], np.sort(self._keys)

    def flows(self) -> LpSolution:
        """The optimal solution, with the flows of the edges as weights."""
        (value, values, duals), rows = self.solution(), self._master_rows
        return LpSolution(
            value=value + rows.fixed_cost,
            duals=rows.from_lp_duals(duals),
            convexity_duals=duals[len(rows) : self._first_vertex],
            master_values=values[: self._own],
            weights=values[self._first_edge :],
            uses_artificials=self._has_box and bool(values[self._own : self._first_edge].max(initial=0.0) > LP),
        )

    def paths(self, flows: Floats) -> tuple[Batch, Floats]:
        """Columns and weights that add up to the flows."""
        used = np.flatnonzero(flows > ZERO)
        paths, weights = _decomposed(self._ends[used].tolist(), flows[used].tolist())
        if not paths:
            return EMPTY, np.empty(0)
        edges, variables = self._edges.take(used), len(self._master_rows.problem.cost)
        path, edge = np.array([(k, e) for k, path in enumerate(paths) for e in path]).T
        incidence = sparse.csr_array((np.ones(len(path)), (path, edge)), shape=(len(paths), edges.size))
        points = incidence @ sparse.csr_array((edges.value, edges.index, edges.indptr), shape=(edges.size, variables))
        points.sort_indices()
        first = [path[0] for path in paths]
        entries = points.indptr.astype(np.int64), points.indices.astype(np.int64), points.data
        return Batch(edges.block[first], edges.ray[first], *entries), np.array(weights)


def _decomposed(ends: list[list[int]], flows: list[float]) -> tuple[list[list[int]], list[float]]:
    """Paths from -1 to -1, as lists of edges, and their weights. Flow that ends nowhere is rounding noise."""
    leaving = defaultdict(list)
    for edge, (tail, _) in enumerate(ends):
        leaving[tail].append(edge)
    paths, weights = [], []
    while leaving[-1]:
        path = [leaving[-1][-1]]
        while (head := ends[path[-1]][1]) >= 0 and leaving[head]:
            path.append(leaving[head][-1])
        weight = min(flows[edge] for edge in path)
        if head < 0:
            paths.append(path)
            weights.append(weight)
        for edge in path:
            flows[edge] -= weight
            if flows[edge] <= ZERO:
                leaving[ends[edge][0]].pop()
    return paths, weights
