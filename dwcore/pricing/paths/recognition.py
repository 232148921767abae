"""Finds a path with resources in the rows of a block, from the numbers alone. It takes only what fits exactly.

The binary components must be the arcs of a unit flow. Every other row is either a side row over the arcs, or carries a
continuous component along one arc by a big-M. A unit flow is a path plus cycles, and labelling knows only the path, so
the graph must be acyclic, or a carried resource must grow along every cycle.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...model.arrays import Bools, Floats, Ints
from ...model.block import Block
from ...model.tolerances import CANCELLATION, EPSILON, FEASIBILITY, SAME_NUMBER
from ..kernels.rows import BlockRows
from .block import Carried, PathBlock
from .flows import UnitFlow, unit_flows
from .network import Arcs, Network, Window

_MOST_RESOURCES = 8
"""With more, hardly any label dominates another."""
_LEAST_VERTICES = 3
_UNTOUCHED = -2


class _Steps(NamedTuple):
    """The big-M rows of one resource, which is `sign` times the components."""

    rows: Ints
    component: Ints
    """For each vertex: its component, -1 if the rows have no term for it, or `_UNTOUCHED` if no row concerns it."""
    sign: float


def find_paths(block: Block, is_coupled: Bools | bool = False) -> PathBlock | None:
    """`is_coupled` marks the components that are in master rows."""
    conserving = np.count_nonzero((block.row_lower == 0) & (block.row_upper == 0))
    if conserving < _LEAST_VERTICES or not block.integer.any():
        return None
    rows = _without_dead_ends(BlockRows.of(block))
    if (rows.lower > rows.upper).any() or (rows.integer & ~rows.binary).any():
        return None
    if (~rows.integer & (is_coupled | (block.cost != 0) | ~np.isfinite(rows.upper - rows.lower))).any():
        return None
    for flow in unit_flows(rows):
        if found := _with_resources(block, rows, flow):
            return found
    return None


def _without_dead_ends(rows: BlockRows) -> BlockRows:
    """A row that allows none of its binaries, as at a vertex that no arc leaves, takes them out of all rows."""
    while True:
        binary = (rows.binary & (rows.lower == 0))[rows.column]
        above = (rows.total(binary & (rows.value >= 1)) == rows.sizes) & (rows.row_upper == 0)
        below = (rows.total(binary & (rows.value <= -1)) == rows.sizes) & (rows.row_lower == 0)
        upper = rows.upper.copy()
        upper[rows.column[(above | below)[rows.row]]] = 0.0
        dead = (rows.binary & (upper == 0))[rows.column]
        if not dead.any():
            return rows
        rows = replace(rows, value=rows.value * ~dead, upper=upper).tidy()


def _with_resources(block: Block, rows: BlockRows, flow: UnitFlow) -> PathBlock | None:
    arcs, others = flow.arcs, rows.select(~flow.rows)
    has_continuous = others.total(~others.integer[others.column]) > 0
    sides = others.select(~has_continuous)
    carried = _carried(others.select(has_continuous), arcs)
    if carried is None or sides.count > _MOST_RESOURCES or not _forbid_cycles(arcs, carried):
        return None
    windows = [resource.window for resource in carried if _can_bind(arcs, resource.window)]
    windows += _side_windows(sides, arcs)
    required = rows.lower[arcs.component] > block.lower[arcs.component]
    if required.any():
        windows.append(_total_at_most(arcs, -required.astype(float), -float(required.sum()), np.inf))
    if len(windows) > _MOST_RESOURCES or not (windows or carried):
        return None
    low, high = sides.widened()
    optional = flow.is_optional and bool((low <= 0).all() and (high >= 0).all()) and not required.any()
    network = Network(arcs, block.size, windows, is_carried=~rows.integer)
    resting = np.where(rows.integer, 0.0, rows.lower)
    return PathBlock(block, network, optional=optional, carried=carried, resting=resting)


def _side_windows(sides: BlockRows, arcs: Arcs) -> Iterator[Window]:
    matrix = sparse.csr_array((sides.value, (sides.row, sides.column)), shape=(sides.count, sides.size))
    for row, weights in enumerate(matrix[:, arcs.component].toarray()):
        for sign, side in ((1.0, sides.row_upper[row]), (-1.0, -sides.row_lower[row])):
            if side < np.inf:
                yield _total_at_most(arcs, sign * weights, side, sides.tolerance[row])


def _total_at_most(arcs: Arcs, weights: Floats, side: float, tolerance: float) -> Window:
    lower, upper = np.full(arcs.vertices, -np.inf), np.full(arcs.vertices, np.inf)
    lower[arcs.source] = 0.0
    upper[arcs.sink] = side
    return Window(weights, lower, upper, tolerance)


def _can_bind(arcs: Arcs, window: Window) -> bool:
    """Whether some arc may arrive too late."""
    arrival = window.upper[arcs.tail] + window.consumption
    return bool((arrival > window.upper[arcs.head]).any())


def _forbid_cycles(arcs: Arcs, carried: list[Carried]) -> bool:
    """Whether every cycle has an arc on which a resource grows that falls on no cycle."""
    cyclic = arcs.on_cycles(np.ones(len(arcs.tail), bool))
    for window, _, _ in carried:
        if (window.consumption[cyclic] >= 0).all():
            noise = 10 * (FEASIBILITY + CANCELLATION * np.abs([window.lower, window.upper]).max()) * arcs.vertices
            cyclic = arcs.on_cycles(cyclic & (window.consumption <= noise))
    return not cyclic.any()


def _carried(rows: BlockRows, arcs: Arcs) -> list[Carried] | None:
    """Read rows of the form `early - late + big_m * arc <= side`, of which one continuous term may be missing."""
    is_arc = rows.integer[rows.column]
    sign = np.where(rows.row_upper < np.inf, 1.0, -1.0)
    value = rows.value * sign[rows.row]
    plus, minus = ~is_arc & (value > 0), ~is_arc & (value < 0)
    one_sided = np.isinf(rows.row_lower) != np.isinf(rows.row_upper)
    if not (one_sided & (rows.total(is_arc) == 1) & (rows.total(plus) <= 1) & (rows.total(minus) <= 1)).all():
        return None
    scale = np.maximum(rows.total(value * plus), -rows.total(value * minus))
    if (value[is_arc] < 0).any() or (np.abs(value) != scale[rows.row])[~is_arc].any():
        return None
    early, late = (rows.total(np.where(side, rows.column + 1.0, 0.0)).astype(np.int64) - 1 for side in (plus, minus))
    big_m, side = value[is_arc] / scale, np.where(sign > 0, rows.row_upper, -rows.row_lower) / scale
    lower, upper = np.append(rows.lower, 0.0), np.append(rows.upper, 0.0)
    if (upper[early] - lower[late] > side + SAME_NUMBER * (np.abs(upper[early]) + np.abs(lower[late]))).any():
        return None  # the row also binds when its arc is not used
    step = big_m - side
    noise = 2 * EPSILON * (big_m + np.abs(side))
    step = np.where(np.abs(step) > noise, step - noise, np.minimum(step, 0.0))
    arc = np.full(rows.size, -1)
    arc[arcs.component] = np.arange(len(arcs.tail))
    arc = arc[rows.column[is_arc]]
    tolerance = rows.tolerance / scale
    groups: list[_Steps] = []
    family = _families(rows, early, late)[np.maximum(early, late)]
    for own in (np.flatnonzero(family == label) for label in np.unique(family).tolist()):
        for direction, ends in ((1.0, (early[own], late[own])), (-1.0, (late[own], early[own]))):
            if (component := _pairing(arcs, arc[own], *ends)) is not None:
                _merge(groups, _Steps(own, component, direction))
                break
        else:
            return None
        if len(groups) > _MOST_RESOURCES:
            return None
    return [_resource(rows, arcs, group, arc[group.rows], step[group.rows], tolerance) for group in groups]


def _families(rows: BlockRows, early: Ints, late: Ints) -> Ints:
    """A label for each component, which those share that rows tie together."""
    both = (early >= 0) & (late >= 0)
    ties = sparse.csr_array((np.ones(int(both.sum())), (early[both], late[both])), shape=(rows.size, rows.size))
    return connected_components(ties, directed=False)[1]


def _pairing(arcs: Arcs, arc: Ints, at_tail: Ints, at_head: Ints) -> Ints | None:
    """Each vertex's component, if the rows pair them one to one."""
    vertex, named = np.append(arcs.tail[arc], arcs.head[arc]), np.append(at_tail, at_head)
    component = np.full(arcs.vertices, _UNTOUCHED)
    component[vertex] = named
    held = component[component >= 0]
    return component if (component[vertex] == named).all() and len(np.unique(held)) == len(held) else None


