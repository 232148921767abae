"""The figures of a running solve, and their way to the observers."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from ..model.arrays import Floats
from ..model.problem import Model
from ..model.solution import Solution
from ..model.status import Status
from ..runtime.limits import Limits
from ..runtime.statistics import Statistics
from .events import Event, Observer, SolutionFound, StopSolve
from .solutions import SolutionPool, cost_of


class Follower(Observer):
    """An observer of dwcore's own that also reads the figures between events."""

    @abstractmethod
    def follow(self, progress: Progress) -> None:
        """Called once, before the model is read."""


class Progress:
    """`cost` and `bound` are in the minimising sense; `to_model` turns them into the model's."""

    def __init__(self, observers: Sequence[Observer], limits: Limits, statistics: Statistics) -> None:
        self.observers, self._limits, self.statistics = observers, limits, statistics
        self.to_model: Callable[[float], float] = float
        self.cost, self.bound = math.inf, -math.inf
        self.shared_bound = -math.inf
        """The best of other solves of the model."""
        self.nodes = self.open_nodes = 0
        self.muted = False
        self.solutions = SolutionPool()
        for observer in observers:
            if isinstance(observer, Follower):
                observer.follow(self)

    def announce(self, model: Model, x: Floats, source: str, declared: Solution | None = None) -> None:
        """A solve has a new incumbent, which another may have had first. `declared` has its columns, if need be."""
        if (cost := cost_of(model, x) + 0.0) >= self.cost:
            return
        self.cost = cost
        kept = self.solutions.add_incumbent(model, x, declared)
        self.emit(SolutionFound, source=source, _find=partial(self.solutions.in_terms_of, model, kept))

    def event(self, kind: type[Event] = Event, **details: Any) -> Event:
        """The present figures; any thread may ask. While muted, costs and bounds are not the model's, and stay out."""
        cost, bound = (math.inf, -math.inf) if self.muted else (self.cost, max(self.bound, self.shared_bound))
        return kind(
            seconds=self._limits.elapsed,
            objective=self.to_model(cost) if cost < math.inf else None,
            bound=self.to_model(min(bound, cost)),
            nodes=self.nodes,
            open_nodes=self.open_nodes,
            columns=self.statistics.columns,
            **details,
        )

    def emit(self, kind: type[Event], **details: Any) -> None:
        if self.observers and not self.muted:
            event = self.event(kind, **details)
            for observer in self.observers:
                try:
                    observer.observe(event)
                except StopSolve:
                    self._limits.request_stop(Status.INTERRUPTED)
