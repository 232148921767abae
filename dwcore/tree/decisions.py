"""Branching decisions, as plain data."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np

from ..master.mastercuts import Mastercut
from ..master.subproblem import Subproblem
from ..model.arrays import Floats
from ..model.block import Bound
from ..model.problem import rounded_inwards
from ..model.reformulation import Reformulation


class Child:
    """One branch: mastercuts, and bounds on variables. A bound on a component holds for every copy of its block.

    `positive` marks a branch that assigns something rather than forbids it. Contours count these, and a plunge
    prefers them. `forgets` lists cuts of the path that the child's master leaves out; bounds that were found under
    them are kept, so other nodes must cover the solutions that violate them.
    """

    __slots__ = ("bounds", "cuts", "forgets", "positive")

    def __init__(
        self, *restrictions: Mastercut | Bound, positive: bool = False, forgets: Iterable[Mastercut] = ()
    ) -> None:
        self.bounds = tuple(item for item in restrictions if isinstance(item, Bound))
        self.cuts = tuple(item for item in restrictions if not isinstance(item, Bound))
        self.positive, self.forgets = positive, frozenset(forgets)

    def cuts_after(self, inherited: tuple[Mastercut, ...]) -> tuple[Mastercut, ...]:
        """The cuts of this child's master, given those of its parent's."""
        return tuple(cut for cut in dict.fromkeys(inherited + self.cuts) if cut not in self.forgets)

    def __repr__(self) -> str:
        return f"Child({', '.join(map(repr, self.bounds + self.cuts))})"


def tightened(problem: Reformulation, subproblem: Subproblem, bounds: Iterable[Bound]) -> tuple[Floats, Floats]:
    """A copy of the subproblem's lower and upper bounds with some more imposed."""
    lower, upper = np.array(subproblem.lower), np.array(subproblem.upper)
    for j, sense, value in bounds:
        if sense == "<=":
            upper[j] = min(upper[j], value)
        else:
            lower[j] = max(lower[j], value)
    return rounded_inwards(lower, upper, problem.integer)


class Branching:
    """Children that each cut off the node's solution, and that together keep all of its integer solutions.

    A solution may be left out if another open or finished node covers it, or if one that costs no more is kept.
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
