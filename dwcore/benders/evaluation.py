"""What a group of blocks costs under given values of its links. Every answer is kept."""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ..backends.highs import LpStatus
from ..model import tolerances
from ..model.arrays import Floats
from ..runtime.limits import Limits
from ..runtime.threads import Threads
from .affine import Affine, ParametricLp, phase_one
from .group import ScenarioGroup
from .integer import Bracket, IntegerBlock
from .lifting import Lifting

_KEPT_NUMBERS = 250_000
"""When a group's answers of one kind hold more numbers than this, the oldest are dropped."""
_FEWEST_KEPT = 4
_SHORTFALL = 1e-3
_MOST_FAILURES = 5
"""Switches are given up when their cuts have fallen short of their LP by that share so many times in a row."""


class Depth(Enum):
    RELAXED = auto()
    """The LP relaxation."""
    QUICK = auto()
    """A short search in each block."""
    EXACT = auto()


class Question(NamedTuple):
    group: int
    lower: Floats
    upper: Floats
    """Bounds on the links. They may differ only for `RELAXED`."""
    depth: Depth = Depth.RELAXED
    cutoff: float = math.inf
    """A bound that reaches this is answer enough."""


class Answer(NamedTuple):
    bound: float
    """Proven: `inf` if there is no point, and `-inf` if nothing is known."""
    cut: Affine | None = None
    """From the LP: at most the cost everywhere; or, if the LP is infeasible, at most zero wherever it is feasible."""
    point: Floats | None = None
    """The links and then the blocks' variables. It is integral unless the question was `RELAXED`."""
    effort: float = 0.0


class Evaluators(Protocol):
    """The evaluators of all groups, wherever they run."""

    def answer(self, questions: Sequence[Question]) -> list[Answer]: ...


class LocalEvaluators:
    """In this process. A group gets its evaluator when it first needs one."""

    def __init__(self, groups: Sequence[ScenarioGroup], limits: Limits, threads: Threads) -> None:
        self._groups = groups
        self._limits = limits
        self._threads = threads
        self._evaluators: dict[int, Evaluator] = {}

    def answer(self, questions: Sequence[Question]) -> list[Answer]:
        """The questions are for different groups."""
        for index in {question.group for question in questions} - self._evaluators.keys():
            self._limits.check()
            self._evaluators[index] = Evaluator(self._groups[index], self._limits)
        return list(self._threads.map(lambda asked: self._evaluators[asked.group].answer(asked), questions))


class Evaluator:
    def __init__(self, group: ScenarioGroup, limits: Limits) -> None:
        self._group = group
        self._limits = limits.branch()
        self._lp = ParametricLp(
            group.program, len(group.links), self._limits, (group.variable_starts, group.row_starts)
        )
        row_block = np.repeat(np.arange(len(group.row_starts) - 1), np.diff(group.row_starts))
        self._lifting = Lifting(group.program, len(group.links), row_block)
        self._failed_switches = 0
        self._capacity = max(_FEWEST_KEPT, _KEPT_NUMBERS // (len(group.program.cost) + 50))
        self._relaxations: dict[bytes, Answer] = {}
        self._brackets: dict[tuple[int, bytes], Bracket] = {}

    def answer(self, question: Question) -> Answer:
        self._limits.effort = 0.0
        key = (np.append(question.lower, question.upper) + 0.0).tobytes()
        if key not in self._relaxations:
            self._relaxations[key] = self._with_switches(question) or self._relax(question.lower, question.upper)
            _trim(self._relaxations, self._capacity)
        answer = self._relaxations[key]
        if question.depth is not Depth.RELAXED and answer.point is not None and self._group.has_integers:
            answer = self._with_integers(question, answer)
        return answer._replace(effort=self._limits.effort)

    def _with_switches(self, question: Question) -> Answer | None:
        """At fractional links: the cut from the LP with switches as bounds, if that cut attains the LP's value."""
        links = question.lower
        if self._failed_switches >= _MOST_FAILURES or not np.array_equal(links, question.upper):
            return None
        if (upper := self._lifting.switched_upper(links)) is None:
            return None
        solved, cost = self._lp.solve_below(links, upper), self._group.program.cost
        if solved.status is not LpStatus.OPTIMAL:
            return None
        if (cut := self._lp.minorant(solved)) is not None:
            cut = self._lifting.lifted(cut, self._lp.signed(solved.duals))
            if cost @ solved.x - cut.at(links) <= _SHORTFALL * (np.abs(cost) @ np.abs(solved.x)):
                self._failed_switches = 0
                return Answer(cut.at(links), cut, solved.x)
        self._failed_switches += 1
        return None

    def _relax(self, lower: Floats, upper: Floats) -> Answer:
        count = len(lower)
        solved = self._lp.solve(lower, upper)
        if solved.status is LpStatus.OPTIMAL:
            cut = self._lp.minorant(solved)
            if cut is None:
                return Answer(-math.inf)
            return Answer(cut.at(solved.x[:count]), self._lifting.lifted(cut, self._lp.signed(solved.duals)), solved.x)
        if solved.status is not LpStatus.UNBOUNDED:
            solved = self._phase_one.solve(lower, upper)
            cut = self._phase_one.minorant(solved) if solved.status is LpStatus.OPTIMAL else None
            if cut is not None and cut.at(solved.x[:count]) > tolerances.PROOF_SHARE * tolerances.FEASIBILITY:
                return Answer(math.inf, cut)
        return Answer(-math.inf)

    def _with_integers(self, question: Question, relaxed: Answer) -> Answer:
        """Raise the LP's bound block by block, by what each costs more than its share of the LP's solution."""
        assert relaxed.point is not None
        links, fractional = question.lower, relaxed.point[len(question.lower) :]
        bound, points = relaxed.bound, []
        for index, block in enumerate(self._blocks):
            if bound >= question.cutoff:
                return Answer(bound, relaxed.cut)
            share = float(block.cost @ fractional[block.span])
            cutoff = share + (question.cutoff - bound)
            bracket = self._bracket(index, links[block.links], fractional[block.span], question.depth, cutoff)
            if bracket.bound == math.inf:
                return Answer(math.inf, relaxed.cut)
            bound += max(0.0, bracket.bound - share)
            points.append(bracket.point)
        found = [point for point in points if point is not None]
        return Answer(bound, relaxed.cut, np.concatenate([links, *found]) if len(found) == len(points) else None)

    def _bracket(self, index: int, links: Floats, fractional: Floats, depth: Depth, cutoff: float) -> Bracket:
        block, key = self._blocks[index], (index, (links + 0.0).tobytes())
        bracket = self._brackets.get(key)
        if bracket is None:
            self._limits.check()
            point = block.rounded(links, fractional)
            bracket = Bracket(-math.inf, point, closed=point is not None)
            if not bracket.closed:
                bracket = block.search(links, cutoff, bracket)
        if depth is Depth.EXACT and not bracket.closed and bracket.bound < cutoff:
            bracket = block.solve(links, bracket)
        self._brackets[key] = bracket
        _trim(self._brackets, self._capacity * len(self._blocks))
        return bracket

    @cached_property
    def _phase_one(self) -> ParametricLp:
        return ParametricLp(phase_one(self._group.program), len(self._group.links), self._limits)

    @cached_property
    def _blocks(self) -> list[IntegerBlock]:
        return [IntegerBlock(self._group, k, self._limits) for k in range(len(self._group.row_starts) - 1)]


def _trim(kept: dict, capacity: int) -> None:
    if len(kept) > capacity:
        del kept[next(iter(kept))]
