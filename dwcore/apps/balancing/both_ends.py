"""The search loop, with the best solution and the progress log."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from ... import Status
from ...appkit import Monitor
from ...plugins import Event, SolutionFound
from .bounds import weigh
from .direction import Direction
from .line import Line
from .search import Search

_FAVOUR = 3
"""The end with fewer open subproblems gets this many times the steps of the other."""


class BothEnds:
    """Searches from both ends of the line in turn, since either can be far easier. Each search alone is complete."""

    def __init__(self, line: Line, monitor: Monitor) -> None:
        self._monitor = monitor
        weights = weigh(list(line.times.values()), line.cycle_time)
        directions = [Direction(line, weights, backward) for backward in (False, True)]
        self._root_bound = max(1, int(weights.stations(weights.of_task.sum(axis=0))))
        self._searches = [Search(direction, self._root_bound) for direction in directions]
        self._improve(min((direction.first_fit() for direction in directions), key=len), "first fit")

    @property
    def bound(self) -> int:
        return int(min(len(self.best), max(search.bound for search in self._searches)))

    @property
    def nodes(self) -> int:
        return sum(search.nodes for search in self._searches)

    def search(self) -> Status:
        while self.bound < len(self.best):
            if status := self._monitor.reason_to_stop():
                return status
            narrow, wide = sorted(self._searches, key=lambda search: search.open_nodes)
            search = narrow if narrow.steps <= _FAVOUR * wide.steps else wide
            if not search.has_room():
                return Status.MEMORY_LIMIT
            if stations := search.visit(len(self.best)):
                self._improve(stations, "search")
            self._report(Event)
        return Status.OPTIMAL

    def _improve(self, stations: list[list[Hashable]], source: str) -> None:
        self.best = stations
        for search in self._searches:
            search.prune(len(stations))
        self._report(SolutionFound, source=source)

    def _report(self, kind: type[Event], **details: Any) -> None:
        counts = {"nodes": self.nodes, "open_nodes": sum(s.open_nodes for s in self._searches), "columns": 0}
        values: Any = {"objective": len(self.best), "bound": self.bound, **counts, **details}
        self._monitor.observe(kind(seconds=self._monitor.seconds, **values))
