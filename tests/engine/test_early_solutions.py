"""Solutions before the root ends, neighbourhoods of blocks, and the turns of the undecomposed solve."""

import signal
import threading

import numpy as np
import pytest
from compact_oracle import assert_agrees, compact_optimum
from generated import assignment
from hypothesis import given, settings

import dwcore
from dwcore.plugins import Heuristic, Observer, RoundPriced, SolutionFound
from dwcore.portfolio.turns import PausedMip
from dwcore.testing import block_models


class Sources(Observer):
    def __init__(self):
        self.seen = []

    def observe(self, event):
        if isinstance(event, SolutionFound):
            self.seen.append(event.source)


@pytest.fixture
def early_pauses(monkeypatch):
    monkeypatch.setattr("dwcore.runtime.effort.next_root_pause", lambda total, has_solution: 1.5 * total + 1e-3)


@pytest.fixture
def early_turns(monkeypatch):
    monkeypatch.setattr("dwcore.runtime.effort.for_undecomposed", lambda total, weight: 50 * total)


def test_only_heuristics_that_ask_for_it_run_before_the_root_has_its_bound(early_pauses):
    bounds = {True: [], False: []}

    class Noting(Heuristic):
        def __init__(self, during_root):
            self.during_root = during_root

        def search(self, node):
            bounds[self.during_root].append(node.bound)
            return ()

    model, blocks = assignment(4, 40)
    final = dwcore.solve(model, blocks, root_only=True).root_bound
    result = dwcore.solve(model, blocks, root_only=True, heuristics=[Noting(True), Noting(False)])
    assert result.root_bound == pytest.approx(final)
    assert bounds[False] == [pytest.approx(final)]
    assert min(bounds[True]) < final - 0.01


def test_a_dive_from_an_unconverged_master_finds_a_solution(early_pauses):
    class First(Observer):
        bound = None

        def observe(self, event):
            if isinstance(event, SolutionFound) and self.bound is None:
                self.bound = event.bound

    model, blocks = assignment(4, 24, 1)
    result = dwcore.solve(model, blocks, root_only=True, heuristics="dive", observers=(first := First()))
    assert first.bound is not None
    assert result.statistics.heuristics["dive"].calls > 1
    assert result.root_bound <= compact_optimum(model)[1] <= result.objective + 1e-6


def test_a_solve_that_is_stopped_inside_the_root_keeps_its_last_master_solution():
    class Stop(Observer):
        rounds = 0

        def observe(self, event):
            self.rounds += isinstance(event, RoundPriced)
            if self.rounds == 4:
                self.rounds += 1
                signal.raise_signal(signal.SIGINT)

    model, blocks = assignment(4, 40)
    result = dwcore.solve(model, blocks, observers=Stop)
    assert (result.status, result.nodes) == ("interrupted", 0)
    x = np.array(list(result.root.values.values()))
    assert result.root.objective == pytest.approx(model.objective(x))
    assert len(result.root.duals) == 40
    assert x.any()


def test_neighbourhoods_of_blocks_improve_a_poor_start(monkeypatch):
    monkeypatch.setattr("dwcore.heuristics.blocks._START", 0)
    model, blocks = assignment(8, 32)
    costly = dwcore.Model(-model.cost, model.matrix, model.row_lower, model.row_upper, upper=1, integer=True)
    poor = dwcore.solve(costly, dwcore.Decomposition(), gap=0.5).solution
    cost = model.objective(np.array(list(poor.values())))
    result = dwcore.solve(model, blocks, start=poor, heuristics="blocks", node_limit=1, cuts="off")
    assert result.statistics.heuristics["blocks"].found > 1
    assert result.objective - result.bound < 0.5 * (cost - result.bound)


@settings(max_examples=40)
@given(block_models())
def test_turns_of_the_undecomposed_solve_change_no_answer(case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("dwcore.runtime.effort.for_undecomposed", lambda total, weight: 50 * total)
        assert_agrees(dwcore.solve(case.model, case.decomposition), case.model)


def test_turns_share_solutions_repeat_themselves_and_leave_no_thread(early_turns):
    model, blocks = assignment(4, 20, 4)
    threads, runs = threading.active_count(), []
    for _ in range(2):
        result = dwcore.solve(model, blocks, threads=1, observers=(sources := Sources()))
        runs.append((result.method, result.statistics.pivots, result.solution, sources.seen))
    assert_agrees(result, model)
    assert runs[0] == runs[1]
    assert "undecomposed" in sources.seen
    assert threading.active_count() == threads


def test_a_stopped_solve_ignores_how_far_the_undecomposed_solve_gets_while_it_is_closed(early_turns, monkeypatch):
    model, blocks = assignment(4, 20, 4)
    prompt = dwcore.solve(model, blocks, gap=0.2)
    close = PausedMip.close

    def close_late(rival):
        while rival.status is None:
            rival.advance()
        close(rival)

    monkeypatch.setattr(PausedMip, "close", close_late)
    late = dwcore.solve(model, blocks, gap=0.2)
    assert (late.status, late.bound) == ("gap_limit", prompt.bound)
    assert late.bound < compact_optimum(model)[1] - 0.5


@pytest.mark.parametrize("option", [{"branching": "original"}, {"race": False}, {"search": "depth"}])
def test_a_named_rule_or_search_does_the_work(early_turns, option):
    result = dwcore.solve(*assignment(4, 20, 4), **option)
    assert result.method == "branch-and-price"
    assert "undecomposed" not in result.statistics.stages


@pytest.mark.parametrize(("name", "optimum"), [("small_linking", -23.5), ("balanced_teams", 2)])
def test_tiny_models_with_weak_blocks_end_in_a_small_tree(request, name, optimum):
    stem = request.path.parent / "faults" / name
    result = dwcore.solve(f"{stem}.lp", f"{stem}.dec", algorithm="dantzig-wolfe")
    assert (result.status, result.method, result.objective) == ("optimal", "compact", pytest.approx(optimum))
    assert result.nodes < 150


def test_the_bound_of_the_undecomposed_solve_counts_for_the_gap_limit(early_turns):
    model, blocks = assignment(10, 100)
    result = dwcore.solve(model, blocks, gap=0.05, heuristics="off")
    assert (result.status, result.nodes) == ("gap_limit", 0)
    assert result.gap <= 0.05
