"""Vanderbeck's generic branching scheme.

Let S = (s1..sn) be a sequence of bounds whose columns have the fractional weight m(S), while each shorter prefix has an
integral weight Lp. Let L0 be the number of copies and Ln the ceiling of m(S). Child p <= n demands
m(s1..s(p-1), not sp) >= L(p-1) - Lp + 1, and child n + 1 demands m(S) >= Ln. These classes partition the block's
points, and a solution that met no demand would use at most L0 - 1 copies. So the split is valid after any decisions.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..plugins import Block, Bound, Branching, BranchingRule, Node, fractional
from .classes import Bounds, ClassTree, Demand, demand_on
from .rows import priorities

Floats = NDArray[np.float64]

_CANDIDATES = 20
"""The most sequences that one class contributes."""


@dataclass(frozen=True, eq=False)
class _Class:
    """The columns that satisfy a sequence of bounds, and the integral weights of its prefixes, from the empty one."""

    block: Block
    tree: ClassTree
    bounds: Bounds
    counts: tuple[int, ...]
    points: Floats
    weights: Floats

    def part(self, bound: Bound) -> _Class:
        inside = bound.holds(self.block, self.points)
        counts = (*self.counts, round(self.weights[inside].sum()))
        return _Class(self.block, self.tree, (*self.bounds, bound), counts, self.points[inside], self.weights[inside])


class GenericBranching(BranchingRule):
    """Splits a node into at most n + 1 children, each of which demands some copies in a class given by bounds.

    New classes are nested in those of the ancestors or disjoint from them, so pricing needs one solve for each class.
    """

    name = "generic"
    exhaustive = False

    def branch(self, node: Node) -> Iterator[Branching]:
        priority = priorities(node)
        level = [
            _Class(block, ClassTree(node, block, self.name), (), (block.copies,), *node.columns(block))
            for block in node.fractional_blocks
        ]
        while level:
            examined = [_examine(class_, priority) for class_ in level]
            if found := [ending for endings, _ in examined for ending in endings]:
                for _, class_, bound in sorted(found, key=lambda ending: -ending[0]):
                    yield _branching(class_, bound)
                return
            level = [part for _, parts in examined for part in parts if fractional(part.weights).any()]


def _examine(class_: _Class, priority: Floats) -> tuple[list[tuple[float, _Class, Bound]], list[_Class]]:
    """The bounds that part a class into fractional weights, with scores; or else its two parts of integral weight."""
    variables, values, above = _splits(class_)
    high = fractional(above)
    low = fractional(class_.weights.sum() - above)

    def bound(k: int) -> Bound:
        return Bound(int(variables[k]), ">=", float(values[k]))

    # Where just one part is fractional beyond the tolerance, the other's child might not cut the solution off.
    if len(ends := np.flatnonzero(high & low)):
        score = priority[variables] * np.abs(above - np.round(above))
        best = ends[np.argsort(-score[ends], kind="stable")[:_CANDIDATES]]
        return [(score[k], class_, bound(k)) for k in best.tolist()], []
    if not (integral := ~high & ~low).any():
        return [], []
    split = bound(int(np.argmax(integral * (1 + priority[variables] * _divides(class_, variables, values)))))
    return [], [class_.part(split), class_.part(split.complement())]


def _splits(class_: _Class) -> tuple[NDArray[np.int64], Floats, Floats]:
    """The bounds `variable >= value` by which a class may be split, and the weight that satisfies each.

    Where an ancestor has split the class there is no choice. Elsewhere every bound that parts its columns is offered.
    """
    block = class_.block
    points = class_.points
    weights = class_.weights
    if bound := class_.tree.splits.get(class_.bounds):
        return np.array([bound.variable]), np.array([bound.value]), np.array([weights @ bound.holds(block, points)])
    components = np.flatnonzero(block.discrete & (points != points[0]).any(axis=0))
    order = np.argsort(-points[:, components], axis=0, kind="stable")
    ordered = points[order, components]
    place, k = np.nonzero(ordered[:-1] > ordered[1:])
    values = np.floor((ordered[place, k] + ordered[place + 1, k]) / 2) + 1
    return block.variables.start + components[k], values, np.cumsum(weights[order], axis=0)[place, k]


def _divides(class_: _Class, variables: NDArray[np.int64], values: Floats) -> NDArray[np.bool_]:
    """Which bounds have fractional columns on both sides."""
    holds = class_.points[fractional(class_.weights)][:, variables - class_.block.variables.start] >= values
    return holds.any(axis=0) & ~holds.all(axis=0)


def _branching(class_: _Class, last: Bound) -> Branching:
    bounds = (*class_.bounds, last)
    counts = (*class_.counts, math.ceil(class_.weights @ last.holds(class_.block, class_.points)))
    demands = [
        Demand((*bounds[:p], bound.complement()), counts[p] - counts[p + 1] + 1) for p, bound in enumerate(bounds)
    ]
    demands.append(Demand(bounds, counts[-1]))
    kept = [demand for demand in demands if class_.tree.is_needed(demand)]
    children = [demand_on(class_.block, *demand, positive=demand is demands[-1]) for demand in kept]
    return Branching(children, key=tuple(demand.bounds for demand in kept))
