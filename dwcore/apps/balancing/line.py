"""An assembly line: tasks with times, precedence relations and a cycle time."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import networkx as nx

from ... import InputError, SolverError
from ...appkit import quoted

_MOST_TASKS = 5000
"""The search keeps tables over pairs of tasks."""
_LONGEST = 10**12


class Line:
    """`graph` has an arc from each task to those that must wait for it."""

    def __init__(self, times: Any, precedence: Any, cycle_time: Any, where: str) -> None:
        self._where = where
        if not isinstance(times, Iterable) or not isinstance(precedence, Iterable):
            raise self._error("expected task times and a list of (before, after) pairs")
        self.cycle_time = self._whole(cycle_time, 1, "the cycle time")
        given = times.items() if isinstance(times, Mapping) else enumerate(times)
        self.times = {task: self._whole(time, 0, f"the time of task {_name(task)}") for task, time in given}
        if not 0 < len(self.times) <= _MOST_TASKS:
            raise self._error(f"a line needs from 1 to {_MOST_TASKS:,} tasks, not {len(self.times):,}")
        for task, time in self.times.items():
            if time > self.cycle_time:
                raise self._error(f"task {_name(task)} takes {time}, more than the cycle time of {self.cycle_time}")
        self.graph = nx.DiGraph()
        self.graph.add_nodes_from(self.times)
        self.graph.add_edges_from([self._arc(pair) for pair in precedence])
        if not nx.is_directed_acyclic_graph(self.graph):
            cycle = [_name(task) for task, _ in nx.find_cycle(self.graph)]
            path = cycle if len(cycle) <= 20 else [*cycle[:10], "...", *cycle[-10:]]
            raise self._error(f"the precedence relations form the cycle {' -> '.join([*path, cycle[0]])}")

    def verify(self, stations: Sequence[Sequence[Hashable]]) -> None:
        """Check that stations, each with its tasks in working order, do all of the work in time."""
        sequence = [task for station in stations for task in station]
        place = {task: k for k, task in enumerate(sequence)}
        if len(sequence) != len(self.times) or place.keys() != self.times.keys():
            raise SolverError("the stations that were found do not hold each task once")
        for number, station in enumerate(stations, 1):
            if sum(self.times[task] for task in station) > self.cycle_time:
                raise SolverError(f"station {number} of those found takes more than the cycle time")
        for before, after in self.graph.edges:
            if place[before] > place[after]:
                raise SolverError(f"the stations that were found have task {_name(after)} before {_name(before)}")

    def _whole(self, value: Any, least: int, what: str) -> int:
        if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= _LONGEST or value % 1:
            raise self._error(f"{what} must be a whole number from {least} to {_LONGEST:g}, not {_name(value)}")
        return int(float(value))

    def _arc(self, pair: Any) -> tuple[Hashable, ...]:
        if isinstance(pair, str) or not isinstance(pair, Iterable) or len(ends := tuple(pair)) != 2:
            raise self._error(f"a precedence relation must be a pair (before, after), not {quoted(pair)}")
        for task in ends:
            if not isinstance(task, Hashable) or task not in self.times:
                raise self._error(f"a precedence relation names task {_name(task)}, which has no time")
        return ends

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._where}: {cause}")


def _name(value: object) -> str:
    return str(value) if isinstance(value, Real) else quoted(value)
