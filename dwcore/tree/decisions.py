"""Branching decisions, as plain data."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np

from ..master.mastercuts import Mastercut
from ..master.subproblem import Subproblem
from ..model.arrays import Floats
from ..model.block import Bound
from ..model.reformulation import Reformulation
from ..model.tolerances import INTEGRALITY


class Child:
    """One branch: mastercuts, and bounds on variables. A bound on a component holds for every copy of its block.

    `positive` marks a branch that assigns something rather than forbids it. Contours count these, and a plunge
    prefers them.
    """

    __slots__ = ("bounds", "cuts", "positive")

    def __init__(self, *restrictions: Mastercut | Bound, positive: bool = False) -> None:
        self.bounds = tuple(item for item in restrictions if isinstance(item, Bound))
        self.cuts = tuple(item for item in restrictions if not isinstance(item, Bound))
        self.positive = positive

    def __repr__(self) -> str:
        return f"Child({', '.join(map(repr, self.bounds + self.cuts))})"


def tightened(problem: Reformulation, subproblem: Subproblem, bounds: Iterable[Bound]) -> tuple[Floats, Floats]:
    """A copy of the subproblem's lower and upper bounds with some more imposed."""
    lower, upper = np.array(subproblem.lower), np.array(subproblem.upper)
    for j, sense, value in bounds:
        if sense == "<=":
            upper[j] = min(upper[j], math.floor(value + INTEGRALITY) if problem.integer[j] else value)
        else:
            lower[j] = max(lower[j], math.ceil(value - INTEGRALITY) if problem.integer[j] else value)
    return lower, upper


class Branching:
    """Children that each cut off the node's solution, and that together keep all of its integer solutions.

    Branchings of one rule that have the same `key` share their pseudo-costs, child by child.
    """

    __slots__ = ("children", "key")

    def __init__(self, children: Iterable[Child], key: Hashable = None) -> None:
        self.children, self.key = tuple(children), key

    def __repr__(self) -> str:
        return f"Branching({list(self.children)})"


@dataclass(frozen=True)
class Decision:
    """One step from the root to a node: which child of which branching, by which rule."""

    rule: str
    branching: Branching
    index: int

    @property
    def child(self) -> Child:
        return self.branching.children[self.index]
