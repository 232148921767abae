"""A solution of the master, fractional or not: its columns of positive weight."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..model.arrays import Bools, Floats, read_only
from ..model.block import Block
from ..model.reformulation import Reformulation
from ..model.solution import Columns, Narrow, NarrowColumns, Solution
from ..model.tolerances import FEASIBILITY, INTEGRALITY
from .columns import Batch
from .terms import PackedCuts


def fractional(values: Any) -> Any:
    """Whether a number, or each entry of an array, is further from an integer than the solver tolerates."""
    return np.abs(values - np.round(values)) > INTEGRALITY


class Mixture(NamedTuple):
    """Points and rays, sorted by block, and their weights."""

    batch: Batch
    weights: Floats


class Support:
    def __init__(self, problem: Reformulation, batch: Batch, weights: Floats, master_values: Floats) -> None:
        order = np.argsort(batch.block, kind="stable")
        self.problem, self.batch, self.weights = problem, batch.take(order), weights[order]
        self._edges = np.searchsorted(self.batch.block, np.arange(len(problem.blocks) + 1))
        self._narrow: dict[int, Narrow] = {}
        values = self.batch.total(self.weights, len(problem.cost))
        values[problem.components :] = master_values
        self.values = read_only(values)

    @classmethod
    def of(cls, problem: Reformulation, solution: Solution) -> Support:
        parts = list(zip(problem.blocks, solution._narrow, strict=True))
        batch = Batch.join([Batch.of_narrow(block, columns) for block, columns in parts])
        return cls(
            problem, batch, np.concatenate([[], *(columns.weights for _, columns in parts)]), solution.master_values
        )

    @property
    def mixture(self) -> Mixture:
        return Mixture(self.batch, self.weights)

    def columns(self, block: Block) -> Columns:
        part = self.narrow(block)
        return Columns(read_only(part.widened(part.points)), part.weights)

    def narrow(self, block: Block) -> Narrow:
        """Columns that agree on their bounded integer components are averaged, and rays are shared among the copies."""
        if block.index not in self._narrow:
            chosen = np.arange(*self._edges[block.index : block.index + 2])
            points, weights, components, size = self.batch.take(chosen).narrow(block, self.weights[chosen])
            ray = self.batch.ray[chosen]
            if ray.any():
                points, weights = points[~ray] + weights[ray] @ points[ray] / weights[~ray].sum(), weights[~ray]
            discrete, first = block.discrete[components], dict[bytes, int]()
            labels = np.array(
                [first.setdefault(key.tobytes(), len(first)) for key in points[:, discrete] + 0.0], dtype=int
            )
            if len(first) < len(points):
                shares = (labels == np.arange(len(first))[:, None]) * weights
                weights = shares.sum(axis=1)
                points = shares @ points / weights[:, None]
                points[:, discrete] = np.round(points[:, discrete])
            self._narrow[block.index] = Narrow(read_only(points), read_only(weights), components, size)
        return self._narrow[block.index]

    @cached_property
    def fractional_variables(self) -> Bools:
        return read_only(self.problem.integer & fractional(self.values))

    @cached_property
    def fractional_blocks(self) -> tuple[Block, ...]:
        suspects = np.unique(self.batch.block[fractional(self.weights)]).tolist()
        blocks = (self.problem.blocks[index] for index in suspects)
        return tuple(block for block in blocks if fractional(self.narrow(block).weights).any())

    @cached_property
    def is_integral(self) -> bool:
        # The rows of a single block also hold for a mixture of its points, so there integral values are enough.
        if self.fractional_variables.any():
            return False
        return not any(block.copies > 1 or block.declared for block in self.fractional_blocks)

    def solution(self) -> Solution:
        """The solution that an integral support stands for. The values of single variables are not rounded yet."""
        values = self.values
        columns = []
        for block in self.problem.blocks:
            if block.copies > 1 or block.declared:
                points, weights, components, size = self.narrow(block)
                columns.append(Narrow(points[weights > 0.5], np.round(weights[weights > 0.5]), components, size))
            else:
                columns.append(Narrow(values[None, block.span], np.ones(1), slice(None), block.size))
        return Solution(NarrowColumns(columns), values[self.problem.components :], self.mixture)

    def violations(self, cuts: PackedCuts) -> Floats:
        """By how much each cut is violated; 0 where that is within the tolerance."""
        activity = cuts.activity(cuts.coefficients(self.batch), self.weights, self.values)
        excess = np.maximum(cuts.lower - activity, activity - cuts.upper)
        return np.where(excess > 0.5 * FEASIBILITY, excess, 0.0)

    def excluded(self, lower: Floats, upper: Floats) -> float:
        """How far bounds cut it off: the weight of the columns outside, or the excess of a variable."""
        hidden = self.weights[~self.batch.within(lower, upper, self.problem.block_of)].sum()
        copies = self.problem.copies
        excess = np.maximum(copies * lower - self.values, self.values - copies * upper).max(initial=0.0)
        distance = float(excess if excess > 0.5 * FEASIBILITY else hidden)
        return distance if distance > 0.5 * FEASIBILITY else 0.0
