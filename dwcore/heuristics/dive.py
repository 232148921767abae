"""Diving with limited discrepancy: fix columns, price the rest again, and back up a little when that fails."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..colgen.relaxation import MasterStatus
from ..model.arrays import Floats
from ..model.block import Block, Bound
from ..model.solution import Solution
from ..model.tolerances import INTEGRALITY
from ..tree.contracts import Heuristic
from ..tree.decisions import Child
from ..tree.node import Node

_DISCREPANCIES = 2
_ROUNDS = 4
"""Pricing rounds after each step."""
_HASTY_SHARE = 0.3
_RETRY_SHARE = 0.3
"""After its first descent, a dive at the root may go on for this share of the effort spent until then.

Fixing and the tree's targets both live on a good first incumbent.
"""

Fix = tuple[Block, Floats, int]


@dataclass(frozen=True, eq=False)
class _Step:
    node: Node
    tabu: frozenset[tuple[int, bytes]]
    discrepancies: int
    hasty: bool
    """Also fix the single blocks whose column is integral already: fewer steps, worse solutions."""


class Dive(Heuristic):
    """Rounds the master's weights one column at a time, and prices again after each."""

    name = "dive"
    share = 0.15  # more than the others, as it alone prices new columns
    during_root = True
    _paused: _Step | None = None
    """Where a descent goes on when the root next makes way."""

    def search(self, node: Node) -> Iterator[Solution]:
        """The engine takes the solutions from the probes, so nothing is yielded."""
        if node.incumbent is not None and 2 * len(node.problem.ties.row) > len(node.problem.row_lower):
            return  # each fixed column fixes links in other blocks, which makes every step as dear as a root
        hasty = node.random.random() < _HASTY_SHARE or not node.depth
        first, last = _Step(node, frozenset(), _DISCREPANCIES, hasty), math.inf
        paused, self._paused = self._paused, None
        if node._relaxation.status is MasterStatus.EXHAUSTED:  # an unfinished root keeps half of the effort
            first, last = paused if paused and paused.node._engine is node._engine else first, 2 * node.effort
        pending, deadline = [first], last
        while pending and node.bound < node.cutoff and node.effort < deadline:
            self._descend(pending.pop(0), pending, last)
            deadline = min(deadline, node.effort * (1 + _RETRY_SHARE * (not node.depth)))
        yield from ()

    def _descend(self, step: _Step, pending: list[_Step], deadline: float) -> None:
        node: Node | None = step.node
        tabu, retries = step.tabu, 2
        # Rounding unbounded variables might go on for ever.
        for _ in range(10 + 2 * int(step.node.problem.copies @ step.node.problem.integer)):
            if node is None or node.is_integral or node.bound >= node.cutoff:
                return
            if node.effort >= deadline:
                self._paused = _Step(node, tabu, step.discrepancies, step.hasty)
                return
            whole, choice = _roundings(node, tabu, step.hasty)
            if choice is None:
                node = _round_a_variable(node)
                continue
            block, point, _ = choice
            banned = tabu | {(block.index, point.tobytes())}
            child = _fixed(node, [*whole, choice])
            if child is None and retries:
                tabu, retries = banned, retries - 1
                continue
            if step.discrepancies and len(pending) < 20:
                pending.append(_Step(node, banned, step.discrepancies - 1, step.hasty))
            node = child


def _roundings(node: Node, tabu: frozenset[tuple[int, bytes]], hasty: bool) -> tuple[list[Fix], Fix | None]:
    """The integer parts of all weights, and the column that is nearest to one more."""
    whole: list[Fix] = []
    choice, nearest = None, INTEGRALITY
    for block in node.blocks:
        node.spend(0)  # a look at the limits
        for point, weight in zip(*node.free_columns(block), strict=True):
            count = math.floor(weight + INTEGRALITY)
            if count and (block.copies > 1 or hasty):
                whole.append((block, point, count))
            if weight - count > nearest and (block.index, point.tobytes()) not in tabu:
                choice, nearest = (block, point, 1), weight - count
    return whole, choice


def _fixed(node: Node, fixes: list[Fix]) -> Node | None:
    """A block of its own keeps its continuous components free: only its integer ones are fixed, by bounds."""
    bounds, columns = [], []
    for block, point, count in fixes:
        if block.copies > 1 or block.declared or block.discrete.all():
            columns.append((block, point, count))
            continue
        for i in np.flatnonzero(block.discrete & (node.lower[block.span] < node.upper[block.span])).tolist():
            bounds += [Bound(block.variables[i], sense, point[i]) for sense in ("<=", ">=")]
    if any(block.copies > 1 and block.upper.max() > 1 for block, _, _ in columns):
        bounds += _no_surplus(node, columns)
    return node.probe(Child(*bounds), fix=columns, rounds=_ROUNDS)


def _no_surplus(node: Node, fixes: list[Fix]) -> list[Bound]:
    """Bounds by which no column covers more than is left to cover; the LP would take fractions of those that do."""
    problem, matrix, used = node.problem, node.problem.matrix, np.array(node.values)
    for block in node.blocks:
        points, weights = node.free_columns(block)
        used[block.span] -= weights @ points
    for block, point, count in fixes:
        used[block.span] += count * point
    used[problem.components :] = 0.0
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    covering = (problem.row_upper == np.inf) & (np.bincount(rows, matrix.data < 0, matrix.shape[0]) == 0)
    wanted = np.ceil((problem.row_lower - matrix @ used)[rows] / matrix.data - INTEGRALITY)
    most = np.full(len(used), -np.inf)
    np.maximum.at(most, matrix.indices, np.where(covering[rows], wanted, np.inf))
    tighter = problem.integer & (problem.cost >= 0) & (problem.copies > 1) & (most > node.lower) & (most < node.upper)
    return [Bound(j, "<=", most[j]) for j in np.flatnonzero(tighter).tolist()]


def _round_a_variable(node: Node) -> Node | None:
    """For integer variables that no column decides: those of the master, and unbounded ones."""
    problem, variables = node.problem, node.fractional_variables
    open_ended = np.isinf(problem.upper[variables] - problem.lower[variables])
    variables = variables[(variables >= problem.components) | open_ended]
    if not len(variables):
        return None
    j = int(variables[np.argmax(node.values[variables] % 1)])
    up = Bound(j, ">=", math.ceil(node.values[j]))
    return node.probe(Child(up), rounds=_ROUNDS) or node.probe(Child(up.complement()), rounds=_ROUNDS)
