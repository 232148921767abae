"""One model under test, with what brute force knows about it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..engine.options import Options
from ..engine.wiring import Setup
from ..model.arrays import Floats
from ..model.errors import InputError
from ..model.solution import slack
from ..model.status import Status
from ..prepare.job import prepare
from ..report.result import Result
from ..runtime.limits import Limits
from ..solver.solve import solve
from .blockmodel import BlockModel
from .highs import minimum
from .listing import ListingPricer
from .points import block_points, declared_points, sampled_points
from .solutions import MARGIN, Solutions, enumerated, sampled

_SEARCHES = ("breadth", "depth", "best")
_PLAIN = {
    # Whatever finds solutions early keeps the tree shallow, and fixing drops solutions that a check would miss.
    "heuristics": "off",
    "cuts": "off",
    "strong_branching": "off",
    "fixing": False,
    "threads": 1,
    "node_limit": 40,
}


class Fault(AssertionError):
    """What a plug-in did wrong on one model."""


class Case:
    """`checks` counts the plug-in's answers that were judged, and `depth` is that of the deepest."""

    def __init__(self, given: Any, options: Mapping[str, Any]) -> None:
        if isinstance(given, BlockModel):
            given = given.model, given.decomposition
        self._arguments: tuple[Any, Any] = given if isinstance(given, tuple) else (given, None)
        chosen = Options.of(_PLAIN | dict(options))
        job = prepare(*self._arguments, replace(Setup.of(chosen, Limits(math.inf), []), keeps_spelling=True))
        self.declared = job.declared
        self._problem = job.problem
        self.blocks = job.problem.blocks if job.problem else ()
        # The model alone seeds the choices, so that it replays a failure on its own.
        self.random = np.random.default_rng(int(np.abs(job.model.matrix.data).sum() % 2**31))
        self._options = _PLAIN | {"search": _SEARCHES[self.random.integers(len(_SEARCHES))]} | dict(options)
        self.feasible: Callable[[dict[str, float]], bool] | None = None
        """Says which solutions satisfy the lazy constraints."""
        self.checks = 0
        self.depth = 0

    def count(self, depth: int = 0) -> None:
        self.checks += 1
        self.depth = max(self.depth, depth)

    @cached_property
    def points(self) -> list[Floats | None]:
        """For each block, all of its points if they can be listed."""
        if self.declared:
            return [declared_points(block, self.declared.pricers) for block in self.blocks]
        return [block_points(block) for block in self.blocks]

    @cached_property
    def some_points(self) -> list[Floats]:
        """For each block, all of its points or else a sample."""
        parts = zip(self.blocks, self.points, strict=True)
        return [sampled_points(block) if points is None else points for block, points in parts]

    @cached_property
    def solutions(self) -> Solutions:
        assert self._problem is not None
        listed = [points for points in self.points if points is not None]
        found = enumerated(self._problem, listed) if len(listed) == len(self.blocks) else None
        if found is None:
            if self.declared or self.feasible:
                name = self._problem.model.name
                raise InputError(f"{name}: its solutions cannot be listed; use a small model of bounded integers")
            return sampled(self._problem, self._compact[1])
        if self.feasible:
            return found.only(np.array([self.feasible(found.by_name(s)) for s in range(len(found))], dtype=bool))
        return found

    def solve(self, **plugins: Any) -> None:
        """Solve with the plug-in and the optimum as the known solution. If the plug-in had a say, judge the result."""
        defaults = {"pricers": ListingPricer(lambda index: self.points[index]), "known_solution": self._optimum()}
        result = solve(*self._arguments, **(defaults | self._options | plugins))
        if self.checks or self.feasible:
            self._judge(result)

    def _optimum(self) -> Any:
        """The best solution in the form that `start` takes, or None."""
        solutions = self.solutions
        if not len(solutions):
            return None
        best = int(solutions.costs.argmin())
        if not self.declared:
            return solutions.by_name(best)
        own = [solutions.own[best]] if solutions.own.shape[1] else []
        return [*self.declared.used_columns(solutions.solution(best)), *own]

    def _judge(self, result: Result) -> None:
        solutions = self.solutions
        problem = solutions.problem
        least = float(solutions.costs.min(initial=math.inf)) if solutions.complete else self._compact[0]
        if least == -math.inf:
            return
        margin = 10 * slack(problem, least) if least < math.inf else 0.0
        # Within the rows' tolerances, a solution may be a little better than the optimum of HiGHS.
        gain = margin if solutions.complete else margin + MARGIN * float(np.abs(problem.cost).max(initial=0.0))
        optimum = problem.model_objective(least)
        sign = problem.model._sign
        truth = f"the optimum is {optimum:.10g}" if least < math.inf else "the model is infeasible"
        too_good = result.objective is not None and sign * result.objective < sign * optimum - gain
        failed = result.status in (Status.UNPROVEN, Status.UNBOUNDED)
        if failed or too_good or sign * result.bound > sign * optimum + margin:
            raise Fault(
                f"the solve ends as {result.status}, with objective {result.objective} and bound {result.bound:.10g}, "
                f"but {truth}"
            )

    @cached_property
    def _compact(self) -> tuple[float, Floats | None]:
        assert self._problem is not None
        model = self._problem.model
        return minimum(model, model._minimised, model.lower, model.upper)
