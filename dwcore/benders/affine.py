"""Affine functions of the first stage that lie below the value of a block's LP, made from its duals."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..backends.checked import CheckedLp, LpAnswer
from ..backends.highs import LpStatus
from ..model import tolerances
from ..model.arrays import Floats, Ints
from ..model.problem import Model
from ..model.scaling import row_units
from ..runtime.limits import Limits

_LIGHTEST = float(np.finfo(float).tiny)


class Affine(NamedTuple):
    """`constant + slopes @ links`."""

    constant: float
    slopes: Floats

    def at(self, links: Floats) -> float:
        return self.constant + float(self.slopes @ links)


class ParametricLp:
    """An LP whose first variables, the links, cost nothing and are set from outside."""

    def __init__(self, program: Model, links: int, limits: Limits, starts: tuple[Ints, Ints] | None = None) -> None:
        """`starts` says where its blocks begin and end, among the variables after the links and among the rows."""
        self._program = program
        self._links = links
        unit = tolerances.cost_unit(program.cost)
        self._lp = CheckedLp(program.matrix, program.row_lower, program.row_upper, limits, unit)
        self._even_cost = program.cost
        self._row_weights: Floats | float = 1.0
        if starts is not None:
            largest = np.maximum.reduceat(np.abs(program.cost[links:]), starts[0][:-1])
            weights = 2.0 ** np.floor(np.log2(np.clip(np.where(largest > 0, largest / unit, 1.0), _LIGHTEST, 1.0)))
            self._even_cost = program.cost / np.append(np.ones(links), np.repeat(weights, np.diff(starts[0])))
            self._row_weights = np.repeat(weights, np.diff(starts[1]))
        self._link_columns = sparse.csr_array(program.matrix[:, :links].T)
        self._link_magnitudes = abs(self._link_columns)
        ends = np.abs([program.lower[:links], program.upper[:links]])
        self._reach = np.where(ends < tolerances.FAR, ends, 0.0).max(axis=0)
        self._at_origin = self._bounds(np.zeros(links), np.zeros(links))

    def solve(self, lower: Floats, upper: Floats) -> LpAnswer:
        """With the links between these bounds. If need be, they suit the blocks alike, and not by their costs."""
        if not np.array_equal(lower, upper):
            answer = self._lp.solve(self._program.cost, *self._bounds(lower, upper))
            if answer.status is not LpStatus.OPTIMAL or self.minorant(answer) is not None:
                return answer
        return self._solve_evenly(*self._bounds(lower, upper))

    def solve_below(self, links: Floats, upper: Floats) -> LpAnswer:
        """With the links fixed, and with other upper bounds than the program's on the rest."""
        lower, _ = self._bounds(links, links)
        return self._solve_evenly(lower, np.append(links, upper[self._links :]))

    def minorant(self, answer: LpAnswer) -> Affine | None:
        """The Lagrangian bound of an answer's duals as a function of the links. It holds for all their values."""
        program, links, duals = self._program, answer.x[: self._links], self.signed(answer.duals)
        x = np.append(np.zeros(self._links), answer.x[self._links :])
        constant = self._lp.bound(program.cost, *self._at_origin, answer._replace(x=x, duals=duals))
        if not math.isfinite(constant):
            return None
        slopes = -(self._link_columns @ duals)
        terms = self._link_magnitudes @ np.abs(duals)
        cancelled = np.abs(slopes) <= tolerances.ROUNDOFF * terms
        errors = tolerances.BOUND_ROUNDOFF * terms + np.abs(slopes) * cancelled
        constant -= float(errors @ np.maximum(self._reach, np.abs(links)))
        return Affine(constant, np.where(cancelled, 0.0, slopes))

    def signed(self, duals: Floats) -> Floats:
        """Without the noise that would make a dual ask for an infinite side."""
        return np.where(np.isfinite(np.where(duals > 0, self._program.row_lower, self._program.row_upper)), duals, 0.0)

    def _solve_evenly(self, lower: Floats, upper: Floats) -> LpAnswer:
        """Under fixed links the blocks are independent, so each can have its own unit of cost.

        In a common one, the costs of a rare scenario would lie within the solver's tolerance.
        """
        answer = self._lp.solve(self._even_cost, lower, upper)
        return answer._replace(duals=answer.duals * self._row_weights) if answer.status is LpStatus.OPTIMAL else answer

    def _bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        program = self._program
        return np.append(lower, program.lower[self._links :]), np.append(upper, program.upper[self._links :])


def phase_one(program: Model) -> Model:
    """The program that minimises the violation of the rows. Its value is zero where the given one is feasible."""
    slacks = sparse.diags_array(row_units(program.matrix))
    count = 2 * len(program.row_lower)
    return Model(
        np.append(np.zeros(len(program.cost)), np.ones(count)),
        sparse.hstack((program.matrix, slacks, -slacks)),
        program.row_lower,
        program.row_upper,
        lower=np.append(program.lower, np.zeros(count)),
        upper=np.append(program.upper, np.full(count, np.inf)),
    )
