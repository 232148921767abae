"""A class of identical blocks, described by one of them, and bounds on its variables."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .arrays import Bools, Floats, read_only
from .problem import are_feasible


@dataclass(frozen=True, eq=False, repr=False)
class Block:
    """`copies` identical blocks. Its variables are its components, counted from 0; costs are to be minimised.

    Component `i` is variable `variables[i]` of the reformulation, which stands for the sum over all copies.
    Bounds of integer components are integral, and finite if there are several copies.
    """

    index: int
    copies: int
    variables: range
    names: tuple[str, ...]
    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    declared: bool = False
    """True if the rows do not describe the block: only its pricers know its points."""

    @property
    def size(self) -> int:
        """The number of components."""
        return len(self.variables)

    @property
    def span(self) -> slice:
        """`variables` as a slice, to cut this block's part out of a vector."""
        return slice(self.variables.start, self.variables.stop)

    @cached_property
    def discrete(self) -> Bools:
        """Which components are integer and bounded: those on which mastercuts may depend."""
        return read_only(self.integer & np.isfinite(self.lower) & np.isfinite(self.upper))

    @cached_property
    def binary(self) -> Bools:
        """Which components are integer between 0 and 1."""
        return read_only(self.integer & (self.lower >= 0) & (self.upper <= 1))

    def contains(self, points: Floats) -> Bools:
        """Which of some points, one to a row, keep the block's bounds, integers and rows."""
        return are_feasible(self, points)

    def __repr__(self) -> str:
        return f"<Block {self.index}: {self.copies} x ({self.matrix.shape[0]} rows, {self.size} components)>"


class Bound(NamedTuple):
    """`variable <= value` or `variable >= value`, for a variable of the reformulation."""

    variable: int
    sense: str
    value: float

    def __repr__(self) -> str:
        return f"Bound({self.variable}, {self.sense!r}, {self.value:.12g})"

    def complement(self) -> Bound:
        """The bound that an integer variable satisfies exactly when it violates this one."""
        if self.sense == "<=":
            return Bound(self.variable, ">=", self.value + 1)
        return Bound(self.variable, "<=", self.value - 1)

    def holds(self, block: Block, points: Floats) -> Any:
        """Whether a point of the variable's block, or each row of a matrix of points, satisfies the bound."""
        values = points[..., self.variable - block.variables.start]
        return values <= self.value if self.sense == "<=" else values >= self.value
