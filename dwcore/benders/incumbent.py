"""The best solution of the whole model, which the tree sees as a point of the master."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from ..backends.rounding import exact_point
from ..model.arrays import Floats
from ..model.reformulation import Reformulation
from ..model.solution import Solution
from ..model.stages import Stages
from ..runtime.limits import Limits
from ..tree.incumbent import Incumbent
from ..tree.progress import Progress


class Master(Protocol):
    stages: Stages
    problem: Reformulation

    def values_of(self, x: Floats) -> Floats:
        """The master's variables at a point of the model."""


class CompleteIncumbent(Incumbent):
    """A point of the master only estimates what the blocks cost, so nothing but a point of the model is taken."""

    def __init__(self, master: Master, progress: Progress, limits: Limits) -> None:
        super().__init__(master.problem, progress, limits)
        self._master = master
        self.complete: Floats | None = None
        """The solution in the variables of the whole model."""

    def offer(self, solution: Solution, source: str, is_ruled_out: Callable[[Solution], bool]) -> bool:
        return not self._improves(solution.master_values)

    def submit(self, x: Floats, source: str) -> bool:
        """Keep a point of the model, exactly rounded, if it is feasible and better. False if it is infeasible."""
        model = self._master.stages.model
        if not self._improves(self._master.values_of(x)):
            self._progress.solutions.add_runner_up(model, x)
            return True
        exact = exact_point(model, model._minimised, x, self._limits.with_grace())
        if exact is None:
            return False
        if self._improves(values := self._master.values_of(exact)):
            self.complete = exact
            self._keep(Solution([], values), values, source)
        return True

    def _announce(self, x: Floats, source: str) -> None:
        assert self.complete is not None
        self._progress.announce(self._master.stages.model, self.complete, source)
