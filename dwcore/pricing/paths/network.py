"""A graph with resources, in the one form that labelling works on."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...model.arrays import Bools, Floats, Ints, starts
from ...model.tolerances import PROOF_SHARE, row_slack
from . import walks_compiled

_SPREAD = 1e4
"""The tolerance on a resource of tiny numbers follows the largest, up to this multiple of their median."""


class Window(NamedTuple):
    """A resource. It starts at the source's `lower`, waits for `lower` at each vertex, and may not pass `upper`."""

    consumption: Floats
    lower: Floats
    upper: Floats
    tolerance: float = np.inf
    """The most by which `upper` may be widened, beyond round-off."""


class Paths(NamedTuple):
    """Paths as compressed rows of arcs."""

    first: Ints
    arcs: Ints

    @property
    def size(self) -> int:
        return len(self.first) - 1

    def take(self, chosen: Ints) -> Paths:
        lengths = self.first[chosen + 1] - self.first[chosen]
        first = starts(lengths)
        return Paths(first, self.arcs[np.arange(first[-1]) + np.repeat(self.first[chosen] - first[:-1], lengths)])

    def totals(self, weights: Floats | Ints) -> Floats | Ints:
        """The sum over each path of a weight for each arc. No path may be empty."""
        return np.add.reduceat(weights[self.arcs], self.first[:-1]) if self.size else weights[:0]


NO_PATHS = Paths(np.zeros(1, np.int64), np.empty(0, np.int64))


class Arcs(NamedTuple):
    """A graph in which no arc is a loop, enters the source or leaves the sink. An edge is two arcs of one component."""

    vertices: int
    tail: Ints
    head: Ints
    component: Ints
    source: int
    sink: int

    def cycles(self, chosen: Bools) -> Ints:
        """For each vertex, a label that it shares with the vertices to which cycles of the chosen arcs tie it."""
        entries = np.ones(int(chosen.sum())), (self.tail[chosen], self.head[chosen])
        graph = sparse.csr_array(entries, shape=(self.vertices, self.vertices))
        return connected_components(graph, connection="strong")[1].astype(np.int64)

    def on_cycles(self, chosen: Bools) -> Bools:
        """The chosen arcs that lie on a cycle of such arcs."""
        labels = self.cycles(chosen)
        return chosen & (labels[self.tail] == labels[self.head])


