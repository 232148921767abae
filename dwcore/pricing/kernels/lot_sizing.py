"""Recognises single-item lot sizing: balances along a path of periods, supplied by arcs that may need a setup.

Capacities, backlogging, several sources a period, initial and safety stocks, and stock left at the end are allowed.
"""

from __future__ import annotations

import numpy as np

from ...model import tolerances
from ...model.arrays import Bools, Floats, Ints
from .contract import Kernel
from .network import read_network
from .roundoff import with_rows
from .rows import INTEGER_SHARE, REMOTE, BlockRows

_PERIODS_OF_CAPACITY = 4
"""Lots that must be whole are only checked afterwards, so their capacities should hold this many periods of demand."""


def from_rows(rows: BlockRows) -> Kernel | None:
    """The lot sizing kernel, if the equations form a path and each inequality ties a source to its own setup."""
    balance = rows.row_lower == rows.row_upper
    if balance.all() or not balance.any() or (rows.sizes[~balance] != 2).any():
        return None
    balances = rows.select(balance)
    network = read_network(balances)
    if network is None:
        return None
    periods = balances.count
    downwards = (rows.upper <= 0) & (rows.lower < 0)
    sign = np.where(downwards, -1.0, 1.0)
    origin = np.where(downwards, rows.upper, rows.lower)
    tail, head = np.where(downwards, network.head, network.tail), np.where(downwards, network.tail, network.head)
    origin[tail == head] = 0.0
    switched = _setups(rows.select(~balance), tail != head, sign, origin)
    if switched is None or (sign * origin < -REMOTE).any() or (rows.lower > rows.upper).any():
        return None
    setup, limit = switched
    # From here on an arc's flow is `unit * (x - origin)`, between 0 and `capacity`.
    unit = network.unit * sign
    capacity = np.minimum(rows.upper - rows.lower, limit) * network.unit
    terms = balances.value * origin[balances.column]
    demand = (balances.row_lower - balances.total(terms)) * network.scale
    # A demand that is only round-off must not force a setup.
    noise = INTEGER_SHARE * (np.abs(balances.row_lower) + balances.total(np.abs(terms))) * np.abs(network.scale)
    if (head[setup >= 0] == periods).all():
        tail, head = head, tail
        demand = -demand
    place = _path(tail, head, periods)
    if place is None or (tail[setup >= 0] != periods).any():
        return None
    tail, head = place[tail], place[head]
    order = place[:-1].argsort()
    demand = demand[order]
    noise = noise[order]
    arcs = _arcs(tail, head, capacity, periods)
    if arcs is None:
        return None
    forward, backward, sources, sinks = arcs
    if (demand < -noise).any():
        # Stock that cannot leave early or go back is carried until it is used.
        if (backward >= 0).any() or (tail[sinks] < periods - 1).any() or (forward[:-1] < 0).any() or demand.sum() < 0:
            return None
        needed = np.maximum.accumulate(np.maximum(demand.cumsum(), 0))
        carried = needed - demand.cumsum()
        noise = noise.cumsum()
        if carried[-1] > noise[-1]:
            return None
        origin[forward[:-1]] += carried[:-1] / unit[forward[:-1]]
        capacity[forward[:-1]] -= carried[:-1]
        demand = np.diff(needed, prepend=0)
    demand = np.where(demand > noise, demand, 0.0)
    reach = demand.sum() if (backward >= 0).any() else demand[::-1].cumsum()[::-1][head[sources]]
    tight = capacity[sources] < np.minimum(reach, _PERIODS_OF_CAPACITY * demand.mean()) * (1 - tolerances.CANCELLATION)
    if tight.any() and rows.integer[tail != head].any():
        return None
    from . import capacitated_compiled as compiled

    counts = [periods, len(sources), len(sinks)]
    lists = forward, backward, sources, head[sources], setup[sources], sinks, tail[sinks]
    ints = np.concatenate((counts, *lists, tail == head, rows.integer))
    tolerance = balances.tolerance @ np.abs(network.scale) + tolerances.FEASIBILITY * network.unit.sum()
    reals = np.concatenate((rows.lower, rows.upper, origin, unit, demand, capacity, [tolerance]))
    return Kernel("lot sizing", compiled.solve, ints, with_rows(reals, rows), compiled.penalties)


def _setups(links: BlockRows, is_arc: Bools, sign: Floats, origin: Floats) -> tuple[Ints, Floats] | None:
    """For each component its setup or -1, and its range with that setup; None unless all rows say `x <= M y`."""
    column, value = links.column.reshape(-1, 2), links.value.reshape(-1, 2)
    every = np.arange(links.count)
    side = is_arc[column[:, 1]].astype(np.int64)
    x, y = column[every, side], column[every, 1 - side]
    a = value[every, side] * sign[x]
    b = value[every, 1 - side]
    near, far = np.where(a > 0, links.row_upper, links.row_lower), np.where(a > 0, links.row_lower, links.row_upper)
    shaped = is_arc[x] & ~is_arc[y] & links.binary[y] & (a * b < 0) & (near == 0) & np.isinf(far) & (origin[x] == 0)
    if not shaped.all() or np.bincount(links.column).max() > 1:
        return None
    setup, limit = np.full(links.size, -1), np.full(links.size, np.inf)
    setup[x] = y
    limit[x] = -b / a
    return setup, limit


def _path(tail: Ints, head: Ints, periods: int) -> Ints | None:
    """The place of each node, and last of the outside, if the inner arcs form a path. Most of them point forward."""
    inner = (tail < periods) & (head < periods)
    neighbours: list[set[int]] = [set() for _ in range(periods)]
    for u, v in zip(tail[inner].tolist(), head[inner].tolist(), strict=True):
        neighbours[u].add(v)
        neighbours[v].add(u)
    order = [v for v in range(periods) if len(neighbours[v]) < 2][:1]
    while order and len(neighbours[order[-1]]) == 1:
        order.append(neighbours[order[-1]].pop())
        neighbours[order[-1]].discard(order[-2])
    if len(order) != periods or any(neighbours):
        return None
    place = np.full(periods + 1, periods)
    place[order] = np.arange(periods)
    if (place[head[inner]] - place[tail[inner]]).sum() < 0:
        place[:-1] = periods - 1 - place[:-1]
    return place


def _arcs(tail: Ints, head: Ints, capacity: Floats, periods: int) -> tuple[Ints, Ints, Ints, Ints] | None:
    """The arcs from each period to the next and back (or -1), into the path and out of it; None if some are doubled."""
    usable = (capacity > 0) & (tail != head)
    inner = usable & (tail < periods) & (head < periods)
    ahead, back = np.flatnonzero(inner & (tail < head)), np.flatnonzero(inner & (tail > head))
    forward, backward = np.full(periods, -1), np.full(periods, -1)
    forward[tail[ahead]], backward[head[back]] = ahead, back
    if np.count_nonzero(forward >= 0) + np.count_nonzero(backward >= 0) < len(ahead) + len(back):
        return None
    return forward, backward, np.flatnonzero(usable & (tail == periods)), np.flatnonzero(usable & (head == periods))
