"""Asks the rules for candidates, holds them to their contract, and chooses one by strong branching in phases."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ..colgen.relaxation import MasterStatus, Relaxation, WarmStart
from ..master.terms import PackedCuts, misuse
from ..model.errors import PluginError
from ..model.solution import slack
from ..runtime.statistics import Statistics, name_of
from . import rounding
from .contracts import BranchingRule
from .decisions import Branching, Child, tightened
from .engine import Engine
from .known import KnownSolution
from .node import Node

_CANDIDATES = 12
_LP_CANDIDATES = 6
_PRICED_CANDIDATES = 2
_PRICING_ROUNDS = 10
_RELIABLE = 2
"""A pseudo-cost is trusted after this many observations."""
_STRONG_START = 0.5
"""Before this effort, a tree is too small for better branching to pay."""
_STRONG_SHARE = 0.15
"""Of the effort from then on."""


@dataclass(eq=False)
class ScoredBranching:
    """A branching, and for each child what is known or guessed about it."""

    rule: str
    branching: Branching
    distances: list[float]
    gains: list[float]
    bounds: list[float]
    starts: list[WarmStart]


class Brancher:
    def __init__(
        self, engine: Engine, rules: Sequence[BranchingRule], strong: str, statistics: Statistics, known: KnownSolution
    ) -> None:
        self._engine = engine
        self._rules = rules
        self._strong = strong
        self._statistics = statistics
        self._known = known
        self._spent = 0.0

    def choose(self, node: Node, parent: Relaxation, cutoff: float) -> ScoredBranching | None:
        """The first rule that does not decline supplies the candidates."""
        affordable = self._spent < _STRONG_SHARE * (self._engine.limits.effort - _STRONG_START)
        strong = self._strong == "on" or (self._strong == "auto" and affordable)
        for rule in self._rules:
            name = name_of(rule)
            with (tally := self._statistics.rules[name]).timed():
                offered = islice(_iterate(name, rule.branch(node)), _CANDIDATES if strong else 1)
                candidates = [self._candidate(name, branching, parent) for branching in offered]
            exhaustive = getattr(rule, "exhaustive", BranchingRule.exhaustive)
            for candidate in candidates:
                self._known.check_branching(parent.subproblem, candidate.branching, name, exhaustive)
            if candidates:
                tally.found += 1
                return self._strongest(candidates, parent, cutoff) if len(candidates) > 1 else candidates[0]
        return self._for_rounding(parent) if node.is_integral else None

    def _for_rounding(self, parent: Relaxation) -> ScoredBranching | None:
        """The children start without a basis, in which a variable could stay a tolerance away from its new bound."""
        branching = rounding.split_for_rounding(parent)
        if branching is None:
            return None
        self._statistics.rules[rounding.RULE].found += 1
        count, start = len(branching.children), replace(parent.warm, basis=None)
        return ScoredBranching(
            rounding.RULE, branching, [1.0] * count, [0.0] * count, [parent.bound] * count, [start] * count
        )

    def _strongest(self, candidates: list[ScoredBranching], parent: Relaxation, cutoff: float) -> ScoredBranching:
        """Rank by pseudo-costs; try the best on the LP alone; try the best of those with pricing."""
        engine, before = self._engine, self._engine.limits.effort
        with self._statistics.strong_branching.timed():
            ranked = self._ranked(candidates, parent)
            trusted = [candidate for candidate in ranked if self._is_reliable(candidate)]
            doubtful = [candidate for candidate in ranked if candidate not in trusted][:_LP_CANDIDATES]
            has_lp = parent.status is not MasterStatus.LP_FREE
            for candidate in doubtful if has_lp and len(doubtful) > _PRICED_CANDIDATES else ():
                children = candidate.branching.children
                candidate.gains = [engine.restricted_value(parent, child) - parent.value for child in children]
            tried = []
            for candidate in self._ranked(doubtful, parent)[:_PRICED_CANDIDATES]:
                tried.append(candidate)
                self._price_children(candidate, parent, cutoff)
                if sum(bound < min(cutoff, engine.incumbent.cutoff) for bound in candidate.bounds) <= 1:
                    trusted, tried = [], [candidate]
                    break
        self._spent += engine.limits.effort - before
        return self._ranked(tried + trusted, parent)[0]

    def _price_children(self, candidate: ScoredBranching, parent: Relaxation, cutoff: float) -> None:
        engine = self._engine
        for k, child in enumerate(candidate.branching.children):
            probed = engine.estimate(parent, child, _PRICING_ROUNDS, cutoff)
            candidate.bounds[k] = probed.bound
            candidate.starts[k] = probed.warm
            value = probed.estimate
            candidate.gains[k] = value - parent.value
            if math.isfinite(value):
                engine.pseudo_costs.record(
                    candidate.rule, candidate.branching.key, k, value - parent.value, candidate.distances[k]
                )

    def _ranked(self, candidates: list[ScoredBranching], parent: Relaxation) -> list[ScoredBranching]:
        """By the geometric mean of the gains. Ties keep the rule's order."""
        least = 100 * slack(self._engine.problem, parent.value)
        finite = [gain for candidate in candidates for gain in candidate.gains if gain < math.inf]
        most = max(least, min(self._engine.incumbent.cutoff - parent.value, 2 * max(finite, default=1.0)))

        def score(candidate: ScoredBranching) -> float:
            logs = [math.log(min(max(gain, least), most)) for gain in candidate.gains]
            return sum(logs) / len(logs) - math.log(len(logs)) if logs else math.inf

        return sorted(candidates, key=score, reverse=True)

    def _is_reliable(self, candidate: ScoredBranching) -> bool:
        counts = self._engine.pseudo_costs.count
        return all(counts(candidate.rule, candidate.branching.key, k) >= _RELIABLE for k in range(len(candidate.gains)))

    def _candidate(self, rule: str, branching: Branching, parent: Relaxation) -> ScoredBranching:
        if not isinstance(branching, Branching) or not all(isinstance(child, Child) for child in branching.children):
            raise PluginError(f"branching rule {rule} must yield Branching([Child(...), ...]), not {branching!r}")
        distances = [self._distance(rule, child, parent) for child in branching.children]
        gains = [d * self._engine.pseudo_costs.mean(rule, branching.key, k) for k, d in enumerate(distances)]
        return ScoredBranching(
            rule, branching, distances, gains, [parent.bound] * len(gains), [parent.warm] * len(gains)
        )

    def _distance(self, rule: str, child: Child, parent: Relaxation) -> float:
        """By how much a child cuts off the node's solution."""
        problem, distance = self._engine.problem, 0.0
        for cut in child.cuts:
            if reason := misuse(problem, cut):
                raise PluginError(f"branching rule {rule}: {reason}")
        if child.cuts:
            distance = float(parent.support.violations(PackedCuts(problem, child.cuts)).max())
        for bound in child.bounds:
            if (
                bound.sense not in ("<=", ">=")
                or not 0 <= bound.variable < len(problem.cost)
                or not np.isfinite(bound.value)
            ):
                raise PluginError(f'branching rule {rule}: {bound} needs a variable, "<=" or ">=", and a finite value')
        if child.bounds:
            distance = max(distance, parent.support.excluded(*tightened(problem, parent.subproblem, child.bounds)))
        if not distance:
            raise PluginError(f"branching rule {rule} made {child!r}, which does not cut off the node's solution")
        return distance


def _iterate(rule: str, offered: Iterable[Branching] | Branching | None) -> Iterable[Branching]:
    if offered is None or isinstance(offered, Branching):
        return [offered] if offered else []
    if not isinstance(offered, Iterable):
        raise PluginError(f"branching rule {rule} must yield Branching objects, but returned {offered!r}")
    return offered
