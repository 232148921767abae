"""Solutions before the root ends, and neighbourhoods of blocks."""

import signal

import numpy as np
import pytest
from compact_oracle import compact_optimum
from generated import assignment

import dwcore
from dwcore.colgen.relaxation import MasterStatus
from dwcore.heuristics.dive import Dive
from dwcore.plugins import Heuristic, Observer, RoundPriced, SolutionFound


class Sources(Observer):
    def __init__(self):
        self.seen = []

    def observe(self, event):
        if isinstance(event, SolutionFound):
            self.seen.append(event.source)


@pytest.fixture
def early_pauses(monkeypatch):
    monkeypatch.setattr("dwcore.tree.primal.next_root_pause", lambda total, has_solution: 1.5 * total + 1e-3)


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


def test_a_dive_takes_at_most_half_from_an_unfinished_root_and_goes_on_later(early_pauses):
    spans, resumed = [], []

    class Watched(Dive):
        def search(self, node):
            before, unfinished = node.effort, node._relaxation.status is MasterStatus.EXHAUSTED
            resumed.append(unfinished and self._paused is not None)
            yield from super().search(node)
            if unfinished:
                spans.append(node.effort / before)

    model, blocks = assignment(10, 60)
    result = dwcore.solve(model, blocks, heuristics=Watched, race=False, node_limit=1, cuts="off", stabilization="none")
    assert any(resumed)
    assert 2 <= max(spans) < 3
    assert model.violation(np.array(list(result.solution.values()))) is None
