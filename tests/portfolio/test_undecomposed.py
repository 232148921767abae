"""The undecomposed solve and the plain LP beside a tree, and the process in which HiGHS runs."""

import math
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
import pytest
from compact_oracle import assert_agrees, compact_optimum
from favouring import Log, favour
from generated import assignment
from hypothesis import given, settings
from scipy import optimize, sparse
from two_stage_models import plain, server_location

import dwcore
from dwcore.backends import highs_process
from dwcore.backends.highs_session import Session
from dwcore.detection.detect import Detection, with_scenarios
from dwcore.engine.options import Options
from dwcore.engine.outcome import Outcome
from dwcore.model.status import Status
from dwcore.plugins import Observer, RoundPriced, StopSolve
from dwcore.portfolio.paused import Paused
from dwcore.portfolio.undecomposed import Undecomposed
from dwcore.pricing.lp import LpPricer
from dwcore.runtime.limits import Limits
from dwcore.testing import block_models


@pytest.fixture
def favoured(monkeypatch):
    favour(monkeypatch, "undecomposed")


@pytest.fixture
def processes(monkeypatch):
    """Every undecomposed solve gets one. The list has those that were started."""
    started, start = [], highs_process._started
    monkeypatch.setattr(highs_process, "SHORT_STEPS", 0)
    monkeypatch.setattr("dwcore.backends.checked.SHORT_STEPS", 0)
    monkeypatch.setattr(highs_process, "_started", lambda: started.append(start()) or started[-1])
    return started


def market_split(rows=5, seed=0):
    """Far too hard to be solved in a test."""
    matrix = np.random.default_rng(seed).integers(0, 100, (rows, 10 * rows))
    half, slacks = matrix.sum(axis=1) // 2, np.hstack((np.eye(rows), -np.eye(rows)))
    binary = np.arange(12 * rows) < 10 * rows
    upper = np.where(binary, 1, np.inf)
    return dwcore.Model(~binary, np.hstack((matrix, slacks)), half, half, upper=upper, integer=binary)


def relaxed(model):
    return dwcore.Model(model.cost, model.matrix, model.row_lower, model.row_upper, upper=model.upper)


def test_whichever_solve_ends_first_the_answer_is_the_same():
    methods = []

    @settings(max_examples=30)
    @given(block_models())
    def agrees(case):
        with pytest.MonkeyPatch.context() as patch:
            favour(patch, "undecomposed")
            result = dwcore.solve(case.model, case.decomposition, threads=1)
        assert_agrees(result, case.model)
        methods.append(result.method)

    agrees()
    assert methods.count("compact") > 20


def test_it_proves_in_a_process_and_observers_stay_on_the_callers_thread(favoured, processes):
    model, blocks = assignment(4, 20, 4)
    result = dwcore.solve(model, blocks, threads=1, observers=(log := Log()))
    assert_agrees(result, model)
    assert (result.method, len(processes), log.threads) == ("compact", 1, {threading.main_thread()})
    assert set(log.sources) == {"undecomposed"}
    assert result.root.objective == pytest.approx(dwcore.solve(model, blocks, root_only=True).root.objective)


@pytest.mark.parametrize("stated", [True, False])
def test_scenarios_get_it_too(favoured, monkeypatch, stated):
    def with_small_scenarios(detection, **_):
        return with_scenarios(Detection(detection.model, (), None, ""), smallest=0)

    monkeypatch.setattr("dwcore.prepare.plan.with_scenarios", with_small_scenarios)
    model = server_location(0, integer=False)
    model = model if stated else plain(model)
    result = dwcore.solve(model, threads=1)
    assert_agrees(result, model)
    assert ("Benders" in result.decomposition, result.method) == (True, "compact")
    assert dwcore.solve(model, threads=1, algorithm="benders").method == "benders"


