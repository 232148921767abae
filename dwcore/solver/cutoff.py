"""What the end of a search means under a cutoff.

Every method takes the cutoff for an incumbent without a point, and says "infeasible" if it finds nothing better.
"""

from __future__ import annotations

from dataclasses import replace

from ..engine.outcome import Outcome
from ..model.cutoff import beats, cutoff_cost
from ..model.problem import Model
from ..model.status import Status


def under_cutoff(outcome: Outcome, model: Model, cutoff: float | None) -> Outcome:
    """The outcome without any claim about solutions that do not beat the cutoff."""
    if cutoff is None:
        return outcome
    primal_bound = cutoff_cost(model, cutoff)
    costs = model._minimised
    if outcome.x is not None and beats(model, float(costs @ outcome.x), primal_bound):
        return outcome
    status = Status.CUTOFF if outcome.status in (Status.OPTIMAL, Status.INFEASIBLE) else outcome.status
    return replace(outcome, status=status, x=None, solution=None, bound=min(outcome.bound, primal_bound))
