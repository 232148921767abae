"""Branch-and-price on an alternative decomposition, one step at a time."""

from __future__ import annotations

import math

from ..backends.rounding import exact_point
from ..engine.decomposed import DecomposedSolve
from ..engine.options import Options
from ..engine.wiring import Machinery, Setup, assemble
from ..model.arrays import Floats
from ..model.problem import Model
from ..model.reformulation import reformulate
from ..model.solution import Solution
from ..model.status import Status
from ..runtime.limits import Limits
from . import shares
from .alternatives import Alternative
from .paused import Paused


class Challenger(Paused):
    """Its costs and solutions are those of the user's `model`. They may be read while it is paused."""

    def __init__(self, alternative: Alternative, model: Model, options: Options, limits: Limits) -> None:
        self.alternative = alternative
        self._model = model
        own = Options(
            seed=options.seed,
            cuts=options.cuts,
            heuristics=options.heuristics,
            presolve=options.presolve,
            fixing=options.fixing,
        )
        self._setup = Setup.of(own, limits.branch(), [])
        self._machinery: Machinery | None = None
        self._primal_bound = math.inf
        self._offer: Floats | None = None
        self._applied = math.inf
        """The primal_bound that its tree prunes with."""
        self._seen: Floats | None = None
        super().__init__(self._search, self._setup.limits, shares.SHORTEST_TURN)

    @property
    def bound(self) -> float:
        """Its word that there is no solution at all is not taken: that needs a second solver."""
        if self._machinery is None:
            return -math.inf
        bound = min(self._machinery.tree.bound + self.alternative.offset, self._applied)
        return bound if bound < math.inf else -math.inf

    @property
    def root_bound(self) -> float:
        return self._machinery.tree.root_bound + self.alternative.offset if self._machinery else -math.inf

    @property
    def nodes(self) -> int:
        return self._setup.progress.nodes

    def aim_below(self, primal_bound: float, x: Floats | None) -> None:
        """From its next step on, only solutions that cost less count. `x` is one of that cost, if any is known."""
        self._primal_bound = primal_bound
        self._offer = x

    def new_solution(self) -> Floats | None:
        """Its incumbent, unless that was asked for before or does not pass the user's model."""
        x = self._machinery.tree.incumbent.x if self._machinery else None
        if x is None or x is self._seen:
            return None
        self._seen = x
        model, restore = self._model, self.alternative.restore
        restored = restore(x) if restore else x
        if restored is None:
            return None
        return exact_point(model, model._minimised, restored, self._limits.with_grace())

    def _search(self) -> Status:
        candidate, limits = self.alternative.candidate, self._setup.limits
        problem = reformulate(candidate.model, candidate.partition, check=limits.check)
        machinery = assemble(problem, self._setup)
        solving = DecomposedSolve(machinery, self._setup)
        self._machinery = machinery
        self._apply_primal_bound()
        machinery.monitor.subscribe(self._between_steps)
        limits.before_long_calls(self.pause)
        return solving.run().status

    def _between_steps(self) -> None:
        self.pause()
        self._apply_primal_bound()

    def _apply_primal_bound(self) -> None:
        """A solution of the user's model cannot be taken into the presolved one, so that gets just the cost.

        A tree that has ended without any solution gets neither: its word would then pass for a proof of that cost.
        """
        assert self._machinery is not None
        if self._primal_bound < self._applied and self._machinery.tree.bound < math.inf:
            engine, problem = self._machinery.engine, self._machinery.tree.problem
            if self._offer is not None and self.alternative.restore is None:
                engine.offer(Solution.from_model(problem, self._offer), "start")
            if self._primal_bound - self.alternative.offset < engine.incumbent.cost:
                engine.incumbent.set_cutoff(problem.model_objective(self._primal_bound - self.alternative.offset))
            self._applied = self._primal_bound
