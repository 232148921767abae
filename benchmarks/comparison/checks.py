"""Judges an answer by the known optimum, and a solution by the model as HiGHS reads it. dwcore has no part in this."""

from __future__ import annotations

import math
from pathlib import Path

import highspy
import numpy as np
from scipy.sparse import csc_array

from .solvers import PROVEN, Answer

# These are loose enough for every solver's defaults, and for optima that were published with few digits.
_FEASIBILITY = 1e-5
_FEASIBILITY_PER_TERM = 1e-7
_OBJECTIVE = 1e-4
_OBJECTIVE_RELATIVE = 2e-6


def find_fault(answer: Answer, model: Path, optimum: str) -> str | None:
    return answer.error or _solution_fault(answer, model) or _claim_fault(answer, optimum)


def _claim_fault(answer: Answer, optimum: str) -> str | None:
    if not optimum:
        return None
    if optimum in PROVEN:
        contradicted = answer.status in PROVEN and answer.status != optimum
        return f"the model is {optimum}" if contradicted else None
    best = float(optimum)
    tolerance = _OBJECTIVE + _OBJECTIVE_RELATIVE * abs(best)
    if answer.status in PROVEN and (answer.status != "optimal" or abs(answer.objective - best) > tolerance):
        return f"the optimum is {optimum}"
    if answer.objective is None or answer.bound is None:
        return None
    low, high = sorted((answer.objective, answer.bound))
    return None if low - tolerance <= best <= high + tolerance else f"the bounds exclude the optimum {optimum}"


def _solution_fault(answer: Answer, model: Path) -> str | None:
    if answer.solution is None or answer.objective is None:
        return None
    highs = highspy.Highs()
    highs.silent()
    if highs.readModel(str(model)) == highspy.HighsStatus.kError:
        return "HiGHS cannot read the model to check the solution"
    highs.ensureColwise()
    lp = highs.getLp()
    if unknown := answer.solution.keys() - set(lp.col_names_):
        return f"the model has no variable {min(unknown)}"
    x = np.array([answer.solution.get(name, 0.0) for name in lp.col_names_], dtype=float)
    entries = lp.a_matrix_
    matrix = csc_array((entries.value_, entries.index_, entries.start_), shape=(lp.num_row_, lp.num_col_))
    activity = matrix @ x
    slack = _FEASIBILITY + _FEASIBILITY_PER_TERM * (abs(matrix) @ abs(x))
    if np.any(activity + slack < lp.row_lower_) or np.any(activity - slack > lp.row_upper_):
        return "a row is violated"
    if np.any(x + _FEASIBILITY < lp.col_lower_) or np.any(x - _FEASIBILITY > lp.col_upper_):
        return "a bound is violated"
    integers = x[[j for j, kind in enumerate(lp.integrality_) if kind == highspy.HighsVarType.kInteger]]
    if np.any(abs(integers - integers.round()) > _FEASIBILITY):
        return "an integer variable is fractional"
    value = x @ lp.col_cost_ + lp.offset_
    if not math.isclose(value, answer.objective, rel_tol=_OBJECTIVE_RELATIVE, abs_tol=_FEASIBILITY):
        return f"the solution's objective is {value:.9g}"
    return None
