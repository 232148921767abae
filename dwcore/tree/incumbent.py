"""The best solution so far. Nothing gets here without passing the original model."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..model.arrays import Floats, read_only
from ..model.reformulation import Reformulation
from ..model.solution import Columns, Solution, cutoff, slack
from .events import SolutionFound
from .progress import Progress


class Incumbent:
    def __init__(self, problem: Reformulation, progress: Progress) -> None:
        self._problem, self._progress = problem, progress
        self.solution: Solution | None = None
        self.x: Floats | None = None
        """In the model's variables."""
        self.cost = self.cutoff = math.inf
        self.improvements = 0
        self.veto: Callable[[Solution], bool] | None = None
        """If there are lazy constraints: true for a solution that violates one."""

    def offer(self, solution: Solution, source: str) -> bool:
        """Keep the solution if it is feasible and better. False if it is better but infeasible."""
        problem, model = self._problem, self._problem.model
        if any(
            np.round(weights).sum() != b.copies
            for b, (_, weights) in zip(problem.blocks, solution.columns, strict=True)
        ):
            return False
        x = solution.to_model(problem)
        cost = float(model.cost @ x) * (-1 if model.maximize else 1) + 0.0
        if cost >= self.cost - 1e-3 * slack(problem, cost):
            return True
        if model.violation(x) or (self.veto and self.veto(solution)):
            return False
        parts = [
            Columns(read_only(np.array(points)), read_only(np.array(weights))) for points, weights in solution.columns
        ]
        solution = Solution(parts, read_only(np.array(solution.master_values)))
        self.solution, self.x, self.cost, self.cutoff = solution, x, cost, cutoff(problem, cost)
        self.improvements += 1
        self._progress.cost = cost
        self._progress.emit(SolutionFound, source=source)
        return True
