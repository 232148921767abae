"""Fixes the linking variables, after which the blocks can be solved apart."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..linking.neighbourhoods import NeighbourhoodSearch
from ..model.arrays import Bools, Floats
from ..model.block import Block
from ..model.problem import Model
from ..model.solution import Solution
from ..model.tolerances import INTEGRALITY
from ..tree.contracts import Heuristic
from ..tree.node import Node
from ..tree.view import SolveView, Start
from .neighbourhood import completions


class FixedLinks(Heuristic):
    """Solves one block after the other, each with the links that are fixed so far, and fixes the rest as it proposes.

    A first pass begins with all links at the master's rounded values. A second begins at a random block, with only
    the integer links on which the blocks agree. It needs blocks that have rows and no copies.

    Along a chain, one pass comes before the root, and a `NeighbourhoodSearch` improves the incumbent where the
    master's solution differs from it.
    """

    name = "links"
    during_root = True

    def __init__(self) -> None:
        self._neighbourhoods: NeighbourhoodSearch | None = None

    def before_root(self, start: Start) -> Iterator[Solution]:
        if _applies(start) and _is_chain(start) and start.incumbent is None:
            yield from _block_by_block(start, start.duals, np.full(len(start.problem.cost), np.nan), 0)

    def search(self, node: Node) -> Iterator[Solution]:
        if not _applies(node):
            return
        integer, values = node.problem.integer, np.clip(node.values, node.lower, node.upper)
        rounded = np.where(integer, np.round(values), values)
        agreed = np.where(integer & (np.abs(values - rounded) <= INTEGRALITY), rounded, np.nan)
        for fixed in (rounded, agreed):
            yield from _block_by_block(node, node.duals, fixed, int(node.random.integers(len(node.blocks))))
        if _is_chain(node) and node.incumbent is not None:
            x = node.incumbent.to_model(node.problem)
            differs = np.abs(values - node.incumbent.values()) > INTEGRALITY
            origin = np.concatenate([*(members[0] for members in node.problem.members), node.problem.master_members])
            yield from self._improved(node, x, np.bincount(origin, differs) > 0)

    def _improved(self, view: SolveView, x: Floats, wanted: Bools) -> Iterator[Solution]:
        """Search around the wanted variables of a point of the model, and again wherever that has gained."""
        problem = view.problem
        if self._neighbourhoods is None or self._neighbourhoods.problem is not problem:
            self._neighbourhoods = NeighbourhoodSearch(problem, view.random)
        while (wanted := self._neighbourhoods.improve(x, wanted, view.spend)).any():
            yield Solution.from_model(problem, x.copy())


def _is_chain(view: SolveView) -> bool:
    problem, ties = view.problem, view.problem.ties
    return bool(problem.integer.any()) and ties.dominate(len(problem.row_lower)) and ties.form_chain(len(view.blocks))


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
    # The master's other variables are left to find, and so are all continuous ones if a link is continuous.
    yield from completions(view, x, np.isnan(x) | (~problem.integer & (not problem.integer[ties.link].all())))


def _solved(view: SolveView, block: Block, cost: Floats, held: Floats) -> Floats | None:
    lower, upper = (np.where(np.isnan(held), bound, held) for bound in (block.lower, block.upper))
    if (point := view.price(block, cost, lower, upper)) is not None:
        return point
    rows = block.matrix, block.row_lower, block.row_upper
    return view.search_mip(Model(cost, *rows, lower=lower, upper=upper, integer=block.integer))
