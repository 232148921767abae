"""What takes turns with a detected decomposition: the undecomposed solve, the presolved model, further candidates."""

import math
import threading

import numpy as np
import pytest
from compact_oracle import assert_agrees, compact_optimum
from generated import assignment
from hypothesis import given, settings
from scipy import sparse
from two_stage_models import plain, server_location

import dwcore
from dwcore.backends.presolve import presolve
from dwcore.detection.detect import Detection, with_scenarios
from dwcore.model.amplification import chain_factor
from dwcore.model.status import Status
from dwcore.plugins import Message, Observer, SolutionFound
from dwcore.portfolio import challenge, shares
from dwcore.portfolio.challenger import Challenger
from dwcore.portfolio.paused import Paused
from dwcore.portfolio.standing import Credit, Judge, likely_optimum
from dwcore.runtime.limits import Limits
from dwcore.testing import block_models


class Log(Observer):
    def __init__(self):
        self.messages, self.sources, self.threads = [], [], set()

    def observe(self, event):
        self.threads.add(threading.current_thread())
        if isinstance(event, Message):
            self.messages.append(event.text)
        if isinstance(event, SolutionFound):
            self.sources.append(event.source)


def favour_the_undecomposed_solve(patch):
    patch.setattr(shares, "head_start", lambda *_: 0.0)
    patch.setattr(shares, "of_undecomposed", lambda *_: 1e9)
    patch.setattr(shares, "before_challenge", lambda _: math.inf)


def favour_the_challengers(patch):
    patch.setattr(shares, "head_start", lambda *_: math.inf)
    patch.setattr(shares, "before_challenge", lambda _: 0.0)
    patch.setattr(shares, "of_challenger", lambda *_: 1e9)
    patch.setattr(shares, "LONGEST_TURN", 1e9)
    patch.setattr(shares, "PATIENCE", 1e-9)
    patch.setattr("dwcore.portfolio.challenged.POLL", 0.0)
    patch.setattr(challenge, "_AHEAD", -1.0)
    patch.setattr(challenge, "_WEAK", math.inf)


def hidden_blocks(maximize=False, constant=0.0, seed=1):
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


@settings(max_examples=15)
@given(block_models())
def test_a_presolved_model_has_the_same_optimum_and_gives_its_solution_back(case):
    model, (status, optimum) = case.model, compact_optimum(case.model)
    presolved = presolve(model, Limits())
    if presolved is None or status != "optimal":
        return
    result = dwcore.solve(presolved.model, race=False)
    x = presolved.restore(np.array(list(result.solution.values())))
    assert result.objective * (-1 if model.maximize else 1) == pytest.approx(optimum, abs=1e-5)
    assert model.objective(x) == pytest.approx(optimum, abs=1e-5)
    assert model.violation(x) is None


def test_a_model_with_a_big_m_is_not_presolved():
    model = hidden_blocks()
    assert presolve(model, Limits()) is not None
    model.matrix.data[0] = 1e9
    assert presolve(model, Limits()) is None


@pytest.mark.parametrize(("maximize", "constant", "threads"), [(False, 0.0, 1), (True, -1234.5, 1), (True, 7.0, 2)])
def test_blocks_that_only_presolve_reveals_give_the_proof(monkeypatch, maximize, constant, threads):
    favour_the_challengers(monkeypatch)
    model, running = hidden_blocks(maximize, constant), threading.active_count()
    assert dwcore.detect(model).best is None
    result = dwcore.solve(model, threads=threads, observers=(log := Log()))
    assert_agrees(result, model)
    assert (result.method, len(result.blocks)) == ("branch-and-price", 4)
    assert "presolved" in result.decomposition
    assert "other blocks" in log.sources
    assert log.threads == {threading.main_thread()}
    assert threading.active_count() == running


def test_a_challenger_keeps_to_the_cutoff_and_the_start(monkeypatch):
    favour_the_challengers(monkeypatch)
    model = hidden_blocks(True, 3.0)
    best = dwcore.solve(model)
    assert dwcore.solve(model, cutoff=best.objective).status == "cutoff"
    assert dwcore.solve(model, cutoff=best.objective - 1).objective == best.objective
    assert dwcore.solve(model, start=best.solution).solution == best.solution


def test_a_challenger_whose_solutions_do_not_hold_gives_none(monkeypatch):
    favour_the_challengers(monkeypatch)
    monkeypatch.setattr("dwcore.backends.presolve.Presolved.restore", lambda self, x: np.ones(104))
    model = hidden_blocks()
    result = dwcore.solve(model, threads=1, observers=(log := Log()))
    assert_agrees(result, model)
    assert any("presolved" in text for text in log.messages)
    assert "other blocks" not in log.sources


@pytest.mark.parametrize("option", [{"race": False}, {"presolve": False}, {"node_limit": 999}, {"search": "depth"}])
def test_options_that_keep_the_presolved_model_out(monkeypatch, option):
    favour_the_challengers(monkeypatch)
    result = dwcore.solve(hidden_blocks(), observers=(log := Log()), **option)
    assert result.status == "optimal"
    assert not any("presolved" in text for text in log.messages)


def test_a_weak_challenger_makes_way_for_the_next(monkeypatch):
    favour_the_challengers(monkeypatch)
    monkeypatch.setattr(challenge, "_WEAK", 1.1)
    monkeypatch.setattr(shares, "for_trial", lambda _: 0.0)
    monkeypatch.setattr(shares, "SHORTEST_TURN", 0.0)
    model, find = hidden_blocks(), challenge.alternatives
    alternative = next(find(dwcore.detect(model), Limits(), presolves=True))
    monkeypatch.setattr(challenge, "alternatives", lambda *_, **__: iter([alternative] * 2))
    started = []

    class FirstIsWeak(Challenger):
        def __init__(self, *arguments):
            started.append(self)
            super().__init__(*arguments)

        @property
        def bound(self):
            return -1e6 if self is started[0] else super().bound

    monkeypatch.setattr(challenge, "Challenger", FirstIsWeak)
    monkeypatch.setattr("dwcore.portfolio.leads.CompactLead.claimed_bound", 0.0)
    result = dwcore.solve(model, threads=1)
    assert_agrees(result, model)
    assert started[0].status == "interrupted"
    assert (len(started), result.method) == (2, "branch-and-price")


