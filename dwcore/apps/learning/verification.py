"""Checks a network against the input, without the correlation matrix or anything else that the solve used."""

from __future__ import annotations

import math

import networkx as nx
import numpy as np

from ... import SolverError
from ...appkit import quoted
from ...plugins import cost_tolerance
from .families import Family
from .jkl import LocalScores
from .rules import Rules
from .sets import members_of
from .table import Table


def verify(network: list[Family], source: Table | LocalScores, penalty: float, rules: Rules) -> None:
    arrows = [(parent, child) for child, family in enumerate(network) for parent in members_of(family.parents)]
    if len(network) != len(source.names) or not nx.is_directed_acyclic_graph(nx.DiGraph(arrows)):
        raise SolverError("the network that was found has a cycle, or lacks a variable")
    for child, family in enumerate(network):
        name = quoted(source.names[child])
        if not rules.admit(child, family.parents):
            raise SolverError(f"the parents that were found for {name} break a rule on arrows")
        if isinstance(source, Table):
            fit, rounding = _regression(source, child, members_of(family.parents))
        else:
            fit = source.costs[child].get(family.parents, math.inf)
            rounding = 0.0
        cost = fit + penalty * family.parents.bit_count()
        if not abs(cost - family.cost) <= cost_tolerance(family.cost) + rounding:
            raise SolverError(f"the parents that were found for {name} cost {cost:.9g}, not {family.cost:.9g}")


def _regression(table: Table, child: int, parents: list[int]) -> tuple[float, float]:
    """The fit by least squares on the rows, and how far rounding may move one that comes from correlations."""
    target, inputs = table.triangle[:, child], table.triangle[:, parents]
    slopes = np.linalg.lstsq(inputs, target)[0]
    variance = float(np.sum((target - inputs @ slopes) ** 2)) / len(table.values)
    scale = len(table.values) / 2
    fit = scale * (math.log(2 * math.pi * variance) + 1 + 2 * math.log(table.deviations[child]))
    return fit, 64 * np.finfo(float).eps * scale * (1 + np.abs(slopes).sum()) ** 2 / variance
