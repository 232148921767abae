"""A block whose points are the paths of a network, as the engine and the public pricer price it."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...master.columns import EMPTY, Batch
from ...model.arrays import Floats, Ints
from ...model.block import Block
from ...model.tolerances import INTEGRALITY
from ..contract import PricingProblem
from . import walks_compiled
from .labelling import Exhausted, Spend
from .loads import Load
from .network import Network, Paths, Window
from .search import Gap, PathSearch
from .setting import Setting, setting_of


class Carried(NamedTuple):
    """Continuous components that hold a resource: `sign` times the value at a vertex less its `origin`."""

    window: Window
    component: Ints
    sign: float
    origin: Floats


class Answer(NamedTuple):
    columns: Batch
    values: Floats
    bound: float


class PathBlock:
    name = "paths"

    def __init__(
        self,
        block: Block,
        network: Network,
        *,
        optional: bool = False,
        carried: Sequence[Carried] = (),
        loads: Sequence[Load] = (),
        resting: Floats | None = None,
    ) -> None:
        """If it is `optional`, a copy may take no arc at all. `resting` has a value for each continuous component."""
        self.block = block
        self.network = network
        self.optional = optional
        self.search = PathSearch(network, block.cost)
        self._carried = carried
        self._loads = loads
        self._resting = resting if network.is_carried.any() else None

    @property
    def has_resources(self) -> bool:
        network = self.network
        return bool(self._carried or self._loads) or network.has_levels or network.lower.shape[1] > 1

    def price(self, problem: PricingProblem, most: int, spend: Spend) -> Answer | None:
        """None if labelling does not fit the problem. The bound is `-inf` if nothing is proven."""
        setting = setting_of(self.network, problem)
        if setting is None:
            return None
        answer = self._special_points(problem, setting)
        bound = -np.inf
        with contextlib.suppress(Exhausted):
            search = self.search.exact if problem.exact else self.search.quick
            paths, values, bound = search(setting, problem.threshold, most, spend)
            answer = answer._replace(
                columns=Batch.join([answer.columns, self.columns(paths)]), values=np.append(answer.values, values)
            )
        good = np.flatnonzero(answer.values < problem.threshold)
        return Answer(self.completed(answer.columns.take(good)), answer.values[good], min(bound, answer.bound))

    def within(self, problem: PricingProblem, limit: float, spend: Spend) -> Gap | None:
        """What lies below a limit, if labelling sees all paths of the problem. May raise `Exhausted`."""
        setting = setting_of(self.network, problem)
        return None if setting is None or len(setting.apart) else self.search.within(setting, limit, spend)

    def listed(self, gap: Gap, keys: Ints, room: int) -> Batch:
        """The idle column and the paths in a gap; of paths whose variables' `keys` have one sum, only the cheapest."""
        on_arcs = self.network.on_arcs
        paths = gap.paths(on_arcs(self.block.cost), on_arcs(keys[self.block.span]), room)
        return self.columns(
            paths._replace(first=np.append(paths.first, paths.first[-1:]) if self.optional else paths.first)
        )

    def columns(self, paths: Paths) -> Batch:
        """With the arcs and the visits alone; `completed` adds the rest."""
        points = self.network.points(paths)
        index = points.indices.astype(np.int64) + self.block.variables.start
        owner = np.full(paths.size, self.block.index)
        return Batch(owner, np.zeros(paths.size, bool), points.indptr.astype(np.int64), index, points.data)

    def completed(self, batch: Batch) -> Batch:
        """Columns with their flows and their earliest times. A vertex off the path is at its lower window."""
        if self._resting is None or not batch.size:
            return batch
        arcs = self.network.arcs
        paths = self.network.trace(batch.indptr, batch.index - self.block.variables.start, batch.value)
        points = batch.dense(self.block) + self._resting
        for window, component, sign, origin in self._carried:
            values = np.tile(window.lower, (batch.size, 1))
            walks_compiled.earliest_values(*paths, arcs.tail, arcs.head, window.consumption, window.lower, values)
            held = component >= 0
            points[:, component[held]] = sign * (np.minimum(values, window.upper) - origin)[:, held]
        for load in self._loads:
            load.fill(paths, points)
        return Batch.of(self.block, points)

    def _special_points(self, problem: PricingProblem, setting: Setting) -> Answer:
        """The idle point and the paths that the setting leaves out, as far as the problem allows them."""
        network = self.network
        routes = [np.empty(0, np.int64)] * self.optional
        for there, back in network.arcs_of[setting.apart].tolist():
            route = np.array([there, back] if network.arcs.tail[there] == network.arcs.source else [back, there])
            routes += [route] * network.keeps_windows(route)
        batches, values = [EMPTY], []
        for route in routes:
            point = np.bincount(network.arcs.component[route], minlength=self.block.size).astype(float)
            inside = (np.abs(point - point.clip(problem.lower, problem.upper)) <= INTEGRALITY) | network.is_carried
            if inside.all() and (problem.lower <= problem.upper + INTEGRALITY).all():
                batches.append(Batch.of(self.block, point[None]))
                values.append(problem.value(point) if len(route) else setting.idle_value)
        return Answer(Batch.join(batches[1:] or batches), np.array(values), min(values, default=np.inf))
