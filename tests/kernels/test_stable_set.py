import networkx as nx
import numpy as np
import pytest
from kernels.oracle import check, check_near_misses, disguise, make_block, on_blocks

from dwcore.pricing.kernels.stable_set import from_adjacency, from_rows

recognise = on_blocks(from_rows)


def packing(rng, n=None, capacity=None):
    n = n or rng.integers(3, 11)
    cliques = np.zeros((rng.integers(1, 2 * n), n))
    for row in cliques:
        row[rng.choice(n, rng.choice([2, 2, 3]), replace=False)] = 1
    sides = np.ones(len(cliques))
    if rng.random() < 0.5 if capacity is None else capacity:
        weights = [rng.integers(0, 20, n), rng.random(n), rng.integers(1000, 5000, n)][rng.integers(3)]
        cliques, sides = np.vstack((cliques, weights)), np.append(sides, weights @ (rng.random(n) < 0.3))
    if rng.random() < 0.5:
        return make_block(cliques, -np.inf, sides, 0, 1)
    return make_block(np.column_stack((cliques, -sides)), -np.inf, 0, 0, 1)


def test_small_graphs_agree_with_enumeration():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        block = disguise(packing(rng), rng)
        assert check(block, recognise(block), rng, calls=3) == 1


def test_larger_knapsacks_with_conflicts_agree_with_a_mip():
    for seed in range(6):
        rng = np.random.default_rng(seed)
        block = packing(rng, 70 if seed % 2 else 25, capacity=True)
        assert check(block, recognise(block), rng, calls=2) == 1


@pytest.mark.parametrize(("n", "density"), [(1, 0), (40, 0.15), (64, 0.5), (65, 0.4), (140, 0.8)])
def test_graphs_agree_with_networkx(n, density):
    rng, graph = np.random.default_rng(n), nx.gnp_random_graph(n, density, seed=n)
    adjacency, complement = nx.to_numpy_array(graph, dtype=bool), nx.complement(graph)
    kernel = from_adjacency(adjacency)
    for low in (0, 90):
        weights = rng.integers(low, 100, n)
        nx.set_node_attributes(complement, dict(enumerate(weights.tolist())), "weight")
        optimum = -nx.max_weight_clique(complement)[1]
        points, bound = kernel.run(-weights, np.zeros(n), np.ones(n), most=5)
        assert bound == optimum == -points[0] @ weights
        assert not ((points @ adjacency) * points).any()
        for work in (1, 20_000, 60_000):
            arguments = -1.0 * weights, np.zeros(n), np.ones(n), np.inf, np.array([work]), np.empty((1, n))
            assert kernel.solve(kernel.ints, kernel.reals, *arguments)[1] <= optimum


def test_near_misses():
    assert check_near_misses(packing, recognise, range(200)) > 0
