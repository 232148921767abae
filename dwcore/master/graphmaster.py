"""Graph generation: a restricted master that also has the paths of a graph for each priced column.

It answers with the value and the duals of the LP over flows, and with that flow's paths as its columns. So bounds,
stabilisation, cuts and branching see an ordinary master, only one with many more columns than it lists.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..backends.highs import LpStatus
from ..model.arrays import Bools, Floats, Ints, read_only
from ..model.block import Block
from ..model.errors import PluginError
from ..model.reformulation import Reformulation
from ..model.tolerances import FEASIBILITY, INTEGRALITY, REDUCED_COST
from ..runtime import effort
from ..runtime.limits import Limits
from ..runtime.statistics import Statistics
from .columns import Batch
from .flows import FlowProgram
from .graphs import Family, Graph
from .restricted import Basis, LpSolution, RestrictedMaster
from .subproblem import Subproblem

_MOST_EDGES = 30_000_000
"""Of all graphs together, at 12 bytes each. Beyond this the oldest graphs are forgotten."""
_EDGES_PER_ROW = 4
"""About how many edges enter the managed LP at a time, for each of the master's rows."""
_SPARE_PER_ROW = 10
"""The idle edges that a restart keeps. Flows are so degenerate that without them the duals drift far off."""


class GraphMaster(RestrictedMaster):
    """With `managed`, the LP over flows holds only the edges that matter; without, it holds whole graphs."""

    def __init__(
        self,
        problem: Reformulation,
        limits: Limits,
        statistics: Statistics,
        graph_of: Callable[[Block, Floats], Graph | None],
        managed: bool,
    ) -> None:
        super().__init__(problem, limits, statistics)
        self._limits, self._graph_of, self._managed = limits, graph_of, managed
        self._families: deque[Family] = deque()
        self._numbered = 0

    def load(self, subproblem: Subproblem, basis: Basis | None) -> None:
        super().load(subproblem, basis)
        self._flows: FlowProgram | None = None
        self._box: tuple[Floats, Floats] | None = None
        self._solution: LpSolution | None = None
        self._banned = [self._banned_components(block) for block in self.problem.blocks]

    def add(self, batch: Batch) -> int:
        """Also ask for the graph of each block's best new point."""
        added = super().add(batch)
        if added and self._solution is not None and self.cost_weight:
            values = np.where(batch.ray, np.inf, self.rows.values(batch, self.rows.prices(self._solution.duals)))
            order = np.argsort(values, kind="stable")[: np.count_nonzero(~batch.ray)]
            for column in order[np.unique(batch.block[order], return_index=True)[1]]:
                block = self.problem.blocks[batch.block[column]]
                if self._banned[block.index] is not None:
                    self._add_family(block, batch.take(np.array([column])).dense(block)[0])
        return added

    def set_box(self, box: tuple[Floats, Floats] | None) -> None:
        super().set_box(box)
        self._box = box
        if self._flows:
            self._flows.set_box(box)

    def set_phase_one(self, on: bool) -> None:
        super().set_phase_one(on)
        self._flows = self._box = None

    def solve(self, *, afresh: bool = False) -> LpSolution | LpStatus:
        """Phase 1, and whatever the flows cannot solve, is left to the columns alone."""
        families = [
            f for f in self._families if (banned := self._banned[f.block.index]) is not None and f.honours(banned)
        ]
        lp: LpSolution | LpStatus | None = None
        if families and self.cost_weight:
            with self._statistics.lp.timed():
                lp = self._solve_flows(families)
        if lp is None:
            self._flows = None
            lp = super().solve(afresh=afresh)
        self._solution = lp if isinstance(lp, LpSolution) else None
        return lp

    def basis(self, spare: int) -> Basis | None:
        if self._flows:
            super().solve()
        return super().basis(spare)

    def _solve_flows(self, families: Sequence[Family]) -> LpSolution | None:
        flows = self._restarted(families)
        promising: Sequence[Family] = ()
        while True:
            before, outcome = flows.pivots, flows.solve()
            self._lp.pivots += flows.pivots - before
            self._statistics.pivots = self._lp.pivots
            if outcome is not LpStatus.OPTIMAL:
                return None
            lp = flows.flows()
            # The graphs that had improving paths a moment ago are searched first: most graphs never have any.
            if self._managed and (
                promising := self._improve(flows, promising, lp) or self._improve(flows, families, lp)
            ):
                continue
            values = self._values(self.rows.prices(lp.duals), self.columns, self._slots)
            values -= np.where(self.columns.ray, 0.0, lp.convexity_duals[self.columns.block])
            if not self._add_columns(flows, self.visible & (values < -0.5 * REDUCED_COST * self.problem.cost_unit)):
                return self._by_columns(flows, lp)

    def _restarted(self, families: Sequence[Family]) -> FlowProgram:
        """The last LP over flows, cut down to its active edges or given the new graphs in full."""
        if self._flows is None:
            self._flows, self._whole_until = FlowProgram(self.rows, self._limits), 0
            self._flows.set_box(self._box)
            self._add_columns(self._flows, self.visible)
        elif self._managed:
            self._flows.keep_active_edges(_SPARE_PER_ROW * len(self.rows))
        if not self._managed:
            free = self._costs_by_block(np.zeros(len(self.problem.cost)))
            new = [family for family in families if family.first >= self._whole_until]
            whole = [(f, f.shortest_edges(f.lengths(free[f.block.index]), np.inf, f.size)) for f in new]
            self._add_edges(self._flows, whole)
            self._whole_until = self._numbered
        return self._flows

    def _improve(self, flows: FlowProgram, families: Sequence[Family], lp: LpSolution) -> list[Family]:
        """Add the edges of the graphs' best paths of negative reduced cost, and return the graphs that had any."""
        costs = self._costs_by_block(self.rows.prices(lp.duals).cost)
        below = lp.convexity_duals - REDUCED_COST * self.problem.cost_unit
        most, found = _EDGES_PER_ROW * len(self.rows) // max(len(families), 4), []
        for family in families:
            index = family.block.index
            edges = family.shortest_edges(family.lengths(costs[index]), below[index], most)
            self._limits.effort += effort.COMPILED_STEP * family.size
            if len(edges) and len(edges := edges[flows.lacks(family.first + edges)]):
                found.append((family, edges))
        self._add_edges(flows, found)
        return [family for family, _ in found]

    def _add_edges(self, flows: FlowProgram, found: Sequence[tuple[Family, Ints]]) -> None:
        if found:
            keys, columns, ends = zip(*((f.first + e, f.columns(e), f.ends(e)) for f, e in found), strict=True)
            flows.add_edges(np.concatenate(keys), Batch.join(columns), np.vstack(ends))

    def _add_columns(self, flows: FlowProgram, wanted: Bools) -> int:
        """Whole columns have negative keys."""
        keys = -1 - np.flatnonzero(wanted)
        if len(keys := keys[flows.lacks(keys)]):
            flows.add_edges(keys, self.columns.take(-1 - keys), np.full((len(keys), 2), -1))
        return len(keys)

    def _by_columns(self, flows: FlowProgram, lp: LpSolution) -> LpSolution:
        paths, weights = flows.paths(lp.weights)
        self._check(paths)
        slots = self.remember(paths)
        self._enter(slots)
        return replace(lp, weights=np.bincount(slots, weights, len(self.pool))[self._slots].astype(float))

    def _costs_by_block(self, cost: Floats) -> dict[int, Floats]:
        usable = ((block, banned) for block, banned in zip(self.problem.blocks, self._banned, strict=True))
        return {b.index: np.append(np.where(no, np.inf, cost[b.span]), 0.0) for b, no in usable if no is not None}

    def _banned_components(self, block: Block) -> Bools | None:
        """The components that the node holds at zero. None if it restricts the block in a way that flows cannot."""
        rows = self.rows
        lower, upper = rows.subproblem.lower[block.span], rows.subproblem.upper[block.span]
        banned = upper < block.upper
        nonlinear = (*np.flatnonzero(rows.cuts.divisor).tolist(), *rows.cuts.custom)
        if not rows.copies[block.index] or any(rows.cuts.cuts[c].touches(block) for c in nonlinear):
            return None
        return None if (lower > block.lower).any() or upper[banned].any() else banned

    def _add_family(self, block: Block, point: Floats) -> None:
        if (graph := self._graph_of(block, read_only(point))) is None:
            return
        if not isinstance(graph, Graph):
            raise PluginError(f"graphs, on block {block.index}: returned {graph!r}, not a Graph or None")
        try:
            family = Family(graph, block, self._numbered)
        except ValueError as error:
            raise PluginError(f"graphs, on block {block.index}: {error}") from None
        self._numbered = family.end
        self._families.append(family)
        while self._families[0] is not family and self._numbered - self._families[0].first > _MOST_EDGES:
            self._families.popleft()

    def _check(self, paths: Batch) -> None:
        """A path must be a point of its block, as far as the block's bounds, integers and rows tell."""
        problem, owner = self.problem, np.repeat(np.arange(paths.size), np.diff(paths.indptr))
        bad = ~paths.within(np.array(problem.lower), np.array(problem.upper), np.array(problem.block_of))
        bad[owner[problem.integer[paths.index] & (np.abs(paths.value - np.round(paths.value)) > INTEGRALITY)]] = True
        points = sparse.csr_array((paths.value, paths.index, paths.indptr), shape=(paths.size, len(problem.cost)))
        for index in np.unique(paths.block).tolist():
            if len((block := problem.blocks[index]).row_lower):
                own = np.flatnonzero(paths.block == index)
                activity = (points[own][:, block.span] @ block.matrix.T).toarray()
                excess = np.maximum(block.row_lower - activity, activity - block.row_upper)
                bad[own] |= (excess > FEASIBILITY * (1 + np.abs(activity))).any(axis=1)
        for path in np.flatnonzero(bad & ~paths.ray)[:1]:
            block = problem.blocks[paths.block[path]]
            point = paths.take(np.array([path])).dense(block)[0]
            entries = ", ".join(f"{block.names[j]}: {point[j]:g}" for j in np.flatnonzero(point)[:12])
            raise PluginError(f"graphs, on block {block.index}: the path {{{entries}}} is not a point of the block")
