"""The open nodes, and the order in which they are searched."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, Generic, Protocol, TypeVar

from sortedcontainers import SortedDict, SortedList


class Open(Protocol):
    """What a search order may know about an open node."""

    @property
    def bound(self) -> float: ...

    @property
    def depth(self) -> int: ...

    @property
    def positives(self) -> int:
        """How many of the decisions on its path were positive."""


Item = TypeVar("Item", bound=Open)
Contour = Callable[[Any], Any]


def weighted_contour(positive: float, negative: float) -> Contour:
    """Each positive decision moves a node by the first weight, and each other one by the second."""
    return lambda node: positive * node.positives + negative * (node.depth - node.positives)


CONTOURS: dict[str, Contour] = {"depth": weighted_contour(1, 1), "positive": weighted_contour(1, 0)}


def best_first(node: Open) -> Any:
    return node.bound, -node.depth


MEASURES: dict[str, Callable[[Open], Any]] = {
    "best": best_first,
    "depth": lambda node: -node.depth,
    "breadth": lambda node: node.depth,
}


class Frontier(Generic[Item]):
    """Cyclic best-first search: visits the non-empty contours in turn, and takes the best node of each.

    With a single contour it is a priority queue by `measure`. Ties go to the node that was pushed first.
    """

    def __init__(self, contour: Contour = lambda node: 0, measure: Callable[[Item], Any] = best_first) -> None:
        self._contour, self._measure = contour, measure
        self._heaps = SortedDict()
        self._bounds = SortedList()
        self._order = itertools.count()
        self._current: Any = None

    def __len__(self) -> int:
        return len(self._bounds)

    def __iter__(self) -> Iterator[Item]:
        return (node for heap in self._heaps.values() for _, _, node in heap)

    @property
    def bound(self) -> float:
        """The least bound of an open node."""
        return self._bounds[0] if self._bounds else math.inf

    def push(self, node: Item) -> None:
        """Add a node to its contour."""
        heapq.heappush(self._heaps.setdefault(self._contour(node), []), (self._measure(node), next(self._order), node))
        self._bounds.add(node.bound)

    def peek(self) -> Item | None:
        """The node that `pop` would return, if there is one."""
        return self._next_contour()[1][0][2] if self._heaps else None

    def pop(self) -> Item:
        """Take out the best node of the next contour."""
        self._current, heap = self._next_contour()
        node = heapq.heappop(heap)[2]
        if not heap:
            del self._heaps[self._current]
        self._bounds.remove(node.bound)
        return node

    def prune(self, cutoff: float) -> None:
        """Drop the nodes whose bound has reached the cutoff."""
        if self._bounds and self._bounds[-1] >= cutoff:
            del self._bounds[self._bounds.bisect_left(cutoff) :]
            for contour, heap in list(self._heaps.items()):
                heap[:] = sorted(entry for entry in heap if entry[2].bound < cutoff)
                if not heap:
                    del self._heaps[contour]

    def _next_contour(self) -> tuple[Any, list[Any]]:
        position = 0 if self._current is None else self._heaps.bisect_right(self._current)
        return self._heaps.peekitem(position % len(self._heaps))
