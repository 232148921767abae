"""Other blocks beside the main solve: those of the presolved model, and further candidates."""

import math
import threading

import numpy as np
import pytest
from compact_oracle import assert_agrees, compact_optimum
from favouring import Log, favour
from generated import assignment
from scipy import sparse

import dwcore
from dwcore.backends.presolve import presolve
from dwcore.model.scaling import chain_factor
from dwcore.portfolio import portfolio
from dwcore.portfolio.otherblocks import OtherBlocks
from dwcore.runtime.limits import Limits


@pytest.fixture(autouse=True)
def favoured(monkeypatch):
    favour(monkeypatch, "other blocks")


def hidden_blocks(maximize=False, constant=0.0, seed=4):
    """An assignment whose knapsacks are tied by rows that always hold, and by variables that rows fix at zero."""
    model, _ = assignment(4, 16, seed)
    rows, variables = model.matrix.shape
    random = np.random.default_rng(seed)
    ties = sparse.csr_array((random.random((60, variables)) < 0.1) * random.integers(1, 9, (60, variables)))
    padding = sparse.csr_array(random.integers(1, 5, (rows, 40)).astype(float))
    matrix = sparse.block_array([[model.matrix, padding], [ties, None], [None, sparse.csr_array(np.ones((1, 40)))]])
    return dwcore.Model(
        np.append(model.cost, np.ones(40)) * (-1 if maximize else 1),
        matrix,
        np.concatenate((model.row_lower, np.full(61, -np.inf))),
        np.concatenate((model.row_upper, ties.sum(axis=1), [0.5])),
        upper=1,
        integer=True,
        maximize=maximize,
        constant=constant,
    )


@pytest.mark.parametrize("process", [False, True])
@pytest.mark.parametrize(("maximize", "constant", "seed"), [(False, 0.0, 4), (True, -12.5, 5)])
def test_a_presolved_model_has_the_same_optimum_and_gives_its_solution_back(
    monkeypatch, maximize, constant, seed, process
):
    monkeypatch.setattr("dwcore.backends.highs_process.SHORT_STEPS", 0 if process else math.inf)
    model = hidden_blocks(maximize, constant, seed)
    _, optimum = compact_optimum(model)
    with presolve(model, Limits()) as presolved:
        result = dwcore.solve(presolved.model, race=False)
        x = presolved.restore(np.array(list(result.solution.values())))
    assert result.objective * (-1 if maximize else 1) == pytest.approx(optimum, abs=1e-5)
    assert model.objective(x) == pytest.approx(optimum, abs=1e-5)
    assert model.violation(x) is None


def test_a_model_with_a_big_m_is_not_presolved():
    model = hidden_blocks()
    model.matrix.data[0] = 1e9
    with presolve(model, Limits()) as presolved:
        assert presolved is None


@pytest.mark.parametrize(("maximize", "constant", "threads"), [(False, 0.0, 1), (True, -1234.5, 1), (True, 7.0, 2)])
def test_blocks_that_only_presolve_reveals_give_the_proof(monkeypatch, maximize, constant, threads):
    model = hidden_blocks(maximize, constant)
    assert dwcore.detect(model).best is None
    result = dwcore.solve(model, threads=threads, observers=(log := Log()))
    assert_agrees(result, model)
    assert (result.method, len(result.blocks)) == ("branch-and-price", 4)
    assert "presolved" in result.decomposition
    assert "other blocks" in log.sources
    assert log.threads == {threading.main_thread()}


def test_an_alternative_keeps_to_the_cutoff_and_the_start(monkeypatch):
    model = hidden_blocks(True, 3.0)
    best = dwcore.solve(model)
    assert dwcore.solve(model, cutoff=best.objective).status == "cutoff"
    assert dwcore.solve(model, cutoff=best.objective - 1).objective == best.objective
    assert dwcore.solve(model, start=best.solution).solution == best.solution


def test_an_alternative_whose_solutions_do_not_hold_gives_none(monkeypatch):
    monkeypatch.setattr("dwcore.backends.presolve.Presolved.restore", lambda self, x: np.ones(104))
    model = hidden_blocks()
    result = dwcore.solve(model, threads=1, observers=(log := Log()))
    assert_agrees(result, model)
    assert any("presolved" in text for text in log.messages)
    assert "other blocks" not in log.sources


@pytest.mark.parametrize("option", [{"race": False}, {"presolve": False}, {"node_limit": 999}, {"search": "depth"}])
def test_options_that_keep_the_presolved_model_out(monkeypatch, option):
    result = dwcore.solve(hidden_blocks(), observers=(log := Log()), **option)
    assert result.status == "optimal"
    assert not any("presolved" in text for text in log.messages)


