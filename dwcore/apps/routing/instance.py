"""A vehicle routing problem, and the check of a solution against it."""

from __future__ import annotations

import copy
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import pairwise
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import InputError
from ...appkit import memory_shares

MOST_CUSTOMERS = 1000
"""A route is a vector over all edges."""
MOST_DEPOTS = 1000
MOST_LOAD = 10**12
_MOST_PAIRS = 10**7
"""Of places, over all vehicle types: each has a graph of its own."""
_MOST_DISTANCE = 1e9
_SUM_ULPS = 4096
"""A path of thousands of legs, summed from its two ends, differs by fewer units in the last place."""
_LEEWAY = 1e-6
"""By how much a route may be late or long, so that round-off does not make it so."""


@dataclass(frozen=True)
class VehicleType:
    """`count` vehicles, or any number, that leave a depot and return to it.

    A route costs `fixed_cost`, plus `distance_cost` times its length, which may not exceed `max_distance`.
    """

    capacity: int
    count: int | None = None
    _: KW_ONLY
    depot: int = 0
    max_distance: float = math.inf
    fixed_cost: float = 0.0
    distance_cost: float = 1.0


class Instance:
    """The first `depots` places are depots, and the others are the customers.

    `distances[i][j]` is the way from place `i` to `j`, which takes as much time as it is long; it is infinite where
    there is none. `demands` has a whole number for each place, 0 for a depot. Service at a place must start within its
    row of `time_windows`, and takes `service_times`. A depot's window is for leaving and for returning.

    Give either the `capacity` of identical vehicles at depot 0, or a `fleet`. `vehicles` limits the number of all
    routes together. `coordinates` serve only for plots.
    """

    def __init__(
        self,
        distances: ArrayLike,
        demands: ArrayLike,
        capacity: int | None = None,
        *,
        vehicles: int | None = None,
        fleet: Sequence[VehicleType] | None = None,
        depots: int = 1,
        time_windows: ArrayLike | None = None,
        service_times: ArrayLike | None = None,
        coordinates: ArrayLike | None = None,
        name: str = "instance",
    ) -> None:
        self.name = name
        self.depots = self._count(depots, "the number of depots")
        self.demands = self._demands(demands)
        places = len(self.demands)
        if (capacity is None) == (fleet is None) or (fleet is not None and not isinstance(fleet, Sequence)):
            raise InputError(f"{name}: give either a capacity, or a fleet as a list of VehicleType")
        self.fleet = tuple(map(self._checked, fleet or [VehicleType(capacity or 0)]))
        if len(self.fleet) * (places - self.depots) ** 2 > (most := memory_shares() * _MOST_PAIRS):
            raise InputError(
                f"{name}: {len(self.fleet):,} vehicle types are too many for {places - self.depots:,} customers; "
                f"types x customers x customers may be at most {most:,}"
            )
        self.capacity = max(kind.capacity for kind in self.fleet)
        """Of the largest vehicle."""
        self.vehicles = None if vehicles is None else self._count(vehicles, "the number of vehicles")
        self.coordinates = None if coordinates is None else self._array(coordinates, "coordinates", (places, 2))
        self.distances = self._distances(self._array(distances, "distances", (places, places), may_be_infinite=True))
        self.time_windows = None if time_windows is None else self._windows(time_windows)
        self.service_times = self._service_times(np.zeros(places) if service_times is None else service_times)

    def __repr__(self) -> str:
        return f"<Instance {self.name}: {len(self.demands) - self.depots} customers, capacity {self.capacity}>"

    def length(self, routes: Sequence[Sequence[int]], vehicle_types: Sequence[int] | None = None) -> float:
        """The distance driven on routes that each list their customers in order.

        `vehicle_types` has each route's position in the fleet. A fleet of one type needs none.
        """
        return float(sum(self._length(route, kind) for route, kind in self._driven(routes, vehicle_types)))

    def cost(self, routes: Sequence[Sequence[int]], vehicle_types: Sequence[int] | None = None) -> float:
        """The objective value of routes. It is their length unless the vehicle types have costs of their own."""
        driven = self._driven(routes, vehicle_types)
        return float(sum(kind.fixed_cost + kind.distance_cost * self._length(route, kind) for route, kind in driven))

    def violation(self, routes: Sequence[Sequence[int]], vehicle_types: Sequence[int] | None = None) -> str | None:
        """Why the routes are not a solution, if there is a reason."""
        visits = Counter(customer for route in routes for customer in route)
        customers = range(self.depots, len(self.demands))
        for place in (*visits, *customers):
            if place not in customers:
                return f"there is no customer {place}"
            if visits[place] != 1:
                return f"customer {place} is visited {visits[place]} times"
        for number, (route, kind) in enumerate(self._driven(routes, vehicle_types), 1):
            if fault := self._fault(route, kind):
                return f"route {number} {fault}"
        if self.vehicles is not None and len(routes) > self.vehicles:
            return f"there are {len(routes)} routes, but only {self.vehicles} vehicles"
        for position, used in Counter([0] * len(routes) if vehicle_types is None else vehicle_types).items():
            if used > (count := self.fleet[position].count or math.inf):
                return f"there are {used} routes of vehicle type {position}, but only {count} such vehicles"
        return None

    def limited_to(self, vehicles: int) -> Instance:
        """The same instance with another limit on the number of routes."""
        limited = copy.copy(self)
        limited.vehicles = self._count(vehicles, "the number of vehicles")
        return limited

    def _driven(
        self, routes: Sequence[Sequence[int]], vehicle_types: Sequence[int] | None
    ) -> list[tuple[Sequence[int], VehicleType]]:
        positions = [0] * len(routes) * (len(self.fleet) == 1) if vehicle_types is None else vehicle_types
        if len(positions) != len(routes) or any(position not in range(len(self.fleet)) for position in positions):
            raise InputError(f"{self.name}: each route needs a vehicle type from 0 to {len(self.fleet) - 1}")
        return [(route, self.fleet[position]) for route, position in zip(routes, positions, strict=True)]

    def _length(self, route: Sequence[int], kind: VehicleType) -> float:
        return sum(self.distances[leg] for leg in pairwise((kind.depot, *route, kind.depot)))

    def _fault(self, route: Sequence[int], kind: VehicleType) -> str | None:
        if (load := sum(int(self.demands[customer]) for customer in route)) > kind.capacity:
            return f"carries {load}, but the capacity is {kind.capacity}"
        windows = np.tile([0.0, np.inf], (len(self.demands), 1)) if self.time_windows is None else self.time_windows
        time = windows[kind.depot, 0]
        for i, j in pairwise((kind.depot, *route, kind.depot)):
            if self.distances[i, j] == np.inf:
                return f"goes from place {i} to {j}, where there is no way"
            time = max(time + self.service_times[i] + self.distances[i, j], windows[j, 0])
            if _exceeds(time, windows[j, 1]):
                return f"reaches place {j} at {time:.12g}, but its window closes at {windows[j, 1]:.12g}"
        if _exceeds(length := self._length(route, kind), kind.max_distance):
            return f"is {length:.12g} long, but the limit is {kind.max_distance:.12g}"
        return None

    def _demands(self, given: ArrayLike) -> Any:
        loads = self._array(given, "demands", (np.size(given),))
        if not self.depots < len(loads) <= MOST_CUSTOMERS + self.depots:
            depots = "a depot" if self.depots == 1 else f"{self.depots} depots"
            raise InputError(
                f"{self.name}: there must be {depots} and 1 to {MOST_CUSTOMERS} customers, not {len(loads)} places"
            )
        for i in np.flatnonzero((loads < 0) | (loads > MOST_LOAD) | (loads % 1 != 0))[:1]:
            raise InputError(
                f"{self.name}: customer {i} has the demand {loads[i]:g}; it must be a whole number, 0 to 10^12"
            )
        if loads[: self.depots].any():
            raise InputError(f"{self.name}: the depot has the demand {loads[: self.depots].max():g}; it must be 0")
        return loads.astype(np.int64)

    def _distances(self, d: Any) -> Any:
        """Where all pairs of directions differ only by round-off, the shorter stands for both."""
        np.fill_diagonal(d, 0.0)
        for i, j in np.argwhere((d < 0) | ((d > _MOST_DISTANCE) & (d < np.inf)))[:1]:
            raise InputError(
                f"{self.name}: the distance from place {i} to {j} is {d[i, j]:g}; "
                "it must be 0 to 10^9, or inf where there is no way"
            )
        shorter = np.minimum(d, d.T)
        return shorter if (d <= shorter + _SUM_ULPS * np.spacing(shorter.clip(max=_MOST_DISTANCE))).all() else d

    def _windows(self, given: ArrayLike) -> Any:
        windows = self._array(given, "time windows", (len(self.demands), 2), may_be_infinite=True)
        early, late = windows.T
        for i in np.flatnonzero(~((early >= 0) & (early <= late) & (early < np.inf)))[:1]:
            raise InputError(
                f"{self.name}: place {i} has the time window {early[i]:g} to {late[i]:g}; "
                "it must open at 0 or later, and not close before that"
            )
        return windows

    def _service_times(self, given: ArrayLike) -> Any:
        """One number stands for all customers."""
        places = len(self.demands)
        if isinstance(given, Real):
            given = np.where(np.arange(places) < self.depots, 0.0, float(given))
        times = self._array(given, "service times", (places,))
        for i in np.flatnonzero(times < 0)[:1]:
            raise InputError(f"{self.name}: place {i} has the service time {times[i]:g}; it cannot be negative")
        return times

    def _checked(self, kind: VehicleType) -> VehicleType:
        if not isinstance(kind, VehicleType):
            raise InputError(f"{self.name}: the fleet must be a list of VehicleType, but has {kind!r}")
        if not isinstance(kind.depot, Integral) or kind.depot not in range(self.depots):
            raise InputError(f"{self.name}: a vehicle's depot must be from 0 to {self.depots - 1}, not {kind.depot!r}")
        for trait, most in (("max_distance", math.inf), ("fixed_cost", 1e12), ("distance_cost", 1e6)):
            if not isinstance(value := getattr(kind, trait), Real) or not 0 <= float(value) <= most:
                raise InputError(f"{self.name}: a vehicle's {trait} must be a number from 0 to {most:g}, not {value!r}")
        count = None if kind.count is None else self._count(kind.count, "the count of a vehicle type")
        return replace(kind, capacity=self._count(kind.capacity, "the capacity"), count=count)

    def _count(self, value: Any, what: str) -> int:
        whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
        if isinstance(value, bool) or not whole or not 1 <= value <= MOST_LOAD:
            raise InputError(f"{self.name}: {what} must be a whole number from 1 to 10^12, not {value!r}")
        return int(value)

    def _array(self, given: ArrayLike, what: str, shape: tuple[int, ...], *, may_be_infinite: bool = False) -> Any:
        try:
            array = np.array(given, dtype=float)
        except (TypeError, ValueError, OverflowError):
            array = np.array(np.nan)
        if array.shape != shape or not (np.isfinite(array) | (may_be_infinite & (array == np.inf))).all():
            numbers = "numbers" if may_be_infinite else "finite numbers"
            raise InputError(f"{self.name}: the {what} must be {' x '.join(map(str, shape))} {numbers}")
        return array


def _exceeds(value: float, limit: float) -> bool:
    return bool(value > limit + _LEEWAY + _SUM_ULPS * np.spacing(value))
