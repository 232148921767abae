"""`route`: a set-partitioning master over routes, solved by branch-price-and-cut."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np
import psutil
from scipy import sparse

from ... import DeclaredModel, InputError, Result, SolverError, Status, solve
from ...appkit import Monitor, save_figure, write_atomically
from ...plugins import Pricer, cost_tolerance
from ..aliases import FilePath
from ..clock import start_clock
from .capacity import CapacityCuts
from .files import format_solution, read_instance
from .instance import Instance
from .network import Network
from .orderings import OrderingGraphs, TopologicalPricer
from .plot import draw
from .start import annealed_routes
from .start_pyvrp import pyvrp_routes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

METHODS = ("columns", "graphs", "pgm")
_START_SECONDS = 4.0
_START_SHARE = 0.25
"""Of the time limit."""
_BYTES_PER_EDGE = 500
"""Less than the model and its pricers take before the first round."""
_FEW_EDGES = 50_000
"""A model with no more is set up in a moment, and so whatever the limits."""

Plan = dict[int, list[list[int]]]
"""The routes of each vehicle type."""


@dataclass(frozen=True, kw_only=True)
class Routing:
    """`routes` list their customers in order, without the depot. They are None if no solution is known."""

    status: Status
    routes: list[list[int]] | None
    vehicle_types: list[int] | None = None
    """For each route, the position of its vehicle's type in the instance's fleet."""
    objective: float | None
    bound: float
    gap: float
    root_bound: float
    nodes: int
    seconds: float
    instance: Instance = field(repr=False)
    result: Result = field(repr=False)
    """The engine's own result, with its statistics."""

    def plot(self, path: FilePath | None = None) -> Figure:
        """Draw the routes, and save the figure if there is a path."""
        found = "no solution" if self.routes is None else f"{len(self.routes)} routes of cost {self.objective:.12g}"
        return save_figure(
            draw(self.instance, self.routes or (), self.vehicle_types or (), f"{found} ({self.status})"), path
        )

    def write_solution(self, path: FilePath) -> None:
        """Write the routes in CVRPLIB's .sol format."""
        if self.routes is None or self.objective is None:
            raise InputError(f"{self.instance.name}: there is no solution to write ({self.status})")
        write_atomically(path, format_solution(self.routes, self.objective))


def route(
    instance: Instance | FilePath, vehicles: int | None = None, *, method: str = "columns", **options: Any
) -> Routing:
    """Find the cheapest routes that serve every customer once with at most `vehicles` vehicles.

    `instance` may be the path of a file. `method` is "columns" for plain column generation, "graphs" for graph
    generation with whole graphs, or "pgm" for principled graph management. `options` are those of `dwcore.solve`, but
    `start` is a list of routes, or for a mixed fleet a mapping from each vehicle type to its routes.
    """
    monitor = start_clock(options.pop("time_limit", None))
    instance = instance if isinstance(instance, Instance) else read_instance(instance)
    with monitor:
        return _route(instance if vehicles is None else instance.limited_to(vehicles), method, options, monitor)


def _route(instance: Instance, method: str, options: dict[str, Any], monitor: Monitor) -> Routing:
    networks = [Network(instance, position) for position in range(len(instance.fleet))]
    _check_method(method, networks)
    seed = options.get("seed", 0)
    seed = int(seed) if isinstance(seed, Integral) and int(seed) >= 0 else 0  # `solve` refuses the others
    if (start := options.pop("start", None)) is None:
        seconds = min(_START_SECONDS, _START_SHARE * monitor.seconds_left)
        plan = start_routes(networks[0], seed, seconds, monitor.reason_to_stop)
    else:
        plan = _given_plan(instance, start)
    used = {position: network for position, network in enumerate(networks) if network.size}
    if status := _build_pricers(list(used.values()), options, monitor):
        return _unsolved(instance, plan, status, options, monitor)
    pricers: list[list[Pricer]] = [[network.pricer] for network in used.values()]
    if used and not options.get("root_only"):
        options.setdefault("cuts", [CapacityCuts(list(used.values())), "auto"])
    if method != "columns":
        random = np.random.default_rng(seed)
        pricers[0].insert(0, TopologicalPricer(networks[0], random, tries=1, columns=20))
        options |= {"graphs": OrderingGraphs(networks[0], random), "graph_management": method == "pgm"}
    if plan is not None:
        if start is None:  # dives seldom beat it, and the search among the best columns still runs
            options.setdefault("heuristics", "off")
        shift = instance.depots - 1
        options["start"] = [
            network.points([np.subtract(stops, shift).tolist() for stops in plan.get(position, ())])
            for position, network in used.items()
        ]
    cost = None if plan is None else instance.cost(*_listed(plan))
    model = master(instance, list(used.values()), pricers, cost)
    result = solve(model, time_limit=monitor.seconds_left, **options)
    facts = {fact: getattr(result, fact) for fact in ("status", "objective", "bound", "gap", "root_bound", "nodes")}
    if result.columns is not None:  # else the solve has the start's objective, but was stopped before it had columns
        plan = {
            position: [network.place[network.route(column.point)].tolist() for column in columns]
            for (position, network), columns in zip(used.items(), result.columns, strict=True)
        }
    return _routing(instance, facts, result, plan, monitor)


