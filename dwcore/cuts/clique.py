"""Clique inequalities: of literals that conflict pairwise, at most one holds."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numba import njit

from ..model.arrays import Floats, Ints, starts
from ..model.reformulation import Reformulation
from ..model.tolerances import INTEGRALITY
from ..plugins import LinearCut, Node, Separator, per_problem
from ..runtime import effort
from .inequalities import LONG_SETUP_START, all_inequalities, master_inequalities
from .knapsacks import Knapsacks, literal_cut, literal_values

_MOST_STEPS = 2_000_000
_MOST_CUTS = 50


class CliqueCuts(Separator):
    """Two literals conflict if they do not fit together into a row of the master or of a block.

    The graph is never built: a literal's neighbours are the heaviest few of each of its rows.
    """

    name = "clique"
    start_effort = LONG_SETUP_START

    def separate(self, node: Node) -> Iterator[LinearCut]:
        if (conflicts := _conflicts(node.problem)) is None:
            return
        values = literal_values(node)
        edges = conflicts[0]
        seeds = np.flatnonzero((values > INTEGRALITY) & (values < 1 - INTEGRALITY) & (edges[1:] > edges[:-1]))
        members, ends, steps = _cliques(*conflicts, values, seeds[np.argsort(-values[seeds], kind="stable")])
        node.spend(effort.COMPILED_STEP * steps + effort.LINEAR_CUT * len(ends))
        for k in range(len(ends) - 1):
            clique = members[ends[k] : ends[k + 1]]
            yield literal_cut(node.problem, clique, np.ones(len(clique)), 1.0)


def _with_conflicts(rows: Knapsacks) -> Knapsacks:
    return rows.take(rows.weight[rows.indptr[:-1]] + rows.weight[rows.indptr[:-1] + 1] > rows.capacity)


@per_problem
def _conflicts(problem: Reformulation) -> tuple[Ints, Ints, Ints, Ints] | None:
    """(edges, first, last, literal): for each `e` in `edges[v]:edges[v + 1]`, `v` conflicts with the others of
    `literal[first[e]:last[e]]`. None if the master has no conflict, since columns satisfy the cliques of a block."""
    if not len(_with_conflicts(Knapsacks.of(problem, master_inequalities(problem))).capacity):
        return None
    rows = _with_conflicts(Knapsacks.of(problem, all_inequalities(problem)))
    first = np.repeat(rows.indptr[:-1], np.diff(rows.indptr))
    last = _conflict_ends(rows.indptr, *rows[2:])
    entries = np.flatnonzero(last > first)
    entries = entries[np.argsort(rows.literal[entries], kind="stable")]
    edges = starts(np.bincount(rows.literal[entries], minlength=2 * len(problem.cost)))
    return edges, first[entries], last[entries], rows.literal


@njit(cache=True, nogil=True)
def _conflict_ends(indptr: Ints, weight: Floats, capacity: Floats) -> Ints:
    """For each entry, where the entries of its row end that are too heavy to go with it."""
    ends = np.empty(len(weight), np.int64)
    for row in range(len(capacity)):
        end = indptr[row + 1]
        for entry in range(indptr[row], indptr[row + 1]):
            while end > indptr[row] and weight[end - 1] + weight[entry] <= capacity[row]:
                end -= 1
            ends[entry] = end
    return ends


@njit(cache=True, nogil=True)
def _cliques(
    edges: Ints, first: Ints, last: Ints, literal: Ints, values: Floats, seeds: Ints
) -> tuple[Ints, Ints, int]:
    """Grow a maximal clique from each seed, by value. Returns the violated ones, their edges, and the steps taken."""
    size = len(values)
    steps = len(values)
    found = 0
    clock = 0
    seen = np.zeros(size, np.int64)
    used = np.zeros(size, np.bool_)
    candidates = np.empty(size, np.int64)
    members, ends = np.empty(2 * size, np.int64), np.zeros(_MOST_CUTS + 1, np.int64)
    for seed in seeds:
        if steps > _MOST_STEPS or found == _MOST_CUTS or ends[found] > size:
            break
        end = ends[found]
        total = 0.0
        count = 0
        chosen = -1 if used[seed] else seed
        while chosen >= 0:
            members[end] = chosen
            end += 1
            total += values[chosen]
            clock += 1
            for e in range(edges[chosen], edges[chosen + 1]):
                steps += 5 + 2 * (last[e] - first[e])
                for other in literal[first[e] : last[e]]:
                    if other != chosen and seen[other] != clock:
                        seen[other] = clock
                        if chosen == seed:
                            candidates[count] = other
                            count += 1
            chosen = -1
            kept = 0
            within_reach = total
            for other in candidates[:count]:
                if seen[other] == clock:
                    candidates[kept] = other
                    kept += 1
                    within_reach += values[other]
                    if chosen < 0 or values[other] > values[chosen]:
                        chosen = other
            count = kept
            if within_reach < 1.01 or (steps > 2 * _MOST_STEPS):
                break
        if total >= 1.01:
            for member in members[ends[found] : end]:
                used[member] = True
            found += 1
            ends[found] = end
    return members, ends[: found + 1], steps
