"""The best solution so far. Nothing gets here without passing the original model."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats, read_only
from ..model.reformulation import Reformulation
from ..model.solution import Columns, Solution, cutoff, slack
from .events import SolutionFound
from .progress import Progress


class _Best(NamedTuple):
    """Replaced as a whole, so that an interruption never leaves half of it."""

    solution: Solution | None = None
    x: Floats | None = None
    cost: float = math.inf
    cutoff: float = math.inf


class Incumbent:
    def __init__(self, problem: Reformulation, progress: Progress) -> None:
        self._problem = problem
        self._progress = progress
        self._best = _Best()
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
        return self._best.cutoff

    def offer(self, solution: Solution, source: str, is_ruled_out: Callable[[Solution], bool]) -> bool:
        """Keep the solution if it is feasible and better. False if it is better but infeasible."""
        problem, model = self._problem, self._problem.model
        if [np.round(weights).sum() for _, weights in solution.columns] != [block.copies for block in problem.blocks]:
            return False
        x = solution.to_model(problem)
        cost = float(model.cost @ x) * (-1 if model.maximize else 1) + 0.0
        if cost >= self.cost - 1e-3 * slack(problem, cost):
            return True
        if model.violation(x) or is_ruled_out(solution):
            return False
        self._best = _Best(_frozen(solution), x, cost, cutoff(problem, cost))
        self.improvements += 1
        self._progress.cost = cost
        self._progress.emit(SolutionFound, source=source)
        return True


def _frozen(solution: Solution) -> Solution:
    columns = [Columns(*(read_only(np.array(part)) for part in given)) for given in solution.columns]
    return Solution(columns, read_only(np.array(solution.master_values)))