def _build_pricers(networks: Sequence[Network], options: dict[str, Any], monitor: Monitor) -> Status | None:
    """Returns the limit that leaves no room for the rest of the set-up, if one does."""
    edges, megabytes = sum(network.size for network in networks), options.get("memory_limit")
    if edges <= _FEW_EDGES or options.get("resume") or options.get("checkpoint"):  # a checkpoint needs the model
        return None
    needed = psutil.Process().memory_info().rss + _BYTES_PER_EDGE * edges
    if isinstance(megabytes, Real) and needed > float(megabytes) * 2**20:
        return Status.MEMORY_LIMIT
    started = monitor.seconds
    for network in networks:
        if status := monitor.reason_to_stop():
            return status
        _ = network.pricer
    # The model, and its set-up by `solve`, take about twice as long as the pricers did, and cannot be stopped.
    is_late = monitor.seconds_left < 2 * (monitor.seconds - started)
    return monitor.reason_to_stop() or (Status.TIME_LIMIT if is_late else None)


def _unsolved(
    instance: Instance, plan: Plan | None, status: Status, options: dict[str, Any], monitor: Monitor
) -> Routing:
    """The start alone. The engine checks the options and gives its result, on a model that has no routes."""
    model = DeclaredModel([], name="routing")
    model.add_block(lambda problem: None, np.empty((0, 1)))
    result = solve(model, **options | {"time_limit": 0, "cluster": None, "known_solution": None, "verbose": False})
    objective = None if plan is None else instance.cost(*_listed(plan))
    facts = {"objective": objective, "bound": -math.inf, "gap": math.inf, "root_bound": -math.inf, "nodes": 0}
    return _routing(instance, facts | {"status": status}, result, plan, monitor)


def start_routes(network: Network, seed: int, seconds: float, must_stop: Callable[[], object] = bool) -> Plan | None:
    """From PyVRP; or else from annealing, on the network of the first vehicle type."""
    instance = network.instance
    plan = pyvrp_routes(instance, seed, seconds, must_stop) if seconds else None
    if plan is None or instance.violation(*_listed(plan)):
        routes = annealed_routes(network, seed, 0.0 if must_stop() else seconds) if network.windows is None else None
        plan = {0: [network.place[stops].tolist() for stops in routes or ()]}
    return None if instance.violation(*_listed(plan)) else plan


def master(
    instance: Instance, networks: Sequence[Network], pricers: Sequence[list[Pricer]], cost: float | None = None
) -> DeclaredModel:
    """Two edges meet at each customer. The `cost` of a solution yields a guess at the duals."""
    names = [f"customer_{i}" for i in range(instance.depots, len(instance.demands))]
    lower = upper = np.full(len(names), 2.0)
    duals = None if cost is None else _shares(instance) * cost / 2
    shares_fleet = instance.vehicles is not None and sum(network.vehicles for network in networks) > instance.vehicles
    if shares_fleet:
        lower, upper = np.append(lower, -np.inf), np.append(upper, instance.vehicles or 0)
        names, duals = [*names, "vehicles"], None if duals is None else np.append(duals, 0.0)
    model = DeclaredModel(lower, upper, row_names=names, duals=duals, name="routing")
    for number, (network, own) in enumerate(zip(networks, pricers, strict=True)):
        rows = [network.degrees(), sparse.csr_array(network.departures[None])]
        suffix = f"_{number}" if len(networks) > 1 else ""
        ends = zip(*(network.place[end].tolist() for end in network.ends), strict=True)
        model.add_block(
            own,
            sparse.vstack(rows[: 1 + shares_fleet]),
            cost=network.cost,
            upper=network.upper,
            copies=network.vehicles,
            optional=True,
            names=[f"edge_{i}_{j}{suffix}" for i, j in ends],
        )
    if not networks:  # no vehicle can go anywhere, but a model needs a variable
        model.add_variables(np.zeros((len(names), 1)))
    return model


