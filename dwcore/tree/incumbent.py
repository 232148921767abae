"""The best solution so far. Nothing gets here without passing the original model."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..backends.rounding import exact_point
from ..model.arrays import Floats
from ..model.cutoff import beats, cutoff_cost
from ..model.reformulation import Reformulation
from ..model.solution import Solution, cutoff, slack
from ..runtime.limits import Limits
from .progress import Progress


class _Best(NamedTuple):
    """Replaced as a whole, so that an interruption never leaves half of it."""

    solution: Solution | None = None
    x: Floats | None = None
    cost: float = math.inf
    cutoff: float = math.inf


class Incumbent:
    def __init__(self, problem: Reformulation, progress: Progress, limits: Limits) -> None:
        self._problem = problem
        self._limits = limits
        self._costs = problem.model._minimised
        self._progress = progress
        self._best = _Best()
        self._given_primal_bound = self._given_cutoff = math.inf
        self.improvements = 0

    @property
    def solution(self) -> Solution | None:
        return self._best.solution

    @property
    def x(self) -> Floats | None:
        """The solution in the model's variables."""
        return self._best.x

    @property
    def cost(self) -> float:
        return self._best.cost

    @property
    def cutoff(self) -> float:
        return min(self._best.cutoff, self._given_cutoff)

    @property
    def primal_bound(self) -> float:
        """The cost to beat: the incumbent's, or without one the user's cutoff. The search proves no higher bound."""
        return min(self.cost, self._given_primal_bound)

    def set_cutoff(self, objective: float | None) -> None:
        """Before the search: take only solutions with a better objective value than this."""
        self._given_primal_bound = cutoff_cost(self._problem.model, objective, self._problem.objective_step)
        self._given_cutoff = cutoff(self._problem, self._given_primal_bound)

    def is_wanted(self, cost: float) -> bool:
        """Whether a solution of this cost beats the user's cutoff."""
        return not cost >= self._given_cutoff and beats(self._problem.model, cost, self._given_primal_bound)

    def offer(self, solution: Solution, source: str, is_ruled_out: Callable[[Solution], bool]) -> bool:
        """Keep the solution, exactly rounded, if it is feasible and better. False if it is better but infeasible."""
        problem = self._problem
        if [np.round(part.weights).sum() for part in solution._narrow] != [block.copies for block in problem.blocks]:
            return False
        given = solution.to_model(problem)
        if not self._improves(given):
            self._note_runner_up(solution, given)
            return True
        # The columns of declared blocks must stay as they are: their rows are not known.
        fixed = problem.block_of >= 0 if problem.is_declared else None
        x = exact_point(problem.model, self._costs, given, self._limits.with_grace(), fixed)
        if x is None:
            return False
        if not self._improves(x):
            return True
        if problem.is_declared:
            solution = replace(solution, master_values=x[problem.components :])
        elif not np.array_equal(x, given):
            solution = replace(Solution.from_model(problem, x), _mixture=solution._mixture)
        if is_ruled_out(solution):
            return False
        self._keep(solution, x, source)
        return True

    def _keep(self, solution: Solution, x: Floats, source: str) -> None:
        cost = float(self._costs @ x) + 0.0
        self._best = _Best(solution._frozen(), x, cost, cutoff(self._problem, cost))
        self.improvements += 1
        self._announce(x, source)

    def _announce(self, x: Floats, source: str) -> None:
        self._progress.announce(self._problem.model, x, source, self.solution if self._problem.is_declared else None)

    def _note_runner_up(self, solution: Solution, x: Floats) -> None:
        problem, pool = self._problem, self._progress.solutions
        if pool.has_room(float(self._costs @ x)):
            pool.add_runner_up(problem.model, x, solution._frozen() if problem.is_declared else None)

    def _improves(self, x: Floats) -> bool:
        cost = float(self._costs @ x)
        return self.is_wanted(cost) and not cost >= self.cost - 1e-3 * slack(self._problem, cost)
