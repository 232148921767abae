"""Pricing from a block's rows, for whatever no kernel settles."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np

from ..backends.rounding import exact_point, rounding_culprit, split_at
from ..model.arrays import Floats, read_only
from ..model.block import Block
from ..model.tolerances import FAR, cost_tolerance, is_descent
from ..runtime.limits import Limits
from ..runtime.statistics import Tally
from ..runtime.threads import Threads
from .contract import Priced, PricingProblem
from .lp import LpPricer, cleaned
from .mip import MipPricer
from .near import NearSearch

_RAY_REPAIRS = 5
_VISIBLE_SLOPE = 1e-3
"""A flatter ray is stretched, so that the master LP does not overlook it."""
_MOST_BOXES = 200
_FIRST_WAVE = 2


@dataclass
class Account:
    """What one call cost. Calls may run in parallel, so the caller adds the accounts up, in a fixed order."""

    effort: float = 0.0
    tallies: dict[str, Tally] = field(default_factory=dict)


class Question(NamedTuple):
    problem: PricingProblem
    noise: Floats | float = 0.0
    """By how much round-off may have moved each cost."""
    known: Floats | None = None
    """Vectors over the components, one to a row, between which the block's best columns lie."""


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
        self._last_searched = -1

    def price(self, questions: Sequence[Question]) -> Answers:
        """Exact searches have no limit, so the blocks take turns, in waves that double, until one has a column.

        The quick searches before them are made for every block, because the Lagrangian bound needs them all.
        """
        if not all(question.problem.exact for question in questions):
            return self._ask(questions)
        answers = [(Priced(), Account()) for _ in questions]
        waiting = sorted(range(len(questions)), key=lambda k: questions[k].problem.block.index <= self._last_searched)
        size = _FIRST_WAVE
        while waiting:
            wave, waiting = waiting[:size], waiting[size:]
            for k, answer in zip(wave, self._ask([questions[k] for k in wave]), strict=True):
                answers[k] = answer
            self._last_searched = questions[wave[-1]].problem.block.index
            if any(self._clearly_improves(questions[k].problem, answers[k][0]) for k in wave):
                break
            size *= 2
        return answers

    def _clearly_improves(self, problem: PricingProblem, answer: Priced) -> bool:
        """Whether a point is sure to count as a column, however its value is summed."""
        return any(
            problem.value(x) + self._cost_unit * cost_tolerance(np.abs(problem.cost) @ np.abs(x) / self._cost_unit)
            < problem.threshold
            for x in read_only(np.asarray(answer.points))
        )

    def _ask(self, questions: Sequence[Question]) -> Answers:
        for block in (question.problem.block for question in questions):
            if block.index not in self._pricers:
                self._pricers[block.index] = GeneralPricer(block, self._limits, self._cost_unit)
        return self._threads.map(lambda asked: self._pricers[asked.problem.block.index].price(*asked), questions)


class GeneralPricer:
    """Looks for a ray, then tries the LP relaxation, the MIP near the known points, and the whole MIP."""

    def __init__(self, block: Block, limits: Limits, cost_unit: float) -> None:
        self._block = block
        self._limits = limits.branch()
        self._cost_unit = cost_unit
        self._lp = LpPricer(block, self._limits, cost_unit)
        self._near = NearSearch(self._lp, self._price_exactly, self._limits)
        self._mip: MipPricer | None = None

    def price(
        self, problem: PricingProblem, noise: Floats | float = 0.0, known: Floats | None = None
    ) -> tuple[Priced, Account]:
        """All points of the answer are feasible."""
        account = Account()
        self._limits.effort = 0.0
        answer = self._price(problem, noise, known, account.tallies)
        account.effort = self._limits.effort
        return answer, account

    def _price(
        self, problem: PricingProblem, noise: Floats | float, known: Floats | None, tallies: dict[str, Tally]
    ) -> Priced:
        if np.any(noise):
            # Over a long range, noise would make a solver call the block unbounded, or misjudge its bound.
            far = problem.upper - problem.lower >= FAR
            problem = replace(problem, cost=np.where(far & (np.abs(problem.cost) <= noise), 0.0, problem.cost))
        for _ in range(_RAY_REPAIRS):
            ray = self._lp.steepest_ray(problem)
            if ray is None:
                break
            slope = float(problem.cost @ ray)
            if is_descent(problem.cost, ray, noise):
                tallies["lp"] = Tally(calls=1, found=1)
                return Priced(
                    rays=[ray * 2.0 ** max(0, math.ceil(math.log2(_VISIBLE_SLOPE * self._cost_unit / -slope)))]
                )
            # The slope is noise: take it out of the costs, each in proportion to what it adds to that noise.
            shares = np.abs(problem.cost) * np.sign(ray)
            problem = replace(problem, cost=problem.cost - 2 * slope * shares / (shares @ ray))
        if not problem.cuts and self._lp.promising():
            with tallies.setdefault("lp", Tally()).timed():
                answer = self._lp.price(problem, noise)
            tallies["lp"].found = sum(problem.value(np.asarray(x)) < problem.threshold for x in answer.points)
            if tallies["lp"].found or (answer.bound is not None and answer.bound >= problem.threshold):
                return answer
        if known is not None and self._near.promising(problem):
            with tallies.setdefault("near", Tally()).timed():
                answer = self._near.price(problem, noise, known)
            tallies["near"].found = len(answer.points)
            if len(answer.points):
                return answer
        before = self._limits.effort
        with tallies.setdefault("mip", Tally()).timed():
            answer = self._price_exactly(problem)
        self._near.learn(problem, answer, self._limits.effort - before)
        tallies["mip"].found = len(answer.points)
        return answer

    def _price_exactly(self, problem: PricingProblem) -> Priced:
        """The MIP pricer, with a branch wherever its best point stops improving once it is rounded."""
        pending, bound = [(problem, -math.inf)], math.inf
        points: list[Floats] = []
        for _ in range(_MOST_BOXES):
            if points or not pending:
                break
            part, _ = pending.pop()
            if self._mip is None or self._mip.broken:
                self._mip = MipPricer(self._block, self._limits, self._cost_unit)
            answer = self._mip.price(part)
            proven = -math.inf if answer.bound is None else answer.bound
            found = (exact_point(self._within(part), part.cost, x, self._limits) for x in np.asarray(answer.points))
            points = [
                cleaned(self._block, x) for x in found if x is not None and part.value(read_only(x)) < part.threshold
            ]
            parts = self._split(part, np.asarray(answer.points[0])) if len(answer.points) and not points else []
            pending += [(smaller, proven) for smaller in parts]
            bound = bound if parts else min(bound, proven)
        bound = min([bound, *(proven for _, proven in pending)])
        return Priced(points, bound if bound > -math.inf else None)

    def _split(self, problem: PricingProblem, point: Floats) -> list[PricingProblem]:
        j = rounding_culprit(self._block, problem.cost, point, problem.lower, problem.upper) if problem.exact else None
        parts = []
        for low, high in () if j is None else split_at(point[j], problem.lower[j], problem.upper[j]):
            lower, upper = np.array(problem.lower), np.array(problem.upper)
            lower[j], upper[j] = low, high
            parts.append(replace(problem, lower=lower, upper=upper))
        return parts

    def _within(self, problem: PricingProblem) -> Block:
        return replace(self._block, lower=problem.lower, upper=problem.upper)
