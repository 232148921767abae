"""Loops along whole paths, which are given as compressed rows of arcs, and over all arcs of a graph."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Bools, Floats, Ints
from ..kernels.scalars import leaf


@leaf
def latest_values(
    order: Ints, tail: Ints, head: Ints, consumption: Floats, upper: Floats, latest: Floats, passes: int
) -> None:
    """Raise `latest`, which starts at the sink, to the most of a resource with which each vertex can still get there.

    No elementary path has more arcs than there are `passes`, so cycles that give the resource back do no harm.
    """
    for _ in range(passes):
        changed = False
        for arc in order:
            value = min(latest[head[arc]] - consumption[arc], upper[tail[arc]])
            if value > latest[tail[arc]]:
                latest[tail[arc]] = value
                changed = True
        if not changed:
            break


@leaf
def find_repeats(first: Ints, arcs: Ints, entered: Ints, seen: Ints, repeats: Bools) -> None:
    """Mark the paths that enter a set twice. `entered` has each arc's set or -1, and `seen` comes filled with -1."""
    for path in range(len(repeats)):
        for at in range(first[path], first[path + 1]):
            member = entered[arcs[at]]
            if member >= 0:
                repeats[path] |= seen[member] == path
                seen[member] = path


@leaf
def find_overruns(
    first: Ints, arcs: Ints, head: Ints, consumption: Floats, lower: Floats, upper: Floats, source: int, overruns: Bools
) -> None:
    """Mark in paths x resources where a path misses a window."""
    for path in range(len(overruns)):
        for r in range(overruns.shape[1]):
            value = lower[source, r]
            for at in range(first[path], first[path + 1]):
                value = max(value + consumption[arcs[at], r], lower[head[arcs[at]], r])
                overruns[path, r] |= value > upper[head[arcs[at]], r]


@leaf
def trace(
    indptr: Ints,
    index: Ints,
    value: Floats,
    arcs_of: Ints,
    tail: Ints,
    head: Ints,
    source: int,
    first: Ints,
    arcs: Ints,
) -> None:
    """The arcs in order, for paths that are given as sparse points. `arcs_of` has two arcs or -1 for each component."""
    at = 0
    for path in range(len(indptr) - 1):
        stop = at
        for entry in range(indptr[path], indptr[path + 1]):
            if arcs_of[index[entry], 0] >= 0:
                for _ in range(int(value[entry] + 0.5)):
                    arcs[stop] = index[entry]
                    stop += 1
        vertex = source
        while at < stop:
            found = -1
            for place in range(at, stop):
                for side in range(2):
                    arc = arcs_of[arcs[place], side]
                    if found < 0 and arc >= 0 and tail[arc] == vertex:
                        found = arc
                        arcs[place] = arcs[at]
                if found >= 0:
                    break
            if found < 0:
                break
            arcs[at] = found
            vertex = head[found]
            at += 1
        first[path + 1] = at


@leaf
def earliest_values(
    first: Ints, arcs: Ints, tail: Ints, head: Ints, consumption: Floats, lower: Floats, values: Floats
) -> None:
    """Write into paths x vertices the value of a resource at each vertex that a path enters."""
    for path in range(len(values)):
        for at in range(first[path], first[path + 1]):
            arc = arcs[at]
            values[path, head[arc]] = max(values[path, tail[arc]] + consumption[arc], lower[head[arc]])


@leaf
def memory_coefficients(
    first: Ints,
    arcs: Ints,
    item: Ints,
    pair: Ints,
    item_first: Ints,
    item_cuts: Ints,
    remembered: Bools,
    divisor: Ints,
    states: Ints,
    table: Floats,
) -> None:
    """Add to cuts x paths the coefficients of cuts with limited memory.

    `item` and `pair` are those of each arc. `item_cuts` has (cut, multiplier) by item, `remembered` is cuts x pairs,
    and `states` has, for each cut, room for its state and for the place of its last visit, which starts at -1.
    """
    for path in range(len(first) - 1):
        for at in range(first[path], first[path + 1]):
            visited = item[arcs[at]]
            for entry in range(item_first[visited], item_first[visited + 1]):
                cut = item_cuts[entry, 0]
                state = states[cut, 0] if states[cut, 1] >= first[path] else 0
                between = states[cut, 1] + 1
                while state and between <= at:
                    state = state if remembered[cut, pair[arcs[between]]] else 0
                    between += 1
                state += item_cuts[entry, 1]
                if state >= divisor[cut]:
                    state -= divisor[cut]
                    table[cut, path] += 1
                states[cut, 0] = state
                states[cut, 1] = at


@leaf
def cheapest_completions(order: Ints, first: Ints, head: Ints, cost: Floats, end: int, bounds: Floats) -> None:
    """The cost of the cheapest path from each vertex of an acyclic graph to its end, in column 0 of `bounds`."""
    for place in range(len(order) - 1, -1, -1):
        vertex = order[place]
        least = 0.0 if vertex == end else np.inf
        for position in range(first[vertex], first[vertex + 1]):
            least = min(least, cost[position] + bounds[head[position], 0])
        bounds[vertex, 0] = least
