import numpy as np
import pytest

import dwcore

WEIGHTS = [[7, 8, 6, 9, 7], [8, 6, 7, 7, 9]]
PROFITS = [[24, 25, 19, 30, 23], [27, 20, 22, 25, 28]]
BUDGET = [[5, 7, 4, 8, 6], [6, 4, 7, 5, 9]]


@pytest.fixture
def bins():
    """Two bins take items for profit, within a budget; the root is fractional. Item i in bin k is x(5k + i)."""
    matrix = np.vstack((WEIGHTS[0] + [0] * 5, [0] * 5 + WEIGHTS[1], np.tile(np.eye(5), 2), np.ravel(BUDGET)))
    model = dwcore.Model(-np.ravel(PROFITS), matrix, row_upper=[16, 15, 1, 1, 1, 1, 1, 17], upper=1, integer=True)
    return model, dwcore.Decomposition(constraints=[[0], [1]])


@pytest.fixture
def solutions(bins):
    """All feasible points, the cheapest first."""
    model = bins[0]
    points = 1.0 * (np.arange(1024)[:, None] >> np.arange(10) & 1)
    points = points[(points @ model.matrix.T <= model.row_upper).all(axis=1)]
    return points[np.argsort(points @ model.cost, kind="stable")]


@pytest.fixture
def optimum(bins, solutions):
    return bins[0].objective(solutions[0])


@pytest.fixture
def run(bins):
    """Solves with little else than the given plug-ins. The node limit turns a loop into a failure."""
    plain = {"heuristics": "off", "cuts": "off", "strong_branching": "off", "threads": 1, "node_limit": 500}
    return lambda **options: dwcore.solve(*bins, **(plain | options))