@pytest.mark.parametrize("option", [{"branching": "original"}, {"race": False}, {"search": "depth"}])
def test_a_named_rule_or_search_does_the_work(favoured, option):
    result = dwcore.solve(*assignment(4, 20, 4), threads=1, observers=(log := Log()), **option)
    assert result.method == "branch-and-price"
    assert "undecomposed" not in result.statistics.stages
    assert any("because of the plug-in original" in text for text in log.messages) == ("branching" in option)


def test_a_tree_over_given_blocks_keeps_its_path_although_it_is_offered_the_optimum(monkeypatch):
    class Path(Observer):
        def observe(self, event):
            if isinstance(event, RoundPriced):
                paths[-1].append(event.master_value)

    def solve(**options):
        paths.append([])
        return dwcore.solve(*assignment(4, 20, 4), threads=1, heuristics="off", cuts="off", observers=Path, **options)

    paths = []
    best = solve(race=False)
    favour(monkeypatch, "nobody")
    monkeypatch.setattr(Undecomposed, "advance", lambda self, seconds: time.sleep(0.001))
    monkeypatch.setattr(Undecomposed, "x", np.array(list(best.solution.values())))
    assert solve().objective == best.objective
    monkeypatch.setattr("dwcore.portfolio.portfolio.REPEATABLE", 0.0)
    assert solve().objective == best.objective
    alone, beside, helped = paths
    common = len(beside) - 10  # once the offer meets its bound, the tree ends
    assert common > 30
    assert beside[:common] == alone[:common] != helped[:common]


@pytest.mark.parametrize("threads", [1, 2])
def test_a_gap_that_it_meets_ends_the_search_and_is_credited_to_it(favoured, monkeypatch, threads):
    monkeypatch.setattr("dwcore.tree.state.Tree.bound", -math.inf)
    model = market_split()
    model.constant = 1000.0
    result = dwcore.solve(model, dwcore.Decomposition(constraints=[[0], [1]]), threads=threads, gap=0.5)
    assert (result.status, result.method) == ("gap_limit", "compact")
    assert result.gap <= 0.5


def test_it_begins_again_once_half_of_the_integers_are_fixed():
    model = market_split()
    x = np.concatenate((np.zeros(50), model.row_lower, np.zeros(5)))
    with closing(Undecomposed(model, Options(), Limits(), runs_freely=False)) as solve:
        solve.advance(0.01)
        for free in (30, 3):
            solve.narrow(model.lower, np.where(np.arange(60) < 50 - free, 0, model.upper), x)
            assert solve.outcome is None
            solve.advance(0.01)
        while solve.outcome is None:
            solve.advance(0.01)
    least = (model.row_lower - model.matrix[:, 47:50].sum(axis=1)).sum()
    assert solve.outcome.status == "optimal"
    assert solve.bound == pytest.approx(model.objective(solve.x))
    assert solve.bound <= least


def test_highs_spares_its_sub_mips_while_another_solve_has_the_best_solution(monkeypatch):
    asked, follow = [], Session._follow

    def noted(session, foreign):
        follow(session, foreign)
        asked.append(session.highs.getOptionValue("mip_heuristic_run_rins")[1])

    monkeypatch.setattr(Session, "_follow", noted)
    model = market_split()
    with closing(Undecomposed(model, Options(), Limits(), runs_freely=False)) as solve:
        solve.offer(poor := np.concatenate((np.zeros(50), model.row_lower, np.zeros(5))), "start")
        while solve.x is None or solve.x is poor:
            solve.advance(0.01)
    assert asked == [False, True]


