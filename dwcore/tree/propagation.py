"""From a subproblem and a decision to the subproblem with all the bounds that follow."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..master.subproblem import Subproblem
from ..model.propagation import Propagator
from ..model.reformulation import Reformulation
from .decisions import Child, tightened
from .known import KnownSolution


class Propagation:
    def __init__(self, problem: Reformulation, known: KnownSolution, *, enabled: bool = True) -> None:
        """Unless it is `enabled`, only the decisions themselves are imposed."""
        self._problem = problem
        self._known = known
        self._taken = np.array(problem.integer)
        self._taken[problem.ties.copy] |= np.isinf(problem.upper - problem.lower)[problem.ties.copy] & (
            not problem.is_declared
        )
        rows = problem.all_rows[0]
        self._propagator = Propagator(rows, problem.integer, len(problem.row_lower)) if enabled else None

    def restrict(self, subproblem: Subproblem, child: Child | None = None) -> Subproblem | None:
        """The subproblem under a child's decisions, with the bounds that its rows imply. None if they contradict."""
        lower, upper = tightened(self._problem, subproblem, child.bounds if child else ())
        cuts = child.cuts_after(subproblem.cuts) if child else subproblem.cuts
        decided = replace(subproblem, lower=lower, upper=upper, cuts=cuts)
        propagated = self._propagate(decided)
        self._known.check_propagation(decided, propagated)
        return propagated

    def _propagate(self, subproblem: Subproblem) -> Subproblem | None:
        problem, lower, upper = self._problem, subproblem.lower, subproblem.upper
        copies = subproblem.free_copies(problem)
        if (lower > upper).any() or (copies < 0).any():
            return None
        if self._propagator is None:
            return subproblem
        _, block_lower, block_upper, _ = problem.block_rows
        used = problem.matrix @ subproblem.fixed_values() if subproblem.fixed.size else 0.0
        row_lower = np.append(problem.row_lower - used, block_lower)
        row_upper = np.append(problem.row_upper - used, block_upper)
        implied = self._propagator.tighten(row_lower, row_upper, lower, upper, np.append(copies, 1)[problem.block_of])
        if implied is None:
            return None
        # Implied bounds on continuous variables would hide the structure that kernels rely on. But a block cannot
        # see from its own rows how far its unbounded copy of a linking variable may go.
        taken = self._taken
        return replace(subproblem, lower=np.where(taken, implied[0], lower), upper=np.where(taken, implied[1], upper))
