"""Which classes, variables and rows of one reformulation go on in that of the changed model."""

from __future__ import annotations

from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..model.arrays import Bools, Ints
from ..model.reformulation import Reformulation


class Source(NamedTuple):
    """Component `i` of a new class was component `order[i]` of the old class `block`, in so many `copies`.

    A component that the block has gained has -1 there.
    """

    block: int
    order: Ints
    copies: int


class IndexMap:
    """The model and the partition of `after` must extend those of `before`."""

    def __init__(self, before: Reformulation, after: Reformulation) -> None:
        self.before, self.after = before, after
        self.keeps_variables = after.members is before.members or (
            after.is_declared and len(after.cost) == len(before.cost)
        )
        """True if every variable has its old number, and there is no new one."""
        self.sources: list[list[Source]]
        """For each new class. A class that splits is the source of several, and one that has merged has several."""
        if self.keeps_variables or after.is_declared:
            self.sources = [[Source(block.index, np.arange(block.size), block.copies)] for block in before.blocks]
            self.sources += [[] for _ in after.blocks[len(before.blocks) :]]
        else:
            self.sources = _sources(before, after)

    @cached_property
    def untouched(self) -> Bools:
        """Which new classes are plainly the old ones of their number: with their variables, bounds and rows."""
        before, after = self.before, self.after
        if not self.keeps_variables:
            return np.zeros(len(after.blocks), bool)
        moved = (after.lower != before.lower) | (after.upper != before.upper)
        pairs = zip(after.blocks, before.blocks, strict=True)
        same_rows = np.array([new.declared or new.row_lower is old.row_lower for new, old in pairs], dtype=bool)
        return same_rows & ~np.isin(np.arange(len(after.blocks)), after.block_of[moved])

    @cached_property
    def heirs(self) -> dict[int, int]:
        """For each old class, the new one that has most of its copies."""
        shares = sorted((s.copies, -index, s.block) for index, sources in enumerate(self.sources) for s in sources)
        return {block: -negated for _, negated, block in shares}

    @cached_property
    def model_variables(self) -> Ints:
        """The new place of each variable of the old model. New declared blocks go before the master's variables."""
        places = np.arange(len(self.before.model.cost))
        if self.after.is_declared:
            places[self.before.components :] += self.after.components - self.before.components
        return places

    @cached_property
    def master_variables(self) -> Ints:
        """For each of the master's own variables, which of them it was, or -1."""
        was = np.full(len(self.after.model.cost), -1)
        was[self.model_variables[self.before.master_members]] = np.arange(len(self.before.master_members))
        return was[self.after.master_members]

    @cached_property
    def master_rows(self) -> Ints:
        """For each master row, which it was, or -1."""
        return _places(self.before.row_names, self.after.row_names)

    @cached_property
    def only_shrinks(self) -> bool:
        """Whether every solution of the new model, cut down to the old variables, is one of the old model."""
        old, new, variables = self.before.model, self.after.model, self.model_variables
        was = _places(old.row_names, new.row_names)
        rows = np.flatnonzero(was >= 0)
        if len(rows) < len(old.row_names) or np.diff(new.matrix.indptr)[rows].sum() > old.matrix.nnz:
            return False
        bounds = (new.lower[variables] >= old.lower) & (new.upper[variables] <= old.upper)
        sides = (new.row_lower[rows] >= old.row_lower[was[rows]]) & (new.row_upper[rows] <= old.row_upper[was[rows]])
        return bool(bounds.all() and sides.all())

    @cached_property
    def variables(self) -> Ints | None:
        """For each variable, the old one of whose sum over copies it is a part, or -1.

        None unless every old variable is exactly the sum of its parts: not after a merge, for one.
        """
        before, after = self.before, self.after
        was = np.full(len(after.cost), -1)
        for block, sources in zip(after.blocks, self.sources, strict=True):
            if len(sources) == 1 and sources[0].copies == block.copies:
                first, order = before.starts[sources[0].block], sources[0].order
                was[block.span] = np.where(order >= 0, first + order, -1)
        was[after.components :] = np.where(self.master_variables >= 0, before.components + self.master_variables, -1)
        copies = np.bincount(was[was >= 0], after.copies[was >= 0], len(before.cost))
        return was if np.array_equal(copies, before.copies) else None


def _places(old: tuple[str, ...], new: tuple[str, ...]) -> Ints:
    if new[: len(old)] == old:
        return np.append(np.arange(len(old)), np.full(len(new) - len(old), -1))
    place = dict(zip(old, range(len(old)), strict=True))
    return np.array([place.get(name, -1) for name in new], dtype=np.int64)


def _sources(before: Reformulation, after: Reformulation) -> list[list[Source]]:
    """Each copy is a block of the partition. One that is new, or has lost a variable, has no source."""
    was = {
        origin: (index, members[copy])
        for index, (origins, members) in enumerate(zip(before._origins, before.members, strict=True))
        for copy, origin in enumerate(origins.tolist())
    }
    place = np.full(len(after.model.cost), -1)
    result = []
    for origins, members in zip(after._origins, after.members, strict=True):
        counts: Counter[tuple[int, bytes]] = Counter()
        for origin, variables in zip(origins.tolist(), members, strict=True):
            if origin in was:
                index, old = was[origin]
                place[old] = np.arange(len(old))
                order = place[variables]
                place[old] = -1
                if np.count_nonzero(order >= 0) == len(old):
                    counts[index, order.tobytes()] += 1
        result.append([Source(index, np.frombuffer(order, np.int64), n) for (index, order), n in counts.most_common()])
    return result