def test_highs_is_suspended_between_its_turns_and_an_error_reaches_the_caller(processes, monkeypatch):
    with closing(Undecomposed(market_split(), Options(), Limits(), runs_freely=False)) as solve:
        while solve.x is None:
            solve.advance(0.01)
        wait_for(lambda: processes[0].status() == psutil.STATUS_STOPPED)
        monkeypatch.setattr("dwcore.backends.proven.ProvenMip._take_points", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            for _ in range(100):
                solve.advance(0.01)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(("number", "status"), [("SIGSTOP", "interrupted"), ("SIGKILL", "optimal")])
def test_a_highs_that_hangs_is_ended_and_one_that_crashes_is_replaced(processes, monkeypatch, number, status):
    send, seen = highs_process.HighsCalls._send, []

    def send_and_strike(self, name, *arguments):
        if name == "solve_mip":
            processes[0].send_signal(getattr(signal, number))
            seen.append(name)
        send(self, name, *arguments)

    class Impatient(Observer):
        def observe(self, event):
            if seen and number == "SIGSTOP":
                raise StopSolve

    monkeypatch.setattr(highs_process.HighsCalls, "_send", send_and_strike)
    model, _ = assignment(3, 8, 1)
    result = dwcore.solve(model, dwcore.Decomposition(constraints=[]), observers=Impatient)
    assert (result.status, seen) == (status, ["solve_mip"])


@pytest.mark.parametrize("fault", ["no Python", "no HiGHS"])
def test_without_a_process_highs_runs_on_a_thread(processes, monkeypatch, fault):
    model, _ = assignment(3, 8, 1)
    optimum = compact_optimum(model)[1]
    monkeypatch.setattr("dwcore.backends.proven.solve_with_scip", None)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(*((sys, "executable", "/no/python") if fault == "no Python" else (sys, "path", [])))
        result = dwcore.solve(model, dwcore.Decomposition(constraints=[]))
    assert (result.status, result.objective, len(processes)) == ("optimal", optimum, 1)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("suspended", [True, False])
def test_the_process_ends_when_its_parent_is_killed(suspended):
    script = (
        "import sys\nfrom dwcore.backends.highs_process import *\nfrom dwcore.runtime.limits import Limits\n"
        "highs = HighsCalls(Limits(), 1e9)\nhighs.call('interrupt')\nprint(highs._process.pid, flush=True)\ninput()"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        if suspended:
            child.suspend()
        parent.kill()
    wait_for(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_broken_pipe_to_the_process_does_not_kill_a_program_that_would_die_of_one():
    script = (
        "import signal\nfrom dwcore.backends.highs_process import *\nfrom dwcore.runtime.limits import Limits\n"
        "signal.signal(signal.SIGPIPE, signal.SIG_DFL)\nhighs = HighsCalls(Limits(), 1e9)\nhighs.call('interrupt')\n"
        "highs._kill()\nhighs._process.wait()\nassert highs.call('interrupt') is None\nhighs.close()"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_a_participant_that_runs_out_of_memory_leaves_the_main_solve_alone(favoured, monkeypatch):
    failures = []

    def fail(self):
        failures.append(MemoryError())
        raise failures[0]

    monkeypatch.setattr(Undecomposed, "_work", fail)
    model, blocks = assignment(4, 20, 4)
    assert_agrees(dwcore.solve(model, blocks, threads=1), model)
    assert failures


def test_a_solve_that_is_paused_in_a_blocks_lp_keeps_no_other_waiting():
    class Asking(Paused):
        def _work(self):
            self.answer = LpPricer(dwcore.Model([1, 1], [[1, 2]], row_upper=3), self._limits, 1.0)._is_bounded
            return Outcome(Status.UNPROVEN, "")

    with closing(Asking(Limits())) as paused, closing(Asking(Limits(), runs_freely=True)) as free:
        paused.advance(0.0)
        free.advance(0.0)
        wait_for(lambda: free.outcome)
        assert (paused.outcome, free.answer) == (None, True)


def wait_for(condition):
    for _ in range(2000):
        try:
            if condition():
                return
        except psutil.NoSuchProcess:
            return
        time.sleep(0.01)
    pytest.fail("it never happened")


def test_the_memory_of_the_process_counts():
    limits = Limits(megabytes=psutil.Process().memory_info().rss / 2**20 + 15)
    with closing(highs_process.HighsCalls(Limits(), 1e9)) as highs:
        highs.call("interrupt")
        assert limits.reached() is None
        limits.processes.add(highs._process)
        wait_for(lambda: limits.reached() == "memory_limit")


@pytest.mark.parametrize("given", [True, False])
def test_an_lp_is_presolved_in_a_process_and_has_all_its_duals(favoured, processes, given):
    integer, blocks = assignment(4, 20, 4)
    model = relaxed(integer)
    result = dwcore.solve(model, blocks if given else dwcore.Decomposition(constraints=[]), threads=1)
    assert_agrees(result, model)
    assert (result.method, len(processes)) == ("compact", 1)
    duals, reduced = np.array(list(result.duals.values())), np.array(list(result.reduced_costs.values()))
    assert duals @ model.row_upper + reduced.clip(max=0).sum() == pytest.approx(result.objective)
    assert len(result.root.duals) == (20 if given else 24)


def test_an_lp_with_free_variables_and_long_chains_gets_its_proof_at_once(processes):
    size = 300
    scales = 10 ** np.random.default_rng(0).uniform(-2, 2, size)
    flows = sparse.diags_array(scales) @ (sparse.eye_array(size, size + 1) - sparse.eye_array(size, size + 1, k=1))
    lower = np.append(0, np.full(size, -np.inf))
    model = dwcore.Model(np.append(np.zeros(size), -1), flows, -1 / 3, 1 / 3, lower=lower, upper=-lower)
    result = dwcore.solve(model, dwcore.Decomposition(constraints=[]))
    assert (result.status, len(processes)) == ("optimal", 1)
    assert result.objective == pytest.approx(-(1 / 3 / scales).sum())


def lp_value(model):
    rows = optimize.LinearConstraint(model.matrix, model.row_lower, model.row_upper)
    return optimize.milp(model.cost, constraints=rows, bounds=optimize.Bounds(model.lower, model.upper)).fun


class FirstRound(Observer):
    def observe(self, event):
        if isinstance(event, RoundPriced):
            raise StopSolve


@pytest.mark.parametrize("gives_up", [False, True])
def test_the_bound_is_at_least_that_of_the_plain_lp_from_the_first_round(monkeypatch, gives_up):
    if gives_up:
        favour(monkeypatch, "compact LP")
        monkeypatch.setattr("dwcore.engine.decomposed.compact_lp_budget", lambda is_slow: 0.0)
    monkeypatch.setattr(
        "dwcore.colgen.lagrangian.Lagrangian.bound", property(lambda _: -1e6, lambda *_: None), raising=False
    )
    model, blocks = assignment(4, 20, 4)
    result = dwcore.solve(model, blocks, race=False, heuristics="off", observers=FirstRound)
    assert (result.status, result.bound) == ("interrupted", math.ceil(lp_value(model)))


def test_a_late_lp_closes_the_gap_unless_the_solve_must_repeat_itself(monkeypatch):
    favour(monkeypatch, "compact LP")
    monkeypatch.setattr("dwcore.engine.decomposed.compact_lp_budget", lambda is_slow: 0.0)
    monkeypatch.setattr(Undecomposed, "advance", lambda self, seconds: time.sleep(0.001))
    model, blocks = assignment(4, 20, 4)
    model.row_upper[20:] = 1e4
    start = dwcore.solve(model, blocks, race=False, threads=1)
    assert start.method == "branch-and-price"
    result = dwcore.solve(model, blocks, threads=1, start=start.solution)
    assert (result.status, result.method, result.bound) == ("optimal", "compact", pytest.approx(lp_value(model)))


@pytest.mark.parametrize(("name", "optimum"), [("small_linking", -23.5), ("balanced_teams", 2)])
def test_tiny_models_with_weak_blocks_are_proven_undecomposed(name, optimum):
    stem = Path(__file__).parents[1] / "engine" / "faults" / name
    result = dwcore.solve(f"{stem}.lp", f"{stem}.dec", algorithm="dantzig-wolfe", threads=1)
    assert (result.status, result.method, result.objective) == ("optimal", "compact", pytest.approx(optimum))
