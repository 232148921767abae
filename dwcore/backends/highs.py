"""A warm-started HiGHS LP that retries with safer settings."""

from __future__ import annotations

import math
from collections.abc import Callable
from enum import Enum
from functools import partial
from typing import Any

import highspy
import numpy as np
from highspy import HighsBasisStatus, HighsModelStatus

from ..model import tolerances
from ..model.arrays import Bools, Floats, Ints
from ..runtime import effort
from ..runtime.limits import Limits
from ..runtime.watch import watched
from .highs_process import held_at

_DUAL, _PRIMAL = 1, 4
_INTERIOR_NONZEROS = 100_000
_UNWATCHED = 0.25
"""An LP may take this much effort without a look at the limits."""
COMMON: dict[str, Any] = {
    "output_flag": False,
    "small_matrix_value": tolerances.SMALLEST_ENTRY / 10,
    "large_matrix_value": tolerances.INFINITE,
}
_USUAL: dict[str, Any] = {
    **COMMON,
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 2,
    # Exact steepest-edge weights would be recomputed after every restored basis.
    "simplex_dual_edge_weight_strategy": 1,
    # Undoing a perturbation doubles the pivots of a short re-solve.
    "primal_simplex_bound_perturbation_multiplier": 0.0,
    "primal_feasibility_tolerance": tolerances.LP,
    "dual_feasibility_tolerance": tolerances.LP,
}
_SAFER: tuple[dict[str, Any], ...] = (
    {"simplex_strategy": _DUAL},
    {"simplex_strategy": _PRIMAL, "simplex_scale_strategy": 0, "primal_simplex_bound_perturbation_multiplier": 1.0},
    {
        "simplex_strategy": _DUAL,
        "primal_feasibility_tolerance": 10 * tolerances.LP,
        "dual_feasibility_tolerance": 100 * tolerances.LP,
    },
    {"solver": "ipm", "presolve": "on"},
)
"""Each is tried from scratch, in turn, when a solve fails or cycles."""

_STATUSES = np.array([HighsBasisStatus(code) for code in range(5)], dtype=object)
AT_LOWER, BASIC, AT_UPPER = 0, 1, 2
"""As HiGHS numbers them; it has two more for free variables."""


class LpStatus(Enum):
    OPTIMAL = HighsModelStatus.kOptimal
    INFEASIBLE = HighsModelStatus.kInfeasible
    UNBOUNDED = HighsModelStatus.kUnbounded
    FAILED = HighsModelStatus.kUnknown


_LP_STATUSES = {status.value: status for status in LpStatus}


