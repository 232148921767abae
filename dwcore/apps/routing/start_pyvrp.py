"""A start solution from PyVRP, which is an optional extra. It works on whole numbers, rounded to the safe side."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .instance import Instance

_ITERATIONS_PER_CUSTOMER = 8
_HISTORY_SHARE = 0.04
"""Late acceptance looks back over this share of the iterations. PyVRP's own settings suit far longer runs."""
_FINEST = 1000
"""A typical short leg is scaled to at most about this."""
_FAR = 10**12


def pyvrp_routes(
    instance: Instance, seed: int, seconds: float, must_stop: Callable[[], object]
) -> dict[int, list[list[int]]] | None:
    """The routes of each vehicle type. None if PyVRP is not installed, or finds no solution in time."""
    try:
        import pyvrp
        from pyvrp.stop import MaxIterations, MaxRuntime, MultipleCriteria
    except ImportError:
        return None
    if not hasattr(pyvrp, "Location"):  # a version from before the one that the extra asks for
        return None
    customers = len(instance.demands) - instance.depots
    iterations = min(_ITERATIONS_PER_CUSTOMER * customers, customers**3 // 50 + 20)
    stop = MultipleCriteria([MaxIterations(iterations), MaxRuntime(seconds), lambda _: bool(must_stop())])
    search = pyvrp.IteratedLocalSearchParams(history_length=1 + int(_HISTORY_SHARE * iterations))
    params = pyvrp.SolveParams(ils=search)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of penalties that it finds hard to set
        best = pyvrp.solve(_data(pyvrp, instance), stop, seed % 2**32, collect_stats=False, params=params).best
    routes: dict[int, list[list[int]]] = {}
    for route in best.routes():
        stops = [instance.depots + activity.idx for activity in route if activity.is_client()]
        routes.setdefault(route.vehicle_type(), []).append(stops)
    return routes if best.is_feasible() else None


def _data(pyvrp: Any, instance: Instance) -> Any:
    places, depots = len(instance.demands), instance.depots
    scale = _scale(instance)
    exists = np.isfinite(instance.distances)
    detour = 100 * (1 + scale * instance.distances[exists].max())
    distances = _up(np.where(exists, scale * instance.distances, detour))
    windows = np.tile([0.0, np.inf], (places, 1)) if instance.time_windows is None else instance.time_windows
    early = _up(scale * windows[:, 0])
    late = np.maximum(_down(scale * windows[:, 1]), early)
    service = _up(scale * instance.service_times)
    times: list[dict[str, int]] = [{} for _ in range(places)]
    if instance.time_windows is not None:
        rows = np.column_stack((early, late, service)).tolist()
        times = [dict(zip(("tw_early", "tw_late", "service_duration"), row, strict=True)) for row in rows]
    rate = 1 if all(kind.distance_cost % 1 == 0 for kind in instance.fleet) else 20
    fleet = [
        pyvrp.VehicleType(
            min(kind.count or places, instance.vehicles or places, places - depots),
            [kind.capacity],
            kind.depot,
            kind.depot,
            fixed_cost=int(_up(rate * scale * kind.fixed_cost)),
            unit_distance_cost=round(rate * kind.distance_cost),
            **({"max_distance": int(_down(scale * kind.max_distance))} if kind.max_distance < np.inf else {}),
        )
        for kind in instance.fleet
    ]
    return pyvrp.ProblemData(
        [pyvrp.Location(0, 0) for _ in range(places)],
        [pyvrp.Client(i, [int(instance.demands[i])], **times[i]) for i in range(depots, places)],
        [pyvrp.Depot(i, **times[i]) for i in range(depots)],
        fleet,
        [distances],
        [distances * (instance.time_windows is not None)],
    )


def _scale(instance: Instance) -> float:
    """The least power of ten that makes the data whole, or else one that keeps enough of their digits."""
    distances = instance.distances
    legs = np.where(distances > 0, distances, np.inf).min(axis=1)
    legs = legs[np.isfinite(legs)]
    finest = 10.0 ** np.floor(np.log10(_FINEST / np.median(legs))) if len(legs) else 1.0
    data = np.append(distances[np.isfinite(distances)], instance.service_times)
    for scale in (1.0, 10.0, 100.0):
        if scale <= finest <= 1000 * scale and np.array_equal(_up(scale * data), _down(scale * data)):
            return scale
    return finest


def _up(values: Any) -> Any:
    return np.ceil(np.minimum(values, _FAR) - 1e-7).astype(np.int64)


def _down(values: Any) -> Any:
    return np.floor(np.minimum(values, _FAR) + 1e-7).astype(np.int64)
