"""Routes that follow an ordering of the customers. They are the paths of an acyclic graph, and cheap to price."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import njit

from ...graphs import Graph
from ...plugins import Block, Priced, Pricer, PricingProblem
from .network import Network

_EDGES = 100_000
"""Loads are rounded up to so few levels that a graph has about this many edges, or to `_LEAST_LEVELS`."""
_LEAST_LEVELS = 10


def _coarse_loads(network: Network) -> tuple[Any, int]:
    """Loads and a capacity of few levels, which allow no route that the true ones forbid."""
    loads, capacity = network.positive_loads()
    levels = min(500, max(_LEAST_LEVELS, _EDGES // network.size))
    if capacity <= levels:
        return loads, capacity
    return np.array([-(-load * levels // capacity) for load in loads.tolist()]), levels


class OrderingGraphs:
    """Maps a route to the graph of all routes that follow an ordering built around it."""

    def __init__(self, network: Network, random: np.random.Generator) -> None:
        self._network = network
        self._random = random
        self._loads, self._capacity = _coarse_loads(network)

    def __call__(self, block: Block, point: Any) -> Graph | None:
        route = self._network.route(point)
        return self.graph(self.ordering(route)) if route else None

    def ordering(self, route: list[int]) -> Any:
        """The route, with each other customer right behind the stop that is nearest to it; the depot comes first."""
        others = self._random.permutation(np.setdiff1d(np.arange(1, self._network.places), route))
        nearest = self._network.distances[np.ix_(others, np.append(0, route))].argmin(axis=1)
        return np.append(route, others)[np.argsort(np.append(1 + np.arange(len(route)), nearest), kind="stable")]

    def graph(self, ordering: Any) -> Graph:
        """A vertex is a position in the ordering and the load after it. Only those that can be reached have edges."""
        places = np.append(0, ordering)
        loads = np.append(0, self._loads[ordering])
        levels = self._capacity + 1
        reached = np.zeros((len(places), levels), bool)
        reached[0, 0] = True
        so_far = reached[0].copy()
        for k, step in enumerate(loads.tolist()):
            if 0 < step < levels:
                reached[k, step:] = so_far[: levels - step]
                so_far |= reached[k]
        position, load = np.nonzero(reached)
        # The position after the last is the sink, which every vertex but the source leads to.
        onward = (np.arange(len(places)) > position[:, None]) & (load[:, None] + loads < levels)
        vertex, target = np.nonzero(np.column_stack((onward, position > 0)))
        position = position[vertex]
        load = load[vertex]
        home = target == len(places)
        heads = target * levels + np.where(home, 0, load + np.append(loads, 0)[target])
        return Graph(
            position * levels + load, heads, self._network.edge[places[position], np.append(places, 0)[target]]
        )


class TopologicalPricer(Pricer):
    """Finds the cheapest routes that follow a random ordering, and tries up to `tries` of these. It proves nothing."""

    name = "topological"

    def __init__(self, network: Network, random: np.random.Generator, tries: int, columns: int) -> None:
        self._network = network
        self._random = random
        self._tries = tries
        self._columns = columns
        self._loads, self._capacity = _coarse_loads(network)

    def price(self, problem: PricingProblem) -> Priced | None:
        if problem.exact:
            return None
        matrix = self._network.square(np.where(problem.upper > 0, problem.cost, np.inf))
        for _ in range(self._tries):
            places = np.append(0, 1 + self._random.permutation(self._network.customers))
            loads = self._loads[places]
            values, previous = _ordered_paths(matrix, places, loads, self._capacity)
            values += matrix[places, :1]
            values[0] = np.inf
            ends = np.argsort(values.min(axis=1), kind="stable")[: self._columns]
            ends = ends[values[ends].min(axis=1) < problem.threshold]
            routes = (places[_path(previous, loads, end, values[end].argmin())].tolist() for end in ends)
            points = map(self._network.point, routes)
            if inside := [x for x in points if ((problem.lower <= x) & (x <= problem.upper)).all()]:
                return Priced(inside)
        return Priced()


def _path(previous: Any, loads: Any, position: int, load: int) -> list[int]:
    positions = []
    while position:
        positions.append(position)
        position, load = previous[position, load], load - loads[position]
    return positions


@njit(cache=True, nogil=True)
def _ordered_paths(cost: Any, places: Any, loads: Any, capacity: int) -> tuple[Any, Any]:
    """For each position and load, the cost of the cheapest path from the depot and its previous position."""
    values, previous = np.full((len(places), capacity + 1), np.inf), np.empty((len(places), capacity + 1), np.int64)
    values[0, 0] = 0.0
    for j in range(1, len(places)):
        for i in range(j):
            step = cost[places[j], places[i]]
            for load in range(loads[j], capacity + 1):
                if values[i, load - loads[j]] + step < values[j, load]:
                    values[j, load] = values[i, load - loads[j]] + step
                    previous[j, load] = i
    return values, previous
