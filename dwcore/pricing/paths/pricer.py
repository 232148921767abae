"""The public pricer of paths with resources."""

from __future__ import annotations

import time
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from ...model.arrays import Floats, Ints
from ...model.block import Block
from ...model.errors import InputError, PluginError
from ..contract import Priced, Pricer, PricingProblem
from .block import PathBlock
from .labelling import Exhausted
from .network import Arcs, Network, Window

_MOST_POINTS = 30


@dataclass(frozen=True, eq=False)
class Resource:
    """Something that a path uses up, such as load or time, and the window in which it must lie at each vertex.

    `consumption` has a number for each arc, of any sign. `lower` and `upper` have one for each vertex: a sequence if
    the vertices are numbered from 0, or a mapping. Each may also be one number for all, or the name of an attribute in
    a NetworkX graph. A path starts with the source's `lower`. If it arrives below `lower`, it waits where `wait` is
    true, and is infeasible otherwise.
    """

    consumption: ArrayLike | str
    lower: ArrayLike | Mapping[Any, float] | str = field(default=0.0, kw_only=True)
    upper: ArrayLike | Mapping[Any, float] | str = field(default=np.inf, kw_only=True)
    wait: bool = field(default=True, kw_only=True)


class PathPricer(Pricer):
    """Prices the paths from `source` to `sink` that keep the windows of all `resources` and visit no vertex twice.

    `graph` is a NetworkX graph, or a list or an array of (tail, head) pairs. Arc `k`, in that order, is component `k`
    of the block. If the source is the sink, the paths are round trips. Of each of the `sets`, which may not overlap, a
    path visits at most one vertex.

    In a graph that is not `directed`, a component is an edge, which may be taken either way. A round trip to one vertex
    then takes its edge twice, if the component's upper bound allows that.
    """

    name = PathBlock.name
    honours = ("bounds", "cuts")

    def __init__(
        self,
        graph: Any,
        source: Hashable,
        sink: Hashable,
        resources: Sequence[Resource] = (),
        *,
        sets: Iterable[Collection[Hashable]] = (),
        directed: bool | None = None,
    ) -> None:
        self._graph = _Graph(graph, (source, sink))
        if directed is None:
            directed = graph.is_directed() if self._graph.has_attributes else True
        self._arcs, self._vertex = self._graph.arcs(source, sink, directed)
        resources = [resources] if isinstance(resources, Resource) else resources
        windows = [window for k, resource in enumerate(resources) for window in self._windows(resource, k)]
        is_uniform = all(
            np.ptp(w.lower) == 0 and (w.upper == w.upper[0]).all() for w in windows if w.lower.min() > -np.inf
        )
        is_rising = all((w.consumption >= 0).all() and w.lower.min() > -np.inf for w in windows)
        mirrored = not directed and source == sink and is_uniform and is_rising
        self._network = Network(self._arcs, len(self._graph.ends), windows, self._sets(sets), mirrored=mirrored)
        self._blocks: WeakKeyDictionary[Block, PathBlock] = WeakKeyDictionary()

    def path(self, point: ArrayLike) -> list[Any]:
        """The vertices of a point's path in order, from the source to the sink. Empty for the zero point."""
        network, vector = self._network, np.asarray(point, dtype=float)
        index = np.flatnonzero(vector != 0)
        if vector.shape != (network.components,) or not np.isin(vector[index].round(6), (0, 1, 2)).all():
            raise InputError(f"PathPricer: a point has a 0, 1 or 2 for each of the {network.components} arcs")
        index = index[vector[index] > 0.5]
        if not len(index):
            return []
        arcs = network.trace(np.array([0, len(index)]), index, vector[index]).arcs
        if len(arcs) != vector[index].round().sum() or network.arcs.head[arcs[-1]] != network.arcs.sink:
            raise InputError("PathPricer: the arcs of this point are not a path from the source to the sink")
        if network.reverse[arcs].min() >= 0 and not network.keeps_windows(arcs):
            arcs = network.reverse[arcs[::-1]]
        vertices = self._vertex[np.append(network.arcs.source, network.arcs.head[arcs])]
        return [self._graph.vertices[vertex] for vertex in vertices.tolist()]

    def price(self, problem: PricingProblem) -> Priced | None:
        deadline = time.monotonic() + problem.seconds

        def look_at_clock(_: int) -> None:
            if time.monotonic() > deadline:
                raise Exhausted

        if problem.block not in self._blocks:
            self._blocks[problem.block] = self._for_block(problem.block)
        answer = self._blocks[problem.block].price(problem, _MOST_POINTS, look_at_clock)
        if answer is None:
            return None
        return Priced(answer.columns.dense(problem.block), answer.bound if answer.bound > -np.inf else None)

    def _for_block(self, block: Block, *, optional: bool = False) -> PathBlock:
        if block.size != self._network.components or not block.integer.all():
            raise PluginError(
                f"pricer {self.name} needs a block with an integer component for each of its "
                f"{self._network.components} arcs, and no other component, not {block!r}"
            )
        return PathBlock(block, self._network, optional=optional)

    def _windows(self, resource: Resource, number: int) -> list[Window]:
        """Without waiting, a resource is two: itself and its negative, each with only an upper window."""
        where = f"PathPricer, resource {number}"
        if not isinstance(resource, Resource):
            raise InputError(f"{where}: {resource!r} is not a Resource")
        consumption = self._graph.on_arcs(resource.consumption, f"{where}: consumption")[self._arcs.component]
        lower = self._graph.on_vertices(resource.lower, f"{where}: lower")[self._vertex]
        upper = self._graph.on_vertices(resource.upper, f"{where}: upper")[self._vertex]
        start = lower[self._arcs.source]
        if not np.isfinite(consumption).all() or not np.isfinite(start):
            raise InputError(f"{where}: every consumption, and `lower` at the source, must be finite")
        if (lower == np.inf).any() or (upper == -np.inf).any():
            raise InputError(f"{where}: `lower` cannot be infinite, nor `upper` minus infinity")
        if resource.wait or ((consumption >= 0).all() and (lower <= start).all()):
            return [Window(consumption, lower, upper)]
        at_source = np.arange(len(lower)) == self._arcs.source
        return [
            Window(consumption, np.where(at_source, start, -np.inf), upper),
            Window(-consumption, np.where(at_source, -start, -np.inf), -lower),
        ]

    def _sets(self, sets: Iterable[Collection[Hashable]]) -> Ints:
        labels = np.full(len(self._graph.vertices), -1)
        ends = self._vertex[[self._arcs.source, self._arcs.sink]]
        for label, members in enumerate(sets):
            for member in members:
                vertex = self._graph.numbers.get(member)
                if vertex is None or vertex in ends or labels[vertex] not in (-1, label):
                    raise InputError(
                        f"PathPricer, set {label}: {member!r} must be a vertex of the graph, "
                        "other than the source and the sink, and in no other set"
                    )
                labels[vertex] = label
        return labels[self._vertex]


