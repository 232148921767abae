"""Blocks as a user declares them, independent of any model."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from .errors import InputError
from .names import quoted

Blocks = Iterable[Any] | Mapping[Any, Any] | Callable[[str], Hashable | None]


@dataclass(frozen=True, eq=False, kw_only=True)
class Decomposition:
    """Which constraints and variables form each block.

    A member is a name, an index from 0, or a constraint or variable object of the library that built the model.
    Blocks are a list of lists of members (labelled 0, 1, ...), a mapping from labels to lists of members, or a
    function from a name to its block's label, with None for "in no block".

    Attributes:
        constraints: The blocks by their constraints. Each variable follows the constraints that hold it.
        variables: The blocks by their variables. An unlisted constraint joins a block if all its variables are
            listed there or are linking, and one of them is listed only there.
        master_constraints: Constraints that stay in the master whatever their variables.
        master_variables: Variables that belong to no block.
        linking_variables: Variables that the blocks share.
        partial: Leave the remaining constraints to detection, rather than to the master.
        copies: How often every block exists, or a mapping from labels to such counts. Each copy has the block's
            costs and master coefficients, and copy k of `x` is named `x@k`, from 1.
        name: What logs and errors call this decomposition.
    """

    constraints: Blocks = ()
    variables: Blocks = ()
    master_constraints: Iterable[Any] = ()
    master_variables: Iterable[Any] = ()
    linking_variables: Iterable[Any] = ()
    partial: bool = False
    copies: int | Mapping[Any, int] | None = None
    name: str = "the given decomposition"

    def __post_init__(self) -> None:
        for field in ("constraints", "variables"):
            object.__setattr__(self, field, self._labelled(getattr(self, field), field))
        for field in ("master_constraints", "master_variables", "linking_variables"):
            object.__setattr__(self, field, _kept(getattr(self, field)))
        if self.copies is None:
            return
        if self.partial:
            raise InputError(f"{self.name}: copies need to know the whole block, so partial must be False")
        for count in self.copies.values() if isinstance(self.copies, Mapping) else [self.copies]:
            if not isinstance(count, Integral) or isinstance(count, bool) or count < 1:
                raise InputError(f"{self.name}: copies must be whole numbers from 1, not {quoted(count)}")

    def __repr__(self) -> str:
        return f"<Decomposition: {self.name}>"

    def _labelled(self, blocks: Any, field: str) -> Blocks:
        if hasattr(blocks, "items"):
            return {label: _kept(members) for label, members in blocks.items()}
        if callable(blocks):
            return blocks
        if isinstance(blocks, str | bytes) or not isinstance(blocks, Iterable):
            raise InputError(
                f"{self.name}: {field} must be a list of blocks, a mapping or a function, not {quoted(blocks)}"
            )
        return dict(enumerate(map(_kept, blocks)))


def _kept(members: Any) -> Any:
    """A copy that survives being read twice, and later changes to the caller's list."""
    return tuple(members) if isinstance(members, Iterator | list) else members
