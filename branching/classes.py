"""The classes of columns in Vanderbeck's scheme, and what a node's path already says about them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..plugins import Block, Bound, Child, ComponentBounds, Node, per_problem
from .rows import master_counting_rows

Bounds = tuple[Bound, ...]


class Demand(NamedTuple):
    """No fewer than `least` copies of a block satisfy all of `bounds`."""

    bounds: Bounds
    least: int


def demand_on(block: Block, bounds: Sequence[Bound], count: int, *, positive: bool) -> Child:
    """The child that makes a demand. One on all copies is a change of bounds, and needs no row."""
    if count == block.copies:
        return Child(*bounds, positive=positive)
    return Child(ComponentBounds(bounds, lower=count), positive=positive)


@per_problem
def _totals(problem: Any) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """For each integer variable, the least and the most that the master rows allow as its sum over the copies."""
    rows = master_counting_rows(problem)
    entries = sparse.coo_array(rows.members)
    least = np.full(len(problem.cost), -math.inf)
    most = np.full(len(problem.cost), math.inf)
    alone = np.diff(rows.members.indptr)[entries.row] == 1
    np.maximum.at(least, entries.col[alone], rows.least[entries.row[alone]])
    np.minimum.at(most, entries.col, rows.most[entries.row])
    return least, most


class ClassTree:
    """The prefix tree of the classes on which a rule's decisions have made demands in one block.

    Each prefix is split by one bound and its complement, so any two classes are nested or disjoint.
    """

    def __init__(self, node: Node, block: Block, rule: str) -> None:
        self._node = node
        self._block = block
        self.splits: dict[Bounds, Bound] = {}
        """For each prefix, the lower bound that splits it."""
        self._needs: dict[Bounds, int] = {}
        self._elsewhere: list[tuple[frozenset[Bound], int]] = []
        for decision in node.decisions:
            if decision.rule == rule and self._demand_of(decision.child).bounds[0].variable in block.variables:
                earlier = map(self._demand_of, decision.branching.children[: decision.index])
                self._elsewhere += [(frozenset(bounds), count) for bounds, count in earlier]
                if decision.child.cuts:
                    self._add(self._demand_of(decision.child))

    def is_needed(self, demand: Demand) -> bool:
        """False if no solution meets the demand, or if an earlier sibling of an ancestor has all that do.

        Siblings overlap. Deferring only to earlier ones is safe: let a solution always go to the first child that
        contains it, and it never meets a demand of an earlier sibling on its way.
        """
        bounds = set(demand.bounds)
        if any(count <= demand.least and other <= bounds for other, count in self._elsewhere):
            return False
        return self._needs_with(demand)[()] <= self._block.copies and self._fits_totals(demand)

    def _demand_of(self, child: Child) -> Demand:
        for cut in child.cuts:
            if isinstance(cut, ComponentBounds):
                return Demand(cut.bounds, int(cut.lower))
        return Demand(child.bounds, self._block.copies)

    def _add(self, demand: Demand) -> None:
        self._needs.update(self._needs_with(demand))
        for p, bound in enumerate(demand.bounds):
            self.splits.setdefault(demand.bounds[:p], bound if bound.sense == ">=" else bound.complement())

    def _needs_with(self, demand: Demand) -> dict[Bounds, int]:
        """How many copies each prefix of a demand's class must hold, if that demand joins the others."""
        bounds, count = demand
        needs: dict[Bounds, int] = {}
        while True:
            needs[bounds] = count = max(count, self._needs.get(bounds, 0))
            if not bounds:
                return needs
            count += self._needs.get((*bounds[:-1], bounds[-1].complement()), 0)
            bounds = bounds[:-1]

    def _fits_totals(self, demand: Demand) -> bool:
        node = self._node
        others = self._block.copies - demand.least
        least, most = _totals(node.problem)
        return all(
            demand.least * value + others * node.lower[j] <= most[j]
            if sense == ">="
            else demand.least * value + others * node.upper[j] >= least[j]
            for j, sense, value in demand.bounds
        )
