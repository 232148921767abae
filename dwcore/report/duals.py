"""The duals of all rows of a solved LP, completed from those that the solve has left.

At optimal duals of the master rows, the LP falls apart into its blocks, and their optimal duals complete an optimal
dual solution. Where that is not at hand, the whole LP is solved from the basis that its solution suggests. Either way,
the answer counts only if it proves the solution optimal.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..backends.highs import AT_LOWER, AT_UPPER, BASIC, LinearProgram, LpStatus
from ..backends.housekeeping import borrowed_solvers
from ..master.mastercuts import StructuredCut
from ..model import tolerances
from ..model.arrays import Floats, groups
from ..model.partition import Partition
from ..model.problem import Model, largest_entries
from ..model.reformulation import Reformulation, reformulate
from ..model.scaling import divided, row_units, solver_cost_unit
from ..runtime import effort
from ..runtime.limits import Limits
from ..tree.certificates import Multipliers

_UNASKED_EFFORT = 0.25
"""A JSON result completes the duals of a decomposed LP only if loading that LP takes no more."""
_BUNDLE_NONZEROS = 2000
"""Blocks are solved together up to this size: tiny LPs are all overhead, and a huge one has dear pivots."""

_Range = tuple[Floats, Floats]


class DualSolution(NamedTuple):
    """By name, in the model's own sense."""

    duals: dict[str, float]
    reduced_costs: dict[str, float]


@dataclass(frozen=True, eq=False)
class SolvedLp:
    """An LP with an optimal solution `x`, and what its solve has learnt about the duals."""

    model: Model
    x: Floats
    partition: Partition | None
    root_duals: Mapping[str, float]
    """In the model's own sense. After an undecomposed solve, these are all."""
    multipliers: Multipliers | None

    @property
    def is_quick(self) -> bool:
        """Whether the duals are at hand, or the LP is so small that completing them takes but a moment."""
        is_at_hand = "dual_solution" in vars(self) or self._has_all_duals
        return is_at_hand or effort.of_lp_load(self.model.matrix.nnz) <= _UNASKED_EFFORT

    @property
    def _has_all_duals(self) -> bool:
        return all(name in self.root_duals for name in self.model.row_names)

    @cached_property
    def dual_solution(self) -> DualSolution | None:
        """None if round-off keeps all duals from proving the solution optimal."""
        model, multipliers = self.model, self.multipliers
        sign = model._sign
        cost = sign * model.cost
        if multipliers is not None:
            cost -= _cut_charges(multipliers)
        if multipliers is not None and multipliers.problem.is_declared:
            # Only the pricers know the blocks, and their bounds at these duals have proved the optimum.
            return self._named(sign * multipliers.rows, sign * _reduced_costs(model, cost, multipliers.rows))
        with borrowed_solvers():
            for duals in self._candidates(cost, sign):
                if duals is not None and (proof := _proof(model, cost, self.x, duals)):
                    return self._named(sign * proof[0], sign * proof[1])
        return None

    def _candidates(self, cost: Floats, sign: float) -> Iterator[Floats | None]:
        """The cheapest first."""
        model = self.model
        if self._has_all_duals:
            yield sign * np.array([self.root_duals[name] for name in model.row_names])
        if self.partition is not None and self.multipliers is not None:
            yield _by_blocks(model, self.partition, self.x, self.multipliers, cost - sign * model.cost)
        yield _row_duals(model.matrix, (model.row_lower, model.row_upper), cost, (model.lower, model.upper), self.x)

    def _named(self, duals: Floats, reduced_costs: Floats) -> DualSolution:
        return DualSolution(
            self.model._added.own_rows(dict(zip(self.model.row_names, (duals + 0.0).tolist(), strict=True))),
            dict(zip(self.model.variable_names, (reduced_costs + 0.0).tolist(), strict=True)),
        )


def _cut_charges(multipliers: Multipliers) -> Floats:
    """What the duals of lazy constraints take off the cost of each variable of the model."""
    problem = multipliers.problem
    charges = np.zeros(len(problem.cost))
    for cut, dual in multipliers.cuts.items():
        if isinstance(cut, StructuredCut) and not cut.divisor:
            np.add.at(charges, cut.terms[:, 0].astype(np.int64), dual * cut.terms[:, 3])
    if problem.is_declared:
        return charges
    in_model = np.zeros(len(problem.model.cost))
    for block, members in zip(problem.blocks, problem.members, strict=True):
        in_model[members] += charges[block.span]
    in_model[problem.master_members] += charges[problem.components :]
    return in_model


