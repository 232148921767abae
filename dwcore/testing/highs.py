"""The reference for what cannot be enumerated: a plain solve by HiGHS, which shares no code with the engine."""

from __future__ import annotations

import math
from typing import Any

import highspy
import numpy as np

from ..model.arrays import Floats
from ..model.tolerances import CAREFUL_MIP

_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "mip_rel_gap": 0.0,
    "mip_max_nodes": 100_000,
    "mip_feasibility_tolerance": CAREFUL_MIP,
    "mip_heuristic_run_feasibility_jump": False,
}


def minimum(program: Any, cost: Floats, lower: Floats, upper: Floats) -> tuple[float, Floats | None]:
    """The least cost over the rows of a model or a block, and a point that has it, with its integers exact.

    Without a point, the cost is `inf` if there is none, and `-inf` if it is unbounded or HiGHS cannot tell.
    """
    if not len(cost):
        feasible = (program.row_lower <= 0).all() and (program.row_upper >= 0).all()
        return (0.0, cost) if feasible else (math.inf, None)
    highs = loaded(program, cost, lower, upper)
    highs.run()
    if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        return (math.inf if status == highspy.HighsModelStatus.kInfeasible else -math.inf), None
    x = np.array(highs.getSolution().col_value)
    integers = np.flatnonzero(program.integer)
    rounded = np.round(x[integers])
    if len(integers) < len(x) and (rounded != x[integers]).any():
        highs.changeColsBounds(len(integers), integers, rounded, rounded)
        highs.changeColsIntegrality(len(integers), integers, np.zeros(len(integers), np.uint8))
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return -math.inf, None
        x = np.array(highs.getSolution().col_value)
    x[integers] = rounded
    return float(cost @ x), x + 0.0


def loaded(program: Any, cost: Floats, lower: Floats, upper: Floats) -> highspy.Highs:
    """The program in HiGHS, with its costs scaled so that the largest is 1,000."""
    highs = highspy.Highs()
    for option, value in _OPTIONS.items():
        highs.setOptionValue(option, value)
    every = np.arange(len(cost))
    highs.addVars(len(cost), lower, upper)
    highs.changeColsCost(len(cost), every, cost * (1e3 / (np.abs(cost).max() or 1.0)))
    highs.changeColsIntegrality(len(cost), every, program.integer.astype(np.uint8))
    matrix = program.matrix
    entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    highs.addRows(matrix.shape[0], program.row_lower, program.row_upper, *entries)
    return highs
