"""A start solution, by simulated annealing over moves that take out nearby customers and insert them again."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import njit

from .network import Network

_MOVES_PER_CUSTOMER = 1500
_STEPS_PER_SECOND = 1e8
_MOST_REMOVED = 20


def annealed_routes(network: Network, seed: int, seconds: float) -> list[list[int]] | None:
    """Routes that serve all customers with one vehicle type, if some are found within about `seconds` of work.

    It minds only the capacity, so they may break other limits.
    """
    n = network.places
    loads, capacity = network.positive_loads()
    if loads.max() > capacity:
        return None
    exists = np.isfinite(network.distances)
    distances = np.where(exists, network.distances, n * (1 + network.distances[exists].max()))
    fleet = min(network.vehicles, 3 + 2 * int(loads.sum()) // capacity)
    affordable = seconds * _STEPS_PER_SECOND / (_MOST_REMOVED * (n + fleet))
    moves = 1 + int(min(_MOVES_PER_CUSTOMER * network.customers, network.customers**3, affordable))
    nearest = 1 + np.argsort(distances[:, 1:], axis=1, kind="stable")
    following = _anneal(distances, loads, capacity, nearest, fleet, moves, seed % 2**32)
    routes: list[list[int]] = []
    for place in following[n:].tolist():
        routes.append([])
        while place < n:
            routes[-1].append(place)
            place = int(following[place])
    return [route for route in routes if route] if sum(map(len, routes)) == network.customers else None


@njit(cache=True, nogil=True)
def _anneal(distances: Any, loads: Any, capacity: int, nearest: Any, fleet: int, moves: int, seed: int) -> Any:
    """Each vehicle's route is a ring through a depot of its own, numbered from n. Returns the successors."""
    np.random.seed(seed)
    n = len(loads)
    following = 0
    previous = 1
    vehicle = 2
    carried = 3
    state = np.zeros((4, n + fleet), np.int64)  # vehicle 0 marks a customer that is not served
    for depot in range(n, n + fleet):
        state[following, depot] = state[previous, depot] = state[vehicle, depot] = depot
    penalty = 1.0
    leg = 0.0
    for i in range(1, n):
        penalty = max(penalty, 4 * distances[0, i])
        leg = leg + distances[i, nearest[i, min(3, n - 2)]] / n
    best = state
    value = np.inf
    best_value = np.inf
    waiting = np.empty(n, np.int64)
    for move in range(moves):
        moved = state.copy()
        centre = np.random.randint(1, n)
        for k in range(min(n - 1, np.random.randint(2, _MOST_REMOVED))):
            i = nearest[centre, k]
            if moved[vehicle, i] and np.random.random() < 0.85:
                before, after = moved[previous, i], moved[following, i]
                moved[following, before] = after
                moved[previous, after] = before
                moved[carried, moved[vehicle, i]] -= loads[i]
                moved[vehicle, i] = 0
        count = 0
        total = 0.0
        for i in range(1, n):
            if not moved[vehicle, i]:
                k = np.random.randint(0, count + 1)
                waiting[count] = waiting[k]
                waiting[k] = i
                count += 1
        for k in range(count):
            if move % 2:  # the heaviest first
                for other in range(k + 1, count):
                    if loads[waiting[other]] > loads[waiting[k]]:
                        waiting[k], waiting[other] = waiting[other], waiting[k]
            i = waiting[k]
            before = 0
            least = np.inf
            for at in range(1, n + fleet):
                if moved[vehicle, at] and moved[carried, moved[vehicle, at]] + loads[i] <= capacity:
                    a = at * (at < n)
                    b = moved[following, at] * (moved[following, at] < n)
                    detour = distances[a, i] + distances[i, b] - distances[a, b]
                    if detour < least and (not before or np.random.random() < 0.98):
                        before = at
                        least = detour
            if not before:
                total += penalty * (1 + loads[i] / capacity)
                continue
            after = moved[following, before]
            moved[following, before] = moved[previous, after] = i
            moved[previous, i], moved[following, i] = before, after
            moved[vehicle, i] = moved[vehicle, before]
            moved[carried, moved[vehicle, i]] += loads[i]
        for at in range(1, n + fleet):
            if moved[vehicle, at]:
                total += distances[at * (at < n), moved[following, at] * (moved[following, at] < n)]
        if total <= value - leg * 0.02 ** (move / moves) * np.log(1 - np.random.random()):
            state = moved
            value = total
            if total < best_value:
                best = moved
                best_value = total
    return best[following]
