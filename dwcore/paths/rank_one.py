"""Separates rank-1 cuts on three to five items, each with just the memory that keeps it violated."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..master.mastercuts import Mastercut
from ..master.support import Support
from ..model.arrays import Bools, Floats, Ints
from ..model.tolerances import INTEGRALITY
from ..pricing.dispatch import Pricing
from ..pricing.paths.items import Items, LimitedMemoryCut
from ..tree.node import Node
from ..tree.separation import ThoroughSeparator
from .rank_one_compiled import Visits, improve

_PATTERNS = (
    ((1, 1, 1), 2),
    ((2, 1, 1, 1), 3),
    ((1, 1, 1, 1, 1), 3),
    ((1, 1, 1, 1, 1), 2),
    ((2, 2, 1, 1, 1), 4),
    ((3, 1, 1, 1, 1), 4),
    ((3, 2, 2, 1, 1), 5),
    ((2, 2, 2, 1, 1), 3),
    ((3, 3, 2, 2, 1), 4),
)
"""The multipliers and divisors that Pecin, Pessoa, Poggi, Uchoa and Santos found to be the only undominated ones."""
_LEAST_VIOLATION = 0.03
_SEEDS = 250
"""For each pattern, since the pairs to start from grow with the square of the items."""
_CUTS_PER_ITEM = 5
_MOST_CUTS = 80
"""In one round. Each cut is a dense row of the master, and a state in the labels."""


class _Candidate(NamedTuple):
    violation: float
    members: Ints
    multipliers: Ints
    divisor: int


class _Route(NamedTuple):
    """For each arc of a column: the item that it enters, and its pair."""

    items: list[int]
    pairs: Ints


class LimitedMemoryCuts(ThoroughSeparator):
    name = "limited-memory"

    def __init__(self, items: Items, pricing: Pricing, random: np.random.Generator) -> None:
        self._items = items
        self._pricing = pricing
        self._random = random

    def family(self, cut: Mastercut) -> Hashable:
        """A cut on the `row` of an active one has that one's memory too."""
        return cut.row if isinstance(cut, LimitedMemoryCut) else cut

    def separate(self, node: Node) -> list[LimitedMemoryCut]:
        """Where the columns are enumerated, memory costs nothing, so it is full."""
        full_memory = self._pricing.lists.covering(node._relaxation.subproblem) is not None
        routes, weights = self._fractional_routes(node._relaxation.support)
        if not routes:
            return []
        visited = np.zeros((len(routes), self._items.count + 1), np.int64)
        for column, route in enumerate(routes):
            visited[column, route.items] = 1
        visited = visited[:, :-1]
        memories = {cut.row: cut.remembered for cut in node.cuts if isinstance(cut, LimitedMemoryCut)}
        cuts = []
        for _, members, multipliers, divisor in self._spread(list(self._candidates(visited, weights))):
            remembered = np.full(self._items.pairs, full_memory)
            remembered[self._items.pairs_among(members)] = True
            worth = dict(zip(members.tolist(), multipliers.tolist(), strict=True))
            counted = np.flatnonzero(visited[:, members] @ multipliers >= divisor).tolist()
            for column in [] if full_memory else counted:
                _remember(routes[column], worth, divisor, remembered)
            remembered |= memories.get((frozenset(worth.items()), divisor), False)
            cuts.append(LimitedMemoryCut(self._items, members, multipliers, divisor, remembered))
        return cuts

    def _fractional_routes(self, support: Support) -> tuple[list[_Route], Floats]:
        routes = []
        weights = []
        for index, part in self._items.blocks.items():
            chosen = np.flatnonzero((support.batch.block == index) & (support.weights < 1 - INTEGRALITY))
            paths = part.paths(support.batch.take(chosen))
            for arcs in np.split(paths.arcs, paths.first[1:])[:-1]:
                routes.append(_Route(part.item[part.network.arcs.head[arcs]].tolist(), part.pair[arcs]))
            weights.append(support.weights[chosen])
        return routes, np.concatenate(weights)

    def _candidates(self, visited: Ints, weights: Floats) -> Iterator[_Candidate]:
        """Each search starts from two items that are together in some columns and apart in others."""
        shared = (visited.T * weights) @ visited
        pairs = np.argwhere(np.triu((shared > 0.1) & (shared < 1 - _LEAST_VIOLATION), 1))
        by_column, by_item = sparse.csr_array(visited), sparse.csr_array(visited.T)
        rows = (by_column.indptr, by_column.indices, by_item.indptr, by_item.indices)
        visits = Visits._make((*(part.astype(np.int64) for part in rows), weights))
        scratch = np.zeros(len(weights), np.int64), np.zeros(self._items.count)
        for pattern, divisor in _PATTERNS:
            if len(pattern) > self._items.count:
                break
            is_triple = len(pattern) == 3
            seeds = self._random.permuted(self._random.permutation(pairs)[: _SEEDS * (8 if is_triple else 1)], axis=1)
            members = np.full((len(seeds), len(pattern)), -1)
            members[:, :2] = seeds
            multipliers, activities = np.array(pattern), np.zeros(len(seeds))
            improve(visits, multipliers, divisor, members, *scratch, activities)
            self._pricing.spend(len(seeds) * (1 if is_triple else 8) * (by_column.nnz // 3 + 4 * sum(visited.shape)))
            violations = (activities - sum(pattern) // divisor).round(6)
            for k in np.flatnonzero(violations > _LEAST_VIOLATION).tolist():
                yield _Candidate(violations[k], members[k], multipliers, divisor)

    def _spread(self, candidates: list[_Candidate]) -> list[_Candidate]:
        """The most violated ones, but only a few for any item."""
        uses = Counter[int]()
        chosen: dict[frozenset[int], _Candidate] = {}
        for candidate in sorted(candidates, key=lambda candidate: -candidate.violation):
            key = frozenset(candidate.members.tolist())
            if key not in chosen and all(uses[item] < _CUTS_PER_ITEM for item in key):
                chosen[key] = candidate
                uses.update(key)
                if len(chosen) == _MOST_CUTS:
                    break
        return list(chosen.values())


def _remember(route: _Route, worth: dict[int, int], divisor: int, remembered: Bools) -> None:
    """Add to a memory the shortest stretch of a route that has the coefficient of the whole route."""
    places = [place for place, item in enumerate(route.items) if item in worth]
    gains = [worth[route.items[place]] for place in places]
    needed = sum(gains) // divisor * divisor
    stretches = (
        (places[last] - places[first], places[first], places[last])
        for first in range(len(places))
        for last in range(first, len(places))
        if sum(gains[first : last + 1]) >= needed
    )
    _, start, stop = min(stretches)
    remembered[route.pairs[start + 1 : stop + 1]] = True
