"""Pricing from a block's rows, for whatever no kernel settles."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np

from ..model.arrays import Floats
from ..model.block import Block
from ..model.problem import find_violation
from ..runtime.limits import Limits
from ..runtime.statistics import Tally
from ..runtime.threads import Threads
from .contract import Priced, PricingProblem
from .lp import LpPricer, cleaned
from .mip import MipPricer

_RAY_REPAIRS = 5


@dataclass
class Account:
    """What one call cost. Calls may run in parallel, so the caller adds the accounts up, in a fixed order."""

    effort: float = 0.0
    tallies: dict[str, Tally] = field(default_factory=dict)


class Question(NamedTuple):
    problem: PricingProblem
    ray_tolerance: float


Answers = Iterable[tuple[Priced, Account]]


class GeneralPricers(Protocol):
    """The LP and MIP pricers of all blocks, wherever they run."""

    def price(self, questions: Sequence[Question]) -> Answers: ...


class LocalPricers:
    """In this process. A block gets its pricer when it first needs one."""

    def __init__(self, limits: Limits, cost_unit: float, threads: Threads) -> None:
        self._limits = limits
        self._cost_unit = cost_unit
        self._threads = threads
        self._pricers: dict[int, GeneralPricer] = {}

    def price(self, questions: Sequence[Question]) -> Answers:
        for block in (question.problem.block for question in questions):
            if block.index not in self._pricers:
                self._pricers[block.index] = GeneralPricer(block, self._limits, self._cost_unit)
        return self._threads.map(lambda asked: self._pricers[asked.problem.block.index].price(*asked), questions)


class GeneralPricer:
    """Looks for a ray, then tries the LP relaxation, then the MIP."""

    def __init__(self, block: Block, limits: Limits, cost_unit: float) -> None:
        self._block, self._limits, self._cost_unit = block, limits.branch(), cost_unit
        self._lp = LpPricer(block, self._limits, cost_unit)
        self._mip: MipPricer | None = None

    def price(self, problem: PricingProblem, ray_tolerance: float) -> tuple[Priced, Account]:
        """All points of the answer are feasible."""
        account, self._limits.effort = Account(), 0.0
        answer = self._price(problem, ray_tolerance, account.tallies)
        account.effort = self._limits.effort
        return answer, account

    def _price(self, problem: PricingProblem, ray_tolerance: float, tallies: dict[str, Tally]) -> Priced:
        for _ in range(_RAY_REPAIRS):
            ray = self._lp.steepest_ray(problem.cost, problem.lower, problem.upper)
            if ray is None:
                break
            slope = float(problem.cost @ ray)
            if slope < -ray_tolerance:
                tallies["lp"] = Tally(calls=1, found=1)
                return Priced(rays=[ray])
            # A slope within the tolerance is noise in the duals, but a MIP solver would call it unbounded.
            problem = replace(problem, cost=problem.cost - 2 * slope * ray / (ray @ ray))
        if not problem.cuts and self._lp.promising():
            with tallies.setdefault("lp", Tally()).timed():
                answer = self._lp.price(problem)
            tallies["lp"].found = sum(problem.value(np.asarray(x)) < problem.threshold for x in answer.points)
            if len(answer.points) or (answer.bound is not None and answer.bound >= problem.threshold):
                return answer
        with tallies.setdefault("mip", Tally()).timed():
            if self._mip is None or self._mip.broken:
                self._mip = MipPricer(self._block, self._limits, self._cost_unit)
            answer = self._mip.price(problem)
            points = [x for point in answer.points if (x := self._accepted(problem, np.asarray(point))) is not None]
        tallies["mip"].found = len(points)
        return Priced(points, answer.bound)

    def _accepted(self, problem: PricingProblem, point: Floats) -> Floats | None:
        """The rounded point if it is feasible; with a big-M row, rounding may need new continuous values."""
        rounded: Floats | None = cleaned(self._block, point)
        if rounded is not None and find_violation(self._block, rounded):
            rounded = self._lp.completion(problem, rounded)
        return None if rounded is None or find_violation(self._block, rounded) else rounded