class Network:
    """Its paths lead from the source to the sink, keep all windows, and visit no vertex and no set twice.

    Resource 0 orders the labels. It never falls along an arc; where there is no such resource, it is a constant.
    """

    def __init__(
        self,
        arcs: Arcs,
        components: int,
        windows: Sequence[Window],
        sets: Ints | None = None,
        *,
        mirrored: bool = False,
        is_carried: Bools | None = None,
        visits: sparse.csr_array | None = None,
    ) -> None:
        """`sets` has each vertex's set, or -1. In a `mirrored` network, the reverse of a path is a path.

        `visits` is components x components: a visit variable is the sum of those in its row, and no path makes that 2.
        """
        self.arcs = arcs
        self.components = components
        self.by_tail = np.argsort(arcs.tail, kind="stable")
        self.by_head = np.argsort(arcs.head, kind="stable")
        self.arcs_of = _arcs_of_components(arcs.component, components)
        self.is_arc = self.arcs_of[:, 0] >= 0
        """Which components stand for arcs."""
        self.is_carried = np.zeros(components, bool) if is_carried is None else is_carried
        """Which hold the value of a resource."""
        self._visits = visits
        self.is_visit = np.zeros(components, bool) if visits is None else np.diff(visits.indptr) > 0
        """Which are sums of arcs. Any that are left are always zero."""
        self.is_certain = np.zeros(components, bool)
        """The visits that every path makes."""
        if visits is not None:
            for at_end in (arcs.tail == arcs.source, arcs.head == arcs.sink):
                held = visits @ np.bincount(arcs.component[at_end], minlength=components)
                self.is_certain |= self.is_visit & (held == at_end.sum())
        self.reverse = self.arcs_of[arcs.component].sum(axis=1) - np.arange(len(arcs.tail))
        """The other arc of an arc's edge, or -1."""
        self.may_repeat = np.zeros(components, bool)
        """The edges that a path may take out and back."""
        self.may_repeat[arcs.component] = (arcs.tail == arcs.source) & (self.reverse >= 0)
        self.may_repeat[arcs.component[(arcs.head == arcs.sink) & (self.reverse >= 0)]] = True
        cyclic = arcs.on_cycles(np.ones(len(arcs.tail), bool))
        self.is_acyclic = not cyclic.any()
        self.order = _topological_order(arcs, self.by_tail) if self.is_acyclic else np.arange(arcs.vertices)
        self.sets = _sets(arcs, cyclic, sets)
        self.set_count = int(self.sets.max()) + 1
        self.is_mirrored = mirrored and not self.is_acyclic
        widened = [self._widened(window) for window in windows]
        rising = [k for k, window in enumerate(widened) if self._rises(window)]
        self.has_levels = bool(rising) and not self.is_acyclic
        if self.has_levels:
            widened.insert(0, widened.pop(max(rising, key=lambda k: self._tightness(widened[k]))))
        else:
            widened.insert(0, Window(np.zeros(len(arcs.tail)), np.zeros(arcs.vertices), np.zeros(arcs.vertices)))
        self.consumption = np.column_stack([window.consumption for window in widened])
        self.lower = np.column_stack([window.lower for window in widened])
        self.upper = np.column_stack([window.upper for window in widened])
        self.span = float(self.lower[arcs.source, 0]), float(self.upper[arcs.sink, 0])
        """The range of resource 0."""

    def trace(self, indptr: Ints, index: Ints, value: Floats) -> Paths:
        """The paths of sparse points. That of the zero point is empty."""
        arcs = self.arcs
        value = np.clip(value, 0.0, 2.0)
        first, order = np.zeros(len(indptr), np.int64), np.empty(2 * len(index), np.int64)
        walks_compiled.trace(indptr, index, value, self.arcs_of, arcs.tail, arcs.head, arcs.source, first, order)
        return Paths(first, order[: first[-1]])

    def points(self, paths: Paths) -> sparse.csr_array:
        """Paths x components."""
        entries = np.ones(len(paths.arcs)), self.arcs.component[paths.arcs], paths.first.copy()
        points = sparse.csr_array(entries, shape=(paths.size, self.components))
        if self._visits is not None:
            points = sparse.csr_array(points + points @ self._visits.T)
        points.sum_duplicates()
        return points

    def on_arcs(self, weights: Any) -> Any:
        """Weights on the components as weights on the arcs, which take over those of the visits that they make."""
        return (weights if self._visits is None else weights + weights @ self._visits)[self.arcs.component]

    def entries_on_arcs(self, matrix: sparse.csr_array) -> sparse.csr_array:
        """The same for each row of a matrix."""
        return (matrix if self._visits is None else matrix + matrix @ self._visits)[:, self.arcs.component]

    def overruns(self, paths: Paths) -> Bools:
        """Paths x resources: where a path misses a window."""
        arcs = self.arcs
        overruns = np.tile(self.lower[arcs.source] > self.upper[arcs.source], (paths.size, 1))
        walks_compiled.find_overruns(*paths, arcs.head, self.consumption, self.lower, self.upper, arcs.source, overruns)
        return overruns

    def keeps_windows(self, path: Ints) -> bool:
        return not self.overruns(Paths(np.array([0, len(path)]), np.ascontiguousarray(path))).any()

    def _widened(self, window: Window) -> Window:
        """With the slack that a proof grants, and without the values from which the sink is out of reach."""
        arcs = self.arcs
        consumption, lower, upper = (np.array(part, dtype=float) for part in window[:3])
        sizes = np.abs(consumption[consumption != 0])
        usual = min(sizes.max(), _SPREAD * np.quantile(sizes, 0.5, method="lower")) if len(sizes) else 1.0
        tolerance = min(window.tolerance, PROOF_SHARE * row_slack(usual, 0.0, 0.0))
        # A negative number may cancel, and leave round-off. Where that is slight, all windows make room for it, which
        # keeps equal sums equal. Otherwise the number itself does, so that only the paths that meet it gain.
        cancelled = 0.0
        for numbers in (consumption, lower):
            noise = PROOF_SHARE * row_slack(0.0, np.maximum(-numbers, 0.0), 0.0)
            is_slight = noise <= 0.1 * tolerance
            cancelled += noise[is_slight].max(initial=0.0)
            numbers[~is_slight] -= noise[~is_slight]
        upper += tolerance + cancelled + PROOF_SHARE * row_slack(0.0, np.where(np.isfinite(upper), np.abs(upper), 0), 0)
        if self.is_mirrored:
            return Window(consumption, lower, upper)
        if (consumption <= 0).all():  # all values that no later window can object to are equally good
            lower = np.maximum(lower, upper.min() if upper.min() < np.inf else -np.inf)
        if (consumption >= 0).all():  # this floor is what ends a cycle of backward labels
            lower = np.maximum(lower, lower[arcs.source])
        latest = np.full(arcs.vertices, -np.inf)
        latest[arcs.sink] = upper[arcs.sink]
        order = np.argsort(-np.argsort(self.order)[arcs.tail], kind="stable")
        walks_compiled.latest_values(order, arcs.tail, arcs.head, consumption, upper, latest, arcs.vertices)
        return Window(consumption, lower, latest)

    def _rises(self, window: Window) -> bool:
        span = window.upper[self.arcs.sink] - window.lower[self.arcs.source]
        return bool((window.consumption >= 0).all() and window.consumption.any() and 0 < span < np.inf)

    def _tightness(self, window: Window) -> float:
        """The share of a resource's range that a short step takes, plus the share that the windows leave out."""
        arcs = self.arcs
        start, stop = window.lower[arcs.source], window.upper[arcs.sink]
        widths = np.clip(window.upper, start, stop) - np.clip(window.lower, start, stop)
        return float(np.quantile(window.consumption, 0.2) - widths.mean()) / (stop - start)


