"""Arc fixing and enumeration: they reduce a node to what lies within its gap.

A solution costs at least the Lagrangian bound, plus the amount by which any of its columns exceeds the best of its
block. So only columns whose excess is below the gap can be part of a better solution. Arcs on no such path are fixed.
Where the columns are few enough they are enumerated; the node is then priced by inspection, or finished as a MIP.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..colgen.lagrangian import Lagrangian
from ..master.columns import EMPTY, Batch
from ..master.mastercuts import Mastercut, StructuredCut
from ..model.arrays import Floats, Ints
from ..model.solution import slack
from ..pricing.dispatch import OverBudget
from ..pricing.inspection import ColumnList
from ..pricing.paths.labelling import Exhausted
from ..pricing.paths.search import Gap
from ..pricing.round import Round
from ..runtime import effort
from ..runtime.statistics import Statistics
from ..tree.activenode import ActiveNode
from ..tree.engine import Engine
from ..tree.fixing import Fixing
from ..tree.known import KnownSolution
from .mip import solve_over

_MOST_LABELS = 600_000
_WORK_PER_LABEL = 100
_MOST_DEGREE = 30
"""With more useful arcs than this to a vertex, enumeration is not even tried."""
_MIP_COLUMNS = 700
"""A list this short is handed to the MIP solver once cuts have done what they can."""
_MIP_NODES = 2000
_SEARCHED_COLUMNS = 1500
_LABELS_PER_COLUMN = 50
_BISECTIONS = 5
_MOST_SEARCHED = 8000
_SEARCHED_CELLS = 300_000
"""Cuts are dense rows, so a search keeps only so many cuts times columns."""
_SEARCHED_NODES = 30
_RETRY = 0.75
"""What has failed, or has just been done, is tried again when the gap has shrunk to this share."""
_WORTH_KEEPING = 0.8
"""A list replaces the one that it was drawn from if it has shrunk to this share."""


class Enumeration:
    def __init__(
        self, engine: Engine, fixing: Fixing, statistics: Statistics, known: KnownSolution, *, may_finish: bool
    ) -> None:
        """Unless it `may_finish` nodes as MIPs, branching does that."""
        self._engine = engine
        self._problem = engine.problem
        self._pricing = engine.generation.pricing
        self._fixing = fixing
        self._statistics = statistics
        self._known = known
        self._mip_columns = _MIP_COLUMNS if may_finish else 0
        self._crowded_gap = math.inf
        """The last gap within which there were too many columns to enumerate."""
        self._search_gap = math.inf
        self._searched = _SEARCHED_COLUMNS
        self._reduced: tuple[ActiveNode | None, float] = None, math.inf

    def is_enumerated(self, node: ActiveNode) -> bool:
        return self._pricing.lists.covering(node.relaxation.subproblem) is not None

    def reduce(self, node: ActiveNode, budget: float) -> None:
        """Fix arcs and enumerate, each within a budget of effort; or shorten the list of columns that the node has."""
        gap = node.cutoff - node.relaxation.value
        enumerated = self._pricing.lists.covering(node.relaxation.subproblem)
        last_node, last_gap = self._reduced
        if gap == math.inf or (not enumerated and last_node is node and gap > _RETRY * last_gap):
            return
        self._reduced = node, gap
        with self._statistics.stages["enumeration"].timed():
            point = self._proof(node)
            if point is None or not node.is_open:
                return
            limits = np.minimum(point.round.bounds, point.round.best) + node.cutoff - point.bound
            limits += slack(self._problem, node.cutoff)
            if enumerated:
                self._shorten(node, enumerated, point.round, limits)
                return
            gaps = dict(self._gaps(point.round, limits, budget))
            upper = self._without_useless_arcs(node, gaps)
            if gap < _RETRY * self._crowded_gap:
                if (columns := self._enumerated(node, gaps, budget, self._affordable_labels())) is None:
                    self._crowded_gap = gap
                else:
                    self._keep(node, columns)
        if (upper < node.relaxation.subproblem.upper).any():
            self._fixing.impose(node, replace(node.relaxation.subproblem, upper=upper))

    def finish(self, node: ActiveNode) -> None:
        """Solve the node as a MIP if its list is short. After a failure, lists must be shorter."""
        subproblem = replace(node.relaxation.subproblem, cuts=node.binding_cuts())
        enumerated = self._pricing.lists.covering(subproblem)
        if enumerated and enumerated.columns.size <= self._mip_columns:
            with self._statistics.stages["enumeration"].timed():
                if solve_over(self._engine, subproblem, enumerated.columns, _MIP_NODES):
                    node.close(node.cutoff)
                else:
                    self._mip_columns = enumerated.columns.size // 2

    def search(self, node: ActiveNode, budget: float) -> None:
        """Look for a better solution among the columns of least excess, and among more while that fails quickly."""
        enumerated = self._pricing.lists.covering(node.relaxation.subproblem)
        if node.cutoff == math.inf or (enumerated and enumerated.columns.size <= 2 * _SEARCHED_COLUMNS):
            return  # on so short a list, cuts and branching find solutions as quickly
        limits, cutoff = self._engine.limits, node.cutoff
        deadline = limits.effort + 1.5 * budget
        with self._statistics.heuristics["best-columns"].timed():
            point = self._proof(node)
            while point is not None and node.is_open and limits.effort < deadline:
                has_more = self._search_once(node, point, budget)
                if node.cutoff < cutoff or not has_more:
                    break
                self._searched = min(2 * self._searched, _MOST_SEARCHED)

    def _search_once(self, node: ActiveNode, point: Lagrangian, budget: float) -> bool:
        """Whether a wider search could see more columns."""
        enumerated = self._pricing.lists.covering(node.relaxation.subproblem)
        has_more = self._searched < min(_MOST_SEARCHED, enumerated.columns.size if enumerated else math.inf)
        enumerated = enumerated or self._best_columns(node, point, budget)
        if enumerated is None:
            return False
        least = np.minimum(point.round.bounds, point.round.best)
        excess = enumerated.values(point.round) - least[enumerated.columns.block]
        chosen = np.sort(np.argsort(excess, kind="stable")[: self._searched])
        duals = node.relaxation.warm.cut_duals
        strongest = sorted(node.binding_cuts(), key=lambda cut: -abs(duals.get(cut, 0.0)))
        subproblem = replace(node.relaxation.subproblem, cuts=tuple(strongest[: _SEARCHED_CELLS // self._searched]))
        solve_over(self._engine, subproblem, enumerated.columns.take(chosen), _SEARCHED_NODES)
        return has_more

    def _best_columns(self, node: ActiveNode, point: Lagrangian, budget: float) -> ColumnList | None:
        """The columns within a part of the gap. The part adapts, so that they are about as many as a search takes."""
        least = np.minimum(point.round.bounds, point.round.best)
        widest = (node.cutoff - point.bound) / 3
        too_narrow, too_wide, columns = 0.0, math.inf, None
        width = min(self._search_gap, widest)
        for _ in range(_BISECTIONS):
            gaps = dict(self._gaps(point.round, least + width, budget))
            found = self._enumerated(node, gaps, budget, _LABELS_PER_COLUMN * self._searched)
            if found is None:
                too_wide = width
            else:
                too_narrow, columns = width, found
                if found.size >= self._searched or width >= widest:
                    break
            width = min((too_narrow + too_wide) / 2, 1.4 * width, widest)
        self._search_gap = too_narrow or width
        return None if columns is None else ColumnList(self._problem, columns, node.relaxation.subproblem, ())

    def _affordable_labels(self) -> int:
        """A long list pays only where labelling is slower than reading it."""
        work = sum(paths.search.exact_work for paths in self._pricing.paths.values())
        return int(min(_MOST_LABELS, _MOST_LABELS // 8 + work / _WORK_PER_LABEL))

    def _proof(self, node: ActiveNode) -> Lagrangian | None:
        """Duals with a proven bound: the centre, or the LP's own if pricing has not proven much at the centre."""
        relaxation, centre = node.relaxation, node.relaxation.centre
        if centre is None:
            return None
        best, rows = centre, centre.round.rows
        if node.cutoff - centre.bound > 1.02 * (node.cutoff - relaxation.value):
            prices, columns = rows.prices(relaxation.duals), relaxation.support.batch
            values = np.where(columns.ray, np.inf, rows.values(columns, prices))
            thresholds = np.full(len(self._problem.blocks), np.inf)
            np.minimum.at(thresholds, columns.block, values)
            round_ = Round(rows, prices, thresholds, self._problem.cost_unit)
            self._pricing.price(round_, quick=False)
            point = Lagrangian(relaxation.duals, round_, columns, values, 1.0, centre.master_guess)
            self._known.check_lagrangian(point)
            best = point if point.bound > centre.bound else centre
        if best.bound >= node.cutoff:
            node.close(best.bound)
        return best if math.isfinite(best.bound) else None

    def _gaps(self, round_: Round, limits: Floats, budget: float) -> Iterator[tuple[int, Gap]]:
        with contextlib.suppress(OverBudget, Exhausted), self._pricing.budget(budget):
            for index, paths in self._pricing.paths.items():
                problem = round_.problem(paths.block, True, math.inf)
                if gap := paths.within(problem, float(limits[index]), self._pricing.spend):
                    yield index, gap

    def _without_useless_arcs(self, node: ActiveNode, gaps: dict[int, Gap]) -> Floats:
        subproblem = node.relaxation.subproblem
        upper = np.array(subproblem.upper)
        for index, gap in gaps.items():
            paths = self._pricing.paths[index]
            useless = paths.network.is_arc.copy()
            useless[paths.network.arcs.component[gap.useful]] = False
            upper[paths.block.span][useless] = 0.0
        self._known.check_fixed(subproblem, subproblem.lower, upper, node.cutoff)
        return upper

    def _enumerated(self, node: ActiveNode, gaps: dict[int, Gap], budget: float, labels: int) -> Batch | None:
        if len(gaps) < len(self._problem.blocks):
            return None
        if any(gap.useful.sum() > _MOST_DEGREE * len(gap.memories) for gap in gaps.values()):
            return None
        keys = self._keys(node)
        try:
            with self._pricing.budget(budget):
                parts = [
                    self._pricing.paths[index].listed(gap, keys, labels // len(gaps))
                    for index, gap in sorted(gaps.items())
                ]
        except (OverBudget, Exhausted):
            return None
        return Batch.join([EMPTY, *parts])

    def _shorten(self, node: ActiveNode, enumerated: ColumnList, round_: Round, limits: Floats) -> None:
        columns = enumerated.columns
        kept = np.flatnonzero(enumerated.values(round_) < limits[columns.block])
        self._engine.limits.effort += effort.of_inspection(len(columns.index))
        if len(kept) <= _WORTH_KEEPING * columns.size or len(kept) <= self._mip_columns < columns.size:
            self._keep(node, columns.take(kept))

    def _keep(self, node: ActiveNode, columns: Batch) -> None:
        subproblem = node.relaxation.subproblem
        enumerated = ColumnList(self._problem, columns, subproblem, _decided(node))
        if enumerated.covers(subproblem):
            self._known.check_list(subproblem, enumerated, node.cutoff)
            self._pricing.lists.add(enumerated)

    def _keys(self, node: ActiveNode) -> Ints:
        """A random key for each variable. Columns whose keys have the same sum can stand in for each other.

        They have the same entries in the master rows. Variables that a decision counts have keys of their own, and so
        have all if there are constraints that cannot be read.
        """
        problem, random = self._problem, np.random.default_rng(0)
        entries = sparse.coo_array(problem.matrix)
        kinds = np.unique(entries.row + 1j * entries.data, return_inverse=True)[1]
        keys = np.zeros(len(problem.cost), np.int64)
        np.add.at(keys, entries.col, random.integers(2**63, size=entries.nnz)[kinds])
        is_special = np.full(len(keys), self._engine.violates_lazy is not None)
        for cut in _decided(node):
            is_special[cut.terms[:, 0].astype(np.int64) if isinstance(cut, StructuredCut) else slice(None)] = True
        return np.where(is_special, random.integers(2**63, size=len(keys)), keys)


def _decided(node: ActiveNode) -> set[Mastercut]:
    return {cut for step in node.entry.decisions for cut in step.child.cuts} & set(node.relaxation.subproblem.cuts)
