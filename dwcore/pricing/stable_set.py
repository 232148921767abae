"""Pricing the stable sets of a graph by search, for graphs whose diagram is too large."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..master.mastercuts import AT_LEAST, AT_MOST
from ..model.arrays import Bools
from ..model.block import Block
from .family import Charge, FamilyPricer
from .kernels import maximal_stable_set_compiled
from .kernels.adjacency import adjacency_matrix, bitsets
from .kernels.contract import Kernel
from .kernels.stable_set import from_adjacency


class StableSetPricer(FamilyPricer):
    """Prices a block whose points are the stable sets of a graph: by tabu search, and exactly by branch-and-bound.

    With `maximal`, only the maximal sets are points. With `setup`, the block has one more, last component, which is 1
    in every column.
    """

    name = "stable set"

    def __init__(self, adjacency: Any, *, maximal: bool = False, setup: bool = False) -> None:
        super().__init__()
        self._adjacency = np.pad(adjacency_matrix(adjacency), (0, int(setup)))
        self._maximal = maximal
        self._setup = setup
        n = len(self._adjacency)
        self._kernel = from_adjacency(self._adjacency)
        if setup:
            self._kernel.reals[2 * n] = 1  # the lower bound of the last vertex
        self._closed = bitsets(self._adjacency | np.eye(n, dtype=bool)).ravel()

    def _elements(self, block: Block) -> int:
        return len(self._adjacency)

    def _accepts(self, block: Block, members: Bools) -> bool:
        neighbours = self._adjacency[members].any(axis=0)
        if (neighbours & members).any() or (self._setup and not members[-1]):
            return False
        return not self._maximal or bool((neighbours | members).all())

    def _without(self, block: Block, excluded: list[Bools]) -> tuple[Kernel, list[Charge]]:
        if not self._maximal:
            return self._kernel, [self._prohibition(members) for members in excluded if self._accepts(block, members)]
        sets = bitsets(np.array(excluded).reshape(-1, block.size)).ravel()
        ints = np.concatenate((self._kernel.ints, self._closed, sets))
        return Kernel(self.name, maximal_stable_set_compiled.solve, ints, self._kernel.reals), []

    def _prohibition(self, members: Bools) -> Charge:
        """The neighbours of the members need no terms: they are out anyway."""
        vertices = np.flatnonzero(~self._adjacency[members].any(axis=0))
        inside = members[vertices]
        terms = np.column_stack((vertices, np.where(inside, AT_LEAST, AT_MOST), inside, np.ones(len(vertices))))
        return Charge(terms.astype(float), np.inf, len(terms))
