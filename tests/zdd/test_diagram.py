import networkx as nx
import numpy as np
import pytest
from zdd.families import maximal_independent_sets, smallest_size, subsets

from dwcore import InputError
from dwcore.apps.coloring import read_dimacs
from dwcore.pricers import independent_set_zdd, knapsack_zdd
from dwcore.pricing.zdd import independent
from dwcore.pricing.zdd.orderings import ORDERINGS

METHODS = ("recursive", "merging")
SMALL = {"node_limit": 5000}


@pytest.mark.parametrize("method", METHODS)
def test_builders_give_the_reduced_diagram_of_the_maximal_sets(method):
    random = np.random.default_rng(0)
    for seed in range(120):
        graph = nx.gnp_random_graph(seed % 15, random.random(), seed=seed)
        order, family = random.permutation(len(graph)).tolist(), maximal_independent_sets(graph)
        diagram = independent_set_zdd(nx.to_numpy_array(graph), ordering=order, method=method, **SMALL)
        assert (set(diagram), diagram.count()) == (family, len(family))
        assert diagram.size == smallest_size(family, order)


@pytest.mark.parametrize("ordering", ORDERINGS)
def test_each_ordering_over_several_words(ordering):
    graph = nx.gnp_random_graph(130 if ordering == "path" else 64, 0.85, seed=1)
    matrix, family = nx.to_scipy_sparse_array(graph), maximal_independent_sets(graph)
    recursive, merging = (independent_set_zdd(matrix, ordering=ordering, method=m, **SMALL) for m in METHODS)
    assert set(recursive) == set(merging) == family
    assert recursive.size == merging.size


@pytest.mark.parametrize("method", METHODS)
def test_a_build_resumes_after_each_look_at_the_clock(method, monkeypatch):
    monkeypatch.setattr(independent, "_STEPS_PER_CALL", 3)
    graph = nx.mycielski_graph(5)
    assert set(independent_set_zdd(nx.to_numpy_array(graph), method=method)) == maximal_independent_sets(graph)


@pytest.mark.parametrize(("name", "published"), [("myciel3", 29), ("myciel4", 152), ("myciel5", 1429)])
def test_sizes_are_near_the_published_ones(instances, name, published):
    matrix = nx.to_numpy_array(read_dimacs(instances / "coloring" / f"{name}.col"))
    assert independent_set_zdd(matrix, **SMALL).size == pytest.approx(published, rel=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_limits_give_no_diagram(method):
    matrix = nx.to_numpy_array(nx.mycielski_graph(5))
    size = independent_set_zdd(matrix, **SMALL).size
    assert independent_set_zdd(matrix, method=method, node_limit=size).size == size
    assert independent_set_zdd(matrix, method=method, node_limit=size - 1) is None
    assert independent_set_zdd(matrix, method=method, time_limit=0) is None


def test_knapsacks_with_any_signs_and_fractions():
    random = np.random.default_rng(0)
    for seed in range(100):
        scale = 0.1 if seed % 2 else 1
        weights, capacity = random.integers(-3 * (seed % 3 == 0), 12, seed % 9), random.integers(-2, 30)
        family = {s for s in subsets(len(weights)) if weights[list(s)].sum() <= capacity}
        diagram = knapsack_zdd(scale * weights, scale * capacity)
        assert set(diagram) == family
        assert diagram.size == smallest_size(family, np.argsort(-abs(weights), kind="stable").tolist())
    assert knapsack_zdd([1, 2], np.inf).count() == 4
    assert knapsack_zdd(random.random(40), 10, node_limit=1000) is None


def test_restricting_takes_out_one_set_whether_or_not_it_is_there():
    random, everything = np.random.default_rng(0), subsets(6)
    first = knapsack_zdd([6, 5, 4, 3, 2, 1], 11)
    diagram, family, count = first, set(first), first.count()
    for k in random.permutation(len(everything)):
        assert (everything[k] in diagram) == (everything[k] in family)
        diagram, before = diagram.without(everything[k]), diagram
        family.discard(everything[k])
        assert set(diagram) == set(diagram.reduced()) == family
        assert diagram.size <= before.size + 6
        assert diagram.reduced().size == smallest_size(family, range(6))
    assert (diagram.count(), first.count()) == (0, count)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: independent_set_zdd(np.ones((2, 3))), "square"),
        (lambda: independent_set_zdd(nx.path_graph(3)), "to_numpy_array"),
        (lambda: independent_set_zdd(np.eye(2), ordering="best"), "ordering"),
        (lambda: independent_set_zdd(np.eye(2), ordering=[0, 0]), "each vertex once"),
        (lambda: independent_set_zdd(np.eye(2), method="fast"), "method"),
        (lambda: knapsack_zdd([1, np.nan], 3), "finite"),
        (lambda: knapsack_zdd([1], "x"), "capacity"),
        (lambda: knapsack_zdd([1], 3, node_limit=-1), "node_limit"),
        (lambda: knapsack_zdd([1], 3).without([1]), "elements 0 to 0"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
