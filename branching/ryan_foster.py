"""Ryan-Foster branching: two items are in the same column, or in different ones.

If no solution takes either item twice, both children are prohibitions: of the columns with both items, and of those
with just one. The same holds for covering rows if surplus items can be dropped from columns, because some best solution
of the node then has no surplus. Elsewhere the children bound the weight of the columns with both items, which keeps
every solution.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..plugins import (
    Bound,
    Branching,
    BranchingRule,
    Child,
    ComponentBounds,
    Decision,
    LinearCut,
    Mastercut,
    Node,
    RankOneCut,
    fractional,
)
from .items import Items, held_up, items_of
from .rows import priorities

Ints = NDArray[np.int64]

_EXCLUSIVE = "exclusive"
_WEIGHT = "weight"


class RyanFoster(BranchingRule):
    """Splits on a pair of items, which are master rows that want one unit or allow one.

    The rule cannot see the rows of a declared block. `down_closed=True` promises that lowering an item's component in a
    column of such a block gives another column that its pricer knows, and that costs no more.
    """

    name = "ryan-foster"
    exhaustive = False

    def __init__(self, *, down_closed: bool = False) -> None:
        self._down_closed = down_closed

    def branch(self, node: Node) -> Iterator[Branching]:
        items = items_of(node.problem)
        if not len(items.single) or not node.fractional_blocks:
            return
        droppable = self._droppable(node, items)
        exclusive = items.single | droppable
        active, shared = _shared_weights(node, items)
        first, second = np.nonzero(np.triu(shared, 1))
        both = shared[first, second]
        alone = np.maximum(shared[first, first], shared[second, second]) - both
        first, second = active[first], active[second]
        strong = exclusive[first] & exclusive[second] & _positive(both) & _positive(alone)
        # Pairs of valuable items that are together half of the time come first.
        size = np.append(priorities(node), 0.0)[items.variables].max(axis=0)
        part = np.where(strong, both / (both + alone), both % 1)
        score = np.minimum(part, 1 - part) * (size[first] + size[second])
        if not strong.any() and (surplus := _without_surplus(node, items, droppable)):
            yield Branching([Child(*surplus)], key=(_EXCLUSIVE,))
            return
        pairs = np.flatnonzero(strong if strong.any() else fractional(both))
        for k in pairs[np.argsort(-score[pairs], kind="stable")].tolist():
            pair = int(first[k]), int(second[k])
            a, b = items.variables[:, pair].T
            if strong[k]:
                yield Branching([_apart(a, b), _together(a, b)], key=(_EXCLUSIVE, *pair))
            else:
                yield Branching(_by_weight(a, b, math.floor(both[k])), key=(_WEIGHT, *pair))

    def _droppable(self, node: Node, items: Items) -> NDArray[np.bool_]:
        """The covering items that some best solution of the node takes at most once.

        Dropping surplus items respects this rule's prohibitions, since items that must be together leave together.
        Cuts and tightened bounds hold for all improving solutions, so only lazy constraints and other decisions object.
        """
        none = np.zeros_like(items.droppable)
        if not items.droppable.any() or node.has_lazy_constraints:
            return none
        unknown = [block.index for block in node.blocks if block.declared and not self._down_closed]
        droppable = items.droppable & (items.variables[unknown] < 0).all(axis=0)
        others = [d.child for d in node.decisions if not self._is_prohibition(d)]
        return none if np.append(held_up(node, others), False)[items.variables[:, droppable]].any() else droppable

    def _is_prohibition(self, decision: Decision) -> bool:
        key = decision.branching.key
        return decision.rule == self.name and isinstance(key, tuple) and key[0] == _EXCLUSIVE


def _positive(weights: NDArray[np.float64]) -> NDArray[np.bool_]:
    return fractional(np.clip(weights, 0, 0.5))


def _shared_weights(node: Node, items: Items) -> tuple[Ints, NDArray[np.float64]]:
    """The items in columns of fractional weight, and for each two of them the weight of the columns with both."""
    parts = []
    for block, variables in zip(node.blocks, items.variables, strict=True):
        if (present := variables >= 0).any():
            points, weights = node.columns(block)
            parts.append(
                ((points[:, np.where(present, variables - block.variables.start, 0)] > 0.5) & present, weights)
            )
    taken, weights = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    active = np.flatnonzero(taken[fractional(weights)].any(axis=0))
    taken = taken[:, active].astype(float)
    return active, (taken.T * weights) @ taken


def _without_surplus(node: Node, items: Items, droppable: NDArray[np.bool_]) -> list[LinearCut]:
    """Rows that hold the items which the solution takes more than once to one unit."""
    surplus = droppable & _positive(np.append(node.values, 0.0)[items.variables].sum(axis=0) - 1)
    return [LinearCut(dict.fromkeys(j[j >= 0].tolist(), 1), upper=1) for j in items.variables.T[surplus]]


def _pairs(a: Ints, b: Ints) -> list[tuple[int, int]]:
    """The two items' components in each block that has both."""
    both = (a >= 0) & (b >= 0)
    return list(zip(a[both].tolist(), b[both].tolist(), strict=True))


def _apart(a: Ints, b: Ints) -> Child:
    return Child(*_prohibitions([(Bound(i, ">=", 1), Bound(j, ">=", 1)) for i, j in _pairs(a, b)]))


def _together(a: Ints, b: Ints) -> Child:
    restrictions: list[Mastercut | Bound] = []
    for one, other in ((a, b), (b, a)):
        restrictions += [Bound(j, "<=", 0) for j in one[(one >= 0) & (other < 0)].tolist()]
        patterns = [(Bound(i, ">=", 1), Bound(j, "<=", 0)) for i, j in _pairs(one, other) if i != j]
        restrictions += _prohibitions(patterns)
    return Child(*restrictions, positive=True)


def _by_weight(a: Ints, b: Ints, floor: int) -> list[Child]:
    patterns = [(Bound(i, ">=", 1), Bound(j, ">=", 1)) for i, j in _pairs(a, b)]
    return [Child(_row(patterns, upper=floor)), Child(_row(patterns, lower=floor + 1), positive=True)]


def _prohibitions(patterns: list[tuple[Bound, Bound]]) -> list[Mastercut]:
    return [_row(patterns, upper=0)] if patterns else []


def _row(patterns: list[tuple[Bound, Bound]], lower: float = -math.inf, upper: float = math.inf) -> Mastercut:
    """Limits the weight of the columns that satisfy both bounds of their block's pattern."""
    if len(patterns) == 1:
        return ComponentBounds(dict.fromkeys(patterns[0]), lower=lower, upper=upper)
    return RankOneCut(Counter(bound for pattern in patterns for bound in pattern), 2, lower=lower, upper=upper)
