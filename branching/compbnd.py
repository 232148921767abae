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

Points = NDArray[np.float64]


def max_range_midrange(points: Points) -> tuple[Points, Points]:
    """For each component a score, its range, and the value at which to split it, the middle of that range."""
    least, most = points.min(axis=0), points.max(axis=0)
    return most - least, np.floor((least + most) / 2)


def most_distinct_median(points: Points) -> tuple[Points, Points]:
    """For each component a score, its number of distinct values less one, and its median, kept below the largest."""
    ordered = np.sort(points, axis=0)
    changes = np.diff(ordered, axis=0) > 0
    return changes.sum(axis=0).astype(float), np.minimum(np.floor(np.median(ordered, axis=0)), ordered[-1] - 1)


_HEURISTICS: dict[str, Callable[[Points], tuple[Points, Points]]] = {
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

    def __init__(self, heuristics: str | Sequence[str] = tuple(_HEURISTICS)) -> None:
        names = [heuristics] if isinstance(heuristics, str) else heuristics
        if not names or not set(names) <= _HEURISTICS.keys():
            raise ValueError(f"heuristics must be some of {', '.join(_HEURISTICS)}, not {heuristics!r}")
        self._heuristics = [_HEURISTICS[name] for name in names]

    def branch(self, node: Node) -> Iterator[Branching]:
        found: dict[tuple[Bound, ...], tuple[float, Block]] = {}
        for block in node.fractional_blocks:
            for heuristic in self._heuristics:
                for bounds, weight in _sequences(node, block, heuristic):
                    found[without_redundant(bounds)] = weight, block

        def merit(bounds: tuple[Bound, ...]) -> tuple[int, float]:
            weight, block = found[bounds]
            return len(bounds), abs(weight / block.copies - 0.5)

        for bounds in sorted(found, key=merit):
            floor = math.floor(found[bounds][0])
            down, up = ComponentBounds(bounds, upper=floor), ComponentBounds(bounds, lower=floor + 1)
            yield Branching([Child(down), Child(up, positive=True)], key=bounds)


def _sequences(
    node: Node, block: Block, heuristic: Callable[[Points], tuple[Points, Points]]
) -> Iterator[tuple[tuple[Bound, ...], float]]:
    """The shortest sequences of fractional weight that one heuristic leads to, breadth first."""
    points, weights = node.columns(block)
    components, unsettled = np.flatnonzero(block.discrete), weights != np.round(weights)
    level: list[tuple[tuple[Bound, ...], NDArray[np.bool_]]] = [((), np.ones(len(points), bool))]
    while level:
        parts = []
        for bounds, inside in level:
            split = inside & (fractional(weights) if fractional(weights[inside]).sum() > 1 else unsettled)
            if split.sum() < 2 or not fractional(weights[inside]).any():
                continue
            scores, values = heuristic(points[split][:, components])
            # Among equal scores, prefer a component that ends the search, and then one that halves the weight.
            above = weights[inside] @ (points[inside][:, components] > values)
            balance = np.minimum(above, weights[inside].sum() - above)
            best = np.lexsort((balance, np.abs(above - np.round(above)).round(2), scores))[-1]
            low = Bound(block.variables[components[best]], "<=", float(values[best]))
            parts += [((*bounds, bound), inside & bound.holds(block, points)) for bound in (low.complement(), low)]
        done = [(bounds, float(weights[inside].sum())) for bounds, inside in parts if fractional(weights[inside].sum())]
        if done:
            # The two halves of one split have the same children if they make up the whole block.
            yield from done[:1] if len(done[0][0]) == 1 else done
            return
        level = parts
