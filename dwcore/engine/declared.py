"""A declared model, made ready for the engine."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..master.columns import Batch
from ..model.arrays import Floats
from ..model.declared import Column, DeclaredModel, reformulate_declared
from ..model.errors import InputError
from ..model.problem import find_violation
from ..model.solution import Columns, Solution
from ..pricing.declared import DeclaredBlock, DeclaredPricer


class Declared:
    def __init__(self, model: DeclaredModel) -> None:
        self.problem = reformulate_declared(model)
        ties = sum(map(len, model._links))
        self.duals = None if model._duals is None else np.append(model._duals, np.zeros(ties))
        self._linked = [link[0] for link in model._links]
        """A component of each link."""
        self._blocks = [DeclaredBlock(*pair) for pair in zip(model._blocks, self.problem.blocks, strict=True)]
        self.pricers = [DeclaredPricer(block, pricer) for block in self._blocks for pricer in block.declaration.pricers]

    def inherit(self, earlier: Declared) -> None:
        """Know the payloads, and what labelling has learnt, from a solve that had the first of these blocks."""
        for ours, theirs in zip(self._blocks, earlier._blocks, strict=False):
            ours.inherit(theirs)
        for pricer, before in zip(self.pricers, earlier.pricers, strict=False):
            if pricer.paths and before.paths:
                pricer.paths.search = before.paths.search

    def start_columns(self, *, strict: bool = True) -> list[Batch]:
        batches = []
        for declared in self._blocks:
            zero = [np.zeros(declared.size)] * declared.declaration.optional
            points = self._points(declared, [*zero, *declared.declaration.columns], "columns", strict)
            batches.append(Batch.of(declared.block, points))
        return batches

    def start_solution(self, start: Any, *, strict: bool = True) -> Solution:
        """`start` has, for each block, a column for each copy in use; then the values of the master's variables."""
        own = len(self.problem.master_members) - len(self._linked)
        if not isinstance(start, list | tuple) or len(start) != len(self._blocks) + bool(own):
            then = ", and then the values of the master's variables" if own else ""
            raise InputError(f"start: a declared model takes a list with the columns of each block{then}")
        columns = []
        for declared, given in zip(self._blocks, start, strict=False):
            points, copies = self._points(declared, given, "start", strict), declared.block.copies
            unused = copies - len(points)
            if unused < 0 or (unused and not declared.declaration.optional):
                raise InputError(f"start: block {declared.block.index} has {copies} copies, but {len(points)} columns")
            points = np.vstack((points, np.zeros((int(unused > 0), declared.block.size))))
            columns.append(Columns(points, np.append(np.ones(copies - unused), [unused] * (unused > 0))))
        try:
            values = np.array(start[-1] if own else (), dtype=float).reshape(own)
        except (TypeError, ValueError):
            raise InputError(f"start: the last entry must hold the values of the master's {own} variables") from None
        solution = Solution(columns, np.append(values, [columns[block].points[0, j] for block, j in self._linked]))
        if strict and (violation := self.problem.model.violation(solution.values())):
            raise InputError(f"start: the start solution is infeasible: {violation}")
        return solution

    def used_columns(self, solution: Solution) -> list[list[Column]]:
        """For each block, a column for each copy, without those of an optional block that stay at zero."""
        return [
            [
                column
                for point, weight in zip(*columns, strict=True)
                if point.any() or not declared.declaration.optional
                for column in [declared.column(point)] * round(weight)
            ]
            for declared, columns in zip(self._blocks, solution.columns, strict=True)
        ]

    def _points(self, declared: DeclaredBlock, columns: Iterable[Any], option: str, strict: bool) -> Floats:
        where = f"{option}, block {declared.block.index}"
        try:
            points = np.array([declared.point(column) for column in columns]).reshape(-1, declared.block.size)
        except (TypeError, ValueError) as error:
            raise InputError(f"{where}: {error}") from None
        for point in points if strict else ():
            if violation := find_violation(declared.block, point):
                kind, name, value = violation[0], declared.block.names[violation[1]], violation[2]
                raise InputError(f"{where}: a column has {value:g} for {name}, against its {kind} condition")
        return np.where(declared.block.integer, np.round(points), points) + 0.0
