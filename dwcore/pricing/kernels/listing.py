"""Lists all points of an integer block, if they are few. It is quickest where most components stay at `lower`."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...model.arrays import Floats, Ints, starts
from ...model.tolerances import EPSILON
from .contract import Kernel
from .rows import EXACT, INTEGER_SHARE, BlockRows

_WORK_PER_ENTRY = 500
"""Every call reads the whole list, so that must take a small share of the work that the listing was worth."""


def from_rows(rows: BlockRows, work: int) -> Kernel | None:
    """The list kernel, if the points can be listed within so many steps."""
    if not rows.integer.all() or (rows.lower > rows.upper).any() or (np.abs([rows.lower, rows.upper]) > EXACT).any():
        return None
    if (whole := _whole_rows(rows)) is None:
        return None
    from . import listing_compiled as compiled

    matrix, room = whole
    ranges = (rows.upper - rows.lower).astype(np.int64)
    uses, repairs = matrix.maximum(0), (-matrix).maximum(0)
    # Once a row is full, only the components that do not use it can rise. Those of a long row are worth a list.
    is_long = 2 * np.diff(uses.indptr) > rows.size
    spared = sparse.csr_array((uses[np.flatnonzero(is_long)].toarray() == 0) & (ranges > 0))
    choices = sparse.vstack((repairs.astype(bool), spared, sparse.csr_array(ranges[None] > 0)), format="csr")
    # The components in most rows come first: with them left out, the rest is soon refuted.
    order = np.argsort(-np.bincount(rows.column, minlength=rows.size), kind="stable")
    first, place, _ = _arrays(choices[:, order].sorted_indices())
    smallest = np.full(len(room), 2**61)
    np.minimum.at(smallest, np.arange(len(room)).repeat(np.diff(uses.indptr)), uses.data)
    when_full = np.where(is_long, len(room) + is_long.cumsum() - 1, choices.shape[0] - 1)
    entries = np.empty(work // _WORK_PER_ENTRY, np.int64)
    size = compiled.list_points(
        _arrays(uses.tocsc()),
        _arrays(repairs.tocsc()),
        (first, order[place], when_full, smallest),
        ranges,
        room,
        room + repairs @ ranges,
        work,
        entries,
    )
    if size < 0:
        return None
    return Kernel("list", compiled.solve, entries[:size].copy(), rows.lower.astype(float), compiled.penalties)


def _whole_rows(rows: BlockRows) -> tuple[sparse.csr_array, Ints] | None:
    """The widened rows as `matrix @ (x - lower) <= room` in integers, which add up and cancel without round-off.

    None if the round-off of the block's own numbers could let in a point that a solution's check would reject.
    """
    reach = np.maximum(np.abs(rows.lower), np.abs(rows.upper))
    magnitude = rows.total(np.abs(rows.value) * reach[rows.column])
    is_whole = (rows.total(rows.value != np.rint(rows.value)) == 0) & (magnitude < EXACT)
    # Scaled, a row's terms and side stay within 63 bits; each step of a component then loses less than 1 to rounding.
    scale = np.exp2(59 - np.frexp(magnitude)[1])
    ranges = (rows.upper - rows.lower)[rows.column]
    noise = (INTEGER_SHARE + EPSILON * rows.sizes) * magnitude + rows.total(ranges) / scale
    if (~is_whole & (3 * noise > rows.tolerance)).any() or not np.isfinite(scale).all():
        return None
    low, high = rows.widened()
    sides: Floats = np.where(is_whole, np.floor([high, -low]), np.array([high, -low]) + noise)
    at_lower = rows.total(rows.value * rows.lower[rows.column])
    room = np.clip((sides - [at_lower, -at_lower]) * scale, -(2.0**61), 2.0**61)
    value = np.where(ranges > 0, rows.value, 0.0) * scale[rows.row]
    shape, first = (rows.count, rows.size), starts(rows.sizes)
    both = [sparse.csr_array((np.floor(v).astype(np.int64), rows.column, first), shape) for v in (value, -value)]
    kept = np.flatnonzero(sides < np.inf)
    return sparse.csr_array(sparse.vstack(both, format="csr"))[kept], np.floor(room.ravel()[kept]).astype(np.int64)


def _arrays(matrix: sparse.csr_array) -> tuple[Ints, Ints, Ints]:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data.astype(np.int64)
