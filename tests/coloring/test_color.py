import csv
import itertools
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

from dwcore import InputError, SolverError
from dwcore.apps.coloring import color, read_dimacs, solver
from dwcore.heuristics.dive import Dive

WAYS = [
    {"method": "zdd", "zdd_nodes": 5000},
    {"method": "zdd", "zdd_nodes": 3},
    {"method": "wide", "zdd_nodes": 5000},
    {"method": "wide", "zdd_nodes": 0},
    {"method": "ryan-foster"},
]


def chromatic_number(graph):
    order = sorted(graph, key=graph.degree, reverse=True)

    def extends(colors, count):
        if len(colors) == len(order):
            return True
        v, first_new = order[len(colors)], max(colors.values(), default=-1) + 1
        free = set(range(min(count, first_new + 1))) - {colors.get(u) for u in graph[v]}
        return any(extends({**colors, v: c}, count) for c in free)

    return next(count for count in itertools.count() if extends({}, count))


def assert_proper(graph, coloring):
    assert coloring.solution.keys() == set(graph)
    assert set(coloring.solution.values()) == set(range(coloring.objective))
    assert all(coloring.solution[u] != coloring.solution[v] for u, v in graph.edges() if u != v)


@pytest.mark.parametrize("way", range(len(WAYS)))
def test_agrees_with_backtracking_from_the_worst_start(way, monkeypatch):
    """Without a good start or a heuristic, the tree itself must find the optimum."""
    monkeypatch.setattr(solver, "colorings", lambda adjacency, *_: iter([np.arange(len(adjacency))]))
    nodes = 0
    for seed in range(7):
        graph = nx.gnp_random_graph(11 + seed, 0.5, seed=10 * way + seed) if seed else nx.mycielski_graph(4)
        coloring = color(graph, heuristics="off", **WAYS[way])
        assert (coloring.status, coloring.objective, coloring.bound) == ("optimal", *[chromatic_number(graph)] * 2)
        assert_proper(graph, coloring)
        nodes += coloring.nodes
    assert nodes > 10


def test_tabu_search_goes_on_inside_the_tree(monkeypatch):
    monkeypatch.setattr(solver, "colorings", lambda adjacency, *_: iter([np.arange(len(adjacency))]))
    sources = []
    observer = SimpleNamespace(observe=lambda event: sources.append(getattr(event, "source", None)))
    monkeypatch.setattr(Dive, "search", lambda self, node: ())
    graph = nx.mycielski_graph(5)
    coloring = color(graph, observers=observer, node_limit=1)
    assert "tabu" in sources and coloring.objective < len(graph)
    assert_proper(graph, coloring)


def test_agrees_with_backtracking_at_all_densities():
    for seed in range(40):
        graph = nx.gnp_random_graph(seed % 17, (seed % 10 + 0.5) / 10, seed=seed)
        coloring = color(graph, seed=seed)
        assert (coloring.status, coloring.objective) == ("optimal", chromatic_number(graph))
        assert_proper(graph, coloring)


@pytest.mark.parametrize(
    "name", ["myciel3", "1-FullIns_3", "anna", "huck", "queen5_5", "queen6_6", "queen8_8", "r125.5"]
)
def test_published_optima(instances, name):
    with open(instances / "SOURCES.tsv") as file:
        optimum = next(int(row[1]) for row in csv.reader(file, delimiter="\t") if row[0] == f"coloring/{name}.col")
    coloring = color(read_dimacs(instances / "coloring" / f"{name}.col"))
    assert (coloring.status, coloring.objective) == ("optimal", optimum)


def test_any_kind_of_graph_and_label():
    graph = nx.MultiDiGraph([("a", 1), (1, "a"), ("a", 1), (1, (2, 3)), ((2, 3), "a"), (1, 1), (2.5, 1)])
    graph.add_edge(2.5, "a", weight=0)
    graph.add_edge(2.5, (2, 3), weight=0)
    coloring = color(graph)
    assert (coloring.objective, set(coloring.clique)) == (4, set(graph))
    assert_proper(graph, coloring)


def test_preprocessing_leaves_little_of_a_large_sparse_graph():
    graph = nx.disjoint_union(nx.wheel_graph(6), nx.path_graph(12_000))
    coloring = color(graph)
    assert (coloring.status, coloring.objective) == ("optimal", 4)
    assert_proper(graph, coloring)


@pytest.mark.parametrize(
    ("limit", "status", "bound"), [({"time_limit": 0}, "time_limit", 2), ({"node_limit": 1}, "node_limit", 4)]
)
def test_limits_give_a_colouring_and_a_bound(limit, status, bound):
    graph = nx.mycielski_graph(5)
    coloring = color(graph, **limit)
    assert (coloring.status, coloring.bound) == (status, bound)
    assert_proper(graph, coloring)


def test_an_improper_colouring_is_caught(monkeypatch):
    monkeypatch.setattr(solver, "colorings", lambda adjacency, *_: iter([[0] * len(adjacency)]))
    with pytest.raises(SolverError, match="same colour"):
        color(nx.cycle_graph(5))


@pytest.mark.parametrize(
    "wrong", [{"graph": "a.col"}, {"method": "best"}, {"time_limit": float("nan")}, {"zdd_nodes": -1}, {"seed": 0.5}]
)
def test_bad_input_is_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        color(**{"graph": nx.path_graph(2), **wrong})
