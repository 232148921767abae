"""Asks the rules for candidates, holds them to their contract, and chooses one by strong branching in phases."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..master.terms import PackedCuts, misuse
from ..model.errors import PluginError
from ..model.solution import slack
from ..runtime.statistics import name_of
from .contracts import BranchingRule
from .decisions import Branching, Child, tightened
from .engine import Engine
from .node import Node, Solved, WarmStart

_CANDIDATES = 12
_LP_CANDIDATES = 6
_PRICED_CANDIDATES = 2
_PRICING_ROUNDS = 10
_RELIABLE = 2
"""A pseudo-cost is trusted after this many observations."""
_QUICK_SOLVE = 0.5
"""Up to this effort, a tree is too small for strong branching to pay."""
_SHARE = 0.15
"""The share of the effort that automatic strong branching may take."""


@dataclass(eq=False)
class Candidate:
    """A branching, and for each child what is known or guessed about it."""

    rule: str
    branching: Branching
    distances: list[float]
    gains: list[float]
    bounds: list[float]
    starts: list[WarmStart]


class Brancher:
    def __init__(self, engine: Engine, rules: Sequence[BranchingRule], strong: str) -> None:
        self._engine, self._rules, self._strong = engine, rules, strong
        self._spent = 0.0

    def choose(self, node: Node, solved: Solved) -> Candidate | None:
        """The first rule that does not decline supplies the candidates."""
        engine = self._engine
        strong = self._strong == "on" or (
            self._strong == "auto" and self._spent < _SHARE * (engine.limits.effort - _QUICK_SOLVE)
        )
        for rule in self._rules:
            name = name_of(rule)
            with (tally := engine.statistics.rules[name]).timed():
                offered = islice(_iterate(name, rule.branch(node)), _CANDIDATES if strong else 1)
                candidates = [self._candidate(name, branching, solved) for branching in offered]
            if candidates:
                tally.found += 1
                return self._strongest(candidates, solved) if len(candidates) > 1 else candidates[0]
        return None

    def _strongest(self, candidates: list[Candidate], solved: Solved) -> Candidate:
        """Rank by pseudo-costs; try the best on the LP alone; try the best of those with pricing."""
        engine, before = self._engine, self._engine.limits.effort
        with engine.statistics.strong_branching.timed():
            ranked = self._ranked(candidates, solved)
            trusted = [candidate for candidate in ranked if self._is_reliable(candidate)]
            doubtful = [candidate for candidate in ranked if candidate not in trusted][:_LP_CANDIDATES]
            for candidate in doubtful if len(doubtful) > _PRICED_CANDIDATES else ():
                children = candidate.branching.children
                candidate.gains = [engine.restricted_value(solved, child) - solved.value for child in children]
            tried = []
            for candidate in self._ranked(doubtful, solved)[:_PRICED_CANDIDATES]:
                tried.append(candidate)
                self._price_children(candidate, solved)
                if sum(bound < engine.incumbent.cutoff for bound in candidate.bounds) <= 1:
                    trusted, tried = [], [candidate]
                    break
        self._spent += engine.limits.effort - before
        return self._ranked(tried + trusted, solved)[0]

    def _price_children(self, candidate: Candidate, solved: Solved) -> None:
        engine = self._engine
        for k, child in enumerate(candidate.branching.children):
            outcome = engine.probe(solved.subproblem, child, solved, _PRICING_ROUNDS)
            if isinstance(outcome, Solved):
                candidate.bounds[k], candidate.starts[k], value = outcome.bound, outcome.warm, outcome.value
            else:
                candidate.bounds[k] = value = outcome
            candidate.gains[k] = value - solved.value
            if math.isfinite(value):
                engine.pseudo_costs.record(
                    candidate.rule, candidate.branching.key, k, value - solved.value, candidate.distances[k]
                )

    def _ranked(self, candidates: list[Candidate], solved: Solved) -> list[Candidate]:
        """By the geometric mean of the gains. Ties keep the rule's order."""
        least = 100 * slack(self._engine.problem, solved.value)
        finite = [gain for candidate in candidates for gain in candidate.gains if gain < math.inf]
        most = max(least, min(self._engine.incumbent.cutoff - solved.value, 2 * max(finite, default=1.0)))

        def score(candidate: Candidate) -> float:
            logs = [math.log(min(max(gain, least), most)) for gain in candidate.gains]
            return sum(logs) / len(logs) - math.log(len(logs)) if logs else math.inf

        return sorted(candidates, key=score, reverse=True)

    def _is_reliable(self, candidate: Candidate) -> bool:
        counts = self._engine.pseudo_costs.count
        return all(counts(candidate.rule, candidate.branching.key, k) >= _RELIABLE for k in range(len(candidate.gains)))

    def _candidate(self, rule: str, branching: Branching, solved: Solved) -> Candidate:
        if not isinstance(branching, Branching) or not all(isinstance(child, Child) for child in branching.children):
            raise PluginError(f"branching rule {rule} must yield Branching([Child(...), ...]), not {branching!r}")
        distances = [self._distance(rule, child, solved) for child in branching.children]
        gains = [d * self._engine.pseudo_costs.mean(rule, branching.key, k) for k, d in enumerate(distances)]
        return Candidate(rule, branching, distances, gains, [solved.bound] * len(gains), [solved.warm] * len(gains))

    def _distance(self, rule: str, child: Child, solved: Solved) -> float:
        """By how much a child cuts off the node's solution."""
        problem, distance = self._engine.problem, 0.0
        for cut in child.cuts:
            if reason := misuse(problem, cut):
                raise PluginError(f"branching rule {rule}: {reason}")
        if child.cuts:
            distance = float(solved.support.violations(PackedCuts(problem, child.cuts)).max())
        for bound in child.bounds:
            if (
                bound.sense not in ("<=", ">=")
                or not 0 <= bound.variable < len(problem.cost)
                or not np.isfinite(bound.value)
            ):
                raise PluginError(f'branching rule {rule}: {bound} needs a variable, "<=" or ">=", and a finite value')
        if child.bounds:
            distance = max(distance, solved.support.excluded(*tightened(problem, solved.subproblem, child.bounds)))
        if not distance:
            raise PluginError(f"branching rule {rule} made {child!r}, which does not cut off the node's solution")
        return distance


def _iterate(rule: str, offered: Iterable[Branching] | Branching | None) -> Iterable[Branching]:
    if offered is None or isinstance(offered, Branching):
        return [offered] if offered else []
    if not isinstance(offered, Iterable):
        raise PluginError(f"branching rule {rule} must yield Branching objects, but returned {offered!r}")
    return offered
