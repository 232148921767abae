"""Solutions of the reformulation, and the rule by which a bound proves one optimal."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from . import tolerances
from .arrays import Floats, Ints, read_only, sparse_zeros
from .reformulation import Reformulation


class Columns(NamedTuple):
    """Points of one block, one to a row, and their weights."""

    points: Floats
    weights: Floats


class Narrow(NamedTuple):
    """Columns over some of a block's `size` components. The others are zero in all of them."""

    points: Floats
    weights: Floats
    components: Ints | slice
    size: int

    def widened(self, points: Floats) -> Floats:
        """Points over these components, as points over all."""
        if points.shape[1] == self.size:
            return points
        wide = sparse_zeros(len(points), self.size)
        rows, places = np.nonzero(points)
        wide[rows, np.arange(self.size)[self.components][places]] = points[rows, places]
        return wide


class NarrowColumns(Sequence[Columns]):
    """The columns of each block, which are made dense only for whoever asks: a route uses few of all edges."""

    def __init__(self, parts: list[Narrow]) -> None:
        self.parts = parts

    def __len__(self) -> int:
        return len(self.parts)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return NarrowColumns(self.parts[index])
        part = self.parts[index]
        return Columns(read_only(part.widened(part.points)), read_only(part.weights))


@dataclass(frozen=True, eq=False)
class Solution:
    """For each block class its columns, whose integer weights sum to its copies; and the master's own variables."""

    columns: Sequence[Columns]
    master_values: Floats
    _mixture: Any = field(default=None, repr=False)
    """The master's columns before they were averaged, if it comes from a solution of the master."""

    @classmethod
    def from_model(cls, problem: Reformulation, x: Floats) -> Solution:
        """The solution that corresponds to values of the model's variables."""
        return cls(
            [Columns(x[members], np.ones(len(members))) for members in problem.members], x[problem.master_members]
        )

    def to_model(self, problem: Reformulation) -> Floats:
        """The values of the model's variables."""
        if problem.is_declared:
            return self.values()
        copies = [np.repeat(points, np.round(weights).astype(int), axis=0) for points, weights in self.columns]
        return problem.to_model(copies, self.master_values)

    def values(self) -> Floats:
        """The values of the reformulation's variables: sums over the copies."""
        sums = (part.widened((part.weights @ part.points)[None])[0] for part in self._narrow)
        return np.concatenate([*sums, self.master_values])

    @property
    def _narrow(self) -> list[Narrow]:
        if isinstance(self.columns, NarrowColumns):
            return self.columns.parts
        return [Narrow(points, weights, slice(None), np.shape(points)[1]) for points, weights in self.columns]

    def _frozen(self) -> Solution:
        """A copy that nobody can change."""
        parts = [part._replace(points=np.array(part.points), weights=np.array(part.weights)) for part in self._narrow]
        return Solution(NarrowColumns(parts), read_only(np.array(self.master_values)), self._mixture)


def relative_gap(objective: float | None, bound: float) -> float:
    """The distance between the two, as a share of the objective's magnitude."""
    if objective is not None and objective == bound:
        return 0.0
    return abs(objective - bound) / abs(objective) if objective else math.inf


def slack(problem: Reformulation, cost: float) -> float:
    """Costs closer than this to the given one cannot be told from it."""
    return tolerances.optimality_slack(cost, problem.model_objective(cost), problem.cost_unit, problem.objective_step)


def round_up(problem: Reformulation, bound: float) -> float:
    """The least cost that a solution can have, given a lower bound."""
    step = problem.objective_step
    if not step or not math.isfinite(bound) or 100 * slack(problem, bound) > step:
        return bound
    return max(bound - slack(problem, bound), step * math.ceil((bound - 10 * slack(problem, bound)) / step))


def cutoff(problem: Reformulation, cost: float) -> float:
    """A node whose bound reaches this has no solution that is better than one of the given cost."""
    if not math.isfinite(cost):
        return cost
    margin = slack(problem, cost)
    # A solution whose continuous variables are not at their best may lie between two steps.
    above = round_up(problem, cost) if problem._step else cost
    return min(cost - margin, above - problem.objective_step + 20 * margin)
