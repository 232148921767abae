"""From checked input to a verified network."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence

import networkx as nx

from ... import InputError, Result, Status, solve
from ...appkit import Monitor, quoted
from ..clock import half_time, time_to_build
from .families import Families, Family
from .formulation import declare, plugins
from .gaussian import Gaussian, Preparation
from .jkl import LocalScores
from .orders import descend, greedy_order, network
from .pricing import column
from .rules import Rules
from .sets import mask_of, members_of
from .table import Table
from .verification import verify


def best_network(
    source: Table | LocalScores, penalty: float, rules: Rules, subnetworks: bool, monitor: Monitor, verbose: bool
) -> nx.DiGraph:
    """Each step before the solve may take half of the time that is left."""
    if isinstance(source, Table):
        score = Gaussian(source)
        families = Families.from_data(score, penalty, rules, Preparation(), half_time(monitor))
    else:
        score = None
        families = Families(source.costs, penalty, rules)
    start = _first_network(families, source.names, source.where, half_time(monitor))
    model = None if monitor.reason_to_stop() else declare(families, time_to_build(monitor))
    status, result = monitor.reason_to_stop() or Status.TIME_LIMIT, None
    if model is not None:
        columns = [[column(family, families.size)] for family in start]
        options = plugins(families, score, subnetworks)
        result = solve(model, **options, start=columns, verbose=verbose, time_limit=monitor.seconds_left)
        status = result.status
    chosen = (result and _families(result, penalty)) or start
    verify(chosen, source, penalty, rules)
    return _graph(source.names, chosen, status, result, score.complete_fit() if score else -math.inf)


def _first_network(
    families: Families, names: Sequence[Hashable], where: str, is_late: Callable[[], bool]
) -> list[Family]:
    """Only a file of scores can lack one, since it need not list the sets that the rules leave."""
    order = greedy_order(families)
    if stuck := sorted(set(range(families.size)).difference(order)):
        if bare := [v for v in stuck if not families.listed[v]]:
            raise InputError(f"{where}: no parent set of {quoted(names[bare[0]])} respects the rules on arrows")
        listed = ", ".join(quoted(names[v]) for v in stuck[:10]) + ", ..." * (len(stuck) > 10)
        raise InputError(f"{where}: no network is acyclic, since each of {listed} needs a parent among them")
    for _ in descend(families, order):
        if is_late():
            break
    families.work = 0
    return network(families, order)


def _families(result: Result, penalty: float) -> list[Family]:
    masks = [(mask_of(used.point > 0.5), used.cost) for (used,) in result.columns or ()]
    return [Family(fit + penalty * mask.bit_count(), mask, fit) for mask, fit in masks]


def _graph(
    names: Sequence[Hashable], chosen: list[Family], status: Status, result: Result | None, floor: float
) -> nx.DiGraph:
    """`floor` is a bound that holds even if the solve stopped before its first cuts."""
    objective = math.fsum(family.cost for family in chosen)
    proven, root_bound, nodes = (result.bound, result.root_bound, result.nodes) if result else (-math.inf, -math.inf, 0)
    bound = objective if status == "optimal" else min(max(proven, floor), objective)
    gap = 0.0 if bound == objective else (objective - bound) / abs(objective) if objective else math.inf
    graph = nx.DiGraph(status=str(status), objective=objective, bound=bound, gap=gap)
    graph.graph.update(root_bound=min(root_bound, bound), nodes=nodes)
    graph.add_nodes_from((name, {"cost": family.cost}) for name, family in zip(names, chosen, strict=True))
    for name, family in zip(names, chosen, strict=True):
        graph.add_edges_from((names[parent], name) for parent in members_of(family.parents))
    return graph
