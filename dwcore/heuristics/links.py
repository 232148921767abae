"""Fixes the linking variables, after which the blocks can be solved apart."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..model.arrays import Floats
from ..model.block import Block
from ..model.problem import Model
from ..model.solution import Columns, Solution
from ..model.tolerances import INTEGRALITY
from ..tree.contracts import Heuristic
from ..tree.node import Node
from ..tree.view import SolveView


class FixedLinks(Heuristic):
    """Solves one block after the other, each with the links that are fixed so far, and fixes the rest as it proposes.

    A first pass begins with all links at the master's rounded values. A second begins at a random block, with only
    the integer links on which the blocks agree. It needs blocks that have rows and no copies.
    """

    name = "links"
    during_root = True

    def search(self, node: Node) -> Iterator[Solution]:
        if not _applies(node):
            return
        integer, values = node.problem.integer, np.clip(node.values, node.lower, node.upper)
        rounded = np.where(integer, np.round(values), values)
        agreed = np.where(integer & (np.abs(values - rounded) <= INTEGRALITY), rounded, np.nan)
        for fixed in (rounded, agreed):
            yield from _block_by_block(node, node.duals, fixed, int(node.random.integers(len(node.blocks))))


def _applies(view: SolveView) -> bool:
    problem = view.problem
    return len(problem.ties.row) > 0 and not problem.is_declared and bool((problem.copies == 1).all())


def _block_by_block(view: SolveView, duals: Floats, fixed: Floats, first: int) -> Iterator[Solution]:
    """`fixed` has NaN for the links that are open. The blocks go from `first` to the last, and then backwards."""
    problem, ties = view.problem, view.problem.ties
    cost = problem.cost - duals[: len(problem.row_lower)] @ problem.matrix
    link_of = np.full(len(cost), -1)
    link_of[ties.copy] = ties.link
    x = np.full(len(cost), np.nan)
    x[ties.link] = fixed[ties.link]
    for block in (*view.blocks[first:], *reversed(view.blocks[:first])):
        links = link_of[block.span]
        held = np.where(links >= 0, x[links], np.nan)
        point = _solved(view, block, np.where(np.isnan(held), cost[block.span], 0.0), held)
        if point is None:
            return
        x[block.span] = point
        x[links[links >= 0]] = point[links >= 0]
    if (values := _completed(view, x)) is not None:
        columns = [Columns(values[None, block.span], np.ones(1)) for block in view.blocks]
        yield Solution(columns, values[problem.components :])


def _solved(view: SolveView, block: Block, cost: Floats, held: Floats) -> Floats | None:
    lower, upper = (np.where(np.isnan(held), bound, held) for bound in (block.lower, block.upper))
    if (point := view.price(block, cost, lower, upper)) is not None:
        return point
    rows = block.matrix, block.row_lower, block.row_upper
    return view.search_mip(Model(cost, *rows, lower=lower, upper=upper, integer=block.integer))


def _completed(view: SolveView, x: Floats) -> Floats | None:
    """With the best values of the master's other variables, and of all continuous ones if a link is continuous."""
    problem = view.problem
    free = np.isnan(x)
    if not problem.integer[problem.ties.link].all():
        free |= ~problem.integer
    if not free.any():
        return x
    matrix, row_lower, row_upper, _ = problem.all_rows
    x = np.where(free, 0.0, x)
    used, part = matrix @ x, matrix[:, np.flatnonzero(free)]
    rows = np.flatnonzero(np.diff(part.indptr))
    rest = Model(
        problem.cost[free],
        part[rows],
        (row_lower - used)[rows],
        (row_upper - used)[rows],
        lower=problem.lower[free],
        upper=problem.upper[free],
        integer=problem.integer[free],
    )
    if (values := view.search_mip(rest, view.cutoff - float(problem.cost @ x))) is None:
        return None
    x[free] = values
    return x
