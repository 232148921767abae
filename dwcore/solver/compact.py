"""The undecomposed solve, by SCIP."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, SCIP_STAGE

from ..backends.scip import Scip
from ..model import tolerances
from ..model.arrays import Floats
from ..model.problem import Model
from ..model.solution import relative_gap
from ..model.status import Status
from ..runtime.limits import Limits, Stopped
from .options import Options
from .outcome import Outcome

_STATUSES = {"optimal": Status.OPTIMAL, "infeasible": Status.INFEASIBLE, "totalnodelimit": Status.NODE_LIMIT}


class CompactSolve:
    """`x` is the best solution that has passed our own check of the model. Other threads may read the attributes."""

    def __init__(self, model: Model, options: Options, limits: Limits) -> None:
        self._model, self._options, self._limits = model, options, limits
        self._cost = -model.cost if model.maximize else model.cost
        self._unit = tolerances.cost_unit(self._cost)
        self._offered: Floats | None = None
        self._listening = True
        self.x: Floats | None = None
        self.cost, self.bound, self.root_bound, self.nodes = math.inf, -math.inf, -math.inf, 0

    def offer(self, x: Floats) -> None:
        """Hand over a feasible solution, from any thread. SCIP gets it after its current node."""
        self._offered = x

    def run(self, on_wait: Callable[[], None] = lambda: None) -> Outcome:
        """`on_wait` is called several times a second."""
        try:
            status = self._solve(on_wait)
        except Stopped as stop:
            status = stop.status
        self._listening = False
        if self._offered is not None:
            self._keep(self._offered)
        bound = min(self.bound, self.cost)
        return Outcome(status, "compact", self.x, bound, min(self.root_bound, bound), self.nodes)

    def _solve(self, on_wait: Callable[[], None]) -> Status:
        model, options = self._model, self._options
        if model.has_crossed_bounds():
            self.bound = self.root_bound = math.inf
            return Status.INFEASIBLE
        self._limits.check()
        self._scip = scip = Scip(model, self._limits)
        scip.minimize(self._cost / self._unit)
        scip.model.setParam("limits/totalnodes", int(min(options.nodes, 2**62)))
        scip.model.setParam("randomization/randomseedshift", options.seed % 2**31)
        events = [SCIP_EVENTTYPE.BESTSOLFOUND, SCIP_EVENTTYPE.NODESOLVED, SCIP_EVENTTYPE.FIRSTLPSOLVED]
        scip.model.attachEventHandlerCallback(self._on_event, events)
        self._take_offer(scip.model.addSol)

        def wait() -> None:
            on_wait()
            objective = None if self.x is None else model.from_cost(self.cost)
            if 0 < relative_gap(objective, model.from_cost(self.bound)) <= options.gap:
                raise Stopped(Status.GAP_LIMIT)

        ending = scip.optimize(self._limits, wait)
        if ending in ("unbounded", "inforunbd"):
            return self._unbounded_or_infeasible()
        if ending == "failed":
            return Status.UNPROVEN
        self._read_solution()
        self._read_bound()
        if ending == "optimal" and self.cost - self.bound > 10 * tolerances.OPTIMALITY * (self._unit + abs(self.bound)):
            return Status.UNPROVEN  # SCIP's best solution did not pass the check
        if ending == "infeasible" and self.x is not None:
            self.bound = -math.inf
            return Status.UNPROVEN
        self.bound = {"optimal": self.cost, "infeasible": math.inf}.get(ending, self.bound)
        return _STATUSES.get(ending, Status.UNPROVEN)

    def _unbounded_or_infeasible(self) -> Status:
        self._listening, self.x, self._offered = False, None, None
        self.cost, self.bound, self.root_bound = math.inf, -math.inf, -math.inf
        self._scip.model.freeTransform()
        self._scip.minimize(np.zeros(len(self._cost)))
        ending = self._scip.optimize(self._limits)
        self.bound = math.inf if ending == "infeasible" else -math.inf
        return Status.UNBOUNDED if ending == "optimal" else _STATUSES.get(ending, Status.UNPROVEN)

    def _on_event(self, scip: Any, event: Any) -> None:
        if not self._listening:
            return
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            self._read_solution()
        elif scip.getStage() == SCIP_STAGE.SOLVING:
            self._read_bound()
            self._take_offer(lambda solution: scip.trySol(solution, printreason=False))

    def _read_bound(self) -> None:
        self.bound, self.nodes = self._scip.bound() * self._unit, self._scip.model.getNTotalNodes()
        self.root_bound = self.bound if self.nodes <= 1 else self.root_bound

    def _read_solution(self) -> None:
        model, scip = self._model, self._scip
        if scip.model.getNSols():
            x = np.clip(scip.point(scip.model.getBestSol()), model.lower, model.upper)
            for point in (np.where(model.integer, np.round(x), x) + 0.0, x):
                if not model.violation(point):
                    return self._keep(point)

    def _take_offer(self, submit: Callable[[Any], Any]) -> None:
        x = self._offered
        if x is not None and self._cost @ x < self.cost:
            self._keep(x)
            solution = self._scip.model.createOrigSol()
            for variable, value in zip(self._scip.variables, x.tolist(), strict=True):
                self._scip.model.setSolVal(solution, variable, value)
            submit(solution)

    def _keep(self, x: Floats) -> None:
        if (cost := float(self._cost @ x)) < self.cost:
            self.x, self.cost = x, cost
