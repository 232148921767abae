"""Finds a path with resources in the rows of a block, from the numbers alone. It takes only what fits exactly.

Apart from visit variables, the binary components must be the arcs of a unit flow. Every other row is a side row over
the arcs, carries a continuous component along one arc by a big-M, or belongs to a flow of loads. A unit flow is a path
plus cycles, and labelling knows only the path, so the graph must be acyclic, or a resource must grow along every cycle.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ...model.arrays import Bools, Floats
from ...model.block import Block
from ...model.tolerances import CANCELLATION, FEASIBILITY, SAME_NUMBER
from ..kernels.rows import BlockRows
from .big_m import find_carried, on_visit
from .block import PathBlock
from .flows import UnitFlow, degree_rows, unit_flows
from .loads import FlowRows, find_loads, flow_rows, without_idle_flows
from .network import Arcs, Network, Window
from .visits import matrix_of, without_visits

_MOST_RESOURCES = 8
"""With more, hardly any label dominates another."""
_LEAST_VERTICES = 3


def may_have_paths(program: Any) -> bool:
    conserving = np.count_nonzero((program.row_lower == 0) & (program.row_upper == 0))
    return bool(conserving >= _LEAST_VERTICES and program.integer.any())


def find_paths(block: Block, is_coupled: Bools | bool = False, rest: BlockRows | None = None) -> PathBlock | None:
    """`is_coupled` marks the components that are in master rows.

    If the block is a core, the rows of its `rest` may narrow the windows. Then only its arcs are sure to be right.
    """
    if not may_have_paths(block):
        return None
    rows = _without_dead_ends(BlockRows.of(block))
    if (rows.lower > rows.upper).any() or (rows.integer & ~rows.binary).any():
        return None
    matters = is_coupled | (block.cost != 0)
    if found := _over_arcs(block, rows, matters, None, rest):
        return found
    if substituted := without_visits(rows):
        return _over_arcs(block, _without_dead_ends(substituted[0]), matters, substituted[1], rest)
    return None


def _over_arcs(
    block: Block, rows: BlockRows, matters: Bools, visits: sparse.csr_array | None, rest: BlockRows | None
) -> PathBlock | None:
    """Read all binaries that are left in the rows as arcs."""
    if (~rows.integer & matters).any():
        return None
    rows = without_idle_flows(_without_loops(rows))
    flows = None if (rows.lower > rows.upper).any() else flow_rows(rows)
    if flows is None or not (flows.is_flow | np.isfinite(rows.upper - rows.lower)).all():
        return None
    for flow in unit_flows(rows, flows):
        if found := _with_resources(block, rows, flow, flows, visits, rest):
            return found
    return None


def _without_dead_ends(rows: BlockRows) -> BlockRows:
    """A row that allows none of its binaries, as at a vertex that no arc leaves, takes them out of all rows.

    Their flows follow them.
    """
    while True:
        binary = (rows.binary & (rows.lower == 0))[rows.column]
        above = (rows.total(binary & (rows.value > rows.tolerance[rows.row])) == rows.sizes) & (rows.row_upper == 0)
        below = (rows.total(binary & (rows.value < -rows.tolerance[rows.row])) == rows.sizes) & (rows.row_lower == 0)
        upper = rows.upper.copy()
        upper[rows.column[(above | below)[rows.row]]] = 0.0
        in_equation = np.bincount(rows.column, (rows.row_lower == rows.row_upper)[rows.row], rows.size) > 0
        dead = ((rows.integer | in_equation) & (rows.lower == 0) & (upper == 0))[rows.column]
        if not dead.any():
            return rows
        rows = replace(rows, value=rows.value * ~dead, upper=upper).tidy()


def _without_loops(rows: BlockRows) -> BlockRows:
    """A self-loop is in a balance row but in no conservation row. It goes if no flow could meet its demand."""
    is_equation = (rows.row_lower == 0) & (rows.row_upper == 0)
    has_flows = rows.total(~rows.integer[rows.column]) > 0
    balanced, conserved = (
        np.bincount(rows.column, (is_equation & kind)[rows.row], rows.size) > 0 for kind in (has_flows, ~has_flows)
    )
    is_loop = rows.integer & (rows.lower == 0) & balanced & ~conserved
    if not (is_loop.any() and conserved.any()):
        return rows
    if not all(_is_infeasible(_without_dead_ends(rows.fix(loop, 1.0))) for loop in np.flatnonzero(is_loop).tolist()):
        return rows
    return _without_dead_ends(replace(rows, upper=np.where(is_loop, 0.0, rows.upper)))


def _is_infeasible(rows: BlockRows) -> bool:
    """Whether the bounds cross, or keep some row from its sides."""
    (least, most), (low, high) = rows.activities(), rows.widened(CANCELLATION)
    return bool((rows.lower > rows.upper).any() or (least > high).any() or (most < low).any())


def _with_resources(
    block: Block,
    rows: BlockRows,
    flow: UnitFlow,
    flows: FlowRows,
    visits: sparse.csr_array | None,
    rest: BlockRows | None,
) -> PathBlock | None:
    arcs, degrees = flow.arcs, degree_rows(rows, flow)
    has_continuous = rows.total(~rows.integer[rows.column]) > 0
    sides = rows.select(~(flow.rows | degrees.rows | has_continuous))
    if sides.count > _MOST_RESOURCES or (loads := find_loads(flows, arcs)) is None:
        return None
    steps = rows.select(has_continuous & ~flows.rows)
    carried = find_carried(steps, arcs, _MOST_RESOURCES, is_core=rest is not None)
    on_cycles = carried
    if carried and rest is not None and rest.count:
        narrowed = [on_visit(steps, rest, arcs, carried, visits, once=once) for once in (True, False)]
        carried, on_cycles = (find_carried(each, arcs, _MOST_RESOURCES, is_core=True) for each in narrowed)
    pairs = [pair for load in loads if (pair := load.windows(arcs))]
    if carried is None or on_cycles is None or len(pairs) < len(loads):
        return None
    timed, loaded = [resource.window for resource in carried], [window for pair in pairs for window in pair]
    if not _forbid_cycles(arcs, [resource.window for resource in on_cycles], loaded, degrees.is_limited):
        return None
    windows = [window for window in (*timed, *loaded) if _can_bind(arcs, window)]
    windows += _side_windows(sides, arcs)
    required = rows.lower[arcs.component] > block.lower[arcs.component]
    demanded = degrees.required_rows + int(required.sum())
    if demanded:  # a path counts at most 1 in each of these, so their sum stands for all
        windows.append(_total_at_most(arcs, -(degrees.required + required), -float(demanded), np.inf))
    is_plain = not (windows or carried or loads or degrees.rows.any() or rest is not None)  # the flow kernel is faster
    if len(windows) > _MOST_RESOURCES or is_plain:
        return None
    low, high = sides.widened()
    optional = flow.is_optional and bool((low <= 0).all() and (high >= 0).all()) and not demanded
    network = Network(arcs, block.size, windows, is_carried=~rows.integer, visits=visits)
    resting = np.where(rows.integer | flows.is_flow, 0.0, rows.lower)
    return PathBlock(block, network, optional=optional, carried=carried, loads=loads, resting=resting)


def _side_windows(sides: BlockRows, arcs: Arcs) -> Iterator[Window]:
    for row, weights in enumerate(matrix_of(sides)[:, arcs.component].toarray()):
        for sign, side in ((1.0, sides.row_upper[row]), (-1.0, -sides.row_lower[row])):
            if side < np.inf:
                yield _total_at_most(arcs, sign * weights, side, sides.tolerance[row])


def _total_at_most(arcs: Arcs, weights: Floats, side: float, tolerance: float) -> Window:
    lower, upper = np.full(arcs.vertices, -np.inf), np.full(arcs.vertices, np.inf)
    lower[arcs.source] = 0.0
    upper[arcs.sink] = side
    return Window(weights, lower, upper, tolerance)


def _can_bind(arcs: Arcs, window: Window) -> bool:
    """Whether some window is empty, or some arc may arrive too late by more than round-off."""
    latest, step = window.upper[arcs.tail], window.consumption
    lateness = latest + step - window.upper[arcs.head]
    noise = np.minimum(SAME_NUMBER * (np.abs(latest) + np.abs(step)), window.tolerance / arcs.vertices)
    return bool((lateness > noise).any() or (window.lower > window.upper).any())


def _forbid_cycles(arcs: Arcs, timed: list[Window], loaded: list[Window], is_limited: Bools) -> bool:
    """Whether every cycle has an arc on which a resource grows that falls on no cycle.

    A flow of loads can feed a cycle that touches the path, so it counts only where no vertex may be entered twice.
    """
    cyclic = _cycles_left(arcs, arcs.on_cycles(np.ones(len(arcs.tail), bool)), timed)
    if is_limited[arcs.head[cyclic]].all():
        cyclic = _cycles_left(arcs, cyclic, loaded)
    return not cyclic.any()


def _cycles_left(arcs: Arcs, cyclic: Bools, windows: list[Window]) -> Bools:
    for window in windows:
        if (window.consumption[cyclic] >= 0).all():
            noise = 10 * (FEASIBILITY + CANCELLATION * np.abs([window.lower, window.upper]).max()) * arcs.vertices
            cyclic = arcs.on_cycles(cyclic & (window.consumption <= noise))
    return cyclic
