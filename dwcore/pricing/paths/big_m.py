"""Times or loads that big-M rows carry along the arcs, after Miller, Tucker and Zemlin."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...model.arrays import Floats, Ints
from ...model.tolerances import EPSILON, SAME_NUMBER
from ..kernels.rows import REMOTE, BlockRows
from .block import Carried
from .network import Arcs, Window

_UNTOUCHED = -2


class _Steps(NamedTuple):
    """The big-M rows of one resource, which is `sign` times the components."""

    rows: Ints
    component: Ints
    """For each vertex: its component, -1 if the rows have no term for it, or `_UNTOUCHED` if no row concerns it."""
    sign: float


def find_carried(rows: BlockRows, arcs: Arcs, most: int, *, is_core: bool = False) -> list[Carried] | None:
    """Read rows of the form `early - late + big_m * arc <= side`, of which one continuous term may be missing.

    A row that also binds when its arc is not used is read as if it did not, which only a core may be.
    """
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
    binds = upper[early] - lower[late] > side + SAME_NUMBER * (np.abs(upper[early]) + np.abs(lower[late]))
    if binds.any() and not is_core:
        return None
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
        if len(groups) > most:
            return None
    return [_resource(rows, arcs, group, arc[group.rows], step[group.rows], tolerance) for group in groups]


def on_visit(
    rows: BlockRows,
    others: BlockRows,
    arcs: Arcs,
    carried: list[Carried],
    visits: sparse.csr_array | None,
    *,
    once: bool,
) -> BlockRows:
    """The rows, with the bounds that other rows give a carried component where its vertex is visited.

    That may be several times, unless `once`.
    """
    vertex_of = np.full(rows.size, -1)
    for resource in carried:
        vertex_of[resource.component[resource.component >= 0]] = np.flatnonzero(resource.component >= 0)
    is_time = (vertex_of >= 0)[others.column]
    others = others.select(
        (others.total(is_time) == 1) & (others.total(others.binary[others.column] | is_time) == others.sizes)
    )
    is_time = (vertex_of >= 0)[others.column]
    time, scale = others.column[is_time], others.value[is_time]
    matrix = sparse.csr_array((others.value * ~is_time, (others.row, others.column)), (others.count, rows.size))
    is_known = np.isin(np.arange(rows.size), arcs.component) | (False if visits is None else np.diff(visits.indptr) > 0)
    is_readable = abs(matrix) @ ~is_known == 0
    on_arcs = sparse.coo_array((matrix if visits is None else matrix + matrix @ visits)[:, arcs.component])
    lower, upper = rows.lower.copy(), rows.upper.copy()
    for end in (arcs.tail, arcs.head):
        is_there, degree = (
            end[on_arcs.col] == vertex_of[time][on_arcs.row],
            np.bincount(end, minlength=arcs.vertices)[vertex_of[time]],
        )
        for sign, side in ((1.0, others.row_upper), (-1.0, -others.row_lower)):
            value = sign * on_arcs.data
            least = np.where(np.bincount(on_arcs.row, is_there, others.count) < degree, 0.0, np.inf)
            np.minimum.at(least, on_arcs.row[is_there], (value if once else np.maximum(value, 0.0))[is_there])
            least += np.bincount(on_arcs.row, np.minimum(value, 0.0) * ~(is_there & once), others.count)
            holds = is_readable & (degree > 0) & (side < np.inf)
            bound, falls = (side[holds] - least[holds]) / (sign * scale[holds]), sign * scale[holds] > 0
            np.minimum.at(upper, time[holds][falls], bound[falls])
            np.maximum.at(lower, time[holds][~falls], bound[~falls])
    is_open = lower <= upper
    return replace(rows, lower=np.where(is_open, lower, rows.lower), upper=np.where(is_open, upper, rows.upper))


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
    origin = _origins(arcs, consumption)
    consumption += origin[arcs.head] - origin[arcs.tail]
    window = Window(consumption, lower + origin, upper + origin, tolerance[steps.rows].min())
    return Carried(window, steps.component, steps.sign, origin)


def _origins(arcs: Arcs, consumption: Floats) -> Floats:
    """Where a resource falls on some arcs but grows round every cycle, as a delay after each window's opening does:
    what to add at each vertex so that it grows on all. Otherwise zeros.
    """
    if (consumption[arcs.on_cycles(np.ones(len(consumption), bool))] < 0).any() and np.abs(consumption).max() < REMOTE:
        for least in np.abs(consumption).mean() * np.array([1 / 4, 1 / 16, 1 / 256]):
            origin = np.zeros(arcs.vertices)
            for _ in range(arcs.vertices + 1):
                before = origin.copy()
                np.maximum.at(origin, arcs.head, origin[arcs.tail] + least - consumption)
                if (origin == before).all():
                    return origin
    return np.zeros(arcs.vertices)
