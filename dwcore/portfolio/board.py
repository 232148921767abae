"""The best solution and the best bound among the solves of a portfolio, and the outcome that they add up to."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ..engine.outcome import Outcome
from ..model import tolerances
from ..model.arrays import Floats
from ..model.cutoff import beats, cutoff_cost
from ..model.problem import Model, objective_step
from ..model.status import PROOFS, Status
from .contract import Participant, Solve


class Board:
    def __init__(self, model: Model, cutoff: float | None = None) -> None:
        self.model = model
        self.x: Floats | None = None
        self.cost = math.inf
        self._costs = model._minimised
        self._unit = tolerances.cost_unit(model.cost)
        self._step = objective_step(model.cost, model.integer)
        self._cutoff = cutoff_cost(model, cutoff, self._step)

    @property
    def primal_bound(self) -> float:
        """The cost to beat: the incumbent's, or without one the user's cutoff."""
        return min(self.cost, self._cutoff)

    def slack(self, cost: float) -> float:
        """Costs closer than this to the given one cannot be told from it."""
        if not math.isfinite(cost):
            return 0.0
        return tolerances.optimality_slack(cost, self.model.from_cost(cost), self._unit, self._step)

    def keep(self, x: Floats | None) -> bool:
        """Whether a checked solution is better, and so has been kept."""
        if x is None or x is self.x:
            return False
        cost = float(self._costs @ x)
        if is_better := cost < self.cost and beats(self.model, cost, self._cutoff):
            self.x, self.cost = x, cost
        return is_better

    def refutes(self, bound: float) -> bool:
        """A bound above the cost of a solution is numerical trouble, and must not count."""
        return bound > self.cost + 10 * self.slack(self.cost)

    def bound(self, solves: Iterable[Solve | Outcome]) -> float:
        bounds = (solve.bound for solve in solves)
        return min(max((bound for bound in bounds if not self.refutes(bound)), default=-math.inf), self.primal_bound)

    def proof(self, participants: Iterable[Participant]) -> Outcome | None:
        ended = (participant.outcome for participant in participants)
        return next((end for end in ended if end and end.status in PROOFS and not self.refutes(end.bound)), None)

    def combine(self, main: Outcome, participants: Sequence[Participant]) -> Outcome:
        """The outcome with a proof, or else that of the main solve with the best solution and the best bound."""
        for x in (main.x, *(participant.x for participant in participants)):
            self.keep(x)
        if main.status in PROOFS:
            if not self.refutes(main.bound):
                return main
            main = replace(main, status=Status.UNPROVEN, bound=-math.inf, root_bound=-math.inf)
        if self.x is not None and self.x is not main.x:
            main = replace(main, x=self.x, solution=None)
        if (proof := self.proof(participants)) is None:
            bound = self.bound((main, *participants))
            leader = max(participants, key=lambda participant: self.bound([participant]))
            is_theirs = main.status is Status.GAP_LIMIT and bound > main.bound
            return replace(main, bound=bound, method=leader.method if is_theirs else main.method)
        if proof.status is Status.UNBOUNDED:
            return replace(proof, nodes=main.nodes + proof.nodes)
        ending = proof if proof.blocks else replace(main, method=proof.method, duals=proof.duals)
        return replace(
            ending,
            status=Status.INFEASIBLE if self.x is None else Status.OPTIMAL,
            x=self.x,
            bound=min(proof.bound, self.cost),
            root_bound=min(ending.root_bound if ending.root_bound > -math.inf else proof.root_bound, self.cost),
            nodes=main.nodes + proof.nodes,
        )
