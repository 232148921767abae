"""Judges a result against the oracle, without the solver's own checks."""

from __future__ import annotations

import math
from decimal import Decimal
from typing import NamedTuple

import numpy as np

import dwcore
from dwcore.model import tolerances

from .cases import Case
from .oracle import completion
from .program import Point, Program

KINDS = {
    "right": "the oracle's status and optimum",
    "limit": "stopped at the node limit, with valid bounds",
    "slow": "stopped at the CPU limit while the tree still grew, with valid bounds",
    "tolerated": "better than the optimum, by a solution that is feasible only within the tolerances",
    "unsettled": "the oracle has no proof, and nothing contradicts the result",
    "oracle": "the solver's solution refutes the oracle",
    "unproven": "the status `unproven`, with valid bounds",
    "wrong": "a wrong status, objective, bound or solution",
    "excluded": "a step of the solve excluded the known solution",
    "error": "another exception",
    "endless": "the node count stopped growing",
    "crash": "the process died",
}
FAULTS = ("wrong", "excluded", "error", "endless", "crash")
_STOPS = {"node_limit": "limit", "interrupted": "slow", "time_limit": "slow", "unproven": "unproven"}


class Verdict(NamedTuple):
    kind: str
    reason: str = ""


def judge(case: Case, result: dwcore.Result) -> Verdict:
    solution = result.solution
    point = None if solution is None else [Decimal(solution[f"x{j}"]) for j in range(len(case.program.variables))]
    if reason := _inconsistency(case.program, result, point) or _contradiction(case, result):
        return Verdict("wrong", f"{result.status} by {result.method}: {reason}")
    if point is not None and (verdict := _improvement(case, point)):
        return verdict
    if result.status in _STOPS:
        return Verdict(_STOPS[result.status], f"objective {result.objective}, bound {result.bound}")
    return Verdict("unsettled" if case.reference.status == "unsettled" else "right")


def _sign(program: Program) -> int:
    return -1 if program.maximize else 1


def _margin(program: Program, point: Point) -> float:
    """Twice what the contract allows between two costs: the solver's gap, and as much again for its round-off."""
    costs = np.array([float(variable.cost) for variable in program.variables])
    terms = float(np.abs(costs) @ np.abs(np.array(point, dtype=float)))
    absolute = tolerances.OPTIMALITY * tolerances.cost_unit(costs) + tolerances.ROUNDOFF * abs(float(program.constant))
    return 2 * (absolute + tolerances.RELATIVE_OPTIMALITY * terms)


def _inconsistency(program: Program, result: dwcore.Result, point: Point | None) -> str | None:
    """What is wrong with the result on its own."""
    if point is None:
        return "there is no solution" if result.status == "optimal" or result.objective is not None else None
    if result.status == "infeasible":
        return "there is a solution"
    if violation := program.violation(point):
        return f"in its solution, {violation}"
    value = float(program.objective(point))
    margin = _margin(program, point)
    if result.objective is None or not abs(result.objective - value) <= margin:
        return f"the objective is given as {result.objective}, but the solution has {value!r}"
    if result.status == "optimal" and not abs(result.bound - value) <= margin:
        return f"the bound {result.bound!r} does not meet the objective {value!r}"
    return None


def _contradiction(case: Case, result: dwcore.Result) -> str | None:
    """Which claim of the result the oracle refutes."""
    truth = case.reference.status
    sign = _sign(case.program)
    if result.status == "unbounded":
        return None if truth in ("unbounded", "unsettled") else f"the oracle says {truth}"
    if truth == "unbounded":
        claims = result.status == "infeasible" or sign * result.bound > -math.inf
        return f"the bound is {result.bound!r}, but the model is unbounded" if claims else None
    if (known := case.known) is None:
        return None
    value = float(case.program.objective(known))
    if result.status == "infeasible":
        return f"the oracle has a solution of objective {value!r}"
    if not sign * (result.bound - value) <= _margin(case.program, known):
        return f"the bound is {result.bound!r}, but the oracle has a solution of objective {value!r}"
    return None


def _improvement(case: Case, point: Point) -> Verdict | None:
    """If a solution beats the oracle's proof: whether its integers still do so in the clean model."""
    program = case.program
    sign = _sign(program)
    if case.reference.status not in ("optimal", "infeasible"):
        return None
    known = case.known
    least = math.inf if known is None else sign * float(program.objective(known)) - _margin(program, known)
    if sign * program.objective(point) >= least:
        return None
    truth = "infeasible" if known is None else float(program.objective(known))
    reason = f"objective {float(program.objective(point))!r}, against the oracle's {truth}"
    exact = completion(case.clean, np.array(program.to_clean(point), dtype=float))
    refutes = exact is not None and sign * program.objective(program.from_clean(exact)) < least
    return Verdict("oracle" if refutes else "tolerated", reason)
