"""Assignment and location under capacities; a block is an agent or a site."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from pathlib import Path

from ..compact import Compact, ones
from .tokens import decimals, integers, records


def generalized_assignment(path: Path) -> Compact:
    """OR-Library's layout: the numbers of agents and jobs, the costs, the weights, the capacities."""
    agents, jobs, *data = integers(path)
    table = records(data[: 2 * agents * jobs], jobs)
    capacities = data[2 * agents * jobs :]
    model = Compact()
    for i in range(agents):
        takes = [model.binary(f"x_{i}_{j}", cost) for j, cost in enumerate(table[i])]
        model.row(f"cap_{i}", list(zip(table[agents + i], takes, strict=True)), "<=", capacities[i], i)
    for j in range(jobs):
        model.row(f"job_{j}", ones(f"x_{i}_{j}" for i in range(agents)), "=", 1)
    return model


def facility_location(path: Path) -> Compact:
    """Single-source location: the numbers of sites and customers, (capacity, fixed cost) pairs, demands, costs."""
    data = decimals(path)
    sites, customers = map(int, data[:2])
    first_demand = 2 + 2 * sites
    demands = data[first_demand : first_demand + customers]
    costs = records(data[first_demand + customers :], customers)
    model = Compact()
    for i, (capacity, fixed) in enumerate(records(data[2:first_demand], 2)):
        opened = model.binary(f"y_{i}", fixed)
        serves = [model.binary(f"x_{i}_{j}", cost) for j, cost in enumerate(costs[i])]
        model.row(f"cap_{i}", [*zip(demands, serves, strict=True), (-capacity, opened)], "<=", 0, i)
        for name in serves:
            model.row(f"open_{name}", [(1, name), (-1, opened)], "<=", 0, i)
    for j in range(customers):
        model.row(f"serve_{j}", ones(f"x_{i}_{j}" for i in range(sites)), "=", 1)
    return model


def medians(path: Path) -> Compact:
    """One of OR-Library's capacitated p-median instances."""
    _, _, _, chosen, capacity, *data = integers(path)
    sites = records(data, 4)
    return _medians([site[1:3] for site in sites], [site[3] for site in sites], chosen, capacity)


def random_medians(sites: int, chosen: int, seed: int) -> Compact:
    draw = random.Random(seed).randint
    places = [(draw(0, 100), draw(0, 100)) for _ in range(sites)]
    demands = [draw(1, 20) for _ in range(sites)]
    return _medians(places, demands, chosen, max(20, math.ceil(sum(demands) / chosen / 0.9)))


def _medians(places: Sequence[Sequence[int]], demands: list[int], chosen: int, capacity: int) -> Compact:
    """Distances are cut to integers."""
    sites = range(len(places))
    model = Compact()
    for j in sites:
        load = [(demands[i], model.binary(f"x_{i}_{j}", int(math.dist(places[i], places[j])))) for i in sites]
        model.row(f"cap_{j}", [*load, (-capacity, model.binary(f"y_{j}"))], "<=", 0, j)
    for i in sites:
        model.row(f"serve_{i}", ones(f"x_{i}_{j}" for j in sites), "=", 1)
    model.row("medians", ones(f"y_{j}" for j in sites), "=", chosen)
    return model
