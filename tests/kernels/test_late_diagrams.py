"""Diagrams that replace the small MIP kernel in the middle of a solve, against HiGHS."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import dwcore
from dwcore.pricing import dispatch, review
from dwcore.pricing.kernels import small_mip
from dwcore.runtime import effort


@pytest.mark.parametrize("seed", range(2))
def test_the_optimum_survives_the_change_of_kernel(seed, monkeypatch):
    monkeypatch.setattr(dispatch, "find_pricer", lambda block, *_: small_mip.recognise(block))
    monkeypatch.setattr(review.Review, "_better", lambda *_: None)
    monkeypatch.setattr(effort, "KERNEL_STEP", 1e-4)  # the searches seem dear
    random, agents, jobs = np.random.default_rng(seed), 3, 9
    loads = np.repeat(np.kron(np.eye(agents), np.ones(jobs)), 2, axis=0) * random.integers(2, 9, (6, agents * jobs))
    matrix = np.vstack((np.tile(np.eye(jobs), agents), loads))
    lower, upper = [1] * jobs + [-np.inf] * 6, [1] * jobs + [17] * 6
    cost = random.integers(1, 30, agents * jobs)
    expected = milp(cost, constraints=LinearConstraint(matrix, lower, upper), integrality=1, bounds=Bounds(0, 1)).fun
    model = dwcore.Model(cost, matrix, lower, upper, upper=1, integer=True)
    blocks = dwcore.Decomposition(constraints=[model.row_names[row : row + 2] for row in range(jobs, jobs + 6, 2)])
    result = dwcore.solve(model, blocks, threads=1, heuristics="off", branching="original")
    assert result.objective == pytest.approx(expected)
    assert result.statistics.pricers["small MIP"].calls and result.statistics.pricers["diagram"].calls
