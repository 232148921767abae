"""`color`: from a NetworkX graph to a checked colouring."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import networkx as nx

from ... import InputError, SolverError, Status
from ...appkit import warn
from ..clock import half_time, start_clock
from .core import Core, neighbours_of
from .covering import METHODS, solve_covering
from .tabu import colorings


@dataclass(frozen=True, kw_only=True)
class Coloring:
    """A proper colouring, and how far it is proven."""

    status: Status
    objective: int
    """The number of colours."""
    bound: int
    """No colouring has fewer."""
    nodes: int
    """Of the branch-and-price tree; 0 if the clique proved the start colouring."""
    seconds: float
    solution: dict[Hashable, int] = field(repr=False)
    """The colour of each vertex, from 0."""
    clique: list[Hashable] = field(repr=False)


def color(
    graph: nx.Graph,
    *,
    method: str = "zdd",
    time_limit: float | None = None,
    zdd_nodes: int = 1_000_000,
    seed: int = 0,
    verbose: bool = False,
    **options: Any,
) -> Coloring:
    """Colour the vertices with the fewest colours. Loops, directions and repeated edges are ignored.

    `method` is "zdd", "wide" or "ryan-foster". The first two price by a diagram if it has at most `zdd_nodes` nodes.
    Other options go to `dwcore.solve`.
    """
    _check(graph, method, zdd_nodes, seed)
    tell: Callable[[str], None] = (lambda text: print(text, flush=True)) if verbose else (lambda text: None)
    with start_clock(time_limit) as monitor:
        if loops := nx.number_of_selfloops(graph):
            warn(f"loops are ignored; the graph has {loops}")
        labels = list(graph)
        neighbours = neighbours_of(graph)
        core = Core.of(neighbours)
        status = Status.OPTIMAL
        bound = len(core.clique)
        nodes = 0
        tell(f"A clique of {bound} leaves {len(core.vertices)} of {len(labels)} vertices.")
        *_, colors = colorings(core.adjacency, bound, half_time(monitor), seed)
        tell(f"Tabu search found a colouring with {len(set(colors))} colours.")
        if len(set(colors)) > bound:
            options |= {"seed": seed, "verbose": verbose}
            try:
                colors, status, proven, nodes = solve_covering(
                    core.adjacency, colors, method, zdd_nodes, monitor, options
                )
                bound = math.ceil(max(bound, proven))
            except KeyboardInterrupt:
                status = Status.INTERRUPTED
        numbers = dict[int, int]()
        found = zip(labels, core.extend(neighbours, colors).tolist(), strict=True)
        solution = {label: numbers.setdefault(own, len(numbers)) for label, own in found}
        clique = [labels[v] for v in core.clique]
        _verify(graph, solution, clique, bound)
        return Coloring(
            status=Status.OPTIMAL if len(numbers) == bound else status,
            objective=len(numbers),
            bound=bound,
            nodes=nodes,
            seconds=monitor.seconds,
            solution=solution,
            clique=clique,
        )


def _check(graph: Any, method: Any, zdd_nodes: Any, seed: Any) -> None:
    if not isinstance(graph, nx.Graph):
        raise InputError(f"color needs a NetworkX graph, not a {type(graph).__name__}; read_dimacs reads a file")
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    for name, value in (("zdd_nodes", zdd_nodes), ("seed", seed)):
        if not isinstance(value, Integral) or value < 0:
            raise InputError(f"{name} must be an integer of at least 0, not {value!r}")


def _verify(graph: nx.Graph, solution: dict[Hashable, int], clique: list[Hashable], bound: int) -> None:
    """Check the answer against the user's own graph."""
    for u, around in graph.adjacency():
        if solution[u] in map(solution.__getitem__, around):
            for v in (v for v in around if v != u and solution[v] == solution[u]):
                raise SolverError(f"the colouring gives the neighbours {u!r} and {v!r} the same colour")
    for k, u in enumerate(clique):
        if not all(graph.has_edge(u, v) or graph.has_edge(v, u) for v in clique[:k]):
            raise SolverError(f"vertex {u!r} is not adjacent to the rest of the clique")
    if bound > len(set(solution.values())):
        raise SolverError(f"the bound {bound} exceeds the number of colours in use")
