"""Subnetwork inequalities: a group of variables costs at least what it would if only cycles inside it were barred."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numba import njit
from scipy.sparse.csgraph import connected_components

from ...plugins import LinearCut, Node, Separator, cost_tolerance, fractional
from ..aliases import Floats, Ints
from .families import Families, Family
from .sets import flag_rows, mask_of, members_of

_LARGEST_GROUP = 20
"""Its tables take 60 MB."""
_EFFORT_PER_STEP = 2e-8
_FREE_EFFORT = 0.02


class Subnetworks(Separator):
    """The groups are the strongly connected parts of the master's solution, joined with earlier ones that they meet.

    A group's least cost comes from a dynamic program over its subsets, which needs all its families listed. It is
    computed only once the solve has spent as much effort as it takes.
    """

    name = "subnetworks"
    lazy = True

    def __init__(self, families: Families) -> None:
        self._families = families
        self._cuts: dict[int, tuple[LinearCut, float]] = {}
        self._solution: dict[int, Family] = {}
        self._spent = 0.0

    def take_solution(self) -> dict[int, Family]:
        """The best families for the groups that were solved since the last call."""
        solution = self._solution
        self._solution = {}
        return solution

    def separate(self, node: Node) -> Iterator[LinearCut]:
        size = self._families.size
        costs = (node.values * node.problem.cost).reshape(size, -1).sum(axis=1)
        for group in self._groups(node.values.reshape(size, -1)[:, :size]):
            members = members_of(group)
            if group not in self._cuts:
                effort = _EFFORT_PER_STEP * len(members) * 2 ** len(members)
                if self._spent + effort > _FREE_EFFORT + node.effort:
                    continue
                node.spend(effort)
                self._spent += 2 * effort
                self._cuts[group] = self._solve(node, members)
            cut, least = self._cuts[group]
            if costs[members].sum() < least - 10 * cost_tolerance(least):
                yield cut

    def _groups(self, arrows: Floats) -> Iterator[int]:
        complete = self._families.listing.complete
        used = fractional(np.clip(arrows, 0, 0.5))
        _, labels = connected_components(used & complete, connection="strong")
        counts = np.bincount(labels)
        for label in np.flatnonzero((counts > 1) & (counts <= _LARGEST_GROUP)):
            group = mask_of(labels == label)
            for earlier in reversed(self._cuts):
                if earlier & group and (earlier | group).bit_count() <= _LARGEST_GROUP:
                    group |= earlier
            yield group

    def _solve(self, node: Node, members: list[int]) -> tuple[LinearCut, float]:
        listed = [self._families.listed[v] for v in members]
        best = np.empty((len(members), 2 ** (len(members) - 1)), np.int32)
        costs = np.full((len(members), max(map(len, listed)) + 1), np.inf)
        for k, own in enumerate(listed):
            flags = flag_rows([family.parents for family in own], self._families.size)
            inside = flags[:, members[:k] + members[k + 1 :]] @ 2 ** np.arange(len(members) - 1)
            _first_rows_within(inside, best[k])
            costs[k, : len(own)] = [family.cost for family in own]
        chosen = {v: own[row] for v, own, row in zip(members, listed, _best_rows(best, costs).tolist(), strict=True)}
        self._solution |= chosen
        least = math.fsum(family.cost for family in chosen.values())
        # The dynamic program's sums and the row's activity are rounded at the size of their terms, which may cancel.
        magnitude = sum(abs(family.fit) + abs(family.cost) for family in chosen.values())
        least -= len(members) * math.ulp(magnitude)
        unit = math.sqrt(1 + abs(least))
        terms = {j: node.problem.cost[j] / unit for v in members for j in node.blocks[v].variables}
        return LinearCut(terms, lower=least / unit), least


@njit(cache=True, nogil=True)
def _first_rows_within(masks: Ints, first: Ints) -> None:
    """For each set, the first row whose mask is a subset of it; the number of rows if there is none."""
    first[:] = len(masks)
    for row in range(len(masks) - 1, -1, -1):
        first[masks[row]] = row
    bit = 1
    while bit < len(first):
        for start in range(0, len(first), 2 * bit):
            for subset in range(start, start + bit):
                first[subset + bit] = min(first[subset + bit], first[subset])
        bit *= 2


@njit(cache=True, nogil=True)
def _best_rows(best: Ints, costs: Floats) -> Ints:
    """The row of each variable in the best network. Any set has a last member, with its parents among the others."""
    size = len(best)
    least = np.zeros(1 << size)
    last = np.zeros(1 << size, np.int64)
    for group in range(1, 1 << size):
        least[group] = math.inf
        for v in range(size):
            if group >> v & 1:
                others = group & ((1 << v) - 1) | group >> (v + 1) << v
                total = least[group ^ 1 << v] + costs[v, best[v, others]]
                if total < least[group]:
                    least[group] = total
                    last[group] = v
    rows = np.empty(size, np.int64)
    group = (1 << size) - 1
    while group:
        v = last[group]
        rows[v] = best[v, group & ((1 << v) - 1) | group >> (v + 1) << v]
        group ^= 1 << v
    return rows
