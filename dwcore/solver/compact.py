"""The undecomposed solve, by SCIP."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from pyscipopt import SCIP_STAGE

from ..model import tolerances
from ..model.arrays import Floats
from ..model.limits import Limits, Stopped
from ..model.problem import Model
from ..model.scip import Scip
from ..model.status import Status
from .options import Options
from .outcome import Outcome

_STATUSES = {
    "optimal": Status.OPTIMAL,
    "infeasible": Status.INFEASIBLE,
    "totalnodelimit": Status.NODE_LIMIT,
    "gaplimit": Status.GAP_LIMIT,
    "memlimit": Status.MEMORY_LIMIT,
}


class CompactSolve:
    """`x` and `cost` are the best solution that has passed our own check of the model."""

    def __init__(self, model: Model, options: Options, limits: Limits) -> None:
        self._model, self._options, self._limits = model, options, limits
        self._cost = -model.cost if model.maximize else model.cost
        self._unit = tolerances.cost_unit(self._cost)
        self._scip: Scip | None = None
        self._seen = math.inf
        self._offered: Floats | None = None
        self.x: Floats | None = None
        self.cost, self.bound, self.nodes = math.inf, -math.inf, 0

    def offer(self, x: Floats) -> None:
        """Hand over a feasible solution, from any thread. SCIP gets it at its next pause."""
        self._offered = x

    def run(self, on_pause: Callable[[], None] = lambda: None) -> Outcome:
        try:
            status = self._solve(on_pause)
        except Stopped as stop:
            status = stop.status
        self._take_offer()
        root_bound = self.bound
        if self._scip and self._scip.model.getStage() >= SCIP_STAGE.SOLVING and status is not Status.UNBOUNDED:
            root_bound = min(self._scip.model.getDualboundRoot() * self._unit, root_bound)
            root_bound = (
                root_bound
                if abs(root_bound) < 1e-3 * tolerances.INFINITE * self._unit
                else math.copysign(math.inf, root_bound)
            )
        return Outcome(status, "compact", self.x, min(self.bound, self.cost), root_bound, self.nodes)

    def _solve(self, on_pause: Callable[[], None]) -> Status:
        model, options = self._model, self._options
        if (model.lower > model.upper).any() or (model.row_lower > model.row_upper).any():
            self.bound = math.inf
            return Status.INFEASIBLE
        self._limits.check()
        self._scip = scip = Scip(model, self._limits)
        scip.minimize(self._cost / self._unit)
        nodes = 1 if options.root_only else -1 if options.node_limit is None else options.node_limit
        scip.model.setParams(
            {"limits/totalnodes": min(nodes, 2**62), "randomization/randomseedshift": options.seed % 2**31}
        )

        def pause() -> None:
            self._read(scip)
            on_pause()
            self._take_offer()
            sign = -1 if model.maximize else 1
            objective, bound = sign * self.cost + model.constant, sign * self.bound + model.constant
            if options.gap and self.x is not None and 0 < abs(objective - bound) <= options.gap * abs(objective):
                raise Stopped(Status.GAP_LIMIT)

        self._take_offer()
        ending = scip.optimize(self._limits, pause)
        if ending in ("unbounded", "inforunbd"):
            return self._unbounded_or_infeasible(scip)
        self._read(scip)
        if ending == "optimal" and self.cost - self.bound > 10 * tolerances.OPTIMALITY * (self._unit + abs(self.bound)):
            return Status.UNPROVEN  # SCIP's best solution did not pass the check
        if ending == "infeasible" and self.x is not None:
            self.bound = -math.inf
            return Status.UNPROVEN
        self.bound = {"optimal": self.cost, "infeasible": math.inf}.get(ending, self.bound)
        return _STATUSES.get(ending, Status.UNPROVEN)

    def _unbounded_or_infeasible(self, scip: Scip) -> Status:
        self.x, self.cost, self.bound, self._offered = None, math.inf, -math.inf, None
        scip.model.freeTransform()
        scip.minimize(np.zeros(len(self._cost)))
        ending = scip.optimize(self._limits)
        self.bound = math.inf if ending == "infeasible" else -math.inf
        return Status.UNBOUNDED if ending == "optimal" else _STATUSES.get(ending, Status.UNPROVEN)

    def _read(self, scip: Scip) -> None:
        self.bound, self.nodes = scip.bound() * self._unit, scip.model.getNTotalNodes()
        if scip.model.getNSols() and scip.model.getPrimalbound() < self._seen:
            self._seen, x = scip.model.getPrimalbound(), scip.point(scip.model.getBestSol())
            x = np.clip(x, self._model.lower, self._model.upper)
            for point in (np.where(self._model.integer, np.round(x), x) + 0.0, x):
                if not self._model.violation(point):
                    return self._keep(point)

    def _take_offer(self) -> None:
        x, self._offered = self._offered, None
        if x is None or self._cost @ x >= self.cost:
            return
        self._keep(x)
        if (scip := self._scip) and scip.model.getStage() in (SCIP_STAGE.PROBLEM, SCIP_STAGE.SOLVING):
            solution = scip.model.createOrigSol()
            for variable, value in zip(scip.variables, x.tolist(), strict=True):
                scip.model.setSolVal(solution, variable, value)
            if scip.model.getStage() == SCIP_STAGE.PROBLEM:
                scip.model.addSol(solution)
            else:
                scip.model.trySol(solution, printreason=False)

    def _keep(self, x: Floats) -> None:
        if (cost := float(self._cost @ x)) < self.cost:
            self.x, self.cost = x, cost
