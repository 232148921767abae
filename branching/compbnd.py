"""Component-bound branching.

If the weight m(S) of the columns that satisfy all bounds in S is fractional, one child demands m(S) <= floor and the
other m(S) >= ceiling. Such an S exists whenever a column has a fractional weight: keep splitting the fractional columns
by a bound until the weight of one part is fractional.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ..plugins import Block, Bound, Branching, BranchingRule, Child, ComponentBounds, Node, fractional
from .classes import demand_on
from .rows import priorities

Points = NDArray[np.float64]
Heuristic = Callable[[Points], tuple[Points, Points]]

_TIES = 4
"""How many of the components that a heuristic scores equally are offered."""


def max_range_midrange(points: Points) -> tuple[Points, Points]:
    """For each component a score, its range, and the value at which to split it, the middle of that range."""
    least, most = points.min(axis=0), points.max(axis=0)
    return most - least, np.floor((least + most) / 2)


def most_distinct_median(points: Points) -> tuple[Points, Points]:
    """For each component a score, its number of distinct values less one, and its median, kept below the largest."""
    ordered = np.sort(points, axis=0)
    changes = np.diff(ordered, axis=0) > 0
    median = (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) // 2
    return changes.sum(axis=0).astype(float), np.minimum(median, ordered[-1] - 1)


_HEURISTICS: dict[str, Heuristic] = {
    "max-range-midrange": max_range_midrange,
    "most-distinct-median": most_distinct_median,
}


def without_redundant(bounds: Iterable[Bound]) -> tuple[Bound, ...]:
    """Only the tightest bound of each sense on each variable."""
    tightest: dict[tuple[int, str], Bound] = {}
    for bound in bounds:
        rival = tightest.setdefault(bound[:2], bound)
        tightest[bound[:2]] = min(rival, bound) if bound.sense == "<=" else max(rival, bound)
    return tuple(sorted(tightest.values()))


class ComponentBoundBranching(BranchingRule):
    """`heuristics` choose the splitting bounds: "max-range-midrange", "most-distinct-median", or by default both.

    Of the sequences that they find, the shortest come first, and among these the one whose weight is nearest to half
    the block's copies.
    """

    name = "compbnd"

    def __init__(self, *, heuristics: str | Sequence[str] = tuple(_HEURISTICS)) -> None:
        names = [heuristics] if isinstance(heuristics, str) else heuristics
        if not names or not set(names) <= _HEURISTICS.keys():
            raise ValueError(f"heuristics must be some of {', '.join(_HEURISTICS)}, not {heuristics!r}")
        self._heuristics = [_HEURISTICS[name] for name in names]

    def branch(self, node: Node) -> Iterator[Branching]:
        found: dict[tuple[Bound, ...], tuple[float, Block]] = {}
        priority = priorities(node)
        for block in node.fractional_blocks:
            # The heuristics agree where each component has two values.
            two_valued = (block.upper - block.lower)[block.discrete].max(initial=0) <= 1
            for heuristic in self._heuristics[: 1 if two_valued else None]:
                for bounds, weight in _sequences(node, block, heuristic, priority):
                    found[without_redundant(bounds)] = weight, block

        def merit(bounds: tuple[Bound, ...]) -> tuple[float, ...]:
            weight, block = found[bounds]
            return len(bounds), abs(weight / block.copies - 0.5)

        for bounds in sorted(found, key=merit):
            weight, block = found[bounds]
            floor = math.floor(weight)
            down = Child(ComponentBounds(bounds, upper=floor))
            up = demand_on(block, bounds, floor + 1, positive=True)
            yield Branching([down, up], key=bounds)


def _sequences(
    node: Node, block: Block, heuristic: Heuristic, priority: Points
) -> list[tuple[tuple[Bound, ...], float]]:
    """The shortest sequences of fractional weight that one heuristic leads to, breadth first.

    Every part that is split holds a fractional column and loses another column, so the search ends, at the latest with
    that column alone.
    """
    points, weights = node.columns(block)
    variables = block.variables.start + np.flatnonzero(block.discrete)
    points = points[:, block.discrete]
    level: list[tuple[tuple[Bound, ...], Points, Points]] = [((), points, weights)]
    done: list[tuple[tuple[Bound, ...], float]] = []
    while level and not done:
        parts = level
        level = []
        for bounds, points, weights in parts:
            unsettled = fractional(weights)
            if len(weights) < 2 or not unsettled.any():
                continue
            # A lone fractional column is balanced by others that are each within the tolerance.
            scores, values = heuristic(points[unsettled] if unsettled.sum() > 1 else points)
            best = np.flatnonzero(scores == scores.max())
            high = points[:, best] > values[best]
            above = weights @ high
            below = weights @ ~high
            ends = fractional(above) | fractional(below)
            # Among equal scores, prefer a component that ends the search, by a wide margin, and a valuable one.
            margin = np.where(ends, np.abs(above - np.round(above)), not ends.any())
            order = np.argsort(-priority[variables[best]] * margin, kind="stable")
            for k in order[ends[order]][:_TIES].tolist() if ends.any() else order[:1].tolist():
                bound = Bound(int(variables[best[k]]), ">=", float(values[best[k]]) + 1)
                halves = [((*bounds, bound), float(above[k])), ((*bounds, bound.complement()), float(below[k]))]
                if ends[k]:
                    # The two halves of a whole block have the same children.
                    done += [half for half in halves if fractional(half[1])][: 2 if bounds else 1]
                else:
                    for (longer, _), inside in zip(halves, (high[:, k], ~high[:, k]), strict=True):
                        level.append((longer, points[inside], weights[inside]))
    return done