class LinearProgram:
    """Minimises. Costs are divided by `cost_unit` inside, so that HiGHS's absolute tolerances suit them."""

    def __init__(self, limits: Limits, cost_unit: float = 1.0) -> None:
        self._limits, self.cost_unit = limits, cost_unit
        self._highs: Any = highspy.Highs()
        self._configure(_USUAL)
        self.rows = self.columns = self._nonzeros = self.pivots = self._threads = 0
        self._primal = self._refused = False
        self._was_long = False
        self.tolerance = tolerances.LP
        """By how much a solution may violate a row or a bound."""

    def load(self, cost: Floats, lower: Floats, upper: Floats, sides: tuple[Floats, Floats], matrix: Any) -> None:
        """Replace the LP. `matrix` is (indptr, row indices, values), by columns."""
        indptr, index, value = matrix
        self.rows, self.columns, self._nonzeros = len(sides[0]), len(cost), len(value)
        self._primal = self._was_long = False
        if self.tolerance != tolerances.LP:
            self.tolerance = tolerances.LP
            self._configure(_USUAL)
        shape = (self.columns, self.rows, self._nonzeros, highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize)
        continuous = np.zeros(self.columns, np.int32)
        arrays = (cost / self.cost_unit, lower, upper, *sides, indptr, index, value, continuous)
        self._refused = self._highs.passModel(*shape, 0.0, *arrays) == highspy.HighsStatus.kError

    def add_columns(self, cost: Floats, matrix: Any) -> None:
        """Append nonnegative columns; the basis stays primal feasible."""
        indptr, index, value = matrix
        bounds = np.zeros(len(cost)), np.full(len(cost), np.inf)
        status = self._highs.addCols(len(cost), cost / self.cost_unit, *bounds, len(value), indptr, index, value)
        self._refused |= status == highspy.HighsStatus.kError
        self.columns += len(cost)
        self._nonzeros += len(value)

    def add_rows(self, lower: Floats, upper: Floats, matrix: Any) -> None:
        """Append the rows of a compressed sparse matrix; the basis stays dual feasible."""
        status = self._highs.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        self._refused |= status == highspy.HighsStatus.kError
        self.rows += len(lower)
        self._nonzeros += matrix.nnz
        self._primal = False

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self._highs.changeColsCost(len(columns), columns, cost / self.cost_unit)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats, *, relaxed: bool = False) -> None:
        self._highs.changeColsBounds(len(columns), columns, lower, upper)
        self._primal &= relaxed

    def set_basis(self, columns: Ints, rows: Ints) -> None:
        """Start from `AT_LOWER`, `BASIC` and `AT_UPPER` codes. HiGHS repairs a basis of the wrong size."""
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status = _STATUSES[columns].tolist(), _STATUSES[rows].tolist()
        basis.alien = bool((columns == BASIC).sum() + (rows == BASIC).sum() != self.rows)
        basis.valid = True
        self._highs.setBasis(basis)

    def basic(self) -> tuple[Bools, Bools]:
        """Which columns and which rows are basic."""
        columns, rows = np.zeros(self.columns, bool), np.zeros(self.rows, bool)
        if self._nonzeros and self._highs.getInfoValue("basis_validity")[1]:
            status, variables = self._highs.getBasicVariables()
            if status == highspy.HighsStatus.kOk:
                columns[variables[variables >= 0]] = True
                rows[-1 - variables[variables < 0]] = True
                return columns, rows
        return columns, ~rows

    def solve(self, *, cold: bool = False, afresh: bool = False) -> LpStatus:
        """Primal simplex if the last basis is still feasible, and dual simplex otherwise.

        A large LP that is `cold`, or one that takes too many pivots, goes to the interior point method, whose time
        grows far more slowly. `afresh` doubts the last answer: it starts without a basis, and believes "unbounded"
        only from every setting.
        """
        if self._refused:
            return LpStatus.FAILED
        if afresh:
            status = LpStatus.FAILED
        elif cold and self._nonzeros > _INTERIOR_NONZEROS:
            status = self._run_once({"solver": "ipm"})
        else:
            status = self._simplex_or_interior()
        for settings in _SAFER:
            if status is not LpStatus.FAILED and not (afresh and status is LpStatus.UNBOUNDED):
                break
            self._highs.clearSolver()
            status = self._run_once(settings)
        self._primal = status is LpStatus.OPTIMAL
        return status

    def attempt(self, budget: float) -> LpStatus:
        """One run of the dual simplex method, which fails once it has taken this much effort."""
        return LpStatus.FAILED if self._refused else self._run({"simplex_strategy": _DUAL}, budget)

    def loosen(self) -> bool:
        """Allow larger violations until the next `load`. False if they are as large as a solution's may be."""
        if self.tolerance >= 0.5 * tolerances.FEASIBILITY:
            return False
        self.tolerance *= 10
        self._configure({"primal_feasibility_tolerance": self.tolerance})
        return True

    def dual_ray(self) -> Floats | None:
        """After `INFEASIBLE`: multipliers of the rows that are said to prove it, with the signs of duals."""
        if not self._nonzeros or not self._highs.getDualRayExist()[1]:
            return None
        ray = np.array(self._highs.getDualRay()[2])
        return ray if np.isfinite(ray).all() and ray.any() else None

    def solution(self) -> tuple[float, Floats, Floats]:
        """The objective value, the column values and the row duals."""
        solution = self._highs.getSolution()
        values, duals = np.array(solution.col_value), np.array(solution.row_dual)
        return self._highs.getObjectiveValue() * self.cost_unit, values, duals * self.cost_unit

    def refined(self, x: Floats, duals: Floats, shortfall: Floats, reduced: Floats) -> tuple[Floats, Floats]:
        """A step of iterative refinement at the optimal basis, given what the rows lack and the reduced costs."""
        status, basic = self._highs.getBasicVariables()
        columns, x = basic >= 0, np.array(x)
        if status != highspy.HighsStatus.kOk:
            return x, duals
        errors = np.zeros(self.rows)
        errors[columns] = reduced[basic[columns]]
        # HiGHS drops tiny entries, so it gets the errors enlarged.
        if size := np.abs(shortfall).max():
            x[basic[columns]] += size * self._highs.getBasisSolve(shortfall / size)[1][columns]
        if size := np.abs(errors).max():
            duals = duals + size * self._highs.getBasisTransposeSolve(errors / size)[1]
        return x, duals

    def _simplex_or_interior(self) -> LpStatus:
        """The simplex method gets as much effort as the other would take, and less if it has just run out of that."""
        budget = effort.of_interior_point(self._nonzeros) * (0.2 if self._was_long else 1.0)
        status = self._run({"simplex_strategy": _PRIMAL if self._primal else _DUAL}, budget)
        self._was_long = self._highs.getModelStatus() == HighsModelStatus.kIterationLimit
        return self._run_once({"solver": "ipm", "presolve": "on"}) if self._was_long else status

    def _run_once(self, settings: dict[str, Any]) -> LpStatus:
        status = self._run(settings)
        self._configure(_USUAL | {"primal_feasibility_tolerance": self.tolerance})
        return status

    def _run(self, settings: dict[str, Any], budget: float = math.inf) -> LpStatus:
        """Most solves are short, and run in this thread. One that is not goes on where it can be interrupted."""
        self._configure(settings)
        self._limits.check()
        pivot_effort = effort.of_pivot(self.rows, self._nonzeros)
        status = HighsModelStatus.kIterationLimit
        if pivot_effort < effort.DEAREST_PIVOT and "solver" not in settings:
            status = self._pivot(self._run_here, min(budget, _UNWATCHED) / pivot_effort, pivot_effort)
            budget -= _UNWATCHED
        if status == HighsModelStatus.kIterationLimit and budget > 0:
            most = min(10_000 + 50 * (self.rows + self.columns), budget / pivot_effort)  # beyond that, it cycles
            status = self._pivot(partial(self._run_watched, "solver" in settings), most, pivot_effort)
        return _LP_STATUSES.get(status, LpStatus.FAILED)

    def _run_here(self) -> None:
        """HiGHS would start a thread for each core. Where the caller has started some, no other number works."""
        if (threads := highspy.Highs.getThreadSchedulerNumThreads() or 1) != self._threads:
            self._highs.setOptionValue("threads", threads)
            self._threads = threads
        self._highs.run()

    def _run_watched(self, interior: bool) -> None:
        """The simplex method reads its time limit as it goes; the interior point method must be told."""
        stopping: list[bool] = []

        def interrupt() -> None:
            stopping.append(True)
            self._highs.setOptionValue("time_limit", 0.0)

        if interior:
            self._highs.cbIpmInterrupt.subscribe(lambda event: event.interrupt(bool(stopping)))
        hold = partial(held_at, self._highs.cbIpmInterrupt, self._highs.cbSimplexInterrupt)
        watched(self._run_here, interrupt, self._limits, hold=hold)
        if interior:
            self._limits.effort += effort.of_interior_point(self._nonzeros)
            self._highs.cbIpmInterrupt.clear()

    def _pivot(self, run: Callable[[], object], most: float, pivot_effort: float) -> HighsModelStatus:
        self._highs.setOptionValue("simplex_iteration_limit", int(min(most, 2**31 - 1)))
        run()
        pivots = max(0, self._highs.getInfoValue("simplex_iteration_count")[1])
        self.pivots += pivots
        self._limits.effort += effort.of_lp_solve(pivots, pivot_effort)
        return self._highs.getModelStatus()

    def _configure(self, settings: dict[str, Any]) -> None:
        for option, value in settings.items():
            self._highs.setOptionValue(option, value)
