"""The search for a first solution over blocks that are hard to price."""

import numpy as np
import pytest
from compact_oracle import compact_optimum
from scipy import sparse

import dwcore
from dwcore.heuristics.descent import BlockDescent
from dwcore.io.load import load
from dwcore.model.problem import find_violation
from dwcore.model.reformulation import reformulate


def plants(seed, count=4, size=12, *, own_rows_in_master=False, maximize=False):
    """Each plant has dense rows of its own. They share tight resources of all senses, and one can be bought."""
    random = np.random.default_rng(seed)
    own = sparse.block_diag([random.uniform(1, 9, (3, size)).round(2) for _ in range(count)])
    shared = random.uniform(0, 5, (6, count * size)).round(2)
    inside = random.integers(0, 2, count * size)
    matrix = sparse.block_array([[own, None], [shared, -np.eye(6, 1)]])
    side = matrix @ np.append(inside, 0)
    lower = np.append(np.full(3 * count, -np.inf), side[-6:] - [0, 3, np.inf, np.inf, np.inf, 2])
    upper = side + np.append(np.full(3 * count, 4.0), [0, 3, 1, 1, 1, np.inf])
    cost = np.append(-random.uniform(1, 9, count * size), 2) * (-1 if maximize else 1)
    integer = np.append(random.random(count * size) < 0.8, False)
    bounds = np.append(np.ones(count * size), np.inf)
    model = dwcore.Model(cost, matrix, lower, upper, upper=bounds, integer=integer, maximize=maximize)
    rows = [list(range(3 * k + own_rows_in_master, 3 * k + 3)) for k in range(count)]
    return model, dwcore.Decomposition(constraints=rows)


def descent_of(model, blocks):
    problem = reformulate(model, load(model, blocks).partition)
    return problem, BlockDescent(
        problem, np.zeros(len(problem.row_lower)), np.random.default_rng(0), lambda spent: None
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_solutions_are_feasible_and_improve(seed):
    model, blocks = plants(seed, size=8, own_rows_in_master=seed == 1, maximize=seed == 2)
    problem, descent = descent_of(model, blocks)
    points = [
        problem.to_model([x[None, block.span] for block in problem.blocks], x[problem.components :])
        for x in descent.solutions()
    ]
    values = np.array([model.objective(x) for x in points]) / compact_optimum(model)[1]
    assert not any(find_violation(model, x) for x in points)
    assert (np.diff(values) > 0).all() and 0.7 < values[-1] <= 1 + 1e-6


def test_it_gives_up_where_the_master_rows_cannot_be_met():
    model, blocks = plants(0, size=8)
    model.row_upper[-2] = -1.0
    assert not list(descent_of(model, blocks)[1].solutions())


def test_only_blocks_that_a_short_search_leaves_unfinished_get_it(monkeypatch):
    model, blocks = plants(0, size=60)
    assert not descent_of(*plants(0, size=8))[1].applies()
    monkeypatch.setattr("dwcore.heuristics.blocks._SLOW_KERNEL_RUN", 0.0)
    monkeypatch.setattr("dwcore.heuristics.descent._short_search", lambda cells: 50_000)
    result = dwcore.solve(model, blocks, node_limit=0, threads=1)
    assert result.statistics.heuristics["blocks"].found and result.objective < 0
