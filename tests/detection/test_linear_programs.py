"""A linear program is decomposed only if it is large, and kernels price its many blocks."""

import numpy as np
from scipy import sparse

import dwcore


def commodities(count, nodes=30):
    """Each sends one unit around a ring with chords, and all share the capacity of the arcs."""
    tails = np.tile(np.arange(nodes), 4)
    heads = (tails + np.repeat([1, -1, 3, 7], nodes)) % nodes
    balance = np.eye(nodes)[:, tails] - np.eye(nodes)[:, heads]
    random = np.random.default_rng(0)
    supply = np.concatenate([random.permutation(np.append([1, -1], np.zeros(nodes - 2))) for _ in range(count)])
    matrix = sparse.vstack([sparse.block_diag([balance] * count), sparse.hstack([sparse.eye(len(tails))] * count)])
    sides = np.append(supply, np.full(len(tails), -np.inf)), np.append(supply, np.full(len(tails), count / 10))
    return dwcore.Model(np.tile(random.integers(1, 9, len(tails)), count), matrix, *sides)


def test_a_large_multicommodity_flow_is_decomposed_and_a_small_one_is_not():
    large = dwcore.detect(commodities(300))
    assert (large.best.blocks, large.best.master_rows, large.algorithm) == (300, 120, "dantzig-wolfe")
    small = dwcore.detect(commodities(20))
    assert small.best is None and "linear program" in small.reason
