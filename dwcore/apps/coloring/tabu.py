"""Heuristic colouring: DSATUR, then tabu search for one colour less, again and again."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from numba import njit

from ..aliases import Ints
from .core import Adjacency

MOVES = 10_000
_MOVES_PER_PAIR = 10
_MOST_MOVES = 500_000
"""Each number of colours gets `_MOVES_PER_PAIR` moves for each pair of vertices, up to this many."""


class Tabu:
    """A search over improper colourings, which goes on from where it last stopped."""

    def __init__(self, adjacency: Adjacency, colors: Ints, seed: int) -> None:
        owner, neighbours = np.nonzero(adjacency)
        self._edges = np.searchsorted(owner, np.arange(len(colors) + 1)), np.ascontiguousarray(neighbours)
        self._colors = colors.copy()
        self._random = np.random.default_rng(seed)

    def attempt(self, count: int) -> Ints | None:
        """A proper colouring with at most `count` colours, if `MOVES` more moves reach one."""
        colors = self._colors
        while (last := int(colors.max())) >= count:
            smallest = np.bincount(colors).argmin()
            colors = np.where(
                colors == smallest, self._random.integers(last, size=len(colors)), colors - (colors > smallest)
            )
        self._colors = colors
        found = _repair(*self._edges, colors, count, MOVES, int(self._random.integers(2**31)))
        return np.unique(colors, return_inverse=True)[1] if found else None


def colorings(adjacency: Adjacency, enough: int, is_late: Callable[[], bool], seed: int) -> Iterator[Ints]:
    """Proper colourings with ever fewer colours, until `enough` is reached, the moves are spent, or time is up."""
    yield (colors := _dsatur(adjacency))
    if is_late():
        return
    tabu = Tabu(adjacency, colors, seed)
    moves = 0
    patience = min(_MOVES_PER_PAIR * len(colors) ** 2, _MOST_MOVES)
    while colors.max(initial=0) >= max(enough, 2) and moves < patience and not is_late():
        moves += MOVES
        if (better := tabu.attempt(int(colors.max()))) is not None:
            colors = better
            moves = 0
            yield colors


def _dsatur(adjacency: Adjacency) -> Ints:
    """Give the vertex that sees most colours the first one that it does not see."""
    n = len(adjacency)
    degrees = adjacency.sum(axis=1)
    colors = np.zeros(n, np.int64)
    priority = degrees.astype(float)
    sees = np.zeros((degrees.max(initial=0) + 1, n), bool)
    for _ in range(n):
        v = priority.argmax()
        color = colors[v] = sees[:, v].argmin()
        priority += n * (adjacency[v] & ~sees[color]) - adjacency[v]
        priority[v] = -np.inf
        sees[color] = sees[color] | adjacency[v]
    return colors


@njit(cache=True, nogil=True)
def _repair(starts: Ints, neighbours: Ints, colors: Ints, count: int, moves: int, seed: int) -> bool:
    """Recolour vertices of monochrome edges, never straight back, until there is no such edge."""
    np.random.seed(seed)
    n = len(colors)
    conflicts = 0
    around, barred = np.zeros((n, count), np.int32), np.zeros((n, count), np.int32)
    for v in range(n):
        for u in neighbours[starts[v] : starts[v + 1]]:
            around[v, colors[u]] += 1
            conflicts += u < v and colors[u] == colors[v]
    fewest = conflicts
    for move in range(moves):
        if not conflicts:
            break
        vertex = -1
        target = -1
        least = n
        ties = 0
        troubled = 0
        for v in range(n):
            own = around[v, colors[v]]
            if own:
                troubled += 1
                for color in range(count):
                    change = around[v, color] - own
                    if (
                        change <= least
                        and color != colors[v]
                        and (barred[v, color] <= move or conflicts + change < fewest)
                    ):
                        ties = ties + 1 if change == least else 1
                        least = change
                        if ties == 1 or np.random.random() * ties < 1:
                            vertex = v
                            target = color
        if vertex >= 0:
            source = colors[vertex]
            colors[vertex] = target
            conflicts = conflicts + least
            barred[vertex, source] = move + 1 + np.random.randint(10) + 3 * troubled // 5
            fewest = min(fewest, conflicts)
            for u in neighbours[starts[vertex] : starts[vertex + 1]]:
                around[u, source] -= 1
                around[u, target] += 1
    return not conflicts