@pytest.mark.parametrize("favour", [favour_the_undecomposed_solve, favour_the_challengers])
@settings(max_examples=12)
@given(case=block_models())
def test_rivals_change_no_answer(favour, case):
    with pytest.MonkeyPatch.context() as patch:
        favour(patch)
        assert_agrees(dwcore.solve(case.model, threads=1), case.model)


def test_the_undecomposed_solve_takes_turns_with_detected_blocks_only_unless_told_not_to(monkeypatch):
    favour_the_undecomposed_solve(monkeypatch)
    model, blocks = assignment(4, 20, 4)
    result = dwcore.solve(model, threads=1)
    assert_agrees(result, model)
    assert (result.method, result.decomposition[:21]) == ("compact", "Blocks from detection")
    assert dwcore.solve(model, threads=1, race=False).method == "branch-and-price"
    assert dwcore.solve(model, blocks, threads=1).method == "branch-and-price"


def test_the_undecomposed_solve_takes_turns_with_detected_scenarios(monkeypatch):
    favour_the_undecomposed_solve(monkeypatch)
    monkeypatch.setattr("dwcore.prepare.plan.with_scenarios", with_small_scenarios)
    model = plain(server_location(0, integer=False))
    result = dwcore.solve(model, threads=1)
    assert_agrees(result, model)
    assert "Benders" in result.decomposition
    assert result.method == "compact"


def with_small_scenarios(detection):
    return with_scenarios(Detection(detection.model, (), None, ""), smallest=0)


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
    favour_the_challengers(monkeypatch)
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
def test_a_challenger_tells_large_costs_apart(monkeypatch, idle_cost, short, tolerance):
    """Each of the 16 jobs costs 1e8 more, wherever it goes. The start is just short of the optimum.

    A cost on the variables that stay at zero takes away the step, and leaves the relative tolerance.
    """
    favour_the_challengers(monkeypatch)
    small = hidden_blocks()
    _, optimum = compact_optimum(small)
    matrix, sides = sparse.vstack((small.matrix, small.cost[None])), (small.row_lower, small.row_upper)
    worse = dwcore.Model(small.cost, matrix, *map(np.append, sides, (optimum + short, np.inf)), upper=1, integer=True)
    start = dwcore.solve(worse, race=False, absolute_gap=5).solution
    cost = np.append(small.cost[:-40] + 1e8, np.full(40, idle_cost))
    model = dwcore.Model(cost, small.matrix, *sides, upper=1, integer=True)
    assert dwcore.solve(model, threads=1, start=start).objective == pytest.approx(optimum + 16e8, abs=tolerance + 1e-3)


def test_the_bound_of_a_challenger_that_has_ended_still_gives_the_proof(monkeypatch):
    """Its solutions do not hold, so its bound has to wait for one of the main search."""
    favour_the_challengers(monkeypatch)
    monkeypatch.setattr("dwcore.backends.presolve.Presolved.restore", lambda self, x: None)
    model = hidden_blocks()
    best = dwcore.solve(model, race=False)
    step = challenge.Challenge._step

    def step_then_find(self, other_bound):
        step(self, other_bound)
        if self._challenger is None:
            self._lead.take(np.array(list(best.solution.values())), "start")

    monkeypatch.setattr(challenge.Challenge, "_step", step_then_find)
    result = dwcore.solve(model, threads=1)
    assert (result.status, result.objective, result.method) == ("optimal", best.objective, "branch-and-price")
    assert "presolved" in result.decomposition


@pytest.mark.parametrize("threads", [1, 2])
def test_a_gap_that_the_undecomposed_solve_meets_ends_the_search_and_is_credited_to_it(monkeypatch, threads):
    favour_the_undecomposed_solve(monkeypatch)
    monkeypatch.setattr(shares, "SHORTEST_TURN", 0.0)
    monkeypatch.setattr("dwcore.runtime.watch.POLL", 0.001)
    monkeypatch.setattr("dwcore.tree.state.Tree.bound", -math.inf)
    result = dwcore.solve(assignment(8, 60, 4)[0], threads=threads, gap=0.5)
    assert (result.status, result.method) == ("gap_limit", "compact")
    assert result.gap <= 0.5


def test_an_error_in_paused_work_reaches_the_caller():
    def work():
        paused.pause()
        raise ZeroDivisionError

    paused = Paused(work, Limits())
    paused.advance()
    with pytest.raises(ZeroDivisionError):
        paused.advance()
    paused.close()
    assert paused.status is Status.UNPROVEN


def test_a_poor_incumbent_does_not_hide_the_better_bound():
    judge = Judge(assignment(2, 4)[0])
    for cost in (math.inf, 200.0, 101.0):
        assert judge.gap_ratio(100.0, 90.0, likely_optimum(100.0, cost)) < 0.35
    assert shares.of_undecomposed(1.0) > shares.of_undecomposed(None) > 1 > shares.of_undecomposed(0.35)


def test_credit_is_earned_at_the_weight_of_the_moment():
    credit = Credit()
    credit.earn(10.0, 0.1)
    credit.earn(11.0, 5.0)
    assert credit.seconds == pytest.approx(6.0)
