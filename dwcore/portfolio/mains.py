"""The main solve as the others see it: in the variables and costs of the whole model."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..backends.proven import ProvenMip
from ..benders.incumbent import CompleteIncumbent
from ..engine.wiring import Machinery
from ..model.arrays import Floats
from ..model.problem import Model
from ..model.solution import Solution, cutoff
from .contract import Outlook


def tree_outlook(machinery: Machinery) -> Outlook:
    """The root's bound cannot rise above the value of its master. Priced by a MIP solver, it seldom gets there."""
    tree = machinery.tree
    hope = bound = tree.bound
    if tree.root_bound == -math.inf and not machinery.engine.generation.pricing.needs_mip:
        hope = max(bound, tree.root.value if tree.root else math.inf)
    return Outlook(bound, hope, bool((tree.problem.copies > 1).any()))


class TreeSolve:
    """Branch-and-price. Between its steps, it takes solutions and tells `on_fixing` of the bounds that it has fixed."""

    def __init__(
        self, machinery: Machinery, on_fixing: Callable[[Floats, Floats, Floats], None] | None, shy_until: float
    ) -> None:
        """Up to the effort `shy_until`, it takes only a solution that ends it."""
        self._shy_until = shy_until
        self._machinery = machinery
        self._tree = machinery.tree
        self._on_fixing = on_fixing
        self._costs = machinery.tree.problem.model._minimised
        self._offer: tuple[Floats, str, float] | None = None
        self._told = self._tree.whole
        machinery.monitor.subscribe(self._between_steps)

    @property
    def bound(self) -> float:
        return self._tree.bound

    @property
    def x(self) -> Floats | None:
        return self._tree.incumbent.x

    @property
    def outlook(self) -> Outlook:
        return tree_outlook(self._machinery)

    def offer(self, x: Floats, source: str) -> None:
        self._offer = x, source, cutoff(self._tree.problem, float(self._costs @ x))

    def _between_steps(self) -> None:
        if (offer := self._offer) and (
            self._machinery.engine.limits.effort > self._shy_until or self.bound >= offer[2]
        ):
            self._offer = None
            self._take(*offer[:2])
        self._tell_bounds()

    def _take(self, x: Floats, source: str) -> None:
        self._machinery.engine.offer(Solution.from_model(self._tree.problem, x), source)

    def _tell_bounds(self) -> None:
        """They are widened to hold the incumbent, which the others start from."""
        problem, whole, x = self._tree.problem, self._tree.whole, self.x
        if self._on_fixing is None or x is None or whole is self._told:
            return
        self._told = whole
        lower, upper = np.array(problem.model.lower), np.array(problem.model.upper)
        spans = [*(block.span for block in problem.blocks), slice(problem.components, None)]
        for members, span in zip((*problem.members, problem.master_members), spans, strict=True):
            lower[members] = np.maximum(lower[members], whole.lower[span])
            upper[members] = np.minimum(upper[members], whole.upper[span])
        self._on_fixing(np.minimum(lower, x), np.maximum(upper, x), x)


class BendersSolve(TreeSolve):
    """A tree over the first stage, whose incumbent is kept whole."""

    def __init__(self, machinery: Machinery, incumbent: CompleteIncumbent, model: Model, shy_until: float) -> None:
        super().__init__(machinery, None, shy_until)
        self._costs = model._minimised
        self._incumbent = incumbent

    @property
    def x(self) -> Floats | None:
        return self._incumbent.complete

    @property
    def outlook(self) -> Outlook:
        """Its root is only as good as the LP, and the cuts of the root go on raising the master's value."""
        return Outlook(self.bound, self.bound if self._tree.root_bound > -math.inf else math.inf)

    def _take(self, x: Floats, source: str) -> None:
        self._incumbent.submit(x, source)


class MipSolve:
    """The undecomposed model."""

    def __init__(self, mip: ProvenMip) -> None:
        self._mip = mip

    @property
    def bound(self) -> float:
        return self._mip.bound

    @property
    def x(self) -> Floats | None:
        return self._mip.x

    @property
    def outlook(self) -> Outlook:
        return Outlook.of_mip(self._mip.claimed_bound)

    def offer(self, x: Floats, source: str) -> None:
        self._mip.offer(x)
