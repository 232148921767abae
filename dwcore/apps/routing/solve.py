"""`route`: a set-partitioning master over routes, solved by branch-price-and-cut."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import DeclaredModel, InputError, Result, SolverError, Status, solve
from ...appkit import save_figure, write_atomically
from ...plugins import Pricer, cost_tolerance
from ..aliases import FilePath
from .capacity import CapacityCuts
from .files import format_solution, read_instance
from .instance import Instance
from .network import Network
from .orderings import OrderingGraphs, TopologicalPricer
from .plot import draw
from .pricing import GreedyPricer, NgPricer
from .start import start_routes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

METHODS = ("columns", "graphs", "pgm")
_START_SECONDS = 4.0
_START_SHARE = 0.25
"""Of the time limit."""


@dataclass(frozen=True, kw_only=True)
class Routing:
    """`routes` list their customers in order, without the depot. They are None if no solution is known."""

    status: Status
    routes: list[list[int]] | None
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
        found = "no solution" if self.routes is None else f"{len(self.routes)} routes of length {self.objective:.12g}"
        return save_figure(draw(self.instance, self.routes or (), f"{found} ({self.status})"), path)

    def write_solution(self, path: FilePath) -> None:
        """Write the routes in CVRPLIB's .sol format."""
        if self.routes is None or self.objective is None:
            raise InputError(f"{self.instance.name}: there is no solution to write ({self.status})")
        write_atomically(path, format_solution(self.routes, self.objective))


def route(
    instance: Instance | FilePath, vehicles: int | None = None, *, method: str = "columns", **options: Any
) -> Routing:
    """Find the shortest routes that serve every customer once with at most `vehicles` vehicles.

    `instance` may be the path of a .vrp file. `method` is "columns" for plain column generation, "graphs" for graph
    generation with whole graphs, or "pgm" for principled graph management. `options` are those of `dwcore.solve`, but
    `start` is a list of routes.
    """
    started = time.perf_counter()
    instance = _with_fleet(instance if isinstance(instance, Instance) else read_instance(instance), vehicles)
    if method not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    network = Network(instance)
    seed = options.get("seed", 0)
    limit = options.get("time_limit")
    seed = int(seed) if isinstance(seed, Integral) and int(seed) >= 0 else 0  # `solve` refuses the others
    seconds = float(limit) if isinstance(limit, Real) and float(limit) >= 0 else math.inf
    if (routes := options.pop("start", None)) is None:
        routes = start_routes(network, seed, min(_START_SECONDS, _START_SHARE * seconds))
    elif violation := instance.violation(routes := [list(route) for route in routes if len(route)]):
        raise InputError(f"start: {violation}")
    random = np.random.default_rng(seed)
    pricers: list[Pricer] = [TopologicalPricer(network, random, tries=1, columns=20)]
    pricers += [GreedyPricer(network, edges=5), GreedyPricer(network), NgPricer(network)]
    if not options.get("root_only"):
        options.setdefault("cuts", CapacityCuts(network))
    if method != "columns":
        options |= {"graphs": OrderingGraphs(network, random), "graph_management": method == "pgm"}
    if seconds < math.inf:
        options["time_limit"] = max(0.0, seconds - (time.perf_counter() - started))
    start = routes and [[network.point(route) for route in routes]]
    result = solve(master(network, pricers, routes), start=start, **options)
    routes = None if result.columns is None else sorted(network.route(column.point) for column in result.columns[0])
    _verify(instance, routes, result.objective)
    facts = {fact: getattr(result, fact) for fact in ("status", "objective", "bound", "gap", "root_bound", "nodes")}
    if result.status != Status.OPTIMAL and result.bound < (bound := _degree_bound(network)):
        facts["bound"] = bound
        if result.objective is not None:
            facts["gap"] = max(0.0, 1 - bound / result.objective) if result.objective else 0.0
    return Routing(**facts, routes=routes, seconds=time.perf_counter() - started, instance=instance, result=result)


def master(network: Network, pricers: Sequence[Pricer], routes: list[list[int]] | None = None) -> DeclaredModel:
    """Two edges meet at each customer. A solution's `routes` yield a guess at the duals."""
    names = [f"customer_{i}" for i in range(1, network.places)]
    duals = None if routes is None else _shares(network, routes) / 2
    model = DeclaredModel(np.full(network.customers, 2.0), 2.0, row_names=names, duals=duals, name="routing")
    model.add_block(
        list(pricers),
        network.degrees(),
        cost=network.distances[network.ends],
        upper=network.upper,
        copies=network.vehicles,
        optional=True,
        names=[f"edge_{i}_{j}" for i, j in zip(*(end.tolist() for end in network.ends), strict=True)],
    )
    return model


def _shares(network: Network, routes: list[list[int]]) -> Any:
    """The routes' length, shared out by each customer's part in a trip to the depot and by its nearest neighbours."""
    distances = network.distances
    radial = (2 * distances[0] * network.loads / network.capacity)[1:]
    local = np.sort(distances[1:], axis=1)[:, 1:3].mean(axis=1)
    length = sum(distances[[0, *route], [*route, 0]].sum() for route in routes)
    return (radial + local) * length / max((radial + local).sum(), 1e-9)


def _degree_bound(network: Network) -> float:
    """A bound for a solve that stops before exact pricing: each edge is split between the customers at its ends."""
    halves = network.distances[1:, 1:] / 2 + np.diag(np.full(network.customers, np.inf))
    edges = np.column_stack((halves, network.distances[0, 1:], network.distances[0, 1:]))
    return float(np.partition(edges, 1, axis=1)[:, :2].sum())


def _with_fleet(instance: Instance, vehicles: int | None) -> Instance:
    if vehicles is None:
        return instance
    data = instance.distances, instance.demands, instance.capacity
    return Instance(*data, vehicles=vehicles, coordinates=instance.coordinates, name=instance.name)


def _verify(instance: Instance, routes: list[list[int]] | None, objective: float | None) -> None:
    if routes is None or objective is None:
        return
    if violation := instance.violation(routes):
        raise SolverError(f"{instance.name}: the routes found are not a solution: {violation}")
    if not abs(instance.length(routes) - objective) <= cost_tolerance(objective):
        raise SolverError(f"{instance.name}: the routes are {instance.length(routes)} long, not {objective}")
