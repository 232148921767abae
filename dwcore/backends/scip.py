"""Arrays into SCIP, and SCIP under the limits of a solve."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import Expr, ExprCons, Term

from ..model.arrays import Floats
from ..model.scaling import divided, row_units
from ..model.status import Status
from ..model.tolerances import CAREFUL_SCIP, EPSILON, FAR, INFINITE
from ..runtime import effort
from ..runtime.limits import Limits, Stopped
from ..runtime.watch import POLL, watched

_ENTRIES_PER_CHECK = 10_000
_FIRST_STRETCH = 0.25


def _roundoff(sides: Floats) -> Floats:
    """Room for sides whose decimals are less exact in binary than SCIP's tolerance."""
    error = EPSILON * np.abs(sides)
    return np.where((error > 4 * CAREFUL_SCIP) & (sides != np.round(sides)), 2 * error, 0.0)


class Scip:
    """A silent SCIP model whose variables are addressed by position."""

    def __init__(self, program: Any, limits: Limits) -> None:
        """`program` has a model's `matrix`, `row_lower`, `row_upper`, `lower`, `upper` and `integer`."""
        self.model = pyscipopt.Model()
        self._size = program.matrix.nnz + len(program.lower)
        self.model.hideOutput()
        self.model.setParams({"misc/catchctrlc": False, "timing/statistictiming": False})
        self._has_far_integers = bool((program.upper - program.lower >= FAR)[program.integer].any())
        traits = zip(program.lower.tolist(), program.upper.tolist(), program.integer.tolist(), strict=True)
        self.variables: list[Any] = []
        for number, trait in enumerate(traits, 1):
            if number % _ENTRIES_PER_CHECK == 0:
                limits.check()
            self.variables.append(self.add_variable(*trait))
        self.terms = [Term(variable) for variable in self.variables]
        units = row_units(program.matrix)
        indptr, data = program.matrix.indptr.tolist(), divided(program.matrix, units).data.tolist()
        indices = program.matrix.indices.tolist()
        row_lower, row_upper = program.row_lower / units, program.row_upper / units
        sides = zip(
            (row_lower - _roundoff(row_lower)).tolist(), (row_upper + _roundoff(row_upper)).tolist(), strict=True
        )
        for (first, last), (lower, upper) in zip(itertools.pairwise(indptr), sides, strict=True):
            if first // _ENTRIES_PER_CHECK < last // _ENTRIES_PER_CHECK:
                limits.check()
            terms = map(self.terms.__getitem__, indices[first:last])
            self.add_row(zip(terms, data[first:last], strict=True), lower, upper)

    def add_variable(self, lower: float, upper: float, integer: bool) -> Any:
        kind = "C" if not integer else "B" if (lower, upper) == (0, 1) else "I"
        return self.model.addVar("x", kind, max(lower, -INFINITE), min(upper, INFINITE))

    def add_row(self, entries: Iterable[tuple[Any, float]], lower: float, upper: float) -> Any:
        return self.model.addCons(ExprCons(Expr(dict(entries)), max(lower, -INFINITE), min(upper, INFINITE)), "r")

    def minimize(self, cost: Floats, more: Sequence[tuple[Any, float]] = ()) -> None:
        entries = dict(zip(self.terms, cost.tolist(), strict=True))
        self.model.setObjective(Expr(entries | dict(more)))

    def optimize(self, limits: Limits, on_wait: Callable[[], None] = lambda: None) -> str:
        """Solve or go on solving, and return SCIP's status, or "failed". After `Stopped`, the model is unusable.

        While other solves take turns with this one, a long search is stopped for them now and then.
        """
        model = self.model
        if self._has_far_integers:  # its inner search moves a far bound one unit at a time, and counts no node
            model.setParam("separating/rapidlearning/freq", -1)
        stretch = _FIRST_STRETCH if limits.is_awaited else math.inf
        while True:
            used = model.getSolvingTime() if model.getStage() > pyscipopt.SCIP_STAGE.PROBLEM else 0.0
            is_last = limits.remaining <= stretch
            model.setParam("limits/time", min(used + min(limits.remaining + POLL, stretch), INFINITE))
            succeeded = watched(model.optimizeNogil, self._interrupt, limits, on_wait)
            status = str(model.getStatus()) if succeeded else "failed"
            if status != "timelimit":
                return status
            if is_last:
                raise Stopped(Status.TIME_LIMIT)
            stretch *= 1.5

    def _interrupt(self) -> None:
        """SCIP refuses this in some stages; it is asked again until it has stopped."""
        with contextlib.suppress(Exception):
            if self.model.getStage() != pyscipopt.SCIP_STAGE.INITSOLVE:
                self.model.interruptSolve()

    def effort(self) -> float:
        """An estimate of the seconds that the last solve took, from its counters."""
        nodes = self.model.getNTotalNodes()
        pivots = self.model.getNLPIterations() if nodes else 0
        return effort.of_mip_solve(self._size, pivots, nodes)

    def pivots_for(self, budget: float) -> int:
        return math.ceil(budget / (effort.of_mip_solve(self._size, 1, 0) - effort.of_mip_solve(self._size, 0, 0)))

    def point(self, solution: Any) -> Floats:
        return np.array([self.model.getSolVal(solution, variable) for variable in self.variables])

    def bound(self) -> float:
        bound = self.model.getDualbound()
        return float(bound) if abs(bound) < INFINITE else math.copysign(math.inf, bound)
