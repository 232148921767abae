"""A decomposed solve with one huge number that the optimum has nothing to do with, against enumeration."""

import itertools
import os

import numpy as np
import pytest
from scipy import sparse

import dwcore
from dwcore.model.tolerances import reduced_cost_noise

CASES = int(os.environ.get("DWCORE_LONG_RUN", "4"))
KINDS = ("penalty", "cost", "bound", "side", "weight", "forced", "dual")


def case(kind, seed):
    """Two knapsacks of four items, and two covering rows with a continuous slack each. Also the least cost."""
    rng = np.random.default_rng(seed)
    huge = 10.0 ** rng.integers(9, 15 if kind == "weight" else 20)
    matrix = np.zeros((5, 11))
    matrix[0, :4], matrix[1, 4:8] = rng.integers(2, 9, (2, 4))
    matrix[2:, :8] = rng.integers(0, 5, (3, 8))
    matrix[2, 8] = matrix[3, 9] = 1
    cost = np.concatenate((rng.uniform(-1, 6, 8), rng.uniform(1, 3, 2), [0])).round(3)
    row_lower, row_upper = (
        np.array([-np.inf, -np.inf, *rng.integers(5, 12, 2), -np.inf]),
        np.array([12, 13, np.inf, np.inf, 11]),
    )
    upper = np.array([1] * 8 + [np.inf] * 3)
    j = rng.integers(8)
    if kind == "penalty":
        matrix[2 + seed % 2, 10], cost[10] = 1, huge
    elif kind == "forced":  # its row has a huge dual, though the optimum pays nothing for it
        matrix[4, 10], cost[10] = -1, huge
    elif kind == "cost":
        cost[j] = huge
    elif kind == "bound":
        upper[8:] = huge
    elif kind == "side":
        row_upper[2] = huge
    elif kind == "weight":
        matrix[rng.choice([j // 4, 4]), j] = huge
    points = np.array(list(itertools.product((0, 1), repeat=8)))
    activity = points @ matrix[:, :8].T
    values = points @ cost[:8] + (row_lower[2:4] - activity[:, 2:4]).clip(0) @ cost[8:10]
    model = dwcore.Model(cost, matrix, row_lower, row_upper, upper=upper, integer=np.arange(11) < 8)
    if kind == "dual":  # a row apart from all others, whose two variables stay at zero
        matrix = sparse.block_diag((matrix, [[1, -1]]))
        sides = np.append(row_lower, 0), np.append(row_upper, np.inf)
        model = dwcore.Model([*cost, huge, -huge / 2], matrix, *sides, upper=[*upper, 9, 1], integer=np.arange(13) < 8)
    return model, values[(activity <= row_upper).all(axis=1)].min()


@pytest.mark.parametrize("kind", KINDS)
def test_the_optimum_stays(kind):
    statuses = []
    for seed in range(CASES):
        model, least = case(kind, seed)
        result = dwcore.solve(
            model,
            dwcore.Decomposition(constraints=[[0], [1]]),
            algorithm="dantzig-wolfe",
            node_limit=300,
            time_limit=20,
        )
        assert result.bound <= least + 2e-5 and (result.objective is None or result.objective >= least - 2e-5), seed
        assert result.status != "optimal" or result.objective <= least + 2e-5, seed
        statuses.append(result.status)
    assert statuses.count("optimal") > CASES / 2, statuses


def test_a_huge_dual_makes_no_reduced_cost_noise_in_other_rows():
    assert reduced_cost_noise(np.ones(3), np.eye(3), np.array([2.0, 3.0, 1e18]))[:2].max() < 1e-6
