"""A decomposition resolved against a model: the place of every row and variable."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Final

import numpy as np

from .arrays import Ints, groups
from .problem import Model

MASTER: Final = -1
LINKING: Final = -2


@dataclass(frozen=True, eq=False)
class Partition:
    """Blocks count from 0 and none is empty. A row is in a block or `MASTER`; a variable may also be `LINKING`.

    The rows of a block hold only its own variables and linking variables.
    """

    row_block: Ints
    variable_block: Ints
    blocks: int

    def members(self, model: Model) -> list[Ints]:
        """The variables of each block, with the linking variables in its rows."""
        if not (self.variable_block == LINKING).any():
            return groups(self.variable_block, self.blocks)
        width, own = len(self.variable_block), np.flatnonzero(self.variable_block >= 0)
        block = np.repeat(self.row_block, np.diff(model.matrix.indptr)).astype(np.int64)
        linked = (block >= 0) & (self.variable_block[model.matrix.indices] == LINKING)
        pairs = np.union1d(
            self.variable_block[own] * np.int64(width) + own, (block * width + model.matrix.indices)[linked]
        )
        variables, ends = pairs % width, np.searchsorted(pairs, np.arange(self.blocks + 1) * width).tolist()
        return [variables[start:end] for start, end in pairwise(ends)]

    @classmethod
    def from_rows(cls, model: Model, row_block: Ints, declared: Ints | None = None) -> Partition:
        """Place each variable by the rows that hold it, and renumber the blocks in their order without gaps.

        `declared` may give a variable a block (negative: none), which then counts like one more row of that block.
        A row without variables belongs to the master.
        """
        sizes = np.diff(model.matrix.indptr)
        row_block = np.where(sizes > 0, row_block, MASTER)
        block, variable = np.repeat(row_block, sizes), model.matrix.indices
        if declared is not None:
            block, variable = np.append(block, declared), np.append(variable, np.arange(len(declared)))
        block, variable = block[block >= 0], variable[block >= 0]
        used, block = np.unique(block, return_inverse=True)
        first, last = np.full(len(model.cost), len(used)), np.full(len(model.cost), MASTER)
        np.minimum.at(first, variable, block)
        np.maximum.at(last, variable, block)
        variable_block = np.where(first < last, LINKING, last)
        return cls(np.where(row_block >= 0, np.searchsorted(used, row_block), MASTER), variable_block, len(used))
