"""`learn`: from data or local scores to the best network."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Hashable, Iterable, Sequence
from numbers import Real
from typing import Any

import networkx as nx

from ... import InputError, Result, solve
from ...io.text import extension, shown
from ...model.names import quoted
from .families import Families, Family
from .formulation import declare, plugins
from .gaussian import Gaussian, Preparation
from .jkl import LocalScores, read_scores
from .orders import greedy_order, network
from .pricing import column
from .rules import Rules
from .sets import mask_of, members_of
from .spreadsheet import read_table
from .table import Table
from .verification import verify

_LARGEST_PENALTY = 1e9


def learn(
    data: Any,
    *,
    penalty: float | None = None,
    forbidden: Iterable[tuple[Hashable, Hashable]] = (),
    required: Iterable[tuple[Hashable, Hashable]] = (),
    max_parents: int | None = None,
    subnetworks: bool = True,
    time_limit: float | None = None,
    verbose: bool = False,
) -> nx.DiGraph:
    """The Bayesian network of least cost: minus the Gaussian log-likelihood, plus `penalty` for each arrow.

    `data` is an array of rows, a data frame, a mapping of names to columns, or the path of a table or of a .jkl file of
    local scores. The penalty defaults to BIC's for a table, and to 0 for scores. Arrows are (parent, child) pairs.
    `subnetworks` lets groups of up to 20 variables be bounded by dynamic programming.

    Each node has its "cost"; `graph.graph` has "status", "objective", "bound", "gap", "root_bound", "nodes", "seconds"
    and "penalty".
    """
    started = time.perf_counter()
    _check_number("time limit", time_limit, math.inf)
    _check_number("penalty", penalty, _LARGEST_PENALTY)
    deadline = math.inf if time_limit is None else started + time_limit
    source = _source(data)
    rules = Rules.of(source.names, forbidden, required, max_parents)
    if isinstance(source, Table):
        score, penalty = Gaussian(source), math.log(len(source.values)) / 2 if penalty is None else float(penalty)
        families = Families.from_data(score, penalty, rules, Preparation(), (started + deadline) / 2)
    else:
        score, penalty = None, float(penalty or 0.0)
        families = Families(source.costs, penalty, rules)
    start = _first_network(families, source.names, data)
    result = solve(
        declare(families),
        **plugins(families, score, subnetworks),
        start=[[column(family, families.size)] for family in start],
        time_limit=None if deadline == math.inf else max(0.0, deadline - time.perf_counter()),
        verbose=verbose,
    )
    chosen = _families(result, penalty) or start
    verify(chosen, source, penalty, rules)
    graph = _graph(source.names, chosen, result)
    graph.graph.update(seconds=time.perf_counter() - started, penalty=penalty)
    return graph


def _check_number(name: str, value: Any, largest: float) -> None:
    if value is not None and (
        isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= largest
    ):
        span = "of at least 0" if largest == math.inf else f"from 0 to {largest:g}"
        raise InputError(f"the {name} must be a number {span}, not {value!r}")


def _source(data: Any) -> Table | LocalScores:
    if not isinstance(data, str | os.PathLike):
        return Table.of(data)
    return read_scores(data) if extension(data) == ".jkl" else read_table(data)


def _first_network(families: Families, names: Sequence[Hashable], data: Any) -> list[Family]:
    """Only a file of scores can lack one, since it need not list the sets that the rules leave."""
    order = greedy_order(families, lambda variable, placed: 0.0)
    if stuck := [v for v in range(families.size) if v not in order]:
        if bare := [v for v in stuck if not families.listed[v]]:
            raise InputError(f"{shown(data)}: no parent set of {quoted(names[bare[0]])} respects the rules on arrows")
        listed = ", ".join(quoted(names[v]) for v in stuck[:10]) + ", ..." * (len(stuck) > 10)
        raise InputError(f"{shown(data)}: no network is acyclic, since each of {listed} needs a parent among them")
    return network(families, order)


def _families(result: Result, penalty: float) -> list[Family]:
    masks = [(mask_of(used.point > 0.5), used.cost) for (used,) in result.columns or ()]
    return [Family(fit + penalty * mask.bit_count(), mask, fit) for mask, fit in masks]


def _graph(names: Sequence[Hashable], chosen: list[Family], result: Result) -> nx.DiGraph:
    objective = math.fsum(family.cost for family in chosen)
    bound = objective if result.status == "optimal" else min(result.bound, objective)
    gap = 0.0 if bound == objective else (objective - bound) / abs(objective) if objective else math.inf
    graph = nx.DiGraph(status=str(result.status), objective=objective, bound=bound, gap=gap)
    graph.graph.update(root_bound=min(result.root_bound, bound), nodes=result.nodes)
    graph.add_nodes_from((name, {"cost": family.cost}) for name, family in zip(names, chosen, strict=True))
    for name, family in zip(names, chosen, strict=True):
        graph.add_edges_from((names[parent], name) for parent in members_of(family.parents))
    return graph
