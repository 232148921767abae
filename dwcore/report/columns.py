"""The columns that a solution mixes in each block."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..master.support import Mixture
from ..model import tolerances
from ..model.arrays import Bools, Floats, Ints
from ..model.block import Block
from ..model.errors import InputError
from ..model.partition import Partition
from ..model.problem import Model
from ..model.reformulation import Reformulation
from ..model.solution import Solution
from ..pricing.declared import DeclaredBlock
from ..pricing.paths.pricer import PathPricer
from .fields import WeightedColumn


class _Part(NamedTuple):
    """Points and rays of one block, one to a row."""

    points: Floats
    weights: Floats
    ray: Bools


def block_columns(
    model: Model, partition: Partition, x: Floats, problem: Reformulation | None, mixtures: Sequence[Mixture]
) -> list[list[WeightedColumn]]:
    """For each block, the columns of the first of the `mixtures` that gives its part of `x`, or else that part."""
    if problem is None:
        values, names = x.tolist(), model.variable_names
        parts = ({names[j]: values[j] for j in own.tolist() if values[j]} for own in partition.members(model))
        return [[WeightedColumn(1.0, model._added.own_variables(part), None, False)] for part in parts]
    return [
        _named(model, members, _mixed(block, x[members], 1.0, mixtures))
        for block, members in _copies_in_order(problem, partition)
    ]


def block_root_columns(problem: Reformulation, partition: Partition, root: Mixture) -> list[list[WeightedColumn]]:
    """Identical blocks share the columns of their class evenly."""
    columns = []
    for block, members in _copies_in_order(problem, partition):
        part = _part(block, root)
        columns.append(_named(problem.model, members, part._replace(weights=part.weights / block.copies)))
    return columns


def declared_columns(
    blocks: Sequence[DeclaredBlock], solution: Solution, mixtures: Sequence[Mixture]
) -> list[list[WeightedColumn]]:
    columns = []
    for declared, (points, weights) in zip(blocks, solution.columns, strict=True):
        distinct, label = np.unique(points + 0.0, axis=0, return_inverse=True)
        totals = np.bincount(label.ravel(), weights)
        parts = (_mixed(declared.block, *pair, mixtures) for pair in zip(distinct, totals.tolist(), strict=True))
        columns.append([column for part in parts for column in _with_payloads(declared, part)])
    return columns


def declared_root_columns(blocks: Sequence[DeclaredBlock], root: Mixture) -> list[list[WeightedColumn]]:
    return [_with_payloads(declared, _part(declared.block, root)) for declared in blocks]


def _copies_in_order(problem: Reformulation, partition: Partition) -> list[tuple[Block, Ints]]:
    """For each block of the partition: its class, and its variables in the order of the components."""
    copies = defaultdict(list)
    for block, members in zip(problem.blocks, problem.members, strict=True):
        for variables in members:
            copies[np.sort(variables).astype(np.int64).tobytes()].append((block, variables))
    return [copies[variables.astype(np.int64).tobytes()].pop(0) for variables in partition.members(problem.model)]


def _part(block: Block, mixture: Mixture) -> _Part:
    chosen = np.arange(*np.searchsorted(mixture.batch.block, (block.index, block.index + 1)))
    return _Part(mixture.batch.take(chosen).dense(block), mixture.weights[chosen], mixture.batch.ray[chosen])


def _single(point: Floats, weight: float) -> _Part:
    return _Part(point[None], np.array([weight]), np.zeros(1, bool))


def _mixed(block: Block, point: Floats, weight: float, mixtures: Sequence[Mixture]) -> _Part:
    """Undo the averaging of the columns that agree with a point on the bounded integer components."""
    for mixture in () if block.discrete.all() else mixtures:
        points, weights, ray = _part(block, mixture)
        agrees = ~ray & (np.abs(points - point)[:, block.discrete] <= tolerances.INTEGRALITY).all(axis=1)
        if not agrees.any():
            continue
        shares = np.where(ray, weights / block.copies, agrees * weights / weights[agrees].sum())
        slack = tolerances.FEASIBILITY + tolerances.CANCELLATION * (shares @ np.abs(points))
        if (np.abs(shares @ points - point) <= slack).all():
            return _Part(points[shares > 0], weight * shares[shares > 0], ray[shares > 0])
    return _single(point, weight)


def _named(model: Model, members: Ints, part: _Part) -> list[WeightedColumn]:
    columns = []
    for point, weight, ray in _heaviest_first(part):
        nonzeros = np.flatnonzero(point)
        names = (model.variable_names[j] for j in members[nonzeros].tolist())
        values = model._added.own_variables(dict(zip(names, point[nonzeros].tolist(), strict=True)))
        columns.append(WeightedColumn(weight, values, None, ray))
    return columns


def _with_payloads(declared: DeclaredBlock, part: _Part) -> list[WeightedColumn]:
    """Without the zero point of an optional block."""
    names = declared.block.names
    return [
        WeightedColumn(
            weight, {names[j]: float(point[j]) for j in np.flatnonzero(point)}, _payload(declared, point), ray
        )
        for point, weight, ray in _heaviest_first(part)
        if point.any() or not declared.declaration.optional
    ]


def _payload(declared: DeclaredBlock, point: Floats) -> Any:
    """The user's own object, or else the vertices of a path."""
    column = declared.column(point)
    for pricer in declared.declaration.pricers:
        if column.payload is None and isinstance(pricer, PathPricer):
            with suppress(InputError):  # another pricer of the block may have found a point that is no path
                return pricer.path(column.point)
    return column.payload


def _heaviest_first(part: _Part) -> list[tuple[Floats, float, bool]]:
    order = np.argsort(-part.weights, kind="stable")
    return list(zip(part.points[order], part.weights[order].tolist(), part.ray[order].tolist(), strict=True))
