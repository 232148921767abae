"""A capacitated vehicle routing problem, and the check of a solution against it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import InputError

MOST_CUSTOMERS = 1000
"""A route is a vector over all edges."""
_MOST_LOAD = 10**12
_MOST_DISTANCE = 1e9
_SUM_ULPS = 4096
"""A path of thousands of legs, summed from its two ends, differs by fewer units in the last place."""


class Instance:
    """Place 0 is the depot, and places 1 to n are the customers.

    `distances` is a symmetric matrix over the places, and `demands` has a whole number for each, 0 for the depot.
    `vehicles` limits the number of routes. `coordinates` serve only for plots.
    """

    def __init__(
        self,
        distances: ArrayLike,
        demands: ArrayLike,
        capacity: int,
        *,
        vehicles: int | None = None,
        coordinates: ArrayLike | None = None,
        name: str = "instance",
    ) -> None:
        self.name = name
        loads = self._array(demands, "demands", (np.size(demands),))
        places = len(loads)
        if not 2 <= places <= MOST_CUSTOMERS + 1:
            raise InputError(f"{name}: there must be a depot and 1 to {MOST_CUSTOMERS} customers, not {places} places")
        for i in np.flatnonzero((loads < 0) | (loads > _MOST_LOAD) | (loads % 1 != 0))[:1]:
            raise InputError(f"{name}: customer {i} has the demand {loads[i]:g}; it must be a whole number, 0 to 10^12")
        if loads[0]:
            raise InputError(f"{name}: the depot has the demand {loads[0]:g}; it must be 0")
        self.demands = loads.astype(np.int64)
        self.capacity = self._count(capacity, "the capacity")
        self.vehicles = None if vehicles is None else self._count(vehicles, "the number of vehicles")
        self.coordinates = None if coordinates is None else self._array(coordinates, "coordinates", (places, 2))
        self.distances = self._symmetric(self._array(distances, "distances", (places, places)))

    def __repr__(self) -> str:
        return f"<Instance {self.name}: {len(self.demands) - 1} customers, capacity {self.capacity}>"

    def length(self, routes: Sequence[Sequence[int]]) -> float:
        """The distance driven on routes that each list their customers in order."""
        return float(sum(self.distances[leg] for route in routes for leg in pairwise((0, *route, 0))))

    def violation(self, routes: Sequence[Sequence[int]]) -> str | None:
        """Why the routes are not a solution, if there is a reason."""
        visits = Counter(customer for route in routes for customer in route)
        customers = range(1, len(self.demands))
        for place in (*visits, *customers):
            if place not in customers:
                return f"there is no customer {place}"
            if visits[place] != 1:
                return f"customer {place} is visited {visits[place]} times"
        for number, route in enumerate(routes, 1):
            if (load := sum(int(self.demands[customer]) for customer in route)) > self.capacity:
                return f"route {number} carries {load}, but the capacity is {self.capacity}"
        if self.vehicles is not None and len(routes) > self.vehicles:
            return f"there are {len(routes)} routes, but only {self.vehicles} vehicles"
        return None

    def _symmetric(self, d: Any) -> Any:
        """The checked distances. Of two directions that differ only by round-off, the shorter stands for both."""
        np.fill_diagonal(d, 0.0)
        for i, j in np.argwhere((d < 0) | (d > _MOST_DISTANCE))[:1]:
            raise InputError(f"{self.name}: the distance from place {i} to {j} is {d[i, j]:g}; it must be 0 to 10^9")
        shorter = np.minimum(d, d.T)
        for i, j in np.argwhere(np.abs(d - d.T) > _SUM_ULPS * np.spacing(shorter))[:1]:
            raise InputError(
                f"{self.name}: asymmetric distances are not supported: "
                f"it is {d[i, j]} from place {i} to {j} (the depot is 0), but {d[j, i]} back"
            )
        return shorter

    def _count(self, value: Any, what: str) -> int:
        whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
        if isinstance(value, bool) or not whole or not 1 <= value <= _MOST_LOAD:
            raise InputError(f"{self.name}: {what} must be a whole number from 1 to 10^12, not {value!r}")
        return int(value)

    def _array(self, given: ArrayLike, what: str, shape: tuple[int, ...]) -> Any:
        try:
            array = np.array(given, dtype=float)
        except (TypeError, ValueError, OverflowError):
            array = np.array(np.nan)
        if array.shape != shape or not np.isfinite(array).all():
            raise InputError(f"{self.name}: the {what} must be {' x '.join(map(str, shape))} finite numbers")
        return array
