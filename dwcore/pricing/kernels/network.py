"""Reads rows as the flow balances of a directed graph."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.tolerances import DRIFT
from .rows import BlockRows


@dataclass(frozen=True, eq=False)
class Network:
    """Row `i` times `scale[i]` is the inflow of node `i` less its outflow; component `j` carries `unit[j] * x[j]`.

    An arc with a missing end has the node `len(scale)` there, which stands for the outside.
    """

    tail: Ints
    head: Ints
    unit: Floats
    scale: Floats


def read_network(rows: BlockRows) -> Network | None:
    """The network, if the rows can be scaled so that each component has at most two entries, which cancel."""
    n, m = rows.size, rows.count
    scale = balance_scales(m, rows.row, rows.column, rows.value)
    if scale is None:
        return None
    value = rows.value * scale[rows.row]
    if (np.abs(value) != 1).any():  # a typical arc carries about one unit, however the rows were scaled
        typical = np.exp2(np.rint(np.log2(np.median(np.abs(value)))))
        scale /= typical
        value /= typical
    tail, head = np.full(n, m), np.full(n, m)
    unit = np.ones(n)
    entering = value > 0
    head[rows.column[entering]], tail[rows.column[~entering]] = rows.row[entering], rows.row[~entering]
    unit[rows.column] = np.abs(value)
    return Network(tail, head, unit, scale)


def balance_scales(count: int, row: Ints, column: Ints, value: Floats) -> Floats | None:
    """A factor for each of `count` rows, given by their entries, that makes them balances; None if there is none."""
    if np.bincount(column, minlength=1).max() > 2:
        return None
    order = column.argsort(kind="stable")
    pair = np.flatnonzero(column[order[1:]] == column[order[:-1]])
    first, second = order[pair], order[pair + 1]
    if (value[first] == -value[second]).all():
        return np.ones(count)
    scale = _spread(count, row[first], row[second], -value[first] / value[second])
    scaled = value * scale[row]
    return scale if (np.abs(scaled[first] + scaled[second]) < DRIFT * np.abs(scaled[first])).all() else None


def _spread(count: int, first: Ints, second: Ints, ratios: Floats) -> Floats:
    """Scales with `scale[second] = ratio * scale[first]` along a spanning forest."""
    links: list[list[tuple[int, float]]] = [[] for _ in range(count)]
    for a, b, ratio in zip(first.tolist(), second.tolist(), ratios.tolist(), strict=True):
        links[a].append((b, ratio))
        links[b].append((a, 1 / ratio))
    scale = [0.0] * count
    for root in range(count):
        if not scale[root]:
            scale[root] = 1.0
            reached = [root]
            for a in reached:
                for b, ratio in links[a]:
                    if not scale[b]:
                        scale[b] = min(max(abs(scale[a] * ratio), 1e-100), 1e100) * (1 if scale[a] * ratio > 0 else -1)
                        reached.append(b)
    return np.array(scale)
