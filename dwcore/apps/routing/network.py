"""Routes as the engine has them: vectors that count how often each edge is driven."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .instance import Instance


class Network:
    """The complete graph on the places. Edge `i - 1` joins the depot to customer `i`.

    `demands` and `room` are the instance's demands and capacity in their greatest common unit. `loads` and `capacity`
    allow the same routes, but are positive for all customers, so that the load rises along a path.
    """

    def __init__(self, instance: Instance) -> None:
        self.distances = instance.distances
        self.places = len(instance.demands)
        self.customers = self.places - 1
        self.ends = np.triu_indices(self.places, 1)
        self.size = len(self.ends[0])
        self.edge = np.full((self.places, self.places), -1)
        self.edge[self.ends] = self.edge.T[self.ends] = np.arange(self.size)
        self.upper = np.where(self.ends[0] == 0, 2.0, 1.0)
        self.vehicles = min(instance.vehicles or self.customers, self.customers)
        unit = math.gcd(*instance.demands.tolist()) or 1
        self.demands = instance.demands // unit
        self.room = max(1, min(instance.capacity // unit, int(self.demands.sum())))
        # All customers without demand together weigh less than one unit.
        empty = int(np.count_nonzero(instance.demands[1:] == 0))
        self.loads = np.append(0, np.maximum(self.demands[1:] * (empty + 1), 1))
        self.capacity = min(instance.capacity // unit, self.room) * (empty + 1) + empty

    def degrees(self) -> sparse.csr_array:
        """Customers x edges."""
        entries = np.ones(2 * self.size), (np.concatenate(self.ends), np.tile(np.arange(self.size), 2))
        return sparse.csr_array(entries, shape=(self.places, self.size))[1:]

    def square(self, values: Any) -> Any:
        """A vector over the edges as a symmetric matrix with a zero diagonal."""
        return np.append(values, 0.0)[self.edge]

    def point(self, route: Sequence[int]) -> Any:
        return np.bincount(self.edge[[0, *route], [*route, 0]], minlength=self.size).astype(float)

    def route(self, point: Any) -> list[int]:
        """The customers in order, from the end with the lower number."""
        neighbours: dict[int, list[int]] = {}
        for e in np.flatnonzero(point > 0.5).tolist():
            i, j = int(self.ends[0][e]), int(self.ends[1][e])
            neighbours.setdefault(i, []).append(j)
            neighbours.setdefault(j, []).append(i)
        route = []
        here = 0
        while neighbours.get(here):
            following = neighbours[here].pop(0)
            neighbours[following].remove(here)
            if not following:
                break
            route.append(here := following)
        return route

    def coarse_loads(self, levels: int) -> tuple[Any, int]:
        """Loads and a capacity of at most `levels`, which allow no route that the true ones forbid."""
        if self.capacity <= levels:
            return self.loads, self.capacity
        return np.array([-(-load * levels // self.capacity) for load in self.loads.tolist()]), levels
