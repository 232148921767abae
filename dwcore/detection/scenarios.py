"""Scenario structure: a few dense variables without which the model falls into many blocks of one size."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from scipy.sparse import csgraph

from ..model.arrays import Bools, Ints, groups
from ..model.partition import LINKING, MASTER, Partition
from ..model.problem import Model
from ..model.stages import Stages
from .classes import densest
from .graph import Border, Graph

FEWEST_SCENARIOS = 5
_THRESHOLDS = 3
_LARGEST_FIRST_STAGE = 0.2
"""As a share of the variables."""
_SPREAD = 4
"""No scenario is this many times smaller or larger than the typical one."""
_MOST_BINARY_LINKS = 30
"""An integer cut holds at one first stage only, so the search may have to visit a good share of them."""
_MOST_TENDERS = 24
"""The search splits the range of each."""
_REPEATS = 10


def by_scenarios(graph: Graph) -> Iterator[Partition]:
    """Partitions whose blocks look like the scenarios of an extensive form."""
    for links in islice(densest(graph.variable_sizes), _THRESHOLDS):
        if links.mean() > _LARGEST_FIRST_STAGE or graph.variable_sizes[links].mean() < FEWEST_SCENARIOS:
            continue
        labels = _scenario_labels(graph, links)
        if labels is not None:
            partition = Partition.from_rows(graph.model, _merged(graph, labels, links))
            if partition.blocks >= FEWEST_SCENARIOS and has_scenario_shape(Stages.of(graph.model, partition)):
                yield partition


def has_scenario_shape(stages: Stages) -> bool:
    """Whether a small first stage is shared by the blocks at large, unlike the links of a chain."""
    links = stages.ties[1]
    if stages.promoted > len(stages.first) / 2 or len(stages.first) > len(stages.variable_block) / 2:
        return False
    return len(links) > 2 * len(np.unique(links))


def stages_for_benders(model: Model, partition: Partition, check: Callable[[], None] | None = None) -> Stages | None:
    """The stages of these blocks, if Benders decomposition is exact for them and likely to beat Dantzig-Wolfe."""
    stages = Stages.stated(model, partition)
    if stages is None:
        if not (partition.variable_block == LINKING).any():
            return None
        stages = Stages.of(model, partition)
        if not has_scenario_shape(stages):
            return None
    stages = replace(stages, check=check)
    if len(stages.integer_links) > _MOST_BINARY_LINKS or stages.benders_obstacle():
        return None
    if stages.tenders is None:
        return stages
    is_small = len(stages.tenders) <= _MOST_TENDERS and model.integer[stages.first].sum() <= _MOST_BINARY_LINKS
    return stages if is_small else None


def around_integers(model: Model) -> Partition:
    """The classic stages of Benders: the integer variables first, and a block for each component of the rest."""
    graph = Graph(model)
    labels = csgraph.connected_components(graph.adjacency(Border(None, model.integer)), connection="weak")[1]
    used = np.unique(labels[graph.rows :][~model.integer])
    blocks = np.where(np.isin(labels, used), np.searchsorted(used, labels), MASTER)
    return Partition(blocks[: graph.rows], blocks[graph.rows :], len(used))


def _scenario_labels(graph: Graph, links: Bools) -> Ints | None:
    """For each row, its component without the links. Components that are far too small belong to the first stage."""
    count, labels = csgraph.connected_components(graph.adjacency(Border(None, links)), connection="weak")
    sizes = np.bincount(labels[graph.rows :][~links], minlength=count)
    typical = np.median(sizes[labels[graph.rows :][~links]])
    is_scenario = _SPREAD * sizes > typical
    if sizes.max() >= _SPREAD * typical or sizes[is_scenario].sum() < (1 - _LARGEST_FIRST_STAGE) * graph.variables:
        return None
    return np.where(is_scenario, np.cumsum(is_scenario) - 1, MASTER)[labels[: graph.rows]]


def _merged(graph: Graph, labels: Ints, links: Bools) -> Ints:
    """Put together again a scenario that has fallen into parts, as for periods, each with its own set of links.

    If there are only a few such sets, a scenario ends where one of them comes a second time.
    """
    entries = links[graph.entry_variable]
    variables, count = graph.entry_variable[entries], int(labels.max()) + 1
    patterns = [np.unique(variables[part]).tobytes() for part in groups(labels[graph.entry_row[entries]], count)]
    if _REPEATS * len(set(patterns)) > count:
        return labels
    scenario, number, seen = np.full(count + 1, MASTER), 0, set[bytes]()
    for component, pattern in enumerate(patterns):
        if pattern in seen:
            number += 1
            seen.clear()
        seen.add(pattern)
        scenario[component] = number
    return scenario[labels]
