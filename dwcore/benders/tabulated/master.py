"""The master of tabulated blocks, and its relaxation over ranges of tenders."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...backends.checked import CheckedLp
from ...backends.highs import LpStatus
from ...model import tolerances
from ...model.arrays import Floats, Ints
from ...model.partition import MASTER, Partition
from ...model.problem import Model
from ...model.reformulation import reformulate
from ...model.stages import Stages
from ...model.tenders import Tenders
from ...runtime import effort
from ...runtime.limits import Limits
from ..master import first_stage_of
from . import steps_compiled as compiled


class Ranges(NamedTuple):
    """Bounds on the first stage, and on the greatest level of each tender that a part needs."""

    lower: Floats
    upper: Floats
    low: Ints
    high: Ints


@dataclass(frozen=True, eq=False)
class TenderRelaxation:
    ranges: Ranges
    bound: float
    first: Floats
    """The first stage of its solution."""
    at: Ints
    """The levels that this reaches."""
    duals: Floats
    """Of the first stage's rows, and then of the tenders."""
    steps: list[Floats]
    """The step function of each tender, at its levels in the ranges."""
    hull_values: Floats
    """What the LP counts for each of them."""


class TenderMaster:
    """Its variables are the first stage, the level of each tender, and the cost of the blocks in units of `cost_unit`.

    Within ranges, the blocks cost at least a sum of step functions of single tenders, whose convex hulls enter an LP.
    """

    def __init__(self, stages: Stages, tenders: Tenders, limits: Limits) -> None:
        self.stages = stages
        self.tenders = tenders
        self.first_stage = first = first_stage_of(stages)
        self._limits = limits
        self._tables = tuple(tenders.tables)
        self._unit = tolerances.cost_unit(stages.model.cost)
        self._rows = sparse.coo_array(sparse.vstack((first.matrix, tenders.matrix)))
        model = self._model()
        self.problem = reformulate(model, Partition.from_rows(model, np.full(len(model.row_lower), MASTER)))

    def values_of(self, x: Floats) -> Floats:
        """The master's variables at a point of the model."""
        model, first = self.stages.model, x[self.stages.first]
        own = self.stages.variable_block != MASTER
        cost = model.cost[own] @ x[own] * model._sign
        return np.concatenate((first, self.tenders.matrix @ first, [cost / self._unit]))

    def ranges_of(self, lower: Floats, upper: Floats) -> Ranges:
        """For bounds on the master's variables."""
        count, tenders = len(self.first_stage.cost), self.tenders
        low = tenders.reached(np.nextafter(lower[count:-1], -np.inf)) + 1
        return Ranges(lower[:count], upper[:count], low, tenders.reached(upper[count:-1]))

    def bounds_of(self, ranges: Ranges) -> tuple[Floats, Floats]:
        """The reverse of `ranges_of`."""
        levels, problem = self.tenders.levels, self.problem
        lower = np.concatenate((ranges.lower, levels[ranges.low], problem.lower[-1:]))
        return lower, np.concatenate((ranges.upper, levels[ranges.high], problem.upper[-1:]))

    def completed(self, first: Floats, at: Ints) -> Floats:
        """The point of the model with this first stage, and with the cheapest points that these levels allow."""
        _, best = compiled.cheapest(self._tables, at)
        x = np.empty(len(self.stages.model.cost))
        x[self.stages.first] = first
        for part, point in zip(self.tenders.parts, best - self.tenders.tables.point_starts[:-1], strict=True):
            x[part.variables] = part.points[point]
        return x

    def part_costs(self, at: Ints) -> Floats:
        """The least cost of each part at these levels."""
        costs, best = compiled.cheapest(self._tables, at)
        return costs[best]

    def part_bounds(self, ranges: Ranges, at: Ints) -> Floats:
        """What the step functions of some ranges make of `part_costs`."""
        return self._steps(ranges._replace(low=np.array(ranges.low)), at)[0]

    def relax(self, ranges: Ranges) -> TenderRelaxation | LpStatus:
        """Or how the LP ended, if it has no optimum. `INFEASIBLE` is proven."""
        ranges = ranges._replace(low=np.array(ranges.low))
        base, drops = self._steps(ranges, ranges.high)
        if base.max() == math.inf or (ranges.low > ranges.high).any():
            return LpStatus.INFEASIBLE
        levels, steps, widths, rises = self.tenders.levels, [], [], []
        for low, high in zip(ranges.low.tolist(), ranges.high.tolist(), strict=True):
            steps.append(np.append(np.cumsum(drops[high:low:-1])[::-1], 0.0))
            corners = compiled.lower_hull(levels[low : high + 1], steps[-1])
            widths.append(np.diff(levels[low + corners]))
            rises.append(-np.diff(steps[-1][corners]))
        owner = np.repeat(np.arange(len(steps)), [len(width) for width in widths])
        cost = np.concatenate((self.first_stage.cost, *rises))
        bounds = np.append(ranges.lower, np.zeros(len(owner))), np.append(ranges.upper, np.ones(len(owner)))
        lp = self._lp(ranges, owner, np.concatenate(widths))
        answer = lp.solve(cost, *bounds)
        if answer.status is not LpStatus.OPTIMAL:
            return answer.status
        count = len(ranges.lower)
        hull_values = np.bincount(owner, (cost * answer.x)[count:], len(steps)).astype(float)
        noise = tolerances.ROUNDOFF * float(np.abs(base).sum() + hull_values.sum())
        bound = lp.bound(cost, *bounds, answer) + float(base.sum()) - noise
        first = np.clip(answer.x[:count], ranges.lower, ranges.upper)
        at = np.clip(self.afforded(first, first), ranges.low, ranges.high)
        return TenderRelaxation(ranges, bound, first, at, answer.duals, steps, hull_values)

    def afforded(self, lower: Floats, upper: Floats, slack: float = tolerances.LP) -> Ints:
        """The greatest levels that a first stage between these bounds can reach, with some slack."""
        matrix = self.tenders.matrix
        terms = matrix.data * np.where(matrix.data > 0, upper[matrix.indices], lower[matrix.indices])
        widened = terms + tolerances.ROUNDOFF * np.abs(terms)
        return self.tenders.reached(np.add.reduceat(widened, matrix.indptr[:-1]) + slack)

    def narrowed(self, relaxation: TenderRelaxation, room: float) -> Ranges:
        """The ranges without the levels at their ends that lift the Lagrangian bound by more than this."""
        ranges, levels = relaxation.ranges, self.tenders.levels
        duals = np.maximum(relaxation.duals[len(self.first_stage.row_lower) :], 0.0)
        low, high = np.array(ranges.low), np.array(ranges.high)
        for j, steps in enumerate(relaxation.steps):
            terms = duals[j] * levels[low[j] : high[j] + 1]
            values = steps + terms
            noise = tolerances.ROUNDOFF * (steps + np.abs(terms).max())
            low[j], high[j] = low[j] + np.flatnonzero(values - values.min() - noise <= room)[[0, -1]]
        return ranges._replace(low=low, high=high)

    def _steps(self, ranges: Ranges, at: Ints) -> tuple[Floats, Floats]:
        drops = np.zeros(len(self.tenders.levels))
        self._limits.effort += effort.of_tender_steps(len(self.tenders.tables.entry_point))
        return compiled.find_steps(self._tables, ranges.low, ranges.high, at, drops), drops

    def _lp(self, ranges: Ranges, owner: Ints, widths: Floats) -> CheckedLp:
        """After the first stage come the pieces of the hulls. Each lets its tender stay by its width below the top."""
        first, rows = self.first_stage, self._rows
        row = np.append(rows.row, len(first.row_lower) + owner)
        column = np.append(rows.col, len(first.cost) + np.arange(len(owner)))
        shape = rows.shape[0], len(first.cost) + len(owner)
        matrix = sparse.csr_array((np.append(rows.data, widths), (row, column)), shape=shape)
        row_lower = np.append(first.row_lower, self.tenders.levels[ranges.high])
        row_upper = np.append(first.row_upper, np.full(len(ranges.high), np.inf))
        return CheckedLp(matrix, row_lower, row_upper, self._limits, self._unit)

    def _model(self) -> Model:
        model, first, tenders, count = self.stages.model, self.first_stage, self.tenders, len(self.tenders)
        least = np.minimum.reduceat(tenders.tables.costs, tenders.tables.point_starts[:-1])
        least = least[np.isfinite(least)].sum()
        levels = -sparse.eye_array(self._rows.shape[0], count, k=-len(first.row_lower))
        names = [f"tender_{j + 1}" for j in range(count)]
        return Model(
            np.concatenate((first.cost, np.zeros(count), [self._unit])) * model._sign,
            sparse.hstack((self._rows, levels, sparse.csr_array((self._rows.shape[0], 1)))),
            np.append(first.row_lower, np.zeros(count)),
            np.append(first.row_upper, np.full(count, np.inf)),
            lower=np.concatenate((first.lower, tenders.levels[tenders.level_starts[:-1]], [least / self._unit])),
            upper=np.concatenate((first.upper, tenders.levels[tenders.level_starts[1:] - 1], [np.inf])),
            integer=np.append(first.integer, np.zeros(count + 1)),
            maximize=model.maximize,
            constant=model.constant,
            variable_names=[*first.variable_names, *names, "recourse"],
            row_names=[*first.row_names, *names],
            name=model.name,
        )
