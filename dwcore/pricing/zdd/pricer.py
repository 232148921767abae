"""Pricing as a cheapest path in a diagram."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...model.arrays import Bools
from ...model.block import Block
from ...model.errors import InputError
from ..family import Charge, FamilyPricer
from ..kernels.contract import Kernel
from . import compiled
from .diagram import Zdd


class _Restricted:
    """A diagram packed for the kernel, less the sets that were excluded last."""

    def __init__(self, diagram: Zdd, setup: bool) -> None:
        self.order = diagram._order
        nodes = diagram._nodes
        root = diagram._root
        if setup:
            self.order = np.append(diagram.elements, self.order)
            nodes = np.vstack(
                (nodes + np.array([1, 0, 0, 0], np.int32), np.array([0, compiled.FALSE, root, 0], np.int32))
            )
            root = len(nodes) - 1
        self._steps = [(b"", len(nodes), root)]
        """After each exclusion: the set, the rows in use and the root."""
        self._pack(nodes, 8)

    def _pack(self, nodes: compiled.Table, exclusions: int) -> None:
        levels = len(self.order)
        ints = np.zeros(1 + levels + 2 * (len(nodes) + exclusions * levels), np.int64)
        ints[1 : 1 + levels] = self.order
        self._nodes = ints[1 + levels :].view(np.int32).reshape(-1, 4)
        self._nodes[: len(nodes)] = nodes
        self._kernel = Kernel("zdd", compiled.solve, ints, np.empty(0))

    def accepts(self, members: Bools) -> bool:
        path = np.empty(len(members), np.int64)
        return compiled.trace(self._nodes, self._steps[0][2], members[self.order], path) >= 0

    def without(self, excluded: list[Bools]) -> Kernel:
        """Restricting only appends rows, so an exclusion is undone by cutting the table short."""
        steps = self._steps
        for k, members in enumerate(excluded, 1):
            if k == len(steps) or steps[k][0] != members.tobytes():
                del steps[k:]
                _, count, root = steps[-1]
                if count + len(members) > len(self._nodes):
                    self._pack(self._nodes[:count], 2 * len(excluded))
                count, root = compiled.restrict_set(self._nodes, count, root, members[self.order])
                steps.append((members.tobytes(), count, root))
        self._kernel.ints[0] = steps[len(excluded)][2]
        return self._kernel


class ZddPricer(FamilyPricer):
    """Prices a block of binary components exactly, given the diagram of its points.

    `diagram` may be a function that builds one for a `Block`. Where it is None, as from a builder that met its limit,
    the next pricer takes over. With `setup`, the block has one more, last component, which is 1 in every column.
    """

    name = "zdd"

    def __init__(self, diagram: Zdd | Callable[[Block], Zdd | None] | None, *, setup: bool = False) -> None:
        super().__init__()
        if not (diagram is None or isinstance(diagram, Zdd) or callable(diagram)):
            raise InputError(f"ZddPricer needs a Zdd, a function from a block to one, or None, not {diagram!r}")
        self._diagram, self._setup = diagram, setup
        self._tables: dict[int, tuple[Block, _Restricted | None]] = {}

    def _table(self, block: Block) -> _Restricted | None:
        if block.index not in self._tables or self._tables[block.index][0] is not block:
            diagram = self._diagram(block) if callable(self._diagram) else self._diagram
            self._tables[block.index] = block, None if diagram is None else _Restricted(diagram, self._setup)
        return self._tables[block.index][1]

    def _elements(self, block: Block) -> int | None:
        return len(table.order) if (table := self._table(block)) else None

    def _accepts(self, block: Block, members: Bools) -> bool:
        return (table := self._table(block)) is not None and table.accepts(members)

    def _without(self, block: Block, excluded: list[Bools]) -> tuple[Kernel, list[Charge]]:
        table = self._table(block)
        assert table is not None
        return table.without(excluded), []
