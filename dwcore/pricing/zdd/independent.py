"""The diagram of a graph's maximal independent sets."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...model.arrays import Bools, Ints
from ...model.errors import InputError
from ..kernels.adjacency import adjacency_matrix, bitsets
from ..kernels.hashing import empty_slots
from .diagram import NODE_LIMIT, Zdd, check_node_limit, empty_table
from .independent_compiled import build
from .orderings import ORDERINGS

_STEPS_PER_NODE = 200
"""A build may run for long without finding new nodes, so the node limit also limits its steps."""
_STEPS_PER_CALL = 1_000_000


def independent_set_zdd(
    adjacency: Any,
    *,
    ordering: str | Sequence[int] = "path",
    method: str = "recursive",
    node_limit: int = NODE_LIMIT,
    time_limit: float = math.inf,
) -> Zdd | None:
    """The maximal independent sets of the graph with this adjacency matrix, or None if the build meets a limit.

    `ordering` is a name or the vertices themselves. Both methods give the reduced diagram: "recursive" is faster where
    few sets share their ends, as in dense graphs, and "merging" where many do.
    """
    graph = adjacency_matrix(adjacency)
    check_node_limit(node_limit)
    if method not in ("recursive", "merging"):
        raise InputError(f'method must be "recursive" or "merging", not {method!r}')
    n = len(graph)
    order = _order(graph, ordering)
    deadline = time.monotonic() + time_limit
    closed = bitsets(graph[np.ix_(order, order)] | np.eye(n, dtype=bool))
    nodes = empty_table(n, node_limit + 1)
    slots = empty_slots(node_limit + 1)
    known = np.empty((len(nodes) * (method == "merging"), 2 * closed.shape[1]), np.int64)
    states, frames = np.zeros((n + 3, 2, closed.shape[1]), np.int64), np.zeros((n + 3, 2), np.int64)
    states[0] = bitsets(np.ones((1, n), bool))
    cursor = np.array([0, 2, 0])
    steps = _STEPS_PER_NODE * (node_limit + 10_000)
    share = _STEPS_PER_CALL
    while cursor[0] >= 0 and cursor[1] < len(nodes) and steps > 0 and time.monotonic() < deadline:
        before = cursor.copy()
        build(closed, nodes, slots, known, states, frames, cursor, np.array([min(share, steps)]))
        # A state that takes more than one call to normalise is started afresh.
        steps, share = steps - share, share * (2 if (cursor == before).all() else 1)
    if cursor[0] >= 0 or cursor[1] == len(nodes):
        return None
    return Zdd(nodes[: cursor[1]].copy(), cursor[2], order)


def _order(graph: Bools, ordering: str | Sequence[int]) -> Ints:
    if isinstance(ordering, str) and ordering in ORDERINGS:
        return ORDERINGS[ordering](graph)
    if np.ndim(ordering) != 1 or not np.array_equal(np.sort(ordering), np.arange(len(graph))):
        raise InputError(f"ordering must be one of {', '.join(ORDERINGS)}, or list each vertex once, not {ordering!r}")
    return np.array(ordering, dtype=np.int64)
