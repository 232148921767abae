"""A node that waits to be solved, as plain data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..colgen.relaxation import WarmStart
from ..master.mastercuts import Mastercut
from ..master.subproblem import Subproblem
from ..model.arrays import Floats, Ints
from .decisions import Decision


@dataclass(frozen=True, eq=False)
class Restrictions:
    """Cuts, and the bounds that differ from the global ones. Siblings share them."""

    cuts: tuple[Mastercut, ...] = ()
    variables: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    lower: Floats = field(default_factory=lambda: np.empty(0))
    upper: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def between(cls, whole: Subproblem, part: Subproblem) -> Restrictions:
        variables = np.flatnonzero((part.lower > whole.lower) | (part.upper < whole.upper))
        return cls(part.cuts, variables, part.lower[variables], part.upper[variables])

    @classmethod
    def along(cls, path: Sequence[Decision]) -> Restrictions:
        """Just what some decisions demand, without what was deduced from them."""
        cuts: tuple[Mastercut, ...] = ()
        ranges: dict[int, list[float]] = {}
        for child in (decision.child for decision in path):
            cuts = child.cuts_after(cuts)
            for j, sense, value in child.bounds:
                low, high = ranges.get(j, (-np.inf, np.inf))
                ranges[j] = [low, min(high, value)] if sense == "<=" else [max(low, value), high]
        lower, upper = np.array(list(ranges.values()), dtype=float).reshape(-1, 2).T
        return cls(cuts, np.array(list(ranges), dtype=np.int64), lower, upper)

    def applied_to(self, whole: Subproblem) -> Subproblem:
        lower, upper, j = np.array(whole.lower), np.array(whole.upper), self.variables
        lower[j], upper[j] = np.maximum(lower[j], self.lower), np.minimum(upper[j], self.upper)
        return Subproblem(lower, upper, self.cuts)


@dataclass(eq=False)
class OpenNode:
    """Its parent's restrictions, and its own decision last on the path."""

    bound: float
    warm: WarmStart
    inherited: Restrictions = field(default_factory=Restrictions)
    decisions: tuple[Decision, ...] = ()
    parent: int | None = None
    parent_value: float = 0.0
    distance: float = 0.0
    """By how much its decision cut off the parent's solution."""
    target: float = math.inf
    """Only solutions below this are sought in its subtree: another open node stands for the rest."""

    @property
    def depth(self) -> int:
        return len(self.decisions)

    @property
    def positives(self) -> int:
        return sum(decision.child.positive for decision in self.decisions)