class _Graph:
    """The user's graph, with its vertices numbered."""

    def __init__(self, graph: Any, terminals: tuple[Hashable, Hashable]) -> None:
        self.has_attributes = hasattr(graph, "is_directed")
        self._graph = graph
        pairs = list(graph.edges()) if self.has_attributes else graph
        places: Any = slice(None)
        if isinstance(graph, np.ndarray) and graph.dtype.kind == "i" and graph.shape[1:] == (2,):
            # A large array is not taken apart: only the arcs on which a vertex first occurs become objects.
            _, first, inverse = np.unique(graph, return_index=True, return_inverse=True)
            rows, row_of = np.unique(first // 2, return_inverse=True)
            pairs, places = graph[rows], (2 * row_of + first % 2)[inverse]
        pairs = pairs.tolist() if isinstance(pairs, np.ndarray) else pairs
        try:
            named = [vertex for tail, head in pairs for vertex in (tail, head)]
            self.vertices = list(graph.nodes if self.has_attributes else dict.fromkeys([*terminals, *named]))
            self.numbers = {vertex: number for number, vertex in enumerate(self.vertices)}
            missing = [terminal for terminal in terminals if terminal not in self.numbers]
        except (TypeError, ValueError):
            raise InputError("PathPricer: the graph must be a NetworkX graph, or (tail, head) pairs") from None
        if missing or not named:
            raise InputError(f"PathPricer: the graph has no {f'vertex {missing[0]!r}' if missing else 'arcs'}")
        self.ends = np.array([self.numbers[vertex] for vertex in named])[places].reshape(-1, 2)

    def arcs(self, source: Hashable, sink: Hashable, directed: bool) -> tuple[Arcs, Ints]:
        """The arcs that a path can take, and the graph's vertex behind each of theirs: a round trip gets a new sink."""
        first, last = self.numbers[source], self.numbers[sink]
        tail, head = (self.ends if directed else np.vstack((self.ends, self.ends[:, ::-1]))).T
        component = np.arange(len(tail)) % len(self.ends)
        vertex = np.arange(len(self.vertices))
        usable = np.ones(len(tail), bool)
        if first == last:
            usable = (tail != head) | (np.arange(len(tail)) < len(self.ends))
            last, vertex = len(vertex), np.append(vertex, first)
            head = np.where(head == first, last, head)
        usable &= (tail != head) & (head != first) & (tail != last)
        return Arcs(len(vertex), tail[usable], head[usable], component[usable], first, last), vertex

    def on_arcs(self, given: Any, what: str) -> Floats:
        if isinstance(given, str) and self.has_attributes:
            given = [value for *_, value in self._graph.edges(data=given)]
        return _numbers(given, len(self.ends), f"{what} needs a number for each of the {len(self.ends)} arcs")

    def on_vertices(self, given: Any, what: str) -> Floats:
        if isinstance(given, str) and self.has_attributes:
            given = dict(self._graph.nodes(data=given))
        if not np.isscalar(given):
            given = [_entry(given, vertex, what) for vertex in self.vertices]
        return _numbers(given, len(self.vertices), f"{what} needs a number for each vertex")


def _entry(given: Any, vertex: Any, what: str) -> Any:
    try:
        if isinstance(given, Mapping) or vertex >= 0:
            return given[vertex]
    except (LookupError, TypeError):
        pass
    raise InputError(f"{what} has no number for the vertex {vertex!r}")


def _numbers(given: Any, size: int, complaint: str) -> Floats:
    try:
        numbers = np.broadcast_to(np.asarray(given, dtype=float), size)
    except (TypeError, ValueError):
        raise InputError(complaint) from None
    if np.isnan(numbers).any():
        raise InputError(complaint)
    return numbers
