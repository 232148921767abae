"""The blocks' reply to a first stage: cuts for the master, and solutions for the incumbent."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..master.mastercuts import LinearCut
from ..model import tolerances
from ..model.arrays import Floats
from ..model.problem import find_violation
from ..model.solution import slack
from ..runtime.limits import Limits
from ..runtime.statistics import Statistics
from .affine import Affine
from .evaluation import Answer, Depth, Evaluators, Question
from .incumbent import CompleteIncumbent
from .master import BendersMaster


class Recourse:
    def __init__(
        self,
        master: BendersMaster,
        evaluators: Evaluators,
        incumbent: CompleteIncumbent,
        limits: Limits,
        statistics: Statistics,
    ) -> None:
        self.master = master
        self._evaluators = evaluators
        self._incumbent = incumbent
        self._limits = limits
        self._statistics = statistics
        self._integer = [k for k, group in enumerate(master.groups) if group.has_integers]

    @property
    def has_integers(self) -> bool:
        return bool(self._integer)

    def relax(self, first: Floats, source: str) -> list[Answer]:
        """Solve the LPs of all groups. A solution that this gives is credited to `source`."""
        answers = self._ask(first, dict.fromkeys(range(len(self.master.groups)), math.inf), Depth.RELAXED)
        if not self._integer:
            self._submit(first, answers, source)
        return answers

    def relaxed_point(self, first: Floats) -> Floats | None:
        """The point of the model in which the blocks' LPs complete a first stage, if they can."""
        answers = self._ask(first, dict.fromkeys(range(len(self.master.groups)), math.inf), Depth.RELAXED)
        points = [answer.point for answer in answers if answer.point is not None]
        return self.master.joined(first, points) if len(points) == len(answers) else None

    def search(self, first: Floats, relaxed: Sequence[Answer], depth: Depth, source: str) -> list[Answer]:
        """Solve the integer blocks, in batches of doubling size, until the first stage is known to be no better."""
        answers, waiting, size = list(relaxed), self._integer, 1
        if any(answer.point is None for answer in relaxed):
            return answers
        goal = self._incumbent.cost + slack(self.master.problem, self._incumbent.cost)
        while waiting and (cost := self._cost(first, answers)) < goal:
            cutoffs = {k: answers[k].bound + (goal - cost) for k in waiting[:size]}
            for k, answer in zip(cutoffs, self._ask(first, cutoffs, depth), strict=True):
                answers[k] = answer
            waiting = waiting[size:]
            size *= 2
        if not waiting:
            self._submit(first, answers, source)
        return answers

    def lp_cuts(self, first: Floats, relaxed: Sequence[Answer]) -> list[LinearCut]:
        master, cost = self.master, self._finite_cost(first, relaxed)
        return [
            master.feasibility_cut(k, cut) if bound == math.inf else master.optimality_cut(k, cut, cost)
            for k, (bound, cut, _, _) in enumerate(relaxed)
            if cut is not None
        ]

    def integer_cuts(self, first: Floats, relaxed: Sequence[Answer], answers: Sequence[Answer]) -> list[LinearCut]:
        """Each is a group's LP cut, lifted to the integer bound at this first stage and nowhere else."""
        master, cost, cuts = self.master, self._finite_cost(first, answers), []
        for k in self._integer:
            if (cut := relaxed[k].cut) is None or relaxed[k].point is None:
                continue
            if (excess := answers[k].bound - cut.at(first[master.groups[k].links])) <= 0:
                continue
            spike = self._spike(k, first)
            if excess == math.inf:
                cuts.append(master.feasibility_cut(k, spike))
                continue
            terms = abs(cut.constant) + excess * (abs(spike.constant) + len(spike.slopes))
            constant = cut.constant + excess * spike.constant - tolerances.BOUND_ROUNDOFF * terms
            cuts.append(master.optimality_cut(k, Affine(constant, cut.slopes + excess * spike.slopes), cost))
        return cuts

    def _spike(self, index: int, first: Floats) -> Affine:
        """One less the number of a group's links that differ from this first stage, each of which has two values."""
        stage, links = self.master.first_stage, self.master.groups[index].links
        slopes = (first[links] > stage.lower[links]) * 1.0 - (first[links] < stage.upper[links])
        return Affine(1 - float(slopes @ first[links]), slopes)

    def _ask(self, first: Floats, cutoffs: dict[int, float], depth: Depth) -> list[Answer]:
        links = {k: first[self.master.groups[k].links] for k in cutoffs}
        questions = [Question(k, links[k], links[k], depth, cutoff) for k, cutoff in cutoffs.items()]
        self._limits.check()
        with self._statistics.pricers["block LPs" if depth is Depth.RELAXED else "block MIPs"].timed(len(questions)):
            answers = self._evaluators.answer(questions)
        self._limits.effort += sum(answer.effort for answer in answers)
        return answers

    def _cost(self, first: Floats, answers: Sequence[Answer]) -> float:
        return float(self.master.first_stage.cost @ first) + sum(answer.bound for answer in answers)

    def _finite_cost(self, first: Floats, answers: Sequence[Answer]) -> float:
        """The cost by which tolerances go: that of this first stage, unless the incumbent's is nearer to zero."""
        cost = self._cost(first, [answer for answer in answers if math.isfinite(answer.bound)])
        return min(cost, self._incumbent.cost, key=abs)

    def _submit(self, first: Floats, answers: Sequence[Answer], source: str) -> None:
        points = [answer.point for answer in answers if answer.point is not None]
        if len(points) == len(answers) and not find_violation(self.master.first_stage, first):
            self._incumbent.submit(self.master.joined(first, points), source)
