"""A family of sets as a zero-suppressed decision diagram."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from numbers import Integral

import numpy as np

from ...model.arrays import Bools, Ints
from ...model.errors import InputError
from ..kernels.hashing import empty_slots
from . import compiled
from .compiled import FALSE, TRUE, Table

NODE_LIMIT = 2_000_000
_MOST_NODES = 2**30


class Zdd:
    """An immutable family of subsets of `range(elements)`. The builders make one; iterating yields its sets."""

    def __init__(self, nodes: Table, root: int, order: Ints) -> None:
        self._nodes = nodes
        self._root = int(root)
        self._order = order
        self.elements = len(order)
        self.size = len(nodes) - 2
        """The number of nodes, without the two terminals."""

    def __repr__(self) -> str:
        return f"<Zdd over {self.elements} elements: {self.size} nodes>"

    def __contains__(self, members: Iterable[int]) -> bool:
        return compiled.trace(self._nodes, self._root, self._by_level(members), np.empty(self.elements, np.int64)) >= 0

    def __iter__(self) -> Iterator[frozenset[int]]:
        pending: list[tuple[int, frozenset[int]]] = [(self._root, frozenset())]
        while pending:
            z, members = pending.pop()
            if z == TRUE:
                yield members
            elif z != FALSE:
                level, low, high = self._nodes[z, :3].tolist()
                pending += [(low, members), (high, members | {int(self._order[level])})]

    def count(self) -> int:
        """The number of sets."""
        counts = [0, 1]
        for _, low, high, _ in self._nodes[2:].tolist():
            counts.append(counts[low] + counts[high])
        return counts[self._root]

    def without(self, members: Iterable[int]) -> Zdd:
        """The family less one set, if it has that. This adds at most a node for each element."""
        nodes = np.vstack((self._nodes, np.empty((self.elements, 4), np.int32)))
        count, root = compiled.restrict_set(nodes, len(self._nodes), self._root, self._by_level(members))
        return Zdd(nodes[:count], root, self._order)

    def reduced(self) -> Zdd:
        """The smallest diagram of this family for the same order of the elements."""
        nodes, root = compiled.reduce(self._nodes, self._root, empty_slots(self.size))
        return Zdd(nodes.copy(), root, self._order)

    def _by_level(self, members: Iterable[int]) -> Bools:
        chosen = np.zeros(self.elements, bool)
        for element in members:
            if not isinstance(element, Integral) or not 0 <= int(element) < self.elements:
                raise InputError(f"the diagram has the elements 0 to {self.elements - 1}, not {element!r}")
            chosen[int(element)] = True
        return chosen[self._order]


def empty_table(levels: int, room: int) -> Table:
    """The two terminals, and room for more nodes. The fourth field aligns the rows."""
    nodes = np.zeros((2 + room, 4), np.int32)
    nodes[:2, 0] = levels
    return nodes


def check_node_limit(node_limit: int) -> None:
    if not isinstance(node_limit, Integral) or not 0 <= node_limit <= _MOST_NODES:
        raise InputError(f"node_limit must be an integer from 0 to {_MOST_NODES}, not {node_limit!r}")
