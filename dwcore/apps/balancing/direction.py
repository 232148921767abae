"""A line as the search sees it from one of its ends."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import networkx as nx
import numpy as np

from ..aliases import Bools, Ints
from .bounds import Weights
from .line import Line


class Tasks(NamedTuple):
    """For compiled code. Tasks are numbered by falling time with all their successors, which respects precedence."""

    weights: Ints
    """Tasks x ways to weigh them; the first way is by time."""
    capacity: Ints
    indptr: Ints
    successors: Ints
    tail: Ints
    """The stations that a task needs together with all its successors."""
    dominates: Bools
    """Task i takes at least as long as j and has all of j's successors; of two such twins, the lower dominates."""


class Direction:
    def __init__(self, line: Line, weights: Weights, backward: bool) -> None:
        self._backward = backward
        position = {task: k for k, task in enumerate(line.times)}
        graph = nx.relabel_nodes(line.graph.reverse(copy=False) if backward else line.graph, position)
        topological = np.array(list(nx.topological_sort(graph)))
        follows = np.eye(len(graph), dtype=bool)
        for task in topological[::-1].tolist():
            follows[task] |= follows[list(graph[task])].any(axis=0)
        totals = np.einsum("ij,kj->ik", follows, weights.of_task.T.copy())
        order = topological[np.argsort(-totals[topological, 0], kind="stable")]
        rank = np.argsort(order)
        names = list(line.times)
        self._names = [names[task] for task in order]
        self._successors = [rank[list(graph[task])].tolist() for task in order.tolist()]
        of_task = weights.of_task[order]
        precedes = follows[order].T[order].copy()
        np.fill_diagonal(precedes, False)
        times = of_task[:, 0]
        dominated = np.array(
            [precedes[own].all(axis=0) & (times >= times[j]) for j, own in enumerate(self._successors)]
        )
        dominates = dominated.T.copy()
        dominates &= ~np.tril(dominated)
        self.tasks = Tasks(
            of_task,
            weights.capacity,
            np.cumsum([0, *map(len, self._successors)]),
            np.array([task for own in self._successors for task in own], np.int64),
            np.maximum(weights.stations(totals[order]), 1),
            dominates,
        )

    def first_fit(self) -> list[list[Hashable]]:
        """Each task in turn goes to the first station that its predecessors and its time allow."""
        times = self.tasks.weights[:, 0]
        room = np.full(len(times), self.tasks.capacity[0])
        earliest = np.zeros(len(times), np.int64)
        for task, own in enumerate(self._successors):
            earliest[task] += (room[earliest[task] :] >= times[task]).argmax()
            room[earliest[task]] -= times[task]
            earliest[own] = np.maximum(earliest[own], earliest[task])
        return self.stations([earliest == station for station in range(earliest.max() + 1)])

    def stations(self, loads: list[Bools]) -> list[list[Hashable]]:
        """Loads in this direction, as the line's stations with their tasks in working order."""
        step = -1 if self._backward else 1
        return [[self._names[task] for task in np.flatnonzero(load)[::step]] for load in loads[::step]]
