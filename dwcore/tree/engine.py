"""Solves subproblems and takes their solutions: what tree nodes, dives and strong branching have in common."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ..colgen.generation import ColumnGeneration
from ..colgen.relaxation import Goal, MasterStatus, Relaxation, Stage
from ..master.restricted import RestrictedMaster
from ..master.subproblem import Subproblem
from ..model.reformulation import Reformulation
from ..model.solution import Solution
from ..runtime.limits import Limits
from .decisions import Child
from .incumbent import Incumbent
from .monitor import Monitor
from .propagation import Propagation
from .pseudocosts import PseudoCosts


@dataclass(frozen=True, eq=False, kw_only=True)
class Engine:
    generation: ColumnGeneration
    propagation: Propagation
    incumbent: Incumbent
    monitor: Monitor
    limits: Limits
    random: np.random.Generator
    violates_lazy: Callable[[Engine, Solution], bool] | None = None
    """If there are lazy constraints: true for a solution that violates one."""
    pseudo_costs: PseudoCosts = field(default_factory=PseudoCosts)

    @property
    def master(self) -> RestrictedMaster:
        return self.generation.master

    @property
    def problem(self) -> Reformulation:
        return self.generation.master.problem

    def probe(self, subproblem: Subproblem, child: Child, parent: Relaxation, rounds: float, source: str) -> Relaxation:
        """Solve a restriction of a solved subproblem. An integral solution is offered in the name of `source`."""
        return self._probe(subproblem, child, parent, Goal(rounds=rounds), source)

    def estimate(self, parent: Relaxation, child: Child, rounds: float, cutoff: float) -> Relaxation:
        """A short probe for strong branching, which needs no columns and so may do without an LP."""
        node_bounds = self.generation.node_bounds
        lp_free = node_bounds is not None and node_bounds.pays
        return self._probe(
            parent.subproblem, child, parent, Goal(rounds=rounds, cutoff=cutoff, lp_free=lp_free), "master LP"
        )

    def _probe(self, subproblem: Subproblem, child: Child, parent: Relaxation, goal: Goal, source: str) -> Relaxation:
        restricted = self.propagation.restrict(subproblem, child)
        if restricted is None:
            return self.generation.unsolved(MasterStatus.INFEASIBLE, subproblem, parent.warm, math.inf)
        stage = Stage.DIVE if restricted.fixed.size else Stage.TREE
        goal = replace(goal, stage=stage, cutoff=min(goal.cutoff, self.incumbent.cutoff), bound=parent.bound)
        for relaxation in self.generation.relax(restricted, parent.warm, goal):
            if relaxation.status is MasterStatus.RUNNING:
                self.monitor.round_priced(len(restricted.cuts))
        if relaxation.is_solved:
            self.offer_if_integral(relaxation, source)
        return relaxation

    def restricted_value(self, parent: Relaxation, child: Child) -> float:
        """The value of a child's master over its parent's columns, without pricing: an estimate, not a bound."""
        restricted = self.propagation.restrict(parent.subproblem, child)
        return math.inf if restricted is None else self.generation.restricted_value(restricted, parent.warm)

    def offer_if_integral(self, relaxation: Relaxation, source: str) -> None:
        if relaxation.value < self.incumbent.cost and (support := relaxation.full_support()).is_integral:
            self.offer(support.solution(), source)

    def offer(self, solution: Solution, source: str) -> bool:
        """Keep the solution if it is feasible and better. False if it is better but infeasible."""
        return self.incumbent.offer(solution, source, self._is_ruled_out)

    def _is_ruled_out(self, solution: Solution) -> bool:
        return self.violates_lazy is not None and self.violates_lazy(self, solution)
