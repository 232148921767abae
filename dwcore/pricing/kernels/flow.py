"""Recognises minimum-cost flows: shortest paths, assignments, transportation, cardinality rows."""

from __future__ import annotations

import numpy as np

from ...model import tolerances
from ...model.arrays import Floats, starts
from .contract import Kernel
from .network import read_network
from .roundoff import with_rows
from .rows import BlockRows


def from_rows(rows: BlockRows) -> Kernel | None:
    """The flow kernel, if the rows are balances and the vertices are integral wherever they must be."""
    network = read_network(rows)
    if network is None or not (np.isfinite(rows.lower) | np.isfinite(rows.upper)).all():
        return None
    m = rows.count
    tail, head = network.tail, network.head
    unit, scale = network.unit, network.scale
    whole = bool(rows.integer[rows.column].any())
    continuous = not rows.integer[rows.column].all()
    if whole:
        # In a row of integers all arcs must carry the same unit, which becomes 1.
        first = rows.sizes.cumsum() - rows.sizes
        size = np.abs(rows.value)
        if (np.abs(size / size[first][rows.row] - 1) > tolerances.SAME_NUMBER).any():
            return None
        scale = np.sign(scale) / size[first]
        unit = np.ones(rows.size)
    ends = [side * scale for side in ((rows.row_lower, rows.row_upper) if continuous else rows.widened())]
    low, high = np.minimum(*ends), np.maximum(*ends)
    if whole and continuous:
        data = np.concatenate((low, high, rows.lower[rows.column], rows.upper[rows.column]))
        data = np.abs(data[np.isfinite(data)])
        noise = 0.01 * tolerances.ZERO * np.minimum(data, 1.0) + tolerances.SAME_NUMBER * data
        if (np.abs(data - np.rint(data)) > noise).any():
            return None
        low, high = np.rint(low), np.rint(high)
    elif whole:
        low, high = np.ceil(low), np.floor(high)
    from . import flow_compiled as compiled

    # What a node may keep leaves it by an arc to the outside.
    slack = np.flatnonzero(low != high)
    tail, head = np.append(tail, slack), np.append(head, np.full(len(slack), m))
    ends_of_arcs = np.column_stack((tail, head)).ravel()
    first_arc = starts(np.bincount(ends_of_arcs, minlength=m + 1))
    ints = np.concatenate(
        ([m + 1, len(tail)], ends_of_arcs, ends_of_arcs.argsort(kind="stable"), first_arc, rows.integer)
    )
    demand = np.where(low == high, low, 0.0)
    tolerance = rows.tolerance @ np.abs(scale)
    reals = np.concatenate((rows.lower, low[slack], rows.upper, high[slack], unit, demand, [-demand.sum(), tolerance]))
    reals = with_rows(reals, rows if continuous and not _is_whole(rows, scale, demand, len(slack)) else None)
    solve = compiled.solve
    if not len(slack) and _is_one_commodity(rows, np.append(demand, -demand.sum())):
        from .shortest_path_compiled import solve
    return Kernel("flow", solve, ints, reals, compiled.penalties, budget=5_000_000_000)


def _is_whole(rows: BlockRows, scale: Floats, demand: Floats, inequalities: int) -> bool:
    """Whether all flows are sums of whole numbers, which have no round-off."""
    if inequalities or (np.abs(rows.value) != 1).any() or (np.abs(scale) != 1).any():
        return False
    return all((numbers == np.rint(numbers)).all() for numbers in (demand, rows.lower, rows.upper))


def _is_one_commodity(rows: BlockRows, demand: Floats) -> bool:
    """Whether one node supplies another, over arcs that start at zero."""
    has_two_ends = np.count_nonzero(demand) == 2 and not demand.sum()
    return bool(has_two_ends and not rows.lower.any() and (rows.upper >= 0).all())
