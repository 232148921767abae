"""The Dantzig-Wolfe root of given blocks, worked out on demand after a solve that did without it."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace

from ..backends.housekeeping import borrowed_solvers
from ..engine.decomposed import DecomposedSolve
from ..engine.options import Options
from ..engine.wiring import Setup, assemble
from ..model.partition import Partition
from ..model.problem import Model
from ..model.reformulation import reformulate
from ..report.columns import block_root_columns
from ..report.fields import LateRoot, RootParts, RootSolution
from ..runtime import compile_notice
from ..runtime.limits import Limits, Stopped


@dataclass(eq=False)
class DantzigWolfeRoot(LateRoot):
    model: Model
    partition: Partition
    time_limit: float
    memory_limit: float | None
    _parts: RootParts | None = None

    def parts(self, seconds: float = math.inf) -> RootParts:
        if self._parts is not None:
            return self._parts
        limits, began = Limits(self.time_limit, self.memory_limit), _worked()
        try:
            with limits.taking_turns(lambda: None, lambda: _worked() - began >= seconds, is_awaited=False):
                limits.check()
                parts = self._solve(limits)
        except Stopped:
            parts = RootParts()
        if _worked() - began >= seconds:
            return RootParts()
        self._parts = parts
        return parts

    def _solve(self, limits: Limits) -> RootParts:
        setup = Setup.of(Options(root_only=True), limits, [])
        with borrowed_solvers():
            problem = reformulate(self.model, self.partition, check=limits.check)
            outcome = DecomposedSolve(assemble(problem, setup), setup).run()
        columns = block_root_columns(problem, self.partition, outcome.root_mixture) if outcome.root_mixture else None
        return RootParts(own_root(self.model, outcome.root), outcome.master, columns)


def _worked() -> float:
    """Seconds that depend neither on other programs nor on what has been compiled or loaded before."""
    return time.process_time() - compile_notice.seconds()


def own_root(model: Model, root: RootSolution | None) -> RootSolution | None:
    """Without the variables and rows that stand for logical constraints."""
    if root is None or not model._added:
        return root
    return replace(root, values=model._added.own_variables(root.values), duals=model._added.own_rows(root.duals))
