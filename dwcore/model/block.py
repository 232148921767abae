"""A class of identical blocks, described by one of them."""

from __future__ import annotations

from dataclasses import dataclass

from scipy import sparse

from .arrays import Bools, Floats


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

    @property
    def size(self) -> int:
        """The number of components."""
        return len(self.variables)

    @property
    def span(self) -> slice:
        """`variables` as a slice, to cut this block's part out of a vector."""
        return slice(self.variables.start, self.variables.stop)

    def __repr__(self) -> str:
        return f"<Block {self.index}: {self.copies} x ({self.matrix.shape[0]} rows, {self.size} components)>"
