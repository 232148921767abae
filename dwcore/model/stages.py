"""A partition read as two stages: variables that are decided first, and blocks that are independent once they are."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Bools, Ints
from .extensive import ExtensiveForm
from .partition import MASTER, Partition
from .problem import Model, rounded_inwards
from .tenders import Tenders, tabulate


@dataclass(frozen=True, eq=False)
class Stages:
    """The first stage is `MASTER`, and its rows hold no other variables. Every block has a variable of its own."""

    model: Model
    row_block: Ints
    variable_block: Ints
    blocks: int
    promoted: int
    """How many variables of the partition's blocks have joined the first stage, because a master row holds them."""
    check: Callable[[], None] | None = None
    """Is called while the `tenders` are listed, and may raise to end that."""

    @classmethod
    def of(cls, model: Model, partition: Partition) -> Stages:
        entry_row = np.repeat(np.arange(len(model.row_lower)), np.diff(model.matrix.indptr))
        owner = np.maximum(partition.variable_block, MASTER)
        owner[model.matrix.indices[partition.row_block[entry_row] == MASTER]] = MASTER
        promoted = int((partition.variable_block >= 0).sum() - (owner >= 0).sum())
        used = np.unique(owner[owner >= 0])
        variable_block = np.where(owner >= 0, np.searchsorted(used, owner), MASTER)
        row_block = np.full(len(model.row_lower), MASTER)
        np.maximum.at(row_block, entry_row, variable_block[model.matrix.indices])
        return cls(model, row_block, variable_block, len(used), promoted)

    @classmethod
    def stated(cls, model: Model, partition: Partition) -> Stages | None:
        """The model's own stages, if it is an extensive form and these blocks are its scenarios."""
        if isinstance(model, ExtensiveForm) and np.array_equal(partition.row_block, model.scenario_blocks().row_block):
            return cls.of(model, model.by_scenario)
        return None

    @cached_property
    def first(self) -> Ints:
        """The variables of the first stage."""
        return np.flatnonzero(self.variable_block == MASTER)

    @cached_property
    def integer_blocks(self) -> Bools:
        """Which blocks have an integer variable of their own."""
        owners = self.variable_block[self.model.integer]
        return np.bincount(owners[owners >= 0], minlength=self.blocks) > 0

    @cached_property
    def ties(self) -> tuple[Ints, Ints]:
        """The distinct pairs of a block and a first-stage variable in its rows: the blocks, and the variables."""
        matrix, width = self.model.matrix, max(len(self.variable_block), 1)
        block = np.repeat(self.row_block, np.diff(matrix.indptr))
        linked = (block >= 0) & (self.variable_block[matrix.indices] == MASTER)
        pairs = np.unique(block[linked] * width + matrix.indices[linked])
        return pairs // width, pairs % width

    @property
    def integer_links(self) -> Ints:
        """The first-stage variables in the rows of blocks that have integer variables."""
        block, variable = self.ties
        return np.unique(variable[self.integer_blocks[block]])

    @cached_property
    def wide_links(self) -> Ints:
        """Those of the `integer_links` that can take more than two values."""
        model, links = self.model, self.integer_links
        lower, upper = rounded_inwards(model.lower[links], model.upper[links], model.integer[links])
        return links[upper - lower > model.integer[links]]

    @cached_property
    def tenders(self) -> Tenders | None:
        """The blocks as tables, where integer cuts would not be exact and the tables are small enough."""
        if not len(self.wide_links):
            return None
        return tabulate(self.model, self.variable_block == MASTER, self.check or (lambda: None))

    def benders_obstacle(self) -> str | None:
        """Why Benders decomposition cannot solve the model exactly with these stages, or None if it can."""
        if not self.blocks:
            return "no block has a variable that is in neither a master row nor another block"
        if not len(self.wide_links) or self.tenders is not None:
            return None
        j = self.wide_links[0]
        kind = "an integer with more than two values" if self.model.integer[j] else "continuous"
        return (
            "a block with integer variables needs binary first-stage variables in its rows, "
            f"but {self.model.variable_names[j]} is {kind}, and the blocks' points cannot be listed"
        )
