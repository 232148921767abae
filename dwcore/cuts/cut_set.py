"""Cut-set inequalities: the capacity that is set up into a set of nodes must cover the demand within it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..model.arrays import Bools, Floats, Ints, starts
from ..plugins import LinearCut, Node, Separator
from ..runtime import effort
from .commodities import Commodities, commodities
from .cover import covers
from .inequalities import LONG_SETUP_START, Inequalities
from .knapsacks import Knapsacks
from .rounding import linear_cut, rounding_cut
from .switches import Switches, switches

_MOST_SETS = 100


class _Row(NamedTuple):
    """`coefficients @ x[variables] <= side`."""

    variables: Ints
    coefficients: Floats
    side: float


class CutSetCuts(Separator):
    """Derives a knapsack over the setups for each of some sets of nodes, and separates its roundings and covers."""

    name = "cut-set"
    start_effort = LONG_SETUP_START

    def separate(self, node: Node) -> Iterator[LinearCut]:
        network = commodities(node.problem)
        if network is None:
            return
        found, values = switches(node.problem), np.array(node.values)
        sets = _node_sets(network, found, values)
        if len(sets) > _MOST_SETS:
            sets = [sets[0], *(sets[k] for k in 1 + node.random.choice(len(sets) - 1, _MOST_SETS, replace=False))]
        every = np.arange(network.least.shape[1] + 1)
        rows = [row for members in sets for row in _knapsacks(network, found, np.isin(every, members))]
        node.spend(effort.of_cut_sets(len(sets), len(network.variable)))
        place = np.full(len(values), -1)
        for row in rows:
            depth, *cut = rounding_cut(*row, values, found.domain, place)
            if depth > 0:
                yield linear_cut(*cut)
        if rows:
            yield from covers(node, Knapsacks.of(node.problem, _stacked(rows, len(values))))


def _node_sets(network: Commodities, found: Switches, values: Floats) -> list[list[int]]:
    """All nodes; each alone; and the clusters that form as arcs are contracted, by falling spare capacity."""
    nodes = network.least.shape[1]
    if nodes == 1:
        return [[0]]
    setup = found.domain.setup[network.variable]
    flows = np.flatnonzero(setup >= 0)
    load = np.bincount(setup[flows], (found.weight * values)[network.variable[flows]], len(values))
    spare = found.capacity * values - load
    flows = flows[np.maximum(network.tail, network.head)[flows] < nodes]
    arcs = flows[np.unique(setup[flows], return_index=True)[1]]
    arcs = arcs[np.argsort(-spare[setup[arcs]], kind="stable")]
    cluster = [[v] for v in range(nodes)]
    sets = [list(range(nodes)), *cluster]
    for tail, head in zip(network.tail[arcs].tolist(), network.head[arcs].tolist(), strict=True):
        if cluster[tail] is not cluster[head]:
            sets.append(cluster[tail] + cluster[head])
            for v in sets[-1]:
                cluster[v] = sets[-1]
    return sets


def _knapsacks(network: Commodities, found: Switches, inside: Bools) -> Iterator[_Row]:
    """One for the commodities that must enter the set, and one for those that must leave it."""
    needs = network.least[:, inside[:-1]].sum(axis=1), -network.most[:, inside[:-1]].sum(axis=1)
    crossing = np.flatnonzero(inside[network.head] != inside[network.tail])
    inwards = np.where(inside[network.head[crossing]], 1.0, -1.0) * network.unit[crossing]
    for direction, need in zip((1.0, -1.0), needs, strict=True):
        if (need > 0).any():
            chosen = (need > 0)[network.commodity[crossing]]
            variables = network.variable[crossing[chosen]]
            yield _over_setups(found, variables, direction * inwards[chosen], float(need[need > 0].sum()))


def _over_setups(found: Switches, variables: Ints, gains: Floats, demand: float) -> _Row:
    """From `gains @ x[variables] >= demand`, with switched variables replaced by the most that their setups allow."""
    domain = found.domain
    signed = domain.lower[variables] < 0
    switched = (domain.setup[variables] >= 0) & (gains > 0)
    plain = (domain.setup[variables] < 0) & (signed | (gains > 0))
    flows = variables[switched]
    setups, arc = np.unique(domain.setup[flows], return_inverse=True)
    best_ratio = np.zeros(len(setups))
    with np.errstate(divide="ignore"):
        np.maximum.at(best_ratio, arc, gains[switched] / found.weight[flows])
    each_in_full = np.bincount(arc, gains[switched] * domain.reach[flows], len(setups))
    capacity = np.minimum(best_ratio * found.capacity[setups], each_in_full)
    if not signed.any():  # no term is negative, so a setup that covers all of the demand need cover no more
        capacity = np.minimum(capacity, demand)
    return _Row(np.append(setups, variables[plain]), -np.append(capacity, gains[plain]), -demand)


def _stacked(rows: list[_Row], width: int) -> Inequalities:
    variables, coefficients, sides = zip(*rows, strict=True)
    parts = np.concatenate(coefficients), np.concatenate(variables), starts([len(row) for row in variables])
    matrix = sparse.csr_array(parts, shape=(len(rows), width))
    matrix.eliminate_zeros()
    return Inequalities(matrix, np.array(sides), np.zeros(len(rows), bool))
