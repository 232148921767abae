"""What keeps a large master cheap: lazy rows, the interior point method, and a budget for the compact LP."""

import numpy as np
import pytest
from compact_oracle import assert_agrees
from generated import assignment
from hypothesis import given, settings
from scipy import sparse

import dwcore
from dwcore.backends.highs import LinearProgram, LpStatus
from dwcore.colgen.start import compact_relaxation
from dwcore.master.lazyrows import LazyRowProgram
from dwcore.model.partition import Partition
from dwcore.model.reformulation import reformulate
from dwcore.runtime import effort
from dwcore.runtime.limits import Limits
from dwcore.testing import block_models


@settings(max_examples=50)
@given(block_models())
def test_rows_that_enter_only_when_violated_change_no_answer(case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("dwcore.master.restricted._LAZY_ROWS", 1)
        result = dwcore.solve(case.model, case.decomposition, race=False)
    assert_agrees(result, case.model)
    assert not result.statistics.unsolved_nodes


def test_rows_that_stay_slack_never_reach_the_lp(monkeypatch):
    model, blocks = assignment(3, 14)
    random, sizes = np.random.default_rng(0), []
    pairs = np.zeros((600, len(model.cost)))
    np.put_along_axis(pairs, random.integers(len(model.cost), size=(600, 6)), 1.0, axis=1)
    rows = np.vstack((model.matrix.toarray(), pairs))
    sides = np.append(model.row_lower, np.full(600, -np.inf)), np.append(model.row_upper, np.full(600, 4.0))
    model = dwcore.Model(model.cost, rows, *sides, upper=1, integer=True)
    solve = LazyRowProgram.solve
    monkeypatch.setattr(LazyRowProgram, "solve", lambda lp, **how: (solve(lp, **how), sizes.append(lp.rows))[0])
    assert_agrees(dwcore.solve(model, blocks, race=False), model)
    assert 17 < max(sizes) < 300


def test_the_interior_point_method_takes_over_from_a_long_simplex_run(monkeypatch):
    used, run = [], LinearProgram._run_watched
    monkeypatch.setattr("dwcore.runtime.effort.of_interior_point", lambda nonzeros: 2e-5)
    monkeypatch.setattr(LinearProgram, "_run_watched", lambda lp, interior: (used.append(interior), run(lp, interior)))
    model, blocks = assignment(3, 12)
    result = dwcore.solve(model, blocks, race=False)
    assert_agrees(result, model)
    assert any(used)
    assert not result.statistics.unsolved_nodes


@settings(max_examples=50)
@given(block_models())
def test_without_the_compact_lp_every_status_is_still_recognised(case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("dwcore.engine.decomposed.compact_lp_budget", lambda pricing_is_slow: 0.0)
        assert_agrees(dwcore.solve(case.model, case.decomposition, race=False), case.model)


def test_an_unbounded_model_is_recognised_without_the_compact_lp(monkeypatch):
    monkeypatch.setattr("dwcore.engine.decomposed.compact_lp_budget", lambda pricing_is_slow: 0.0)
    model = dwcore.Model([-1, 0, 1], [[1, -1, 0], [1, -2, 1]], row_upper=[0, 3], integer=True)
    result = dwcore.solve(model, dwcore.Decomposition(constraints=[[0]]), race=False)
    assert (result.status, result.method) == ("unbounded", "branch-and-price")


@pytest.mark.parametrize(("share", "status"), [(0.4, LpStatus.OPTIMAL), (0.3, LpStatus.FAILED)])
def test_a_compact_lp_that_is_likely_to_end_soon_may_overrun_its_budget(share, status):
    """A chain of rows, each of which takes one pivot."""
    size = 400
    matrix = sparse.eye_array(size) - 0.5 * sparse.eye_array(size, k=-1)
    model = dwcore.Model(np.ones(size), sparse.vstack((matrix, np.ones((1, size)))), np.append(np.ones(size), 0))
    problem = reformulate(model, Partition.from_rows(model, np.full(size + 1, -1)))
    budget = share * size * effort.of_pivot(size + 1, model.matrix.nnz)
    ending, value, bound, _ = compact_relaxation(problem, Limits(), budget)
    assert ending is status
    assert value == bound == -np.inf or bound == pytest.approx(2 * size - 2)
