"""Acyclicity: cluster and k-cluster constraints, and their separation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numba import njit

from ...plugins import Block, Bound, Node, RankOneCut, Separator
from ..aliases import Bools, Floats, Ints
from .sets import mask_of

_ROOT_ORDERS = 3
_ROOT_ROUNDS = 50
_NODE_ROUNDS = 2
"""How often a node's fractional solutions are separated. Integral ones always are."""
_LEAST_VIOLATION = 0.02
_STEPS = 300
"""Of the search for clusters, for each variable and order."""
_MOST_CUTS = 20


class Cluster(RankOneCut):
    """In an acyclic network the first k members of any set have fewer than k parents in it, so at least k do.

    A member has fewer than k if at least `size - k` of the other members are absent. A variable is never its own
    parent, and counting that absence `size` times makes the quotient 0 or 1.
    """

    def __init__(self, blocks: Sequence[Block], members: Bools, order: int) -> None:
        inside = np.flatnonzero(members).tolist()
        size = len(inside)
        absent = {Bound(blocks[i].variables[j], "<=", 0): size if i == j else 1 for i in inside for j in inside}
        super().__init__(absent, 2 * size - order, lower=order)
        self.members = members
        self.mask = mask_of(members)
        self.order = order

    def touches(self, block: Block) -> bool:
        return bool(self.mask >> block.index & 1)


class Clusters(Separator):
    name = "clusters"
    lazy = True

    def __init__(self, orders: int = _ROOT_ORDERS) -> None:
        self._orders = orders
        self._path: tuple[object, ...] = ()
        self._rounds = 0

    def separate(self, node: Node) -> Iterator[Cluster]:
        if not node.is_integral:
            self._rounds = self._rounds + 1 if node.decisions is self._path else 1
            self._path = node.decisions
            if self._rounds > (_NODE_ROUNDS if node.depth else _ROOT_ROUNDS):
                return
        columns = [node.columns(block) for block in node.blocks]
        child = np.repeat(np.arange(len(columns)), [len(weights) for _, weights in columns])
        parents = np.concatenate([points[:, :-1] for points, _ in columns]) > 0.5
        weights = np.concatenate([weights for _, weights in columns])
        for order in range(1, 2 if node.depth or node.is_integral else self._orders + 1):
            clusters, violations = violated_clusters(child, parents, weights, order, _LEAST_VIOLATION, _STEPS)
            best = np.argsort(-violations / np.sqrt(clusters.sum(axis=1)), kind="stable")[:_MOST_CUTS]
            yield from (Cluster(node.blocks, members, order) for members in clusters[best])
            if len(best):
                return


_OUT, _OPEN, _IN = 0, 1, 2


@njit(cache=True, nogil=True)
def _shortfalls(child: Ints, weights: Floats, counts: Ints, order: int, out: Floats) -> None:
    """For each variable, the weight of its columns whose count is below the order."""
    out[:] = 0.0
    for column in range(len(child)):
        if counts[column] < order:
            out[child[column]] += weights[column]


@njit(cache=True, nogil=True)
def violated_clusters(
    child: Ints, parents: Bools, weights: Floats, order: int, least: float, steps: int
) -> tuple[Bools, Floats]:
    """Violated clusters of one order and their violations. For an integral solution with a cycle, order 1 finds one.

    A cluster grows from its lowest member, by taking in or ruling out the heaviest parent of its members. Its left
    side is at least what it would be with every undecided variable counted as a parent.
    """
    columns, size = parents.shape
    found = np.zeros((steps * size + size, size), np.bool_)
    violations = np.empty(steps * size + size)
    count = 0
    state = np.full((size + 1, size), _OPEN)
    # For each level and column: its parents that are in the cluster, and those that are not ruled out.
    inside, possible = np.zeros((size + 1, columns), np.int64), np.zeros((size + 1, columns), np.int64)
    for column in range(columns):
        possible[0, column] = parents[column].sum()
    taken = np.zeros(size + 1, np.int64)
    short = np.empty(size)
    pull = np.empty(size)
    limit = order - least
    depth = 0
    left = 0
    while True:
        here = state[depth]
        total = 0.0
        changed = True
        while changed and total < limit:
            _shortfalls(child, weights, possible[depth], order, short)
            total = 0.0
            changed = False
            for v in range(size):
                total += short[v] * (here[v] == _IN)
            for v in range(size):
                if here[v] == _OPEN and total + short[v] >= limit:
                    here[v] = _OUT
                    changed = True
                    for column in range(columns):
                        possible[depth, column] -= parents[column, v]
        pull[:] = 0.0 if depth else 1.0
        for column in range(columns if depth and total < limit else 0):
            if here[child[column]] == _IN and inside[depth, column] < order <= possible[depth, column]:
                for v in range(size):
                    pull[v] += weights[column] * parents[column, v]
        choice = -1
        for v in range(size):
            if here[v] == _OPEN and pull[v] > 0 and (choice < 0 or pull[v] > pull[choice]):
                choice = v
        left = left - 1 if depth else steps + size
        if choice < 0 or left < 0 or count == len(found):
            if not depth:
                return found[:count], violations[:count]
            depth = depth - 1 if left >= 0 else 0
            state[depth, taken[depth]] = _OUT
            for column in range(columns):
                possible[depth, column] -= parents[column, taken[depth]]
            continue
        taken[depth] = choice
        depth += 1
        for v in range(size):
            state[depth, v] = _IN if v == choice else here[v]
        for column in range(columns):
            inside[depth, column] = inside[depth - 1, column] + parents[column, choice]
            possible[depth, column] = possible[depth - 1, column]
        _shortfalls(child, weights, inside[depth], order, short)
        total = 0.0
        for v in range(size):
            found[count, v] = state[depth, v] == _IN
            total += short[v] * found[count, v]
        violations[count] = order - total
        count += depth > order and total < limit
