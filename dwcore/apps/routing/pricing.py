"""Pricers for routes that visit no customer twice: greedy labelling, and ng-route labelling that proves a bound."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...plugins import Priced, Pricer, PricingProblem
from .labelling import DONE, NO_ROOM, cheapest_routes
from .network import Network

_NEIGHBOURS = 8
_CANDIDATES = 100
"""The routes that a search keeps. Some have cycles, and most are found twice, once from each end."""
_COLUMNS = 30
_REPAIRED_ROUTES = 5
_BEYOND = 1e-7
"""The search looks this far past the threshold, so that its bound is the value of the master's best route."""
_FIRST_STEPS = 10**9
_STEPS_PER_SECOND = 3 * 10**8
_MOST_WORDS = 10**8
"""Of labels, at 8 bytes each. Pricing that needs more gives up without a bound."""


class RouteCosts:
    """A pricing problem as a matrix in which every route within the bounds is cheaper than every other.

    Forbidden edges cost `inf`, and required ones earn a reward. That is exact for routes that drive no edge twice, so
    the customers whose edge to the depot is restricted are priced apart as routes of their own.
    """

    def __init__(self, network: Network, problem: PricingProblem) -> None:
        self._network = network
        self._problem = problem
        required = problem.lower > 0
        self.ceiling = 1 + 1.01 * network.places * float(np.abs(problem.cost).max())
        """Well above the magnitude of any route's value."""
        self.threshold = min(problem.threshold, self.ceiling)
        self.reward = 2 * self.ceiling * float(problem.lower.sum())
        self.roundoff = network.places * math.ulp(self.reward)
        """What a route's value can lose by being summed with the rewards."""
        self.matrix = network.square(np.where(problem.upper > 0, problem.cost - 2 * self.ceiling * required, np.inf))
        np.fill_diagonal(self.matrix, np.inf)
        self.alone = np.append(False, (problem.upper > 1)[: network.customers] & ~required[: network.customers])
        own = np.flatnonzero(required[: network.customers]) + 1
        self.apart = [[customer] for customer in own.tolist() if network.loads[customer] <= network.capacity]

    def improving(self, routes: Iterable[Sequence[int]], most: int) -> list[Any]:
        """The points of the first few distinct routes that respect the bounds and improve the master."""
        problem = self._problem
        seen = set()
        points: list[Any] = []
        for route in routes:
            if len(points) == most:
                break
            if (key := min(tuple(route), tuple(route[::-1]))) not in seen:
                seen.add(key)
                point = self._network.point(route)
                if (
                    problem.cost @ point < self.threshold
                    and ((problem.lower <= point) & (point <= problem.upper)).all()
                ):
                    points.append(point)
        return points


class _Labelling(Pricer):
    def __init__(self, network: Network) -> None:
        self._network = network
        self._room = network.places + 64
        self._steps = _FIRST_STEPS

    def _routes(
        self, costs: RouteCosts, near: Any, exact: bool, deadline: float
    ) -> list[tuple[float, list[int]]] | None:
        """The cheapest routes below the threshold, in order, with their values. None if time or memory ran out.

        The compiled search cannot be interrupted, so it starts over with more steps until it is done.
        """
        network = self._network
        limit = costs.threshold + _BEYOND * costs.ceiling - costs.reward
        padded = np.zeros((network.places, -(-network.places // 64) * 64), bool)
        padded[:, : network.places] = near
        words = np.packbits(padded, axis=1, bitorder="little").view("<i8")
        while (seconds := deadline - time.perf_counter()) > 0:
            steps = int(min(self._steps, seconds * _STEPS_PER_SECOND))
            routes = np.empty((_CANDIDATES, self._room), np.int64)
            values = np.full(_CANDIDATES, limit)
            problem = costs.matrix, network.loads, network.capacity, words, costs.alone
            ending = cheapest_routes(*problem, exact, self._room, steps, routes, values)
            if ending == DONE:
                found = np.argsort(values, kind="stable")[: np.count_nonzero(values < limit)]
                return [(values[k] + costs.reward, routes[k, : (routes[k] == 0).argmax()].tolist()) for k in found]
            if ending != NO_ROOM:
                self._steps = max(self._steps, 3 * steps)
            elif 4 * self._room * network.places * (5 + 2 * words.shape[1]) > _MOST_WORDS:
                break
            else:
                self._room *= 4
        return None


class GreedyPricer(_Labelling):
    """Labels remember all of their customers, but are compared by load and cost alone.

    With `edges`, it keeps only so many of each customer's cheapest edges, beside the one to the depot.
    """

    def __init__(self, network: Network, edges: int | None = None) -> None:
        super().__init__(network)
        self._edges = edges
        self.name = "greedy-labelling" if edges is None else "sparse-labelling"

    def price(self, problem: PricingProblem) -> Priced | None:
        if problem.exact:
            return None
        costs = RouteCosts(self._network, problem)
        if self._edges is not None and self._edges < self._network.customers:
            inner = costs.matrix[1:, 1:]
            costly = inner > np.partition(inner, self._edges - 1, axis=1)[:, self._edges - 1, None]
            inner[costly & costly.T] = np.inf
        found = self._routes(costs, True, False, time.perf_counter() + problem.seconds) or []
        return Priced(costs.improving((route for _, route in found), _COLUMNS))


class NgPricer(_Labelling):
    """The cheapest ng-route bounds all routes. While it has a cycle, the neighbourhoods grow to forbid that cycle."""

    name = "ng-labelling"

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self._near = np.zeros((network.places, network.places), bool)
        nearest = 1 + np.argsort(network.distances[:, 1:], axis=1, kind="stable")[:, :_NEIGHBOURS]
        np.put_along_axis(self._near, nearest, True, axis=1)

    def price(self, problem: PricingProblem) -> Priced | None:
        if not problem.exact:
            return None
        costs = RouteCosts(self._network, problem)
        deadline = time.perf_counter() + problem.seconds
        apart = costs.improving(costs.apart, len(costs.apart))
        bound = None
        least = min((problem.value(point) for point in apart), default=math.inf)
        if problem.lower.max() > 1:
            return Priced(apart, min(least, problem.threshold))
        while (found := self._routes(costs, self._near, True, deadline)) is not None:
            cheapest = found[0][0] - costs.roundoff if found else math.inf
            bound = min(least, cheapest if cheapest < costs.ceiling else problem.threshold)
            cyclic = [route for value, route in found if value < costs.threshold and len(set(route)) < len(route)]
            points = apart + costs.improving((route for _, route in found if len(set(route)) == len(route)), _COLUMNS)
            if points or not cyclic:
                return Priced(points, bound)
            for route in cyclic[:_REPAIRED_ROUTES]:
                self._forbid_cycles(route)
        return Priced(apart, bound)

    def _forbid_cycles(self, route: list[int]) -> None:
        previous: dict[int, int] = {}
        for position, customer in enumerate(route):
            if customer in previous:
                self._near[route[previous[customer] : position], customer] = True
            previous[customer] = position
