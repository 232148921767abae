"""Time windows, asymmetry, missing arcs, distance limits, depots and fleets, against all orders of the customers."""

import itertools
import math
import sys

import numpy as np
import pytest

from dwcore import InputError
from dwcore.apps.routing import Instance, VehicleType, route
from dwcore.apps.routing.network import Network
from dwcore.apps.routing.solve import start_routes


def random_instance(seed):
    random = np.random.default_rng(seed)
    depots = int(random.integers(1, 3))
    n = depots + int(random.integers(3, 7))
    distances = random.integers(0, 90, (n, n)) / 10
    distances[random.random((n, n)) < 0.1 * (seed % 2)] = np.inf
    distances = np.minimum(distances, distances.T) if seed % 3 else distances
    windows = None
    if seed % 4 < 2:
        early = random.integers(0, 150, n) / 10 * (np.arange(n) >= depots) * (seed % 8 < 4)
        windows = np.column_stack((early, early + (random.integers(40, 150, n) / 10 if seed % 8 < 4 else 18)))
        windows[:depots, 1] = 40 if seed % 8 < 4 else 18
    fleet = [
        VehicleType(
            int(random.integers(6, 16)),
            random.choice([None, 1, 2]),
            depot=k % depots,
            max_distance=random.choice([np.inf, 14.3]),
            fixed_cost=random.choice([0, 2.5]),
            distance_cost=random.choice([1, 1.5]),
        )
        for k in range(random.integers(depots, 4))
    ]
    is_customer = np.arange(n) >= depots
    return Instance(
        distances,
        random.integers(0, 6, n) * is_customer,
        fleet=fleet,
        depots=depots,
        vehicles=random.choice([None, 2, 3]),
        time_windows=windows,
        service_times=random.integers(0, 20, n) / 10 * is_customer,
    )


def cheapest_route(instance, kind, customers):
    """In whole tenths, so that a route that just fits is judged exactly."""
    legs, service = np.round(10 * instance.distances).tolist(), np.round(10 * instance.service_times)
    windows = [(0, math.inf)] * len(legs) if instance.time_windows is None else np.round(10 * instance.time_windows)
    best = math.inf
    for stops in itertools.permutations(customers) if instance.demands[list(customers)].sum() <= kind.capacity else ():
        time, length = windows[kind.depot][0], 0
        for i, j in itertools.pairwise((kind.depot, *stops, kind.depot)):
            time = max(time + service[i] + legs[i][j], windows[j][0])
            length += legs[i][j] if time <= windows[j][1] else math.inf
        if length <= 10 * kind.max_distance + 1e-9:
            best = min(best, kind.fixed_cost + kind.distance_cost * length / 10)
    return best


def optimum(instance):
    customers = range(instance.depots, len(instance.demands))
    groups = [
        frozenset(group)
        for size in customers
        for group in itertools.combinations(customers, size - instance.depots + 1)
    ]
    best = {(frozenset(), 0): 0.0}
    for kind in instance.fleet:
        costs = {group: cheapest_route(instance, kind, group) for group in groups}
        for _ in range(kind.count or len(customers)):
            for (served, used), cost in list(best.items()):
                for group in (group for group in groups if not group & served):
                    key = served | group, used + 1
                    best[key] = min(best.get(key, math.inf), cost + costs[group])
    whole = ((used, cost) for (served, used), cost in best.items() if len(served) == len(customers))
    return min(cost for used, cost in whole if used <= (instance.vehicles or math.inf)) if len(best) > 1 else math.inf


@pytest.mark.parametrize("seed", range(24))
def test_the_optimum_is_that_of_enumeration(seed, monkeypatch):
    if seed % 5 < 3:
        monkeypatch.setitem(sys.modules, "pyvrp", None)
    instance = random_instance(seed)
    routing, expected = route(instance, threads=1, debug=True), optimum(instance)
    assert routing.status == ("optimal" if expected < math.inf else "infeasible")
    assert routing.objective == (pytest.approx(expected) if expected < math.inf else None)


def test_pyvrp_gives_a_start_under_time_windows():
    pytest.importorskip("pyvrp")
    instances = [instance for seed in range(0, 40, 4) if optimum(instance := random_instance(seed)) < math.inf]
    assert sum(start_routes(Network(instance), 0, 5.0) is not None for instance in instances) > 0.6 * len(instances) > 0


def test_no_way_at_all_is_infeasible():
    assert route(Instance(np.full((3, 3), np.inf), [0, 1, 1], 5)).status == "infeasible"


def test_a_mixed_fleet_takes_its_start_by_type():
    instance = Instance(1 - np.eye(3), [0, 4, 4], fleet=[VehicleType(4, 1), VehicleType(8, fixed_cost=9)])
    routing = route(instance, start={0: [[1]], 1: [[2]]})
    assert (routing.objective, routing.routes, routing.vehicle_types) == (12, [[1, 2]], [1])
    with pytest.raises(InputError, match="2 routes of vehicle type 0"):
        route(instance, start={0: [[1], [2]]})
    with pytest.raises(InputError, match="needs a mapping"):
        route(instance, start=[[1], [2]])
    with pytest.raises(InputError, match="method pgm needs identical vehicles"):
        route(instance, method="pgm")


@pytest.mark.parametrize(
    ("more", "reason"),
    [
        ({"capacity": 9, "time_windows": [[0, 9], [2, 9], [0, 2.5]]}, "reaches place 2 at 3"),
        ({"capacity": 9, "time_windows": [[0, 4]] * 3, "service_times": 1}, "reaches place 0 at 5"),
        ({"fleet": [VehicleType(9, max_distance=2.5)]}, "is 3 long"),
    ],
)
def test_late_and_long_routes_are_named(more, reason):
    assert reason in Instance(1 - np.eye(3), [0, 1, 1], **more).violation([[1, 2]])
