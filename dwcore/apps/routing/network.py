"""Routes as the engine has them: vectors that count how often each edge is driven."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...pricers import PathPricer, Resource
from .instance import Instance

_MARGIN = 1e-9
"""An edge is left out only if it misses a window by more than this share."""


class Network:
    """The graph of one vehicle type. Vertex 0 is its depot, and the customers follow in their order.

    An edge leads from `ends[0]` to `ends[1]`, and back as well unless the network `is_directed`. `demands` and `room`
    are the demands and the capacity in their greatest common unit.
    """

    def __init__(self, instance: Instance, vehicle_type: int = 0) -> None:
        self.instance = instance
        self.vehicle = vehicle = instance.fleet[vehicle_type]
        self.place = np.append(vehicle.depot, np.arange(instance.depots, len(instance.demands)))
        """The instance's place behind each vertex."""
        self.places = len(self.place)
        self.customers = self.places - 1
        self.distances = instance.distances[np.ix_(self.place, self.place)]
        self.windows = None if instance.time_windows is None else instance.time_windows[self.place]
        self._service = instance.service_times[self.place]
        self.vehicles = min(vehicle.count or self.customers, instance.vehicles or self.customers, self.customers)
        unit = math.gcd(*instance.demands.tolist()) or 1
        self.demands = instance.demands[self.place] // unit
        self.room = min(vehicle.capacity // unit, max(1, int(self.demands.sum())))
        has_own_windows = self.windows is not None and (self.windows != self.windows[0]).any()
        self.is_directed = bool(has_own_windows or (self.distances != self.distances.T).any() or self._service[0])
        self.ends = np.nonzero(self._edges())
        self.size = len(self.ends[0])
        self.edge = np.full((self.places, self.places), -1)
        self.edge[self.ends] = np.arange(self.size)
        self.edge = self.edge if self.is_directed else np.maximum(self.edge, self.edge.T)
        self.upper = np.where((self.ends[0] == 0) & (not self.is_directed), 2.0, 1.0)
        at_depot = (self.ends[0] == 0) | (self.ends[1] == 0)
        self.cost = vehicle.distance_cost * self.distances[self.ends]
        self.cost += vehicle.fixed_cost * ((self.ends[0] == 0) if self.is_directed else at_depot / 2)
        self.departures = at_depot / 2
        """A route's edges sum to 1 in this."""

    @property
    def is_plain(self) -> bool:
        """Whether the capacity is all that limits a route."""
        unlimited = self.windows is None and self.vehicle.max_distance == math.inf
        return unlimited and not self.is_directed and bool(np.isfinite(self.distances).all())

    @cached_property
    def pricer(self) -> PathPricer:
        """A customer's load, and on undirected edges its service, is split between its two edges."""
        tail, head = self.ends
        resources = [Resource((self.demands[tail] + self.demands[head]) / 2, upper=self.room)]
        if self.windows is not None:
            service = self._service[tail] if self.is_directed else (self._service[tail] + self._service[head]) / 2
            early, late = self.windows.T
            resources.append(Resource(self.distances[self.ends] + service, lower=early, upper=late))
        if self.vehicle.max_distance < math.inf:
            resources.append(Resource(self.distances[self.ends], upper=self.vehicle.max_distance))
        return PathPricer(np.column_stack(self.ends), 0, 0, resources, directed=self.is_directed)

    def degrees(self) -> sparse.csr_array:
        """Customers x edges."""
        entries = np.ones(2 * self.size), (np.concatenate(self.ends), np.tile(np.arange(self.size), 2))
        return sparse.csr_array(entries, shape=(self.places, self.size))[1:]

    def square(self, values: Any) -> Any:
        """A vector over the edges as a symmetric matrix, in which the two directions are added."""
        matrix = np.zeros((self.places, self.places))
        matrix[self.ends] = values
        return matrix + matrix.T

    def point(self, route: Sequence[int]) -> Any:
        """Of a route over the network's vertices."""
        return np.bincount(self.edge[[0, *route], [*route, 0]], minlength=self.size).astype(float)

    def points(self, routes: Sequence[Sequence[int]]) -> sparse.csr_array:
        """The same for several, as rows."""
        edges = [edge for route in routes for edge in self.edge[[0, *route], [*route, 0]].tolist()]
        rows = [row for row, route in enumerate(routes) for _ in range(len(route) + 1)]
        return sparse.csr_array(([1.0] * len(edges), (rows, edges)), shape=(len(routes), self.size))

    def route(self, point: Any) -> list[int]:
        """The vertices in order; over undirected edges, from the end with the lower number."""
        route = self.pricer.path(point)[1:-1]
        return route if self.is_directed else min(route, route[::-1])

    def positive_loads(self) -> tuple[Any, int]:
        """Loads and a capacity that allow the same routes, but under which every customer weighs something."""
        empty = int(np.count_nonzero(self.demands[1:] == 0))
        return np.append(0, np.maximum(self.demands[1:] * (empty + 1), 1)), self.room * (empty + 1) + empty

    def _edges(self) -> Any:
        exists = np.isfinite(self.distances) & ~np.eye(self.places, dtype=bool)
        if self.windows is not None and self.is_directed:
            arrival = (self.windows[:, 0] + self._service)[:, None] + self.distances
            exists &= arrival <= self.windows[:, 1] * (1 + _MARGIN) + 1e-6
        return exists if self.is_directed else np.triu(exists)
