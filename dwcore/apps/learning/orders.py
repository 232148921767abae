"""Good networks from orders of the variables: each takes its best family among those before it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from ...plugins import Columns, Heuristic, Node, Solution, cost_tolerance
from .families import Families, Family
from .gaussian import WORK_PER_SECOND
from .sets import flags_of, mask_of
from .subnetworks import Subnetworks

_SHARE = 0.1
_MOST_SWEEPS = 20
"""Searches that are cut short make costs inexact, so that moves could go round in circles."""
_KICKS = 10
"""How often the best order is shaken up and improved again, in one call at the root."""


def greedy_order(families: Families, loss: Callable[[int, int], float] | None = None) -> list[int]:
    """Place next whichever variable has a family among the placed ones and the least `loss(variable, placed)`.

    The order falls short of some variables only if no acyclic network exists.
    """
    order: list[int] = []
    placed = 0
    waiting = list(range(families.size))
    while True:
        if loss:
            waiting.sort(key=lambda v: loss(v, placed))
        chosen = next((v for v in waiting if families.best(v, placed)), None)
        if chosen is None:
            return order
        waiting.remove(chosen)
        order.append(chosen)
        placed |= 1 << chosen


def network(families: Families, order: list[int]) -> list[Family]:
    """The family of each variable, for an order that has a network."""
    chosen = {}
    placed = 0
    for v in order:
        chosen[v] = families.best(v, placed)
        placed = placed | 1 << v
    return [family for v in range(families.size) if (family := chosen[v])]


def descend(families: Families, order: list[int]) -> Iterator[None]:
    """Improve an order in place, by moving one variable at a time to its best place. Pauses after each."""
    for _ in range(_MOST_SWEEPS):
        improved = False
        for v in list(order):
            improved |= _move(families, order, v)
            yield
        if not improved:
            return


def _move(families: Families, order: list[int], v: int) -> bool:
    """Put a variable in its best place. True if that lowers the cost."""
    home = order.index(v)
    bit = 1 << v
    before = sum(1 << u for u in order[:home])
    best = -cost_tolerance(0.0)
    place = home
    for places in (range(home - 1, -1, -1), range(home + 1, len(order))):
        placed = before
        change = -_cost(families, v, before)
        for k in places:
            u = order[k]
            common = placed & ~(1 << order[k])
            family = families.best(u, common | bit)
            gain = _cost(families, u, common) - family.cost if family and family.parents & bit else 0.0
            change = change + (gain if k > home else -gain)
            placed = placed ^ 1 << u
            total = change + _cost(families, v, placed)
            if not math.isfinite(total):
                break
            if total < best:
                best = total
                place = k
    order.insert(place, order.pop(home))
    return place != home


def _cost(families: Families, v: int, allowed: int) -> float:
    family = families.best(v, allowed)
    return family.cost if family else math.inf


class OrderSearch(Heuristic):
    """Reads an order off the master's solution, and improves it."""

    name = "order search"
    share = math.inf

    def __init__(self, families: Families, subnetworks: Subnetworks | None) -> None:
        self._families = families
        self._subnetworks = subnetworks
        self._best: tuple[float, list[int]] = math.inf, []
        self._spent = 0.0

    def search(self, node: Node) -> Iterator[Solution]:
        # It keeps to its share by itself, because a newly solved subnetwork must not wait.
        hint = self._subnetworks.take_solution() if self._subnetworks else {}
        if node.depth and not hint and self._spent > _SHARE * node.effort:
            return
        support = [
            [(mask_of(point[:-1] > 0.5), weight) for point, weight in zip(*node.columns(block), strict=True)]
            for block in node.blocks
        ]
        for v, family in hint.items():
            support[v] = [(family.parents, 1.0)]

        def cut_weight(v: int, placed: int) -> float:
            return sum(weight for parents, weight in support[v] if parents & ~placed)

        yield from self._descend(node, greedy_order(self._families, cut_weight))
        for _ in range(1 if node.depth else _KICKS):
            if node.bound < node.cutoff:
                yield from self._descend(node, self._shaken(node.random))

    def _shaken(self, random: np.random.Generator) -> list[int]:
        rank = np.argsort(self._best[1]).astype(float)
        moved = random.integers(len(rank), size=2 + len(rank) // 5)
        rank[moved] = random.uniform(0, len(rank), len(moved))
        return greedy_order(self._families, lambda v, _: rank[v])

    def _descend(self, node: Node, order: list[int]) -> Iterator[Solution]:
        families = self._families
        for _ in descend(families, order):
            effort = families.work / WORK_PER_SECOND
            families.work = 0
            self._spent += effort
            node.spend(effort)
        chosen = network(families, order)
        if (cost := sum(family.cost for family in chosen)) <= self._best[0] + cost_tolerance(0.0):
            self._best = cost, order
        if cost < node.cutoff:
            points = (np.append(flags_of(family.parents, families.size), family.fit) for family in chosen)
            yield Solution([Columns(point[None], np.ones(1)) for point in points], np.empty(0))