def _merge(groups: list[_Steps], new: _Steps) -> None:
    """Families that hold no vertex in common are parts of one resource."""
    for k, old in enumerate(groups):
        agree = (old.component == new.component) | (np.minimum(old.component, new.component) == _UNTOUCHED)
        if old.sign == new.sign and agree.all():
            groups[k] = _Steps(np.append(old.rows, new.rows), np.maximum(old.component, new.component), new.sign)
            return
    groups.append(new)


def _resource(rows: BlockRows, arcs: Arcs, steps: _Steps, arc: Ints, step: Floats, tolerance: Floats) -> Carried:
    """An arc without a row consumes the most that changes nothing.

    A vertex without a component counts as zero in the rows. Here it gets a constant that keeps the resource rising.
    """
    held = steps.component >= 0
    ends = steps.sign * rows.lower[steps.component], steps.sign * rows.upper[steps.component]
    lower, upper = np.minimum(*ends), np.maximum(*ends)
    upper[~held] = lower[held].min()
    into = np.flatnonzero(~held[arcs.head])
    while (upper[arcs.tail[into]] > upper[arcs.head[into]]).any():
        np.maximum.at(upper, arcs.head[into], upper[arcs.tail[into]])
    lower, constant = np.where(held, lower, upper), np.where(held, 0.0, upper)
    consumption = lower[arcs.head] - upper[arcs.tail]
    np.maximum.at(consumption, arc, step + constant[arcs.head[arc]] - constant[arcs.tail[arc]])
    return Carried(Window(consumption, lower, upper, tolerance[steps.rows].min()), steps.component, steps.sign)
