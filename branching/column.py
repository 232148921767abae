"""Branching on the weight of one column.

The child that lowers the weight barely changes the master, so the tree is lopsided: search it with
`contour="positive"`, which gives each number of raised columns its turn.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..plugins import Block, Bound, Branching, BranchingRule, Child, ComponentBounds, Node, fractional


class Split(NamedTuple):
    """A column of fractional weight. Columns that differ only in their continuous components count as one."""

    block: Block
    point: NDArray[np.float64]
    weight: float

    @property
    def floor(self) -> int:
        return math.floor(self.weight)

    @property
    def key(self) -> tuple[int, bytes]:
        return self.block.index, (self.point[self.block.discrete] + 0.0).tobytes()

    def at_most_floor(self) -> ComponentBounds:
        return ComponentBounds(self._bounds(), upper=self.floor)

    def at_least_ceiling(self) -> list[ComponentBounds] | list[Bound]:
        """If that takes all copies of the block, bounds say the same without a row."""
        if self.floor + 1 == self.block.copies:
            return self._bounds()
        return [ComponentBounds(self._bounds(), lower=self.floor + 1)]

    def _bounds(self) -> list[Bound]:
        block = self.block
        point = self.point
        return [
            Bound(block.variables.start + i, sense, float(point[i]))
            for sense, needed in ((">=", point > block.lower), ("<=", point < block.upper))
            for i in np.flatnonzero(needed & block.discrete).tolist()
        ]


def splits(node: Node) -> list[Split]:
    """The columns of fractional weight. The zero point is left out, since it only stands for copies that are idle."""
    return [
        Split(block, point, float(weight))
        for block in node.fractional_blocks
        for point, weight in zip(*node.columns(block), strict=True)
        if fractional(weight) and point[block.discrete].any()
    ]


class ColumnBranching(BranchingRule):
    """Rounds the weight of a column down, which mostly excludes it, or up. The most fractional come first."""

    name = "column"

    def branch(self, node: Node) -> Iterator[Branching]:
        for split in sorted(splits(node), key=lambda split: abs(split.weight % 1 - 0.5)):
            children = Child(split.at_most_floor()), Child(*split.at_least_ceiling(), positive=True)
            yield Branching(children, key=split.key)
