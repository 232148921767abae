"""The known-solution check: given a feasible solution, raise at the first step of the solve that wrongly excludes it.

Each check looks at one step alone: if the solution is in the subproblem before the step, it must be there afterwards,
and no bound for that subproblem may be above its cost. So the check works in any search order, after a resume, and on
a cluster's workers.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ..colgen.lagrangian import Lagrangian
from ..master.columns import Batch
from ..master.mastercuts import Mastercut
from ..master.subproblem import Subproblem
from ..master.support import Support
from ..master.terms import PackedCuts
from ..model.arrays import Floats
from ..model.errors import PluginError, SolverError
from ..model.problem import Model
from ..model.reformulation import Reformulation
from ..model.solution import Solution, slack
from ..model.tolerances import CANCELLATION, FEASIBILITY, cost_tolerance
from ..pricing.inspection import ColumnList
from ..pricing.round import Round
from .decisions import Branching, Child, tightened


class KnownSolution:
    """Without a solution, every check passes at once."""

    def __init__(self, problem: Reformulation, solution: Solution | None = None) -> None:
        self._problem = problem
        self._support = None if solution is None else Support.of(problem, solution)
        self._lists_without: list[ColumnList] = []
        """Lists of columns that have rightly left the solution out. The subproblems that they serve do not hold it."""
        self._dropped_by: str | None = None
        """The first branching that left the solution out in favour of another."""
        if solution is None or self._support is None:
            return
        self._cost = float(problem.cost @ self._support.values)
        used = [points[weights > 0] for points, weights in solution.columns]
        self._least = np.concatenate([*(points.min(axis=0) for points in used), solution.master_values])
        self._most = np.concatenate([*(points.max(axis=0) for points in used), solution.master_values])

    def check_propagation(self, before: Subproblem, after: Subproblem | None) -> None:
        if not self._is_in(before):
            return
        if after is None:
            raise SolverError("propagation declares a node infeasible that holds the known solution")
        if excess := self._outside(after.lower, after.upper):
            raise SolverError(f"propagation excludes the known solution: {excess}")

    def check_pricing(self, round_: Round, pricer: str, is_plugin: bool) -> None:
        """After a pricer has spoken: no block's bound may be above the value of one of the solution's points."""
        if self._support is None or not self._is_in(round_.rows.subproblem):
            return
        batch = self._support.batch
        values = round_.rows.values(batch, round_.prices)
        margins = self._margin(round_.prices.cost) + CANCELLATION * np.abs(round_.prices.cut_duals).sum()
        for k in np.flatnonzero((round_.bounds[batch.block] > values + margins) & (self._support.weights > 0)):
            block = batch.block[k]
            raise (PluginError if is_plugin else SolverError)(
                f"pricer {pricer} excludes the known solution: it proves the bound {round_.bounds[block]:.12g} for "
                f"block {block}, where the solution has a point of value {values[k]:.12g}"
            )

    def check_lagrangian(self, point: Lagrangian) -> None:
        if self._is_in(point.round.rows.subproblem) and point.bound > self._value_at(point):
            what = f"the Lagrangian bound {point.bound:.12g}" if point.cost_weight else "the infeasibility of phase 1"
            raise SolverError(f"{what} excludes the known solution, of cost {self._cost:.12g}")

    def check_fixing(self, point: Lagrangian, above: Floats, below: Floats) -> None:
        """Check by how much the bound is said to rise if a variable leaves its lower, or its upper, bound."""
        subproblem = point.round.rows.subproblem
        if not self._is_in(subproblem):
            return
        room = self._value_at(point) - point.bound
        for side, penalties, moved in (
            ("lower", above, self._most > subproblem.lower + FEASIBILITY),
            ("upper", below, self._least < subproblem.upper - FEASIBILITY),
        ):
            for j in np.flatnonzero(moved & (penalties > room)).tolist():
                raise SolverError(
                    f"fixing excludes the known solution, of cost {self._cost:.12g}: it claims that {self._name(j)} "
                    f"cannot leave its {side} bound below a cost of {point.bound + penalties[j]:.12g}"
                )

    def check_fixed(self, before: Subproblem, lower: Floats, upper: Floats, cutoff: float) -> None:
        """Check bounds that are meant to hold for all solutions below a cutoff."""
        if self._is_in(before) and self._primal_bound < cutoff and (excess := self._outside(lower, upper)):
            raise SolverError(f"fixing excludes the known solution: {excess}")

    def check_columns(self, subproblem: Subproblem, columns: Batch, cutoff: float) -> None:
        """Below the cutoff, each column must be listed, or else one with the same master entries and no more cost."""
        if not self._is_in(subproblem) or self._primal_bound >= cutoff:
            return
        problem = self._problem
        on_rows = np.random.default_rng(0).random(len(problem.row_lower)) @ problem.matrix
        for rows, cost in zip(self._excess(columns, on_rows), self._excess(columns, problem.cost), strict=True):
            if not ((np.abs(rows) < CANCELLATION) & (cost < CANCELLATION)).any():
                raise SolverError("enumeration excludes the known solution: one of its columns is not listed")

    def check_list(self, subproblem: Subproblem, listed: ColumnList, cutoff: float) -> None:
        """The same for a list that pricing goes on with, which may rightly lack the solution's own columns."""
        self.check_columns(subproblem, listed.columns, cutoff)
        if self._is_in(subproblem):
            on_integers = np.random.default_rng(0).random(len(self._problem.cost)) * self._problem.integer
            if not all((np.abs(excess) < CANCELLATION).any() for excess in self._excess(listed.columns, on_integers)):
                self._lists_without.append(listed)

    def check_cuts(self, subproblem: Subproblem, cuts: Sequence[Mastercut], separator: str) -> None:
        if self._support is None or not cuts:
            return
        for cut in self._violated(cuts):
            if not cut.local or self._is_in(subproblem):
                raise PluginError(f"separator {separator} excludes the known solution with {cut!r}")

    def check_branching(self, subproblem: Subproblem, branching: Branching, rule: str, exhaustive: bool) -> None:
        """A rule that is not exhaustive may drop the solution; it is blamed only if none as good turns up."""
        if not self._is_in(subproblem) or any(self._is_in_child(subproblem, child) for child in branching.children):
            return
        fault = f"branching rule {rule} excludes the known solution from every child of {branching!r}"
        if exhaustive:
            raise PluginError(fault)
        self._dropped_by = self._dropped_by or fault

    def check_bound(self, bound: float) -> None:
        """Check the bound of the whole tree."""
        if self._support is None or bound <= self._primal_bound + self._problem.objective_step * CANCELLATION:
            return
        if self._dropped_by:
            raise PluginError(f"{self._dropped_by}, and no solution as good is left")
        raise SolverError(f"the tree's bound {bound:.12g} excludes the known solution, of cost {self._cost:.12g}")

    @property
    def _primal_bound(self) -> float:
        """The solution's cost, with all that tolerances may add to it."""
        return self._cost + 20 * slack(self._problem, self._cost) + self._margin(self._problem.cost)

    def _excess(self, columns: Batch, weights: Floats) -> Iterable[Floats]:
        """For each of the solution's columns: by what share the columns of its block exceed it under some weights."""
        assert self._support is not None
        own, weights = self._support.batch, weights / (np.abs(weights).max() or 1.0)
        listed, values = columns.dot(weights), own.dot(weights)
        for k in np.flatnonzero(self._support.weights > 0).tolist():
            yield (listed[columns.block == own.block[k]] - values[k]) / (1 + abs(values[k]))

    def _value_at(self, point: Lagrangian) -> float:
        """What a Lagrangian bound may be at most. The solution itself is feasible only within the tolerances."""
        assert self._support is not None
        rows, support = point.round.rows, self._support
        activity = rows.activity(support.values, support.batch, support.weights)
        excess = np.maximum(np.maximum(rows.lower - activity, activity - rows.upper), 0.0)
        margin = float(np.abs(point.duals) @ excess) + self._margin(point.round.prices.cost)
        return point.cost_weight * self._primal_bound + margin

    def _margin(self, cost: Floats) -> float:
        """By how much the value of the solution under these costs may be off."""
        problem = self._problem
        terms = np.abs(cost) @ (problem.copies * np.maximum(self._most, -self._least))
        loose = np.abs(cost[~problem.integer]).max(initial=0.0)
        return float(FEASIBILITY * (problem.cost_unit + 0.1 * loose) + CANCELLATION * terms)

    def _is_in(self, subproblem: Subproblem) -> bool:
        """Dives, which fix columns, are not followed: nothing that they find out is a proof."""
        if self._support is None or subproblem.fixed.size:
            return False
        if any(listed.covers(subproblem) for listed in self._lists_without):
            return False
        return not self._outside(subproblem.lower, subproblem.upper) and not self._violated(subproblem.cuts)

    def _is_in_child(self, subproblem: Subproblem, child: Child) -> bool:
        return not self._outside(*tightened(self._problem, subproblem, child.bounds)) and not self._violated(child.cuts)

    def _outside(self, lower: Floats, upper: Floats) -> str | None:
        margin = FEASIBILITY + CANCELLATION * np.maximum(self._most, -self._least) * ~self._problem.integer
        for j in np.flatnonzero((self._least < lower - margin) | (self._most > upper + margin))[:1]:
            value = self._least[j] if self._least[j] < lower[j] else self._most[j]
            return f"it has {self._name(j)} = {value:.12g}, outside [{lower[j]:.12g}, {upper[j]:.12g}]"
        return None

    def _violated(self, cuts: Iterable[Mastercut]) -> list[Mastercut]:
        assert self._support is not None
        packed = PackedCuts(self._problem, tuple(cuts))
        sides = np.maximum(*(np.where(np.isinf(side), 0.0, np.abs(side)) for side in (packed.lower, packed.upper)))
        excess = self._support.violations(packed) - CANCELLATION * sides if len(packed) else np.empty(0)
        return [packed.cuts[c] for c in np.flatnonzero(excess > 10 * FEASIBILITY)]

    def _name(self, variable: int) -> str:
        problem = self._problem
        if variable >= problem.components:
            return problem.model.variable_names[problem.master_members[variable - problem.components]]
        block = problem.blocks[problem.block_of[variable]]
        return block.names[variable - block.variables.start]


def check_compact_bound(model: Model, known: Floats, bound: float) -> None:
    """The one check that an undecomposed solve allows: its final bound, in the minimising sense."""
    costs = model._minimised
    cost = float(costs @ known)
    if bound > cost + 20 * cost_tolerance(float(np.abs(costs) @ np.abs(known))):
        raise SolverError(
            f"the undecomposed solve's bound {bound:.12g} excludes the known solution, of cost {cost:.12g}"
        )
