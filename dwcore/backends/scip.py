"""Arrays into SCIP, and SCIP under the limits of a solve."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import Expr, ExprCons, Term

from ..model.arrays import Floats
from ..model.problem import Model
from ..model.status import Status
from ..model.tolerances import INFINITE
from ..runtime import effort
from ..runtime.limits import Limits, Stopped
from ..runtime.watch import POLL, watched

_QUICK_NODES = 200


class Scip:
    """A silent SCIP model whose variables are addressed by position."""

    def __init__(self, program: Any, limits: Limits) -> None:
        """`program` has a model's `matrix`, `row_lower`, `row_upper`, `lower`, `upper` and `integer`."""
        self.model, self._size = pyscipopt.Model(), program.matrix.nnz + len(program.lower)
        self.model.hideOutput()
        self.model.setParams({"misc/catchctrlc": False, "timing/statistictiming": False})
        traits = zip(program.lower.tolist(), program.upper.tolist(), program.integer.tolist(), strict=True)
        self.variables = [self.add_variable(*trait) for trait in traits]
        self.terms = [Term(variable) for variable in self.variables]
        indptr, data = program.matrix.indptr.tolist(), program.matrix.data.tolist()
        terms = [self.terms[j] for j in program.matrix.indices.tolist()]
        for row, sides in enumerate(zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True)):
            if row % 1000 == 999:
                limits.check()
            entries = slice(indptr[row], indptr[row + 1])
            self.add_row(zip(terms[entries], data[entries], strict=True), *sides)

    def add_variable(self, lower: float, upper: float, integer: bool) -> Any:
        kind = "C" if not integer else "B" if (lower, upper) == (0, 1) else "I"
        return self.model.addVar("x", kind, max(lower, -INFINITE), min(upper, INFINITE))

    def add_row(self, entries: Iterable[tuple[Any, float]], lower: float, upper: float) -> Any:
        return self.model.addCons(ExprCons(Expr(dict(entries)), max(lower, -INFINITE), min(upper, INFINITE)), "r")

    def minimize(self, cost: Floats, more: Sequence[tuple[Any, float]] = ()) -> None:
        entries = dict(zip(self.terms, cost.tolist(), strict=True))
        self.model.setObjective(Expr(entries | dict(more)))

    def optimize(self, limits: Limits, on_wait: Callable[[], None] = lambda: None) -> str:
        """Solve or go on solving, and return SCIP's status, or "failed". After `Stopped`, the model is unusable."""
        model = self.model
        used = model.getSolvingTime() if model.getStage() > pyscipopt.SCIP_STAGE.PROBLEM else 0.0
        model.setParam("limits/time", min(used + limits.remaining + POLL, INFINITE))
        status = (
            str(model.getStatus()) if watched(model.optimizeNogil, model.interruptSolve, limits, on_wait) else "failed"
        )
        if status == "timelimit":
            raise Stopped(Status.TIME_LIMIT)
        return status

    def effort(self) -> float:
        """An estimate of the seconds that the last solve took, from its counters."""
        nodes = self.model.getNTotalNodes()
        pivots = self.model.getNLPIterations() if nodes else 0
        return effort.of_mip_solve(self._size, pivots, nodes)

    def point(self, solution: Any) -> Floats:
        return np.array([self.model.getSolVal(solution, variable) for variable in self.variables])

    def bound(self) -> float:
        bound = self.model.getDualbound()
        return float(bound) if abs(bound) < INFINITE else math.copysign(math.inf, bound)


def quick_search(mip: Model, cutoff: float, limits: Limits, cost_unit: float) -> Floats | None:
    """The best solution below the cutoff that SCIP finds within a few nodes, if any."""
    scip = Scip(mip, limits)
    scip.minimize(mip.cost / cost_unit)
    scip.model.setPresolve(pyscipopt.SCIP_PARAMSETTING.FAST)
    scip.model.setSeparating(pyscipopt.SCIP_PARAMSETTING.OFF)
    scip.model.setParams(
        {
            "limits/nodes": _QUICK_NODES,
            "misc/usesymmetry": 0,
            "presolving/maxrestarts": 0,
            "branching/pscost/priority": 100_000,
        }
    )
    scip.model.setObjlimit(min(cutoff / cost_unit, INFINITE))
    if scip.optimize(limits) == "failed":
        return None
    limits.effort += scip.effort()
    if not scip.model.getNSols():
        return None
    x = scip.point(scip.model.getBestSol())
    return np.where(mip.integer, np.round(x), x)
