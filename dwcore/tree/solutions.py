"""The best few distinct solutions that a solve has come across."""

from __future__ import annotations

import bisect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter

import numpy as np

from ..model import tolerances
from ..model.arrays import Floats, Ints
from ..model.declared import Column
from ..model.problem import Model, find_violation
from ..model.solution import Solution

MOST_SOLUTIONS = 10
_DECIMALS = 5
"""Solutions that agree in this many decimals are the same."""


class KeptSolution:
    """Only its nonzeros are held. With declared blocks, whose variables are sums, it needs its columns too."""

    def __init__(self, model: Model, x: Floats, declared: Solution | None, classes: Sequence[Ints]) -> None:
        self.cost = cost_of(model, x)
        self.declared = declared
        self._size = len(x)
        self._own = len((model._stated or model).cost)
        self._nonzeros = np.flatnonzero(x)
        self._values = x[self._nonzeros]
        self._classes = classes

    @property
    def x(self) -> Floats:
        x = np.zeros(self._size)
        x[self._nonzeros] = self._values
        return x

    def equals(self, other: KeptSolution) -> bool:
        """Whether the two differ at most in which of some identical blocks takes which point."""
        return abs(self.cost - other.cost) <= tolerances.cost_tolerance(self.cost) and self._key == other._key

    @cached_property
    def _key(self) -> int:
        x = self.x.round(_DECIMALS) + 0.0
        x[self._own :] = 0.0  # the binaries of logical constraints may differ where the user's variables do not
        for members in self._classes:
            x[members] = sorted(x[members], key=np.ndarray.tobytes)
        weights: dict[tuple[int, bytes], float] = {}
        for block, part in enumerate(self.declared._narrow if self.declared else ()):
            components = np.arange(part.size)[part.components]
            for point, weight in zip(part.points.round(_DECIMALS), part.weights.round(), strict=True):
                key = block, components[point != 0].tobytes() + point[point != 0].tobytes()
                weights[key] = weights.get(key, 0.0) + weight
        return hash((x.tobytes(), frozenset(weights.items())))


@dataclass(frozen=True, eq=False)
class FoundSolution:
    """One solution, in the terms of the `Result`'s fields of the same names."""

    objective: float
    columns: list[list[Column]] | None = field(repr=False)
    _model: Model = field(repr=False)
    _kept: KeptSolution = field(repr=False)

    @cached_property
    def solution(self) -> dict[str, float]:
        return self._model._named(self._kept.x)

    def _nonzeros(self) -> dict[str, float]:
        return self._model._named_nonzeros(self._model._added.settled(self._kept.x))


class SolutionPool:
    """Runners-up are solutions that were no improvement when they came. No lazy constraint has seen them."""

    def __init__(self) -> None:
        self.classes: Sequence[Ints] = ()
        """For each class of identical blocks, copies x components: the variables of the model."""
        self.to_columns: Callable[[Solution], list[list[Column]]] | None = None
        """For a declared model."""
        self._incumbents: list[KeptSolution] = []
        self._runners_up: list[KeptSolution] = []

    def add_incumbent(self, model: Model, x: Floats, declared: Solution | None = None) -> KeptSolution:
        kept = KeptSolution(model, x, declared, self.classes)
        _insert(self._incumbents, kept)
        return kept

    def has_room(self, cost: float) -> bool:
        """Whether a runner-up of this cost would be kept."""
        return len(self._runners_up) < MOST_SOLUTIONS or cost < self._runners_up[-1].cost

    def add_runner_up(self, model: Model, x: Floats, declared: Solution | None = None) -> None:
        """It is kept only if it is feasible with its integers rounded: repairing it would take time from the search."""
        x = np.where(model.integer, np.round(x), np.clip(x, model.lower, model.upper))
        if self.has_room(cost_of(model, x)) and not find_violation(model, x):
            _insert(self._runners_up, KeptSolution(model, x, declared, self.classes))

    def headed_by(self, best: KeptSolution, *, with_runners_up: bool) -> list[KeptSolution]:
        """Best first. Those that round-off alone makes cheaper than `best` are left out."""
        chosen = [best]
        for kept in self._incumbents + self._runners_up * with_runners_up:
            if kept.cost >= best.cost:
                _insert(chosen, kept)
        return chosen

    def in_terms_of(self, model: Model, kept: KeptSolution) -> FoundSolution:
        columns = self.to_columns(kept.declared) if self.to_columns and kept.declared else None
        return FoundSolution(model.from_cost(kept.cost) + 0.0, columns, model, kept)


def cost_of(model: Model, x: Floats) -> float:
    """In the minimising sense, without the constant."""
    return float(model.cost @ x) * model._sign


def _insert(ranking: list[KeptSolution], new: KeptSolution) -> None:
    if not any(new.equals(old) for old in ranking):
        bisect.insort(ranking, new, key=attrgetter("cost"))
        del ranking[MOST_SOLUTIONS:]
