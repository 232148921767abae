"""Branch, bound and remember from one end of the line, by cyclic best-first search over the number of stations."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from ...plugins import Frontier
from ..aliases import Floats, Ints
from .bounds import cannot_pack, no_failures
from .direction import Direction
from .loads import branch
from .memory import STATIONS, SUPERSEDED, Memory

_MOST_CHILDREN = 2_000
_BRANCHING_STEPS = 1_000_000
"""Of one visit to a subproblem. It stays open if it has more loads."""
_PACKING_STEPS = 50_000
_STEPS_PER_VISIT = 3_000
"""What the uncompiled part of a visit costs."""
_MOST_BYTES = 2**30
_FROM_THE_START = np.empty(0, np.int64)


@dataclass(slots=True)
class _Siblings:
    """Open subproblems with one parent and one bound, best first. The frontier sees them as the first of them."""

    bound: int
    depth: int
    records: Ints
    measures: Floats
    resume: Ints
    visits: int = 0
    positives: int = 0


class Search:
    def __init__(self, direction: Direction, bound: int) -> None:
        self._direction = direction
        weights = direction.tasks.weights
        self._memory = Memory(len(weights))
        self._frontier: Frontier[_Siblings] = Frontier(
            contour=lambda open_: open_.depth, measure=lambda open_: (open_.visits, float(open_.measures[0]))
        )
        self._frontier.push(_Siblings(bound, 0, np.zeros(1, np.int64), np.zeros(1), _FROM_THE_START))
        self._bounds = np.empty(_MOST_CHILDREN, np.int64)
        self._measures = np.empty(_MOST_CHILDREN)
        sizes, examples, self._kind = np.unique(-weights[:, 0], return_index=True, return_inverse=True)
        self._kinds = weights[examples[sizes < 0]]
        self._failures = no_failures(len(self._kinds))
        self._packing_credit = 0
        self.steps = self.nodes = 0

    @property
    def bound(self) -> float:
        """The least number of stations that an open subproblem may lead to."""
        return self._frontier.bound

    @property
    def open_nodes(self) -> int:
        """Siblings count as one."""
        return len(self._frontier)

    def prune(self, cutoff: int) -> None:
        self._frontier.prune(cutoff)

    def has_room(self) -> bool:
        return self._memory.reserve(_MOST_CHILDREN + 1, _MOST_BYTES)

    def visit(self, cutoff: int) -> list[list[Hashable]] | None:
        """Branch on the next subproblem. Returns the stations of a solution below the cutoff, if it meets one."""
        memory = self._memory
        node = self._frontier.pop()
        record = int(node.records[0])
        depth = node.depth + 1
        if len(node.records) > 1:
            self._frontier.push(_Siblings(node.bound, node.depth, node.records[1:], node.measures[1:], node.resume))
        self.steps += _STEPS_PER_VISIT
        if memory.records[record, STATIONS] == SUPERSEDED or self._overflows(record, cutoff - depth):
            return None
        first = memory.count
        question = (record, cutoff - 1, node.resume, _BRANCHING_STEPS)
        count, steps, resume = branch(
            *self._direction.tasks, memory.records, memory.slots, first, *question, self._bounds, self._measures
        )
        memory.count = first + count
        self.steps = self.steps + steps
        self.nodes = self.nodes + (not node.visits)
        self._packing_credit += (steps + _STEPS_PER_VISIT) // 50
        if count and self._bounds[0] == depth:  # no task is left, and so no other load is maximal
            return self._direction.stations(memory.loads(first))
        if len(resume):
            rest = node.records[:1], node.measures[:1], resume, node.visits + 1
            self._frontier.push(_Siblings(node.bound, node.depth, *rest))
        if count:
            order = np.argsort(self._measures[:count], kind="stable")
            bounds = np.maximum(self._bounds[order], node.bound)
            for bound in sorted(set(bounds.tolist())):
                chosen = order[bounds == bound]
                self._frontier.push(_Siblings(bound, depth, first + chosen, self._measures[chosen], _FROM_THE_START))
        return None

    def _overflows(self, record: int, stations: int) -> bool:
        """The bin packing bound. It has a small share of the steps, and earns more by closing subproblems."""
        if self._packing_credit < 0:
            return False
        counts = np.bincount(self._kind[~self._memory.assigned(record)], minlength=len(self._kinds))
        budget = _PACKING_STEPS if record else 100 * _PACKING_STEPS
        proven, steps = cannot_pack(
            counts[: len(self._kinds)], self._kinds, self._direction.tasks.capacity, self._failures, stations, budget
        )
        self.steps += 4 * steps
        self._packing_credit += 2 * _PACKING_STEPS * proven - min(steps, _PACKING_STEPS) - _STEPS_PER_VISIT // 10
        return proven
