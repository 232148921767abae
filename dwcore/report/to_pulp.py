"""Put an answer into a `pulp.LpProblem`, where PuLP's own solvers put theirs."""

from __future__ import annotations

from typing import Any

from ..model.status import Status
from .library import LibraryAnswer
from .result import Result


def write_to_pulp(problem: Any, answer: LibraryAnswer) -> None:
    """If the values are replaced, nothing is left of an earlier solve: what this one does not know is None."""
    problem.assignStatus(*_statuses(answer.result))
    if not answer.replaces_values:
        return
    for variable in problem._variables:  # a limit may have ended the reading before it knew them
        variable.varValue = None
    answer.write_values()
    for objects, attribute, pairs in (
        (answer.imported.variables, "dj", answer.reduced_costs()),
        (answer.imported.constraints, "pi", answer.duals()),
        (answer.imported.constraints, "slack", answer.slacks()),
    ):
        for item in objects:
            setattr(item, attribute, None)
        for item, number in pairs:
            setattr(item, attribute, number)


def _statuses(result: Result) -> tuple[int, int]:
    """PuLP calls a problem "Optimal" as soon as it has a solution; the status of the solution tells the difference."""
    import pulp

    if result.status is Status.INFEASIBLE:
        return pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible
    if result.status is Status.UNBOUNDED:
        return pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded
    if result.solution is None:
        return pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound
    if result.status in (Status.OPTIMAL, Status.GAP_LIMIT):
        return pulp.LpStatusOptimal, pulp.LpSolutionOptimal
    return pulp.LpStatusOptimal, pulp.LpSolutionIntegerFeasible
