"""Recognises minimum-cost flows: shortest paths, assignments, transportation, cardinality rows."""

from __future__ import annotations

import numpy as np

from ...model import tolerances
from ...model.arrays import starts
from ...model.block import Block
from .contract import Kernel
from .network import read_network
from .rows import BlockRows


def recognise(block: Block) -> Kernel | None:
    """The flow kernel, if the block is a network."""
    return from_rows(BlockRows.of(block))


def from_rows(rows: BlockRows) -> Kernel | None:
    """The flow kernel, if the rows are balances and the vertices are integral wherever they must be."""
    network = read_network(rows)
    if network is None or not (np.isfinite(rows.lower) | np.isfinite(rows.upper)).all():
        return None
    m, tail, head, unit, scale = rows.count, network.tail, network.head, network.unit, network.scale
    whole = bool(rows.integer[rows.column].any())
    if whole:
        # In a row of integers all arcs must carry the same unit, which becomes 1.
        first = rows.column[rows.sizes.cumsum() - rows.sizes]
        if (np.abs(unit[rows.column] / unit[first][rows.row] - 1) > 1e-11).any():
            return None
        scale, unit = scale / unit[first], np.ones(rows.size)
    ends = rows.row_lower * scale, rows.row_upper * scale
    low, high = np.minimum(*ends), np.maximum(*ends)
    if whole:
        inside = np.ceil(low - tolerances.ZERO), np.floor(high + tolerances.ZERO)
        if not rows.integer.all():
            data = np.concatenate((low, high, rows.lower[rows.column], rows.upper[rows.column]))
            data = data[np.isfinite(data)]
            if (np.abs(data - np.rint(data)) > 1e-11).any():
                return None
        low, high = inside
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
    reals = np.concatenate((rows.lower, low[slack], rows.upper, high[slack], unit, demand, [-demand.sum()]))
    return Kernel("flow", compiled.solve, ints, reals, compiled.probe, budget=5_000_000_000)
