"""Chains of overlapping knapsacks, as in packing over time: each item weighs on a short stretch of the rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..model.arrays import Ints
from ..model.partition import LINKING, MASTER, Partition
from ..model.problem import Model
from ..model.reformulation import reformulate
from ..model.tolerances import cost_tolerance
from ..pricing.recognition import find_kernel
from .graph import Border, Graph
from .staircase import levels

_FEWEST_BLOCKS = 8
"""A shorter chain is solved as fast undecomposed."""
_FEWEST_LEVELS = 12
_LEAST_OVERLAP = 4
"""The mean number of rows of an item. With fewer, a few rows in the master separate the blocks as well."""
_GROWTHS = (5.0, 3.5, 2.7, 2.2, 1.8)
"""A block has one of these multiples of the variables of a row: the greatest at which it is still priced quickly."""
_SAMPLES = 3
_QUICK_STEPS = 20_000_000
_SMOOTHINGS = 4


def by_chain(graph: Graph) -> Partition | None:
    """Short stretches of rows as blocks, linked by the items that reach from one into the next."""
    if not _has_only_knapsacks(graph) or (order := _order(graph)) is None:
        return None
    place = np.argsort(order)
    first = np.full(graph.variables, len(order))
    np.minimum.at(first, graph.entry_variable, place[graph.entry_row])
    entered = np.cumsum(np.bincount(first, minlength=len(order) + 1))[:-1]
    for growth in _GROWTHS:
        blocks = round(entered[-1] / ((growth - 1) * graph.row_sizes.mean()))
        if blocks < _FEWEST_BLOCKS:
            continue
        stretch = np.unique((entered - 1) * blocks // entered[-1], return_inverse=True)[1]
        row_block = np.where(graph.row_sizes > 0, stretch[place], MASTER)
        if _are_quick(graph.model, row_block):
            return Partition.from_rows(graph.model, row_block)
    return None


def _are_quick(model: Model, row_block: Ints) -> bool:
    """Whether a kernel soon solves most of a sample of the blocks, each with an even share of its links' costs."""
    partition, count = Partition.from_rows(model, row_block), int(row_block.max()) + 1
    cost = model._minimised * np.where(partition.variable_block == LINKING, 0.5, 1.0)
    sample = np.where(np.isin(row_block, count * np.arange(1, _SAMPLES + 1) // (_SAMPLES + 1)), row_block, MASTER)
    problem = reformulate(model, Partition.from_rows(model, sample), aggregate=False)
    quick = 0
    for block, (members,) in zip(problem.blocks, problem.members, strict=True):
        if kernel := find_kernel(block):
            points, bound = replace(kernel, budget=_QUICK_STEPS).run(cost[members], block.lower, block.upper)
            quick += bool(len(points)) and cost[members] @ points[0] <= bound + cost_tolerance(bound)
    return 2 * quick > len(problem.blocks)


def _has_only_knapsacks(graph: Graph) -> bool:
    model, weights = graph.model, graph.model.matrix.data
    is_binary = model.integer.all() and (model.upper - model.lower <= 1).all()
    if not is_binary or not graph.variables or len(weights) < _LEAST_OVERLAP * graph.variables:
        return False
    positive = graph.count(weights > 0)
    packs = np.where(positive > 0, (positive == graph.row_sizes) & np.isinf(model.row_lower), np.isinf(model.row_upper))
    return bool(packs[graph.row_sizes > 0].all() and (np.abs(weights) != 1).mean() > 0.5)


def _order(graph: Graph) -> Ints | None:
    """The rows from one end of the chain to the other; None unless they are connected and the chain is long."""
    level = levels(graph.adjacency(Border()), int(graph.row_sizes.argmax()))[: graph.rows]
    if (level[graph.row_sizes > 0] < 0).any() or level.max() < _FEWEST_LEVELS:
        return None
    matrix = graph.model.matrix
    pattern = sparse.csr_array((np.ones(len(matrix.data)), matrix.indices, matrix.indptr), shape=matrix.shape)
    position = level.astype(float)
    for _ in range(_SMOOTHINGS):
        centres = position @ pattern / np.maximum(graph.variable_sizes, 1)
        position = pattern @ centres / np.maximum(graph.row_sizes, 1)
    return np.argsort(position, kind="stable")