def _by_blocks(
    model: Model, partition: Partition, x: Floats, multipliers: Multipliers, surcharge: Floats
) -> Floats | None:
    """The master's duals, with those of each block's LP at them. `surcharge` comes on top of the model's costs."""
    problem = reformulate(model, partition, aggregate=False)
    known = dict(zip(multipliers.problem.row_names, multipliers.rows.tolist(), strict=True))
    master_duals = np.array([known.get(name, 0.0) for name in problem.row_names])
    origin = np.concatenate([*(members[0] for members in problem.members), problem.master_members])
    is_own = partition.variable_block[origin] >= 0
    prices = problem.cost + surcharge[origin] * is_own - problem.matrix.T @ master_duals
    duals = np.zeros(len(model.row_names))
    master_rows = np.flatnonzero(partition.row_block < 0)
    duals[master_rows] = master_duals[: len(master_rows)]
    block_rows = groups(partition.row_block, partition.blocks)
    for bundle in _bundles(problem):
        rows = np.concatenate(block_rows[bundle])
        span = slice(problem.starts[bundle.start], problem.starts[bundle.stop])
        matrix = sparse.csr_array(sparse.block_diag([block.matrix for block in problem.blocks[bundle]], format="csr"))
        sides, bounds = (model.row_lower[rows], model.row_upper[rows]), (problem.lower[span], problem.upper[span])
        found = _row_duals(matrix, sides, prices[span], bounds, x[origin[span]], problem.cost_unit)
        if found is None:
            return None
        duals[rows] = found
    return duals


def _bundles(problem: Reformulation) -> Iterator[slice]:
    first = nonzeros = 0
    for stop, block in enumerate(problem.blocks, 1):
        nonzeros += block.matrix.nnz
        if nonzeros >= _BUNDLE_NONZEROS or stop == len(problem.blocks):
            yield slice(first, stop)
            first, nonzeros = stop, 0


def _row_duals(
    matrix: sparse.csr_array, sides: _Range, cost: Floats, bounds: _Range, x: Floats, cost_unit: float | None = None
) -> Floats | None:
    """Optimal duals of an LP that is to be minimised, of which `x` is an optimal solution."""
    if not matrix.nnz:
        return np.zeros(matrix.shape[0])
    units = row_units(matrix)
    columns = sparse.csc_array(divided(matrix, units))
    sides = sides[0] / units, sides[1] / units
    lp = LinearProgram(Limits(), cost_unit or solver_cost_unit(cost, *bounds))
    lp.load(cost, *bounds, sides, (columns.indptr, columns.indices, columns.data))
    lp.set_basis(_basis_codes(x, bounds), _basis_codes(columns @ x, sides))
    status = lp.solve()
    while status is LpStatus.INFEASIBLE and lp.loosen():
        status = lp.solve(afresh=True)
    return lp.solution()[2] / units if status is LpStatus.OPTIMAL else None


def _basis_codes(values: Floats, bounds: _Range) -> np.ndarray:
    at_lower, at_upper = (np.abs(values - bound) <= tolerances.FEASIBILITY for bound in bounds)
    return np.where(at_lower, AT_LOWER, np.where(at_upper, AT_UPPER, BASIC))


def _reduced_costs(model: Model, cost: Floats, duals: Floats) -> Floats:
    """Zero where they are round-off."""
    reduced = cost - model.matrix.T @ duals
    terms = np.abs(cost) + abs(model.matrix).T @ np.abs(duals)
    return np.where(np.abs(reduced) <= tolerances.DRIFT * terms, 0.0, reduced)


def _proof(model: Model, cost: Floats, x: Floats, duals: Floats) -> _Range | None:
    """The duals and their reduced costs, without noise, if the gap that they leave to `x` is within the tolerance."""
    unit = tolerances.cost_unit(model.cost)
    sides = np.where(duals > 0, model.row_lower, model.row_upper)
    row_distance = np.abs(model.matrix @ x - sides)
    is_noise = np.abs(duals) * largest_entries(model.matrix) <= tolerances.ZERO * unit
    duals = np.where(np.isinf(sides) | (is_noise & (row_distance > tolerances.FEASIBILITY)), 0.0, duals)
    reduced = _reduced_costs(model, cost, duals)
    distance = np.abs(x - np.where(reduced > 0, model.lower, model.upper))
    noise = tolerances.REDUCED_COST * unit + tolerances.reduced_cost_noise(cost, abs(model.matrix).T, duals)
    reduced[(np.abs(reduced) <= noise) & (distance > tolerances.FEASIBILITY)] = 0.0
    gap = np.abs(duals) @ np.where(duals != 0, row_distance, 0.0)
    gap += np.abs(reduced) @ np.where(reduced != 0, distance, 0.0)
    terms = np.abs(duals) @ (abs(model.matrix) @ np.abs(x)) + np.abs(cost) @ np.abs(x)
    return (duals, reduced) if gap <= 10 * tolerances.OPTIMALITY * unit + tolerances.CANCELLATION * terms else None
