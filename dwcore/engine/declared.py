"""A declared model, made ready for the engine."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from ..master.columns import EMPTY, Batch
from ..model.declared import Column, DeclaredModel, reformulate_declared
from ..model.errors import InputError
from ..model.problem import find_violation
from ..model.solution import Narrow, NarrowColumns, Solution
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
            batches.append(self._points(declared, [*zero, *declared.declaration.columns], "columns", strict))
        return batches

    def start_solution(self, start: Any, *, strict: bool = True) -> Solution:
        """`start` has, for each block, a column for each copy in use; then the values of the master's variables."""
        own = len(self.problem.master_members) - len(self._linked)
        if not isinstance(start, list | tuple) or len(start) != len(self._blocks) + bool(own):
            then = ", and then the values of the master's variables" if own else ""
            raise InputError(f"start: a declared model takes a list with the columns of each block{then}")
        parts = []
        for declared, given in zip(self._blocks, start, strict=False):
            batch, copies = self._points(declared, given, "start", strict), declared.block.copies
            unused = copies - batch.size
            if unused < 0 or (unused and not declared.declaration.optional):
                raise InputError(f"start: block {declared.block.index} has {copies} copies, but {batch.size} columns")
            idle = Batch.of(declared.block, np.zeros((int(unused > 0), declared.block.size)))
            weights = np.append(np.ones(batch.size), [unused] * idle.size)
            parts.append(Batch.join([batch, idle]).narrow(declared.block, weights))
        columns = NarrowColumns(parts)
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
        return list(map(_used, self._blocks, solution._narrow))

    def _points(self, declared: DeclaredBlock, columns: Any, option: str, strict: bool) -> Batch:
        """`columns` are vectors or `Column`s, or the rows of a sparse matrix."""
        block = declared.block
        where = f"{option}, block {block.index}"
        try:
            if not sparse.issparse(columns):
                batch = Batch.join([EMPTY, *(Batch.of(block, declared.point(column)[None]) for column in columns)])
            elif columns.ndim == 2 and columns.shape[1] == declared.size:
                batch = Batch.of_sparse(block, columns)
            else:
                raise ValueError(f"the matrix needs {declared.size} columns, not the shape {columns.shape}")
        except (TypeError, ValueError) as error:
            raise InputError(f"{where}: {error}") from None
        own = batch.index - block.variables.start
        exact = np.where(block.integer[own], np.round(batch.value), batch.value)
        is_plain = np.isfinite(exact) & (batch.value == exact.clip(block.lower[own], block.upper[own]))
        if strict and not (is_plain.all() and (block.lower <= 0).all() and (block.upper >= 0).all()):
            for violation in filter(None, (find_violation(block, point) for point in batch.dense(block))):
                kind, name, value = violation[0], block.names[violation[1]], violation[2]
                raise InputError(f"{where}: a column has {value:g} for {name}, against its {kind} condition")
        if is_plain.all():
            return batch
        return Batch.of_sparse(block, sparse.csr_array((exact, own, batch.indptr), shape=(batch.size, block.size)))


def _used(declared: DeclaredBlock, part: Narrow) -> list[Column]:
    given = np.asarray(part.points, dtype=float)
    kept = given.any(axis=1) | (not declared.declaration.optional)
    points = part.widened(given[kept])
    is_bare = not declared._payloads and not declared.declaration.column_costs  # which spares a dense copy
    columns = map(Column if is_bare else declared.column, points)
    return [column for column, weight in zip(columns, part.weights[kept], strict=True) for _ in range(round(weight))]