def test_blocks_that_fall_behind_make_way_for_the_next(monkeypatch):
    find, tried = portfolio.alternatives, []

    def twice(*arguments, **options):
        for alternative in find(*arguments, **options):
            for _ in range(2):
                tried.append(alternative)
                yield alternative

    monkeypatch.setattr(portfolio, "alternatives", twice)
    monkeypatch.setattr("dwcore.portfolio.scheduler.Scheduler.is_behind", lambda *_: len(tried) == 1)
    model = hidden_blocks()
    result = dwcore.solve(model, threads=1)
    assert_agrees(result, model)
    assert (len(tried), result.method) == (2, "branch-and-price")


def with_a_chain(model, links, factor, most=np.inf, sign=1):
    """The first new variable gains, up to `most`, and each of the others must be far larger than the one before."""
    chain = sparse.eye_array(links, links + 1) - factor * sparse.eye_array(links, links + 1, k=1)
    far = sign * np.append(most, np.full(links, np.inf))
    return dwcore.Model(
        np.concatenate((model.cost, [-sign], np.zeros(links))),
        sparse.block_diag((model.matrix, chain)),
        np.append(model.row_lower, np.zeros(links)),
        np.append(model.row_upper, np.zeros(links)),
        lower=np.append(model.lower, np.minimum(far, 0)),
        upper=np.append(model.upper, np.maximum(far, 0)),
        integer=np.append(model.integer, np.zeros(links + 1, dtype=bool)),
    )


@pytest.mark.parametrize("chain_is_seen", [True, False])
def test_a_ray_that_presolve_would_flatten_is_not_lost(monkeypatch, chain_is_seen):
    if not chain_is_seen:
        monkeypatch.setattr("dwcore.model.scaling.chain_factor", lambda _: 1.0)
    assert dwcore.solve(with_a_chain(hidden_blocks(), 5, 0.01), threads=1).status == "unbounded"


@pytest.mark.parametrize(("links", "factor", "sign"), [(6, 0.01, 1), (12, 0.1, 1), (6, 0.01, -1)])
def test_a_gain_that_presolve_would_flatten_is_not_lost(links, factor, sign):
    model, _ = assignment(3, 8, 1)
    result = dwcore.solve(with_a_chain(model, links, factor, 50, sign), dwcore.Decomposition(constraints=[]))
    assert (result.status, result.objective) == ("optimal", pytest.approx(compact_optimum(model)[1] - 50))


def test_only_rows_that_drag_a_variable_towards_a_missing_bound_make_a_chain():
    matrix = [[1, -0.01, 0], [0, 1, -0.1]]
    assert chain_factor(dwcore.Model([0, 0, 0], matrix, -np.inf, 0)) == pytest.approx(1000)
    assert chain_factor(dwcore.Model([0, 0, 0], matrix, -np.inf, 0, upper=[np.inf, np.inf, 5])) == pytest.approx(100)
    assert chain_factor(dwcore.Model([0, 0, 0], matrix, 0, np.inf)) == 1


@pytest.mark.parametrize(("idle_cost", "short", "tolerance"), [(0.0, 1, 0.0), (math.pi * 1e3, 4, 1.6)])
def test_an_alternative_tells_large_costs_apart(monkeypatch, idle_cost, short, tolerance):
    """Each of the 16 jobs costs 1e8 more, wherever it goes. The start is just short of the optimum.

    A cost on the variables that stay at zero takes away the step, and leaves the relative tolerance.
    """
    small = hidden_blocks()
    _, optimum = compact_optimum(small)
    matrix, sides = sparse.vstack((small.matrix, small.cost[None])), (small.row_lower, small.row_upper)
    worse = dwcore.Model(small.cost, matrix, *map(np.append, sides, (optimum + short, np.inf)), upper=1, integer=True)
    start = dwcore.solve(worse, race=False, absolute_gap=5).solution
    cost = np.append(small.cost[:-40] + 1e8, np.full(40, idle_cost))
    model = dwcore.Model(cost, small.matrix, *sides, upper=1, integer=True)
    assert dwcore.solve(model, threads=1, start=start).objective == pytest.approx(optimum + 16e8, abs=tolerance + 1e-3)


def test_the_bound_of_an_alternative_that_has_ended_still_gives_the_proof(monkeypatch):
    """Its solutions do not hold, so its bound has to wait for one of the main search."""
    monkeypatch.setattr("dwcore.backends.presolve.Presolved.restore", lambda self, x: None)
    model = hidden_blocks()
    best = dwcore.solve(model, race=False)
    advance = OtherBlocks.advance

    def advance_then_find(self, seconds):
        advance(self, seconds)
        if self.outcome:
            assert self.outcome.status == "unproven"
            monkeypatch.setattr("dwcore.portfolio.mains.MipSolve.x", np.array(list(best.solution.values())))

    monkeypatch.setattr(OtherBlocks, "advance", advance_then_find)
    result = dwcore.solve(model, threads=1)
    assert (result.status, result.objective, result.method) == ("optimal", best.objective, "branch-and-price")
    assert "presolved" in result.decomposition