def _check_method(method: str, networks: Sequence[Network]) -> None:
    if method not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    if method != "columns" and (len(networks) > 1 or not networks[0].is_plain):
        raise InputError(
            f"method {method} needs identical vehicles at one depot, symmetric distances between all places, and no "
            "limit but the capacity; use the method columns"
        )


def _given_plan(instance: Instance, start: Any) -> Plan:
    if not isinstance(start, Mapping) and len(instance.fleet) > 1:
        raise InputError("start: a mixed fleet needs a mapping from each vehicle type to its routes")
    given = start if isinstance(start, Mapping) else {0: start}
    plan = {position: [list(stops) for stops in routes if len(stops)] for position, routes in given.items()}
    if violation := instance.violation(*_listed(plan)):
        raise InputError(f"start: {violation}")
    return plan


def _listed(plan: Plan) -> tuple[list[list[int]], list[int]]:
    """The routes in order, and their vehicle types."""
    pairs = sorted((stops, position) for position, routes in plan.items() for stops in routes)
    return [stops for stops, _ in pairs], [position for _, position in pairs]


def _routing(instance: Instance, facts: dict[str, Any], result: Result, plan: Plan | None, monitor: Monitor) -> Routing:
    objective, facts["routes"] = facts["objective"], None
    if plan is not None and objective is not None:
        facts["routes"], facts["vehicle_types"] = _listed(plan)
        _verify(instance, plan, objective)
    if facts["status"] != Status.OPTIMAL and facts["bound"] < (bound := _degree_bound(instance)) < math.inf:
        facts["bound"] = bound
        if objective is not None:
            facts["gap"] = max(0.0, 1 - bound / objective) if objective else 0.0
    return Routing(**facts, seconds=monitor.seconds, instance=instance, result=result)


def _two_way(instance: Instance) -> tuple[Any, Any]:
    """The shorter direction between each two customers, and from each customer to its nearest depot."""
    shorter = np.minimum(instance.distances, instance.distances.T)[instance.depots :]
    between = shorter[:, instance.depots :] + np.diag(np.full(len(shorter), np.inf))
    return between, shorter[:, : instance.depots].min(axis=1)


def _shares(instance: Instance) -> Any:
    """Each customer's share of the cost, by its part in a trip to the depot and by its nearest neighbours."""
    between, home = _two_way(instance)
    longest = instance.distances[np.isfinite(instance.distances)].max()
    radial = 2 * home.clip(max=longest) * instance.demands[instance.depots :] / instance.capacity
    local = np.sort(np.column_stack((between, home)).clip(max=longest), axis=1)[:, :2].mean(axis=1)
    return (radial + local) / ((radial + local).sum() or 1.0)


def _degree_bound(instance: Instance) -> float:
    """A bound for a solve that stops before exact pricing: each edge is split between the customers at its ends."""
    between, home = _two_way(instance)
    least = float(np.partition(np.column_stack((between / 2, home, home)), 1, axis=1)[:, :2].sum())
    return least * min(kind.distance_cost for kind in instance.fleet) if least < math.inf else least


def _verify(instance: Instance, plan: Plan, objective: float) -> None:
    if violation := instance.violation(*_listed(plan)):
        raise SolverError(f"{instance.name}: the routes found are not a solution: {violation}")
    if not abs((cost := instance.cost(*_listed(plan))) - objective) <= cost_tolerance(objective):
        raise SolverError(f"{instance.name}: the routes cost {cost}, not {objective}")
