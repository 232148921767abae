"""The searches on one network: quick passes, exact pricing, and all that lies within a gap."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...model.arrays import Bools, Floats, Ints
from . import walks_compiled
from .labelling import BACKWARD, FORWARD, Labelling, Opposite, Spend
from .labels_compiled import LABELS, Labels
from .memory import first_memories, first_resource_ends_cycles, forbid_repeats
from .network import NO_PATHS, Network, Paths
from .setting import Setting

_CANDIDATES = 300
_REPAIRED = 12
"""After a search whose best path has a cycle, the memories grow to forbid this many such paths."""
_PASSES = ((1, 12), (6, 25), (30, 10))
"""For each quick pass: the labels that a bucket keeps, and the arcs that a vertex keeps."""
_ENOUGH = 5
"""A quick pass that finds fewer paths is followed by the next."""
_SLOW_WORK = 20_000_000
"""An exact search that takes less than this is preferred to a few paths from the quick passes."""
_CALL_WORK = 1_000_000
"""What any search takes apart from its labels."""


class Found(NamedTuple):
    """Elementary paths in the order of their values. No path has a value below `bound`."""

    paths: Paths
    values: Floats
    bound: float = -np.inf


@dataclass
class _Pass:
    """A quick search, and how it has fared of late."""

    beam: int
    degree: int
    work: float = 0.0
    success: float = 1.0

    def pays(self, exact_work: float) -> bool:
        """A pass that is left out looks a little better each time, so it is tried again in the end."""
        self.success += 0.02 * (1 - self.success)
        return self.success * (exact_work + _CALL_WORK) > 1.5 * (self.work + _CALL_WORK)

    def learn(self, work: int, share: float) -> None:
        """`share` is that of the paths wanted which it has found."""
        self.work = work
        self.success += 0.3 * (share - self.success)


class _Counter:
    """Passes work on, and sums it."""

    def __init__(self, spend: Spend) -> None:
        self._spend = spend
        self.work = 0

    def __call__(self, work: int) -> None:
        self.work += work
        self._spend(work)


class _Meeting(NamedTuple):
    near: Labels
    far: Opposite
    reach: float


class PathSearch:
    """Keeps what the searches learn: the memories, and where the two directions should meet."""

    def __init__(self, network: Network, cost: Floats) -> None:
        """`cost` has the components' own costs, which tell what is near."""
        self.network = network
        self._memories = first_memories(network, cost[network.arcs.component])
        self._middle = 0.5
        self._quick_side = BACKWARD
        self._passes = [_Pass(*sizes) for sizes in _PASSES]
        self._entered = network.sets[network.arcs.head]
        self._keys = np.random.default_rng(0).integers(2**62, size=network.components)[network.arcs.component]
        self._ignored = (np.arange(network.lower.shape[1]) > 0) & first_resource_ends_cycles(network)
        """The resources that exact searches leave out, until the best path overruns them. They weaken dominance."""
        self.exact_work = np.inf
        """What the last exact search took."""

    @property
    def is_slow(self) -> bool:
        """Whether an exact search is expected to take far longer than the quick passes."""
        return self.exact_work > _SLOW_WORK

    def quick(self, setting: Setting, limit: float, most: int, spend: Spend) -> Found:
        """Some paths below the limit, by the passes that are likely to save more than they take.

        They go all the way from one end, and from the other the next time: two halves would want the same vertices.
        """
        found = Found(NO_PATHS, np.empty(0))
        memories, below = self._memories, limit - setting.constant
        for quick in self._passes if self._has_paths(setting) else ():
            if not quick.pays(self.exact_work):
                continue
            counter = _Counter(spend)
            labelling = Labelling(self.network, setting, self._promising_arcs(setting, quick.degree), counter)
            self._quick_side = side = 1 - self._quick_side
            near = labelling.spread(side, memories, below, beam=quick.beam)
            end = labelling.opposite(labelling.root(1 - side, memories))
            joined = labelling.join(side, memories, near, end, below, np.inf, 3 * most)
            more = self._distinct(*joined, setting, most)
            quick.learn(counter.work, len(more.values) / most)
            spend(_CALL_WORK)
            found = more if len(more.values) >= len(found.values) else found
            if len(found.values) >= min(_ENOUGH, most):
                return found
        return found if self.is_slow else Found(NO_PATHS, np.empty(0))

    def exact(self, setting: Setting, limit: float, most: int, spend: Spend) -> Found:
        """Paths below the limit if there are any. While only paths with cycles turn up, the memories grow.

        Each search after the first runs from the other end, with completion bounds from the one before.
        """
        if not self._has_paths(setting):
            return Found(NO_PATHS, np.empty(0), np.inf)
        counter = _Counter(spend)
        found = None
        while found is None:
            found = self._search(setting, limit, most, counter)
        self.exact_work = counter.work
        spend(_CALL_WORK)
        return found

    def _search(self, setting: Setting, limit: float, most: int, spend: Spend) -> Found | None:
        """None if it has to start over with another resource."""
        labelling = Labelling(self.network, self._relaxed(setting), setting.usable, spend)
        below = limit - setting.constant
        near, far, reach = self._meet(labelling, setting, below)
        memories, side = self._memories, FORWARD
        paths, values = labelling.join(side, memories, near, far, below, reach, _CANDIDATES)
        bounds = None
        while len(values):
            repeats = self._repeats(paths)
            overruns = self.network.overruns(paths) & self._ignored
            is_late = overruns.sum(axis=1) > 0
            if repeats[0]:
                forbid_repeats(self.network, memories, paths.take(np.flatnonzero(repeats)[:_REPAIRED]))
            elif is_late[0]:
                self._ignored &= ~overruns[0]
            if len(chosen := np.flatnonzero(~repeats & ~is_late)):
                found = self._distinct(paths.take(chosen), values[chosen], setting, most)
                return found._replace(bound=values[0] + setting.constant)
            if not repeats[0]:
                return None
            if reach < np.inf:
                bounds, reach = labelling.bounds(side, memories, far, reach), np.inf
            else:
                side = 1 - side
                bounds = labelling.bounds(side, memories, labelling.opposite(near))
            near = labelling.spread(side, memories, below, bounds=bounds)
            far = labelling.opposite(labelling.root(1 - side, memories))
            paths, values = labelling.join(side, memories, near, far, below, reach, _CANDIDATES)
        return Found(NO_PATHS, values, limit)

    def within(self, setting: Setting, limit: float, spend: Spend) -> Gap:
        """Label the whole network from both ends, for the paths below the limit."""
        labelling = Labelling(self.network, self._relaxed(setting), setting.usable & self._has_paths(setting), spend)
        memories, below = self._memories, limit - setting.constant
        bounds = None
        if self.network.has_levels:
            reach = self._reach(setting)
            side, own_reach = (FORWARD, reach) if setting.is_mirrored else (BACKWARD, -reach)
            half = labelling.spread(side, memories, below, reach=own_reach)
            bounds = labelling.bounds(FORWARD, memories, labelling.opposite(half, mirrored=setting.is_mirrored), reach)
        near = far = labelling.spread(FORWARD, memories, below, bounds=bounds)
        if not setting.is_mirrored:
            bounds = labelling.bounds(BACKWARD, memories, labelling.opposite(near))
            far = labelling.spread(BACKWARD, memories, below, bounds=bounds)
        opposite = labelling.opposite(far, mirrored=setting.is_mirrored)
        useful = labelling.useful_arcs(memories, near, opposite, below)
        return Gap(useful, Labelling(self.network, setting, useful, spend), memories, opposite, below)

    def _relaxed(self, setting: Setting) -> Setting:
        """Ignored resources keep the value with which they start."""
        if not self._ignored.any():
            return setting
        ignored = np.flatnonzero(self._ignored)
        consumption, lower, upper = setting.consumption.copy(), setting.lower.copy(), setting.upper.copy()
        consumption[:, ignored] = 0.0
        lower[:, ignored] = setting.lower[self.network.arcs.source, ignored]
        upper[:, ignored] = np.inf
        return replace(setting, consumption=consumption, lower=lower, upper=upper)

    def _has_paths(self, setting: Setting) -> bool:
        source = self.network.arcs.source
        return bool(setting.usable.any() and (setting.lower[source] <= setting.upper[source]).all())

    def _reach(self, setting: Setting) -> float:
        """Where the two directions meet. A mirrored search goes a little beyond the middle, for round-off."""
        start, stop = self.network.span
        return start + (0.5 + 1e-9 if setting.is_mirrored else self._middle) * (stop - start)

    def _meet(self, labelling: Labelling, setting: Setting, limit: float) -> _Meeting:
        memories = self._memories
        if not self.network.has_levels:
            far = labelling.root(BACKWARD, memories)
            return _Meeting(labelling.spread(FORWARD, memories, limit), labelling.opposite(far), np.inf)
        reach = self._reach(setting)
        near = labelling.spread(FORWARD, memories, limit, reach=reach)
        if setting.is_mirrored:
            return _Meeting(near, labelling.opposite(near, mirrored=True), reach)
        far = labelling.spread(BACKWARD, memories, limit, reach=-reach)
        ahead, behind = int(near.counters[LABELS]), int(far.counters[LABELS])
        self._middle = min(max(self._middle + 0.06 * (behind - ahead) / (behind + ahead), 0.05), 0.95)
        return _Meeting(near, labelling.opposite(far), reach)

    def _promising_arcs(self, setting: Setting, degree: int) -> Bools:
        """Those at the source and the sink, and for each vertex the cheapest, counting what may be won at the head."""
        network, arcs = self.network, self.network.arcs
        usable = np.flatnonzero(setting.usable)
        if len(usable) <= 1.5 * degree * arcs.vertices:
            return setting.usable
        tail, head, cost = arcs.tail[usable], arcs.head[usable], setting.cost[usable]
        onward = np.full(arcs.vertices, np.inf)
        np.minimum.at(onward, tail, cost)
        score = cost + np.where(np.isfinite(onward), onward, 0.0)[head]
        score -= score.min()
        order = np.argsort(tail + score / (1.001 * score.max() or 1.0))
        first = np.searchsorted(tail[order], np.arange(arcs.vertices))
        kept = setting.usable & ((arcs.tail == arcs.source) | (arcs.head == arcs.sink))
        kept[usable[order[np.arange(len(order)) - first[tail[order]] < degree]]] = True
        return kept | kept[network.reverse] if setting.is_mirrored else kept

    def _repeats(self, paths: Paths) -> Bools:
        repeats = np.zeros(paths.size, bool)
        walks_compiled.find_repeats(*paths, self._entered, np.full(self.network.set_count, -1), repeats)
        return repeats

    def _distinct(self, paths: Paths, values: Floats, setting: Setting, most: int) -> Found:
        """A path over edges may have been found from both of its ends."""
        chosen = np.sort(np.unique(paths.totals(self._keys), return_index=True)[1])[:most]
        return Found(paths.take(chosen), values[chosen] + setting.constant)


class Gap(NamedTuple):
    """What labelling has found out about the paths below a limit."""

    useful: Bools
    """The arcs that they may use."""
    labelling: Labelling
    memories: Ints
    backward: Opposite
    limit: float

    def paths(self, arc_costs: Floats, arc_keys: Ints, room: int) -> Paths:
        """All of them, but of those whose keys have the same sum perhaps only the cheapest. May raise `Exhausted`."""
        return self.labelling.enumerate(self.memories, self.backward, self.limit, arc_costs, arc_keys, room)
