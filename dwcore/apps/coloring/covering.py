"""Colouring as covering the vertices by the fewest stable sets, and the ways to search that model."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ... import DeclaredModel, Status, solve
from ...appkit import Monitor
from ...branching.column import ColumnBranching
from ...branching.ryan_foster import RyanFoster
from ...branching.wide import WideBranching
from ...plugins import Columns, Heuristic, Node, Solution
from ...pricers import StableSetPricer, ZddPricer, independent_set_zdd
from ..aliases import Ints
from .core import Adjacency
from .tabu import MOVES, Tabu

Vector = NDArray[np.float64]
Setup = tuple[Any, dict[str, Any]]
"""A pricer, and options for the solver."""

_EFFORT_PER_MOVE = 1e-6
_OPTIONS = {"cuts": "off", "stabilization": "none", "strong_branching": "off"}
"""A node takes a few rounds of pricing and its bound moves little, so these aids cost more than they save."""


def _zdd(adjacency: Adjacency, node_limit: int, monitor: Monitor) -> Setup:
    return _maximal_pricer(adjacency, node_limit, monitor), {"branching": ColumnBranching(), "contour": "positive"}


def _wide(adjacency: Adjacency, node_limit: int, monitor: Monitor) -> Setup:
    def saturation(node: Node, assigned: Sequence[Vector]) -> Vector:
        """For each vertex that has no colour yet, how many colours its neighbours have."""
        classes = np.reshape(assigned, (-1, len(adjacency) + 1))[:, :-1] > 0
        return np.where(classes.any(axis=0), -1, sum(adjacency[members].any(axis=0) for members in classes))

    rule = WideBranching(dominance=True, score=saturation)
    return _maximal_pricer(adjacency, node_limit, monitor), {"branching": rule, "contour": "depth"}


def _ryan_foster(adjacency: Adjacency, node_limit: int, monitor: Monitor) -> Setup:
    return StableSetPricer(adjacency, setup=True), {"branching": RyanFoster(down_closed=True)}


METHODS: dict[str, Callable[[Adjacency, int, Monitor], Setup]] = {
    "zdd": _zdd,
    "wide": _wide,
    "ryan-foster": _ryan_foster,
}


def _maximal_pricer(adjacency: Adjacency, node_limit: int, monitor: Monitor) -> ZddPricer | StableSetPricer | None:
    seconds = monitor.seconds_left / 2
    diagram = independent_set_zdd(adjacency, node_limit=node_limit, time_limit=seconds) if node_limit else None
    if monitor.reason_to_stop():
        return None
    return ZddPricer(diagram, setup=True) if diagram else StableSetPricer(adjacency, maximal=True, setup=True)


class _TabuHeuristic(Heuristic):
    """Keeps looking for one colour less than the incumbent has, while the tree works on the bound."""

    name = "tabu"
    share = 0.2

    def __init__(self, adjacency: Adjacency, start: Ints, seed: int) -> None:
        self._adjacency = adjacency
        self._tabu = Tabu(adjacency, start, seed + 1)

    def search(self, node: Node) -> Iterator[Solution]:
        if (colors := self._tabu.attempt(round(min(node.cutoff, node.blocks[0].copies)))) is not None:
            points = _columns(self._adjacency, colors)
            weights = np.append(np.ones(len(points)), node.blocks[0].copies - len(points))
            yield Solution([Columns(np.pad(points, ((0, 1), (0, 0))), weights)], np.empty(0))
        node.spend(_EFFORT_PER_MOVE * MOVES)


def solve_covering(
    adjacency: Adjacency, start: Ints, method: str, zdd_nodes: int, monitor: Monitor, options: dict[str, Any]
) -> tuple[Ints, Status, float, int]:
    """The best colouring that branch-and-price finds from a start, and the status, the bound and the nodes."""
    n = len(adjacency)
    count = int(start.max()) + 1
    pricer, defaults = (None, {}) if monitor.reason_to_stop() else METHODS[method](adjacency, zdd_nodes, monitor)
    if status := monitor.reason_to_stop():
        return start, status, 0.0, 0
    model = DeclaredModel(np.ones(n), duals=1 / np.bincount(start)[start], name="colouring")
    # The components are the vertices, and then the use of the colour.
    model.add_block(pricer, sparse.eye_array(n, n + 1), cost=np.arange(n + 1) == n, copies=count, optional=True)
    defaults |= {**_OPTIONS, "heuristics": ["dive", _TabuHeuristic(adjacency, start, options["seed"])]}
    result = solve(model, start=[_columns(adjacency, start)], time_limit=monitor.seconds_left, **(defaults | options))
    colors = np.argmax([column.point[:n] > 0.5 for column in result.columns[0]], axis=0) if result.columns else start
    return colors, result.status, result.bound, result.nodes


def _columns(adjacency: Adjacency, colors: Ints) -> Vector:
    """The colour classes, each grown into a maximal stable set."""
    return np.array([[*_maximal(adjacency, colors == color), 1] for color in range(colors.max() + 1)], dtype=float)


def _maximal(adjacency: Adjacency, members: NDArray[np.bool_]) -> NDArray[np.bool_]:
    free = ~(members | adjacency[members].any(axis=0))
    while free.any():
        v = free.argmax()
        members[v] = True
        free[v] = False
        free &= ~adjacency[v]
    return members
