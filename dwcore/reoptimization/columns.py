"""Columns for a changed model: renumbered for their new classes, and repaired or dropped where they are stale."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..master.columns import Batch
from ..model.arrays import Bools, Ints, groups
from ..model.block import Block
from .indexmap import IndexMap, Source

_CELLS = 1_000_000
"""Columns are checked in dense slices of this size."""
_LEAST_SHARE = 10
"""A class that splits off gets its share of the columns, and at least so many."""


class Moved(NamedTuple):
    columns: Batch
    positions: Ints
    """For each old column, where it now is in the class that is the heir of its own; -1 if it is gone."""


def move_columns(index_map: IndexMap, columns: Batch) -> Moved:
    """The old `columns` must come best first."""
    before, after = index_map.before, index_map.after
    positions = np.full(columns.size, -1)
    by_block = groups(columns.block, len(before.blocks))
    plain = np.zeros(len(before.blocks), bool)
    parts, origins = [], []
    for block, sources in zip(after.blocks, index_map.sources, strict=True):
        if index_map.untouched[block.index]:
            plain[block.index] = True
            continue
        for source in {source.block: source for source in reversed(sources)}.values():
            old, chosen = before.blocks[source.block], by_block[source.block]
            is_heir, fits = index_map.heirs[source.block] == block.index, _has_all_points_of(block, old, source)
            if is_heir and fits and (block.index, block.variables) == (old.index, old.variables):
                plain[old.index] = True
                continue
            if not is_heir:
                chosen = chosen[: max(_LEAST_SHARE, len(chosen) * source.copies // old.copies)]
            batch, kept = _renumbered(columns.take(chosen), old, block, source.order), np.ones(len(chosen), bool)
            if not fits:
                batch, kept = repair_columns(block, batch)
            parts.append(batch)
            origins.append(chosen[kept] if is_heir else np.full(batch.size, -1))
    origins.append(np.flatnonzero(plain[columns.block]))
    parts.append(columns.take(origins[-1]))
    origin = np.concatenate(origins)
    positions[origin[origin >= 0]] = np.flatnonzero(origin >= 0)
    return Moved(Batch.join(parts), positions)


def repair_columns(block: Block, columns: Batch) -> tuple[Batch, Bools]:
    """Those of some columns that are points of their block once they are pushed into its bounds, and which they were.

    Only its pricer knows the points of a declared block, so there nothing is pushed. Rays are soon found again.
    """
    kept, parts = np.zeros(columns.size, bool), []
    candidates = np.flatnonzero(~columns.ray)
    step = max(1, _CELLS // (block.size + len(block.row_lower)))
    for chosen in (candidates[first : first + step] for first in range(0, len(candidates), step)):
        points = columns.take(chosen).dense(block)
        if not block.declared:
            points = np.clip(points, block.lower, block.upper)
        kept[chosen] = block.contains(points)
        parts.append(Batch.of(block, points[kept[chosen]]))
    return Batch.join(parts), kept


def has_same_entries(block: Block, old: Block, source: Source) -> bool:
    """Whether a block has the components of an old one in their order, and its rows but for their sides."""
    ours, theirs = block.matrix, old.matrix
    if block.size != old.size or (source.order[1:] < source.order[:-1]).any():
        return False
    parts = zip((ours.indptr, ours.indices, ours.data), (theirs.indptr, theirs.indices, theirs.data), strict=True)
    return ours is theirs or all(np.array_equal(*pair) for pair in parts)


def _has_all_points_of(block: Block, old: Block, source: Source) -> bool:
    """Rays too. False if that is not plain to see."""
    return bool(
        has_same_entries(block, old, source)
        and ((block.lower <= old.lower) & (block.upper >= old.upper)).all()
        and ((block.row_lower <= old.row_lower) & (block.row_upper >= old.row_upper)).all()
    )


def _renumbered(columns: Batch, old: Block, block: Block, order: Ints) -> Batch:
    """The components that the block has gained are zero."""
    index = np.argsort(order)[block.size - old.size :][columns.index - old.variables.start]
    points = sparse.csr_array((columns.value, index, columns.indptr), shape=(columns.size, block.size))
    points.sort_indices()
    index = points.indices.astype(np.int64) + block.variables.start
    return Batch(np.full(columns.size, block.index), columns.ray, columns.indptr, index, points.data)
