"""The main search as its rivals see it: in the variables and costs of the whole model."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from ..backends.proven import ProvenMip
from ..benders.incumbent import CompleteIncumbent
from ..engine.wiring import Machinery
from ..model.arrays import Floats
from ..model.problem import Model
from ..model.solution import Solution

_BENDERS_ADVANTAGE = 3.0


class Lead(Protocol):
    @property
    def model(self) -> Model: ...

    @property
    def x(self) -> Floats | None:
        """The incumbent."""

    @property
    def primal_bound(self) -> float:
        """The cost to beat: the incumbent's, or the user's cutoff."""

    @property
    def claimed_bound(self) -> float:
        """For judging its progress."""

    def take(self, x: Floats, source: str) -> None:
        """Keep a checked solution if it is better."""


class TreeLead:
    """Branch-and-price."""

    def __init__(self, machinery: Machinery) -> None:
        self.machinery = machinery
        self.tree = machinery.tree

    @property
    def model(self) -> Model:
        return self.tree.problem.model

    @property
    def x(self) -> Floats | None:
        return self.tree.incumbent.x

    @property
    def primal_bound(self) -> float:
        return self.tree.incumbent.primal_bound

    @property
    def claimed_bound(self) -> float:
        return self.tree.bound

    @property
    def advantage(self) -> float:
        """How many times better its prospects against an undecomposed solve are than their bounds show.

        Identical blocks make that solve symmetric, and slow; merged, they are quick if no MIP solver prices them.
        """
        if self.machinery.engine.generation.pricing.needs_mip:
            return 1.0
        return max(1.0, len(self.model.cost) / max(1, len(self.tree.problem.cost)))

    def may_overtake(self, bound: float) -> bool:
        """Whether its root is being priced by quick pricers, and the master's value has not yet fallen to a bound."""
        if self.tree.root_bound > -math.inf or self.machinery.engine.generation.pricing.needs_mip:
            return False
        return self.tree.root is None or self.tree.root.value > bound

    def take(self, x: Floats, source: str) -> None:
        self.machinery.engine.offer(Solution.from_model(self.tree.problem, x), source)

    def bounds(self) -> tuple[Floats, Floats]:
        """Those that every better solution keeps, widened to hold the incumbent, which a rival starts from."""
        problem, whole, x = self.tree.problem, self.tree.whole, self.x
        lower, upper = np.array(problem.model.lower), np.array(problem.model.upper)
        if x is None:
            return lower, upper
        spans = [*(block.span for block in problem.blocks), slice(problem.components, None)]
        for members, span in zip((*problem.members, problem.master_members), spans, strict=True):
            lower[members] = np.maximum(lower[members], whole.lower[span])
            upper[members] = np.minimum(upper[members], whole.upper[span])
        return np.minimum(lower, x), np.maximum(upper, x)


class BendersLead(TreeLead):
    """A tree over the first stage, whose incumbent is kept whole."""

    def __init__(self, machinery: Machinery, incumbent: CompleteIncumbent, model: Model) -> None:
        super().__init__(machinery)
        self._incumbent = incumbent
        self._model = model

    @property
    def model(self) -> Model:
        return self._model

    @property
    def x(self) -> Floats | None:
        return self._incumbent.complete

    @property
    def advantage(self) -> float:
        """Its bound is only that of the LP, but its nodes do without the scenarios."""
        return _BENDERS_ADVANTAGE

    def take(self, x: Floats, source: str) -> None:
        self._incumbent.submit(x, source)

    def bounds(self) -> tuple[Floats, Floats]:
        return self._model.lower, self._model.upper


class CompactLead:
    """An undecomposed solve."""

    def __init__(self, model: Model, mip: ProvenMip) -> None:
        self.model = model
        self._mip = mip
        self.taken: tuple[Floats, str] | None = None
        """The last solution that it was given, and by whom."""

    @property
    def x(self) -> Floats | None:
        return self._mip.x

    @property
    def primal_bound(self) -> float:
        return self._mip.primal_bound

    @property
    def claimed_bound(self) -> float:
        return self._mip.claimed_bound

    def take(self, x: Floats, source: str) -> None:
        self._mip.offer(x)
        if self._mip.x is x:
            self.taken = x, source
