"""The reference: HiGHS on the clean model, believed only as far as its point passes an exact check."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal

import highspy
import numpy as np

import dwcore

from .program import Point, Program

_Status = highspy.HighsModelStatus
_OPTIONS = {
    "output_flag": False,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-7,
    "mip_max_nodes": 1000,
    # These cost more than the search does on models of this size.
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
_STRICT = 1e-3
"""The share of the usual slack by which the oracle's points may be off."""


@dataclass(frozen=True)
class Reference:
    status: str
    """"optimal", "infeasible", "unbounded"; or "unsettled", where the point, if any, is merely feasible."""
    point: Point | None = None


def reference(clean: Program) -> Reference:
    model = clean.model()
    if _run(model, model.cost, integer=False, presolve="off")[0] == _Status.kUnbounded:
        # With rational data, one solution and an unbounded relaxation make the model unbounded.
        status, x = _run(model, np.zeros_like(model.cost), integer=True)
        if x is not None and completion(clean, x, costs=False) is not None:
            return Reference("unbounded")
        return Reference("infeasible" if status == _Status.kInfeasible else "unsettled")
    status, x = _run(model, model.cost, integer=True)
    if status == _Status.kInfeasible:
        return Reference("infeasible")
    point = None if x is None else completion(clean, x)
    return Reference("optimal" if status == _Status.kOptimal and point is not None else "unsettled", point)


def completion(clean: Program, x: np.ndarray, costs: bool = True) -> Point | None:
    """The best solution with the rounded integers of `x`, if there is one."""
    model = clean.model()
    values = np.round(x)
    if not model.integer.all():
        model.lower[model.integer] = model.upper[model.integer] = values[model.integer]
        status, solved = _run(model, model.cost * costs, integer=False)
        if status != _Status.kOptimal:
            return None
        values = np.where(model.integer, values, solved)
    point = [_decimal(value) for value in values.tolist()]
    return None if clean.violation(point, _STRICT) else point


def _decimal(value: float) -> Decimal:
    """Without the round-off, if it is plain which decimal number is meant."""
    short = round(value, 7)
    return Decimal(repr(short if abs(short - value) < 1e-12 else value))


def _run(
    model: dwcore.Model, cost: np.ndarray, integer: bool, presolve: str = "on"
) -> tuple[highspy.HighsModelStatus, np.ndarray | None]:
    highs = highspy.Highs()
    for option, value in (_OPTIONS | {"presolve": presolve}).items():
        highs.setOptionValue(option, value)
    every = np.arange(len(cost))
    matrix = model.matrix
    lower = np.where(model.integer, np.ceil(model.lower), model.lower)
    upper = np.where(model.integer, np.floor(model.upper), model.upper)
    highs.addVars(len(cost), lower, upper)
    highs.changeColsCost(len(cost), every, cost)
    highs.changeColsIntegrality(len(cost), every, (model.integer & integer).astype(np.uint8))
    entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    highs.addRows(matrix.shape[0], model.row_lower, model.row_upper, *entries)
    highs.run()
    solution = highs.getSolution()
    return highs.getModelStatus(), np.array(solution.col_value) if solution.value_valid else None