def _arcs_of_components(component: Ints, components: int) -> Ints:
    arcs_of = np.full((components, 2), -1)
    order = np.argsort(component, kind="stable")
    is_second = np.append(False, np.diff(component[order]) == 0)[: len(order)]
    arcs_of[component[order], is_second.astype(int)] = order
    return arcs_of


def _sets(arcs: Arcs, cyclic: Bools, given: Ints | None) -> Ints:
    """The given sets of several vertices, and one for each other vertex that lies on a cycle; numbered from 0."""
    given = np.full(arcs.vertices, -1) if given is None else given
    shared = (given >= 0) & (np.bincount(given + 1)[given + 1] > 1)
    needed = shared | (np.bincount(arcs.head[cyclic], minlength=arcs.vertices) > 0)
    labels = np.where(shared, given, given.max() + 1 + np.arange(arcs.vertices))
    sets = np.full(arcs.vertices, -1)
    sets[needed] = np.unique(labels[needed], return_inverse=True)[1]
    return sets


def _topological_order(arcs: Arcs, by_tail: Ints) -> Ints:
    first = np.searchsorted(arcs.tail[by_tail], np.arange(arcs.vertices + 1)).tolist()
    heads = arcs.head[by_tail].tolist()
    waiting = np.bincount(arcs.head, minlength=arcs.vertices).tolist()
    order = [vertex for vertex, count in enumerate(waiting) if not count]
    for vertex in order:
        for head in heads[first[vertex] : first[vertex + 1]]:
            waiting[head] -= 1
            if not waiting[head]:
                order.append(head)
    return np.array(order, dtype=np.int64)
