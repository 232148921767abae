"""Small models on which cuts have work to do, each as the two arguments of `solve`."""

import itertools

import numpy as np
from scipy import sparse

from dwcore import Decomposition, Model

ALL_CUTS = ("cover", "clique", "mod-k", "subset-row", "chvatal-gomory")


def blocks(cost, master, lower, upper, weights, capacities, *, most=1, least=0):
    """One knapsack block for each line of `weights`, under the master rows."""
    matrix = sparse.vstack((sparse.csr_array(master), sparse.block_diag([[line] for line in weights])))
    rows, count = len(master), len(weights)
    model = Model(
        np.ravel(cost),
        matrix,
        np.append(np.broadcast_to(lower, rows), np.full(count, -np.inf)),
        np.append(np.broadcast_to(upper, rows), capacities),
        lower=least,
        upper=most,
        integer=True,
    )
    return model, Decomposition(constraints=[[rows + k] for k in range(count)])


def pairs(items=3, upper=1, demand=1, per_bin=2):
    """Identical bins that hold `per_bin` pieces each. Fractional bins need only items * demand / per_bin."""
    bins = items * demand
    master = np.tile(np.eye(items, items + 1), bins)
    line, cost = [1] * items + [-per_bin], [0] * items + [1]
    most = np.tile([demand] * items + [1], bins)
    return blocks([cost] * bins, master, demand, upper, [line] * bins, [0] * bins, most=most)


def selection(profits, master, upper):
    """Binaries, each in a block of its own, of which the master rows let only some be chosen."""
    return blocks(-np.array(profits), np.array(master), -np.inf, upper, [[1]] * len(profits), [1] * len(profits))


def conflicts(count, edges):
    return selection([1] * count, [np.isin(np.arange(count), edge) * 1.0 for edge in edges], 1)


def complete_graph(count):
    return conflicts(count, list(itertools.combinations(range(count), 2)))


def cycle(count):
    return conflicts(count, [(k, (k + 1) % count) for k in range(count)])


def assignment(seed, agents=3, jobs=9):
    """Generalized assignment with costs against the weights, and a budget in the master."""
    random = np.random.default_rng(seed)
    weights = random.integers(5, 30, (agents, jobs))
    cost, price = 40 - weights + random.integers(0, 6, weights.shape), random.integers(1, 20, weights.size)
    master = np.vstack((np.tile(np.eye(jobs), agents), price))
    lower, upper = [1] * jobs + [-np.inf], [1] * jobs + [8 * jobs]
    return blocks(cost, master, lower, upper, weights, 0.9 * weights.sum(axis=1) // agents)


def integer_rows(seed):
    """Rows of both senses and signs over general integers with shifted bounds; the first two blocks are identical."""
    random = np.random.default_rng(seed)

    def thrice(low, high, *shape):
        first, other = random.integers(low, high, (2, *shape, 2))
        return np.concatenate((first, first, other), axis=-1)

    least = thrice(-2, 2)
    master, weights = thrice(-3, 5, 3), thrice(1, 5).reshape(3, 2)
    inside = least + thrice(0, 2)
    sides = master @ inside + [1, -1, 0]
    lower, upper = [-np.inf, sides[1], sides[2]], [sides[0], np.inf, sides[2] + seed % 2]
    capacities = (weights * inside.reshape(3, 2)).sum(axis=1) + 2
    return blocks(thrice(-9, 5), master, lower, upper, weights, capacities, least=least, most=least + thrice(1, 4))
