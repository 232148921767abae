"""The running solve as plug-ins see it, at a node or before the root."""

from __future__ import annotations

import numpy as np

from ..backends.scip_mip import quick_search
from ..master.columns import Batch
from ..model.arrays import Floats, read_only
from ..model.block import Block
from ..model.errors import PluginError
from ..model.problem import Model
from ..model.solution import Solution
from .engine import Engine


class SolveView:
    """What holds for the whole solve. All costs are to be minimised."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.problem = engine.problem
        self.blocks = engine.problem.blocks
        self.random = engine.random
        """A generator seeded by the solve's `seed`."""

    @property
    def cutoff(self) -> float:
        """Only solutions that cost less than this are still of interest."""
        return self._engine.incumbent.cutoff

    @property
    def incumbent(self) -> Solution | None:
        """The best solution so far."""
        return self._engine.incumbent.solution

    @property
    def has_lazy_constraints(self) -> bool:
        """If true, a solution may be ruled out by a constraint that has not been seen yet."""
        return self._engine.violates_lazy is not None

    @property
    def effort(self) -> float:
        """The solve's work so far, in units of roughly a second. Unlike the clock, it is the same on every run."""
        return self._engine.limits.effort

    @property
    def seconds_left(self) -> float:
        """The time until the time limit."""
        return self._engine.limits.remaining

    def spend(self, effort: float) -> None:
        """Account for work done outside the engine. If the solve has met a limit, this ends it."""
        self._engine.limits.effort += effort
        self._engine.limits.check()

    def price(self, block: Block, cost: Floats, lower: Floats, upper: Floats) -> Floats | None:
        """A cheap point of a block within some bounds, from a short run of its kernel. None if that gives none."""
        return self._engine.generation.pricing.quick_point(block, cost, lower, upper)

    def search_mip(self, model: Model, cutoff: float = np.inf) -> Floats | None:
        """The best point below the cutoff that a short undecomposed search finds for a minimisation, if any.

        The search keeps to the solve's limits and counts as its effort. It proves nothing.
        """
        return quick_search(model, cutoff, self._engine.limits, self.problem.cost_unit)


class Start(SolveView):
    """The solve before its root, as `Heuristic.before_root` sees it."""

    def __init__(self, engine: Engine, duals: Floats, bound: float) -> None:
        super().__init__(engine)
        self.duals = read_only(duals)
        """A first guess at the duals of the master rows."""
        self.bound = bound
        """An estimate of the least cost, such as the value of the LP relaxation; `-inf` if there is none."""

    def add_columns(self, block: Block, points: Floats) -> None:
        """Put points of a block, one to a row, into the pool from which the root's master starts."""
        points = np.asarray(points, dtype=float)
        if points.shape[1:] != (block.size,):
            raise PluginError(f"add_columns: block {block.index} needs points of {block.size} numbers, one to a row")
        if not block.contains(points).all():
            raise PluginError(f"add_columns: a point violates the bounds, integers or rows of block {block.index}")
        self._engine.master.remember(Batch.of(block, points))
