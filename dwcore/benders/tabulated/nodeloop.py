"""The node loop for tabulated blocks: bound ranges of tenders, complete the first stage, narrow them, and split one.

A split is on what the parts need, not on the tender itself: either some part needs a level or more, and the tender
must reach that; or none does, and those points are gone. No tolerance lies between the two.
"""

from __future__ import annotations

import math

import numpy as np

from ...backends.highs import LpStatus
from ...master.subproblem import Subproblem
from ...model.block import Bound
from ...model.propagation import Propagator
from ...model.solution import slack
from ...model.tolerances import FEASIBILITY, INTEGRALITY
from ...runtime import effort
from ...runtime.limits import Limits
from ...runtime.statistics import Statistics
from ...tree.decisions import Branching, Child, Decision, tightened
from ...tree.nodeloop import NodeResult, NodeStatus
from ...tree.opennode import OpenNode, Restrictions
from ...tree.pseudocosts import PseudoCosts
from ...tree.state import Tree
from ..incumbent import CompleteIncumbent
from .master import Ranges, TenderMaster, TenderRelaxation

_TENDERS = "tenders"
_ORIGINAL = "original"
_BELOW = 0.1
"""The step functions are exact at the top of the ranges, so the levels above the solution count most in a split."""


class TenderLoop:
    root_only = False

    def __init__(
        self, master: TenderMaster, tree: Tree, incumbent: CompleteIncumbent, limits: Limits, statistics: Statistics
    ) -> None:
        self._master = master
        self._tree = tree
        self._incumbent = incumbent
        self._limits = limits
        self._statistics = statistics
        self._propagator = Propagator(master.problem.matrix, master.problem.integer)
        self._pseudo_costs = PseudoCosts()
        self.root: TenderRelaxation | None = None

    def target(self, entry: OpenNode) -> None:
        """Every node is searched up to the incumbent."""

    def solve(self, entry: OpenNode, number: int) -> NodeResult:
        relaxation = self._relax(entry)
        if relaxation is LpStatus.INFEASIBLE:
            entry.bound = math.inf
            return NodeResult(NodeStatus.INFEASIBLE if self._incumbent.complete is None else NodeStatus.PRUNED)
        if isinstance(relaxation, LpStatus) or relaxation.bound == -math.inf:
            return NodeResult(NodeStatus.UNSOLVED)
        self._record(entry, relaxation)
        if entry.bound >= self._incumbent.cutoff:
            return NodeResult(NodeStatus.PRUNED)
        distances = np.abs(relaxation.first - np.round(relaxation.first)) * self._master.first_stage.integer
        if distances.max() > INTEGRALITY:
            return self._branch(entry, number, relaxation, is_fractional=True)
        cost = self._complete(relaxation)
        margin = 10 * slack(self._tree.problem, entry.bound)
        is_exact = cost <= entry.bound + margin
        if entry.bound >= self._incumbent.cutoff - margin * is_exact:
            entry.bound = max(entry.bound, self._incumbent.cutoff)
            return NodeResult(NodeStatus.INTEGRAL)
        # An exact solution that does not close its node has not survived rounding.
        is_last = is_exact or (relaxation.ranges.low == relaxation.ranges.high).all()
        return self._branch(entry, number, relaxation, is_fractional=bool(is_last and distances.any()))

    def _relax(self, entry: OpenNode) -> TenderRelaxation | LpStatus:
        self._limits.effort += effort.NODE
        master, problem = self._master, self._tree.problem
        decided = entry.decisions[-1].child.bounds if entry.decisions else ()
        lower, upper = tightened(problem, entry.inherited.applied_to(self._tree.whole), decided)
        if (lower > upper).any():
            return LpStatus.INFEASIBLE
        implied = self._propagator.tighten(problem.row_lower, problem.row_upper, lower, upper, problem.copies)
        if implied is None:
            return LpStatus.INFEASIBLE
        ranges = master.ranges_of(*np.where(problem.integer, implied, (lower, upper)))
        ranges = ranges._replace(high=np.minimum(ranges.high, master.afforded(*implied, FEASIBILITY)))
        with self._statistics.lp.timed():
            return master.relax(ranges)

    def _record(self, entry: OpenNode, relaxation: TenderRelaxation) -> None:
        entry.bound = max(entry.bound, relaxation.bound)
        if not entry.decisions:
            self.root = relaxation
        elif (last := entry.decisions[-1]).rule == _ORIGINAL:
            gain = relaxation.bound - entry.parent_value
            self._pseudo_costs.record(last.rule, last.branching.key, last.index, gain, entry.distance)

    def _complete(self, relaxation: TenderRelaxation) -> float:
        """Offer the solution that an integral first stage has, and return its cost."""
        master, first = self._master, relaxation.first
        at = np.maximum(relaxation.at, master.afforded(first, first))
        cost = float(master.first_stage.cost @ first + master.part_costs(at).sum())
        if cost < self._incumbent.cost:
            self._incumbent.submit(master.completed(first, at), _TENDERS)
        return cost

    def _branch(self, entry: OpenNode, number: int, relaxation: TenderRelaxation, *, is_fractional: bool) -> NodeResult:
        room = self._incumbent.cutoff - relaxation.bound + slack(self._tree.problem, relaxation.bound)
        ranges = self._master.narrowed(relaxation, room)
        if is_fractional:
            rule = _ORIGINAL
            branching, distances = self._on_variable(relaxation)
        elif (relaxation.ranges.low < relaxation.ranges.high).any():
            rule = _TENDERS
            branching, distances = self._on_tender(relaxation, ranges), [1.0, 1.0]
        else:
            return NodeResult(NodeStatus.UNSOLVED)
        self._statistics.rules[rule].found += 1
        inherited = Restrictions.between(self._tree.whole, Subproblem(*self._master.bounds_of(ranges)))
        children = [
            OpenNode(
                bound=entry.bound,
                warm=entry.warm,
                inherited=inherited,
                decisions=(*entry.decisions, Decision(rule, branching, k)),
                parent=number,
                parent_value=relaxation.bound,
                distance=distance,
            )
            for k, distance in enumerate(distances)
        ]
        return NodeResult(NodeStatus.BRANCHED, children, rule)

    def _on_variable(self, relaxation: TenderRelaxation) -> tuple[Branching, list[float]]:
        """On the integer with the best product of pseudo-costs; and by how much each child cuts the solution off."""
        first, mean = relaxation.first, self._pseudo_costs.mean
        parts = first - np.floor(first)
        distances = np.minimum(parts, 1 - parts) * self._master.first_stage.integer
        least = slack(self._tree.problem, relaxation.bound)

        def score(j: int) -> float:
            return float(parts[j] * (1 - parts[j]) * math.prod(max(mean(_ORIGINAL, j, k), least) for k in (0, 1)))

        j = max(np.flatnonzero(distances >= min(INTEGRALITY, distances.max())).tolist(), key=score)
        down = Child(Bound(j, "<=", math.floor(first[j])))
        up = Child(Bound(j, ">=", math.ceil(first[j])), positive=bool(relaxation.ranges.upper[j] < math.inf))
        return Branching([down, up], key=j), [float(parts[j]), float(1 - parts[j])]

    def _on_tender(self, relaxation: TenderRelaxation, narrowed: Ranges) -> Branching:
        """Near the solution, on a tender that has many levels left and whose parts the relaxation underrates most."""
        master, tenders = self._master, self._master.tenders
        ranges = narrowed if (narrowed.low < narrowed.high).any() else relaxation.ranges
        tables, at = tenders.tables, relaxation.at
        costs = master.part_costs(at)
        gaps = np.isinf(costs) * 1.0 if costs.max() == math.inf else costs - master.part_bounds(relaxation.ranges, at)
        blame = np.bincount(tables.axis_tender, np.repeat(gaps, np.diff(tables.axis_starts)))
        if costs.max() < math.inf:
            values = [steps[k] for steps, k in zip(relaxation.steps, at - relaxation.ranges.low, strict=True)]
            blame += values - relaxation.hull_values
        at = np.clip(at, ranges.low, ranges.high)
        widths = (ranges.high - at + _BELOW * (ranges.high - ranges.low)) / np.diff(tenders.level_starts)
        j = int(np.argmax(np.maximum(blame, slack(self._tree.problem, relaxation.bound)) * widths))
        quarter = (ranges.high[j] - ranges.low[j]) // 4
        below = np.clip(at[j], ranges.low[j] + quarter, ranges.high[j] - 1 - quarter)
        variable = len(relaxation.first) + j
        down = Child(Bound(variable, "<=", float(tenders.levels[below])))
        up = Child(Bound(variable, ">=", float(tenders.levels[below + 1])), positive=True)
        return Branching([down, up], key=variable)
