"""Pricing under any mastercuts by a pricer that knows only bounds: their modifications are the rest of the block."""

from __future__ import annotations

import math
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from ...master.mastercuts import Mastercut, modification_of
from ...master.modification import Expression, Modification
from ...model.arrays import Floats, starts
from ...model.problem import rounded_inwards
from ..contract import Priced, PricingProblem
from ..kernels.contract import Kernel, Work
from .kernel import with_rest
from .rest import Program, Rest, rest_of
from .uncompiled import CorePricer, search_rest

_MOST_POINTS = 5


class ModifiedBlocks:
    """Each block with the variables and rows of the cuts under which it was last priced."""

    def __init__(self) -> None:
        self._modifications: WeakKeyDictionary[Mastercut, dict[int, tuple[Modification, Expression]]]
        self._modifications = WeakKeyDictionary()
        self._last: dict[int, tuple[list[tuple[Mastercut, bool]], Rest, sparse.csr_array, Floats]] = {}

    def by_kernel(self, kernel: Kernel, problem: PricingProblem, work: Work) -> Priced:
        rest, question, constant = self._question(problem)
        whole = with_rest(replace(kernel, penalties=None), None, rest, has_rest=True)
        points, bound = whole.run(*question, problem.threshold - constant, _MOST_POINTS, work)  # type: ignore[call-arg]
        return Priced(points[:, : problem.block.size], bound + constant if bound > -math.inf else None)

    def by_pricer(self, pricer: CorePricer, problem: PricingProblem, calls: int) -> Priced | None:
        rest, question, constant = self._question(problem)
        answer = search_rest(pricer, None, rest, question, problem.threshold - constant, calls, _MOST_POINTS)
        if answer is None:
            return None
        return Priced(answer[0][:, : problem.block.size], answer[1] + constant if answer[1] > -math.inf else None)

    def _question(self, problem: PricingProblem) -> tuple[Rest, Floats, float]:
        block, key = problem.block, [(cut, dual == -math.inf) for cut, dual in problem.cuts]
        if block.index not in self._last or self._last[block.index][0] != key:
            self._last[block.index] = key, *self._modified(problem)
        _, rest, coefficients, constants = self._last[block.index]
        duals = np.array([dual if dual > -math.inf else 0.0 for _, dual in problem.cuts])
        question = np.array([-duals @ coefficients, rest.own_lower, rest.own_upper])
        question[0, : block.size] += problem.cost
        question[1:, : block.size] = problem.lower, problem.upper
        return rest, question, -float(duals @ constants)

    def _modified(self, problem: PricingProblem) -> tuple[Rest, sparse.csr_array, Floats]:
        """With the coefficient of each cut, as terms and a constant."""
        block, traits = problem.block, list[tuple[float, float, bool]]()
        rows, sides, coefficients, constants = list[dict[int, float]](), list[tuple[float, float]](), [], []
        for cut, dual in problem.cuts:
            known = self._modifications.setdefault(cut, {})
            if block.index not in known:
                known[block.index] = modification_of(cut, block)
            modification, expression = known[block.index]
            constraints = modification.constraints + ([expression <= 0] if dual == -math.inf else [])
            *own, coefficient = (
                {j + len(traits) * (j >= block.size): a for j, a in terms.items() if a}
                for terms in (*(row.terms for row in constraints), expression.terms)
            )
            rows, sides = rows + own, sides + [(row.lower, row.upper) for row in constraints]
            coefficients.append(coefficient)
            constants.append(expression.constant)
            traits += modification.variables
        size = block.size + len(traits)
        lower, upper, flags = np.vstack((np.column_stack((block.lower, block.upper, block.integer)), *traits)).T
        matrix = sparse.csr_array(block.matrix, shape=(block.matrix.shape[0], size))
        program = Program(
            sparse.vstack((_matrix(rows, size), matrix), format="csr"),
            np.append([side for side, _ in sides], block.row_lower),
            np.append([side for _, side in sides], block.row_upper),
            *rounded_inwards(lower, upper, flags != 0),
            flags != 0,
        )
        is_rest, same = np.arange(program.matrix.shape[0]) < len(rows), sparse.eye_array(size, format="csr")
        rest = rest_of(program, program, same, np.zeros(size), is_rest, np.arange(block.size))
        return rest, _matrix(coefficients, size), np.array(constants)


def _matrix(rows: list[dict[int, float]], size: int) -> sparse.csr_array:
    columns, values = [j for row in rows for j in row], [a for row in rows for a in row.values()]
    return sparse.csr_array((values, columns, starts([len(row) for row in rows])), (len(rows), size), dtype=float)
