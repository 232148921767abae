"""The scheduler, with scripted solves and a clock that only they advance."""

import math

import numpy as np
import pytest

import dwcore
from dwcore.engine.outcome import Outcome
from dwcore.model.status import Status
from dwcore.plugins import Observer, SolutionFound
from dwcore.portfolio.board import Board
from dwcore.portfolio.contract import Outlook
from dwcore.portfolio.scheduler import Entry, Scheduler
from dwcore.runtime.gap import GapLimit
from dwcore.runtime.limits import Limits
from dwcore.runtime.statistics import Statistics
from dwcore.tree.progress import Progress

MODEL = dwcore.Model([1], np.zeros((0, 1)))
"""A point is its own cost."""


class Fake:
    """`bound` and `cost` are numbers, or functions of its own seconds. It proves its cost after `needs` seconds."""

    name, method = "fake", "compact"

    def __init__(self, bound=-math.inf, cost=math.inf, *, needs=math.inf, hope=None, aggregated=False, step=0.0625):
        self.seconds, self.outcome, self.offers, self.closed = 0.0, None, [], False
        self._bound, self._cost, self._needs, self._hope, self._aggregated = bound, cost, needs, hope, aggregated
        self.step = step

    def _now(self, figure):
        return figure(self.seconds) if callable(figure) else figure

    @property
    def bound(self):
        return self.outcome.bound if self.outcome else self._now(self._bound)

    @property
    def x(self):
        return np.array([cost]) if (cost := self._now(self._cost)) < math.inf else None

    @property
    def outlook(self):
        return Outlook(self.bound, self.bound if self._hope is None else self._hope, self._aggregated)

    def offer(self, x, source):
        self.offers.append((float(x[0]), source))

    def advance(self, seconds):
        self.seconds += self.step * bool(seconds)
        if self.seconds >= self._needs:
            status = Status.INFEASIBLE if self.x is None else Status.OPTIMAL
            self.outcome = Outcome(status, self.method, self.x, self._now(self._cost), nodes=5)

    def close(self):
        self.closed = True


class Run(Observer):
    def __init__(self, main, *others, seconds=20.0, gap=0.0, cutoff=None, **entry):
        self.found, self.board = [], Board(MODEL, cutoff)
        self.clock = lambda: sum(solve.seconds for solve in (main, *others))
        progress = Progress([self], Limits(), Statistics())
        entries = [Entry(other, **entry) for other in others]
        self.scheduler = Scheduler(self.board, entries, progress, GapLimit(gap), self.clock)
        self.scheduler.main = main
        while self.clock() < seconds and not main.outcome and not self.scheduler.is_over():
            main.advance(main.step)
            if not main.outcome:
                self.scheduler.make_way()
        self.scheduler.close()
        ended = main.outcome or Outcome(Status.TIME_LIMIT, "branch-and-price", main.x, main.bound, nodes=2)
        self.outcome = self.board.combine(ended, self.scheduler.participants)

    def observe(self, event):
        if isinstance(event, SolutionFound):
            self.found.append((event.objective, event.source))


@pytest.mark.parametrize("steps", [(0.0625, 0.0625), (1.0, 0.0625), (0.0625, 1.0)])
@pytest.mark.parametrize("bounds", [(100, 100), (-math.inf, -math.inf)])
def test_level_solves_get_even_shares_whatever_their_steps(bounds, steps):
    main, other = (Fake(bound, 101, step=step) for bound, step in zip(bounds, steps, strict=True))
    Run(main, other)
    assert main.seconds == pytest.approx(other.seconds, abs=1.0)
    assert other.closed


@pytest.mark.parametrize("main_leads", [True, False])
@pytest.mark.parametrize(("bound", "cost"), [(99.8, 100.1), (98, 200)])
def test_a_solve_that_is_clearly_behind_gets_little_but_not_nothing(main_leads, bound, cost):
    ahead, behind = Fake(100, cost), Fake(bound)
    Run(*((ahead, behind) if main_leads else (behind, ahead)))
    assert 0.5 < behind.seconds < 1.5


