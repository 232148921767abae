"""The master: the first stage, and for each group a variable that estimates its cost from below."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..master.mastercuts import LinearCut
from ..model import tolerances
from ..model.arrays import Floats
from ..model.partition import MASTER, Partition
from ..model.problem import Model
from ..model.reformulation import reformulate
from ..model.stages import Stages
from .affine import Affine
from .group import ScenarioGroup, part_of


class BendersMaster:
    """Its variables are those of the first stage, and then the estimates in units of the model's `cost_unit`."""

    def __init__(self, stages: Stages, groups: Sequence[ScenarioGroup], first_cuts: Sequence[Affine]) -> None:
        """`first_cuts` become rows, one for each group, so that no node is without a bound on an estimate."""
        self.stages = stages
        self.groups = groups
        self.first_stage = first_stage_of(stages)
        self._unit = tolerances.cost_unit(stages.model.cost)
        model = self._model(first_cuts)
        self.problem = reformulate(model, Partition.from_rows(model, np.full(len(model.row_lower), MASTER)))

    def values_of(self, x: Floats) -> Floats:
        """The master's variables at a point of the model."""
        costs = [group.program.cost[len(group.links) :] @ x[group.variables] for group in self.groups]
        return np.append(x[self.stages.first], np.array(costs) / self._unit)

    def joined(self, first: Floats, points: Sequence[Floats]) -> Floats:
        """The point of the model that consists of a first stage and a point of each group's program."""
        x = np.empty(len(self.stages.model.cost))
        x[self.stages.first] = first
        for group, point in zip(self.groups, points, strict=True):
            x[group.variables] = point[len(group.links) :]
        return x

    def optimality_cut(self, index: int, minorant: Affine, cost: float) -> LinearCut:
        """The estimate of a group is at least a function of its links.

        The row is scaled so that the violations which the engine overlooks, summed over all groups, stay within the
        optimality tolerance at this `cost`.
        """
        slack = tolerances.optimality_slack(cost, self.stages.model.from_cost(cost), self._unit)
        scale = 2.0 ** math.ceil(math.log2(len(self.groups) * tolerances.FEASIBILITY / slack))
        terms = self._terms(index, -scale * minorant.slopes)
        terms[len(self.stages.first) + index] = scale * self._unit
        return LinearCut(terms, lower=scale * minorant.constant)

    def feasibility_cut(self, index: int, violation: Affine) -> LinearCut:
        """A function of a group's links is at most zero."""
        return LinearCut(self._terms(index, -violation.slopes), lower=violation.constant)

    def _terms(self, index: int, coefficients: Floats) -> dict[int, float]:
        return dict(zip(self.groups[index].links.tolist(), coefficients.tolist(), strict=True))

    def _model(self, cuts: Sequence[Affine]) -> Model:
        model, first, count = self.stages.model, self.first_stage, len(self.groups)
        rows = np.repeat(np.arange(count), [len(group.links) for group in self.groups])
        columns = np.concatenate([group.links for group in self.groups])
        values = np.concatenate([-cut.slopes / self._unit for cut in cuts])
        slopes = sparse.csr_array((values, (rows, columns)), shape=(count, len(first.cost)))
        no_estimates = sparse.csr_array((len(first.row_lower), count))
        free = np.full(count, np.inf)
        return Model(
            np.append(first.cost, np.full(count, self._unit)) * model._sign,
            sparse.vstack((sparse.hstack((first.matrix, no_estimates)), sparse.hstack((slopes, sparse.eye(count))))),
            np.append(first.row_lower, [cut.constant / self._unit for cut in cuts]),
            np.append(first.row_upper, free),
            lower=np.append(first.lower, -free),
            upper=np.append(first.upper, free),
            integer=np.append(first.integer, np.zeros(count)),
            maximize=model.maximize,
            constant=model.constant,
            variable_names=[*first.variable_names, *(f"recourse_{k + 1}" for k in range(count))],
            row_names=[*first.row_names, *(f"first_cut_{k + 1}" for k in range(count))],
            name=model.name,
        )


def first_stage_of(stages: Stages) -> Model:
    return part_of(stages.model, np.flatnonzero(stages.row_block == MASTER), stages.first)