@pytest.mark.parametrize("main_leads", [True, False])
@pytest.mark.parametrize(("bound", "cost"), [(99.9, 101), (50, math.inf)], ids=["nearly level", "no solution"])
def test_short_of_that_neither_takes_two_and_a_half_times_as_long_as_alone(main_leads, bound, cost):
    ahead, behind = Fake(100, cost), Fake(bound)
    Run(*((ahead, behind) if main_leads else (behind, ahead)))
    assert 20 / 2.5 < behind.seconds < 9


def test_a_lead_that_only_more_time_has_bought_does_not_count():
    main, other = Fake(lambda t: 100 + 2 * (t // 4), 120, step=5.0), Fake(lambda t: 100 + 2 * (t // 4))
    Run(main, other, seconds=40)
    assert other.seconds > 14


@pytest.mark.parametrize("behind", [{"bound": 50, "hope": 120}, {"bound": lambda t: 100 - 10 * 0.5**t, "hope": None}])
def test_a_solve_that_may_still_overtake_is_not_starved(behind):
    main, other = Fake(**behind), Fake(lambda t: 97 if t > 1.5 else -math.inf, 101, hope=math.inf)
    Run(main, other, seconds=8)
    assert main.seconds > 3.4


def test_a_solve_that_catches_up_gets_its_share_back():
    main, other = Fake(100, 101), Fake(lambda t: 90 if t < 0.5 else 100)
    Run(main, other, seconds=30)
    assert 8 < other.seconds < 12


def test_merged_identical_blocks_win_a_tie():
    main, other = Fake(100, 101, aggregated=True), Fake(100)
    Run(main, other)
    assert other.seconds < 1.5


@pytest.mark.parametrize(("bound", "least", "most"), [(100, 1.5, 2.5), (110, 18, 20)])
def test_a_long_shot_gets_little_until_it_leads(bound, least, most):
    other = Fake(bound)
    Run(Fake(100, 111), other, is_long_shot=True)
    assert least < other.seconds < most


def test_a_head_start_is_not_paid_back_and_a_short_solve_never_starts_another():
    main, other = Fake(100, 101), Fake(100)
    Run(main, other, is_due=lambda: main.seconds >= 10)
    assert other.seconds == pytest.approx(5, abs=0.2)
    main, other = Fake(100, 101, needs=9), Fake(100)
    assert Run(main, other, is_due=lambda: main.seconds >= 10).scheduler.participants == []


def test_a_solve_with_its_own_thread_takes_no_time_but_shares_solutions():
    main, other = Fake(100, 105), Fake(100, 103)
    run = Run(main, other, has_own_thread=True)
    assert (main.seconds, other.seconds) == (20, 0)
    assert (main.offers, run.found) == ([(103, "fake")], [(103, "fake")])


def test_the_first_proof_ends_all_with_the_best_solution():
    main, other = Fake(100, lambda t: 102 if t > 1 else 104), Fake(100, lambda t: 102 if t > 2 else 103, needs=3)
    run = Run(main, other)
    assert run.clock() == pytest.approx(6, abs=0.2)
    assert (main.offers, [cost for cost, _ in other.offers]) == ([(103, "fake")], [104, 102])
    ended = run.outcome
    assert (ended.status, ended.method, ended.x[0], ended.bound, ended.nodes) == ("optimal", "compact", 102, 102, 7)


@pytest.mark.parametrize("claim", [math.inf, 104])
def test_a_proof_that_a_solution_refutes_counts_for_nothing(claim):
    ended = Run(Fake(100, 102), Fake(100, claim, needs=1)).outcome
    assert (ended.status, ended.x[0], ended.bound) == ("time_limit", 102, 100)
    ended = Run(Fake(100, claim, needs=1), Fake(100, 102)).outcome
    assert (ended.status, ended.x[0], ended.bound) == ("unproven", 102, 100)


def test_one_solves_bound_and_anothers_solution_meet_the_gap():
    run = Run(Fake(lambda t: min(90 + t, 100), 150), Fake(90, 101, hope=math.inf), gap=0.05)
    assert run.scheduler.has_met_gap
    assert (run.outcome.x[0], run.outcome.bound) == (101, pytest.approx(96, abs=0.1))


def test_a_solution_that_does_not_beat_the_cutoff_is_not_passed_on():
    main = Fake(100)
    run = Run(main, Fake(100, 103), cutoff=103, seconds=1)
    assert (run.outcome.x, main.offers, run.found) == (None, [], [])
