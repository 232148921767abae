"""What the engine does for sound heuristics, observers and separators."""

import math

import numpy as np
import pytest

from dwcore.plugins import (
    Heuristic,
    LinearCut,
    Mastercut,
    Message,
    NodeSolved,
    Observer,
    RoundPriced,
    Separator,
    Solution,
    SolutionFound,
)


class Recorder(Observer):
    def __init__(self):
        self.events = []

    def observe(self, event):
        self.events.append(event)

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]


def named(x):
    return {f"x{j}": value for j, value in enumerate(x) if value}


class Offers(Heuristic):
    def __init__(self, points, by_name=True):
        self.points, self.by_name = points, by_name

    def search(self, node):
        return [named(x) if self.by_name else Solution.from_model(node.problem, x) for x in self.points]


@pytest.mark.parametrize("by_name", [True, False])
def test_a_heuristic_s_solutions_are_checked_and_credited(by_name, run, solutions, optimum):
    recorder, infeasible = Recorder(), [np.ones(10), np.full(10, 0.3)]
    result = run(heuristics=Offers([*infeasible, solutions[0]], by_name), observers=recorder)
    assert [(event.source, event.objective) for event in recorder.of(SolutionFound)] == [("Offers", optimum)]
    assert (result.status, result.statistics.heuristics["Offers"].found) == ("optimal", 1)


def test_an_observer_sees_the_whole_solve(run, optimum):
    result = run(observers=(recorder := Recorder()))
    nodes = recorder.of(NodeSolved)
    assert isinstance(recorder.events[0], Message)
    assert recorder.of(RoundPriced)
    assert [node.number for node in nodes] == list(range(1, result.nodes + 1))
    assert nodes[0].parent is None
    assert all(nodes[node.parent - 1].depth == node.depth - 1 for node in nodes[1:])
    assert recorder.of(SolutionFound)[-1].objective == optimum
    assert all(event.bound <= optimum + 1e-6 for event in recorder.events)


class Forbids(Separator):
    """Rules out some points, each only once it is shown exactly that point."""

    lazy = True

    def __init__(self, points, recorder):
        self.points, self.recorder = points, recorder

    def separate(self, node):
        if node.is_integral:
            self.recorder.events.append(node.cost)
            for x in self.points:
                if np.allclose(node.values, x):
                    yield LinearCut(dict(enumerate(2 * x - 1)), upper=x.sum() - 1)


@pytest.mark.parametrize("source", ["master", "dive", "heuristic", "start", "strong branching"])
def test_no_incumbent_is_accepted_before_a_lazy_separator_has_seen_it(source, bins, run, solutions):
    costs = solutions @ bins[0].cost
    forbidden, recorder = solutions[costs <= costs[4]], Recorder()
    options = {
        "dive": {"heuristics": "auto"},
        "heuristic": {"heuristics": Offers(solutions[11::-1])},
        "start": {"start": dict.fromkeys(bins[0].variable_names, 0) | named(solutions[0])},
        "strong branching": {"strong_branching": "on"},
    }.get(source, {})
    result = run(cuts=Forbids(forbidden, recorder), observers=recorder, **options)
    assert (result.status, result.objective) == ("optimal", costs[len(forbidden)])
    for event in recorder.of(SolutionFound):
        shown = [cost for cost in recorder.events[: recorder.events.index(event)] if isinstance(cost, float)]
        assert event.objective > costs[4]
        assert np.isclose(shown, event.objective).any()


def test_a_forbidden_start_is_not_returned_at_a_limit(bins, run, solutions):
    start = dict.fromkeys(bins[0].variable_names, 0) | named(solutions[0])
    assert run(cuts=Forbids(solutions[:1], Recorder()), start=start, time_limit=0).objective is None


class Both(Mastercut):
    def __init__(self, block, pair):
        super().__init__(block, upper=0)
        self.pair = pair

    def coefficient(self, block, point):
        return point[self.pair].prod()

    def modify(self, pricing):
        both = pricing.variable()
        pricing.require(both >= sum(pricing.x[i] for i in self.pair) - 1)
        return both


def test_a_lazy_constraint_may_be_a_custom_mastercut(bins, run, solutions):
    index = int(solutions[0, 5:].sum() == 2)
    pair = np.flatnonzero(solutions[0, 5 * index : 5 * index + 5])

    class Apart(Separator):
        lazy = True

        def separate(self, node):
            yield Both(node.blocks[index], pair)

    allowed = solutions[solutions[:, 5 * index + pair].sum(axis=1) < 2]
    assert run(cuts=Apart, debug=True).objective == bins[0].objective(allowed[0])


class Objective(Separator):
    """Makes one cut on the cost, at the first fractional node below the root, and notes which nodes get it."""

    def __init__(self, local, least):
        self.local, self.least, self.cut, self.home, self.paths = local, least, None, None, []

    def separate(self, node):
        if self.cut in node.cuts:
            self.paths.append(node.decisions)
        least = math.ceil(node.bound - 1e-6) if self.local else self.least
        if self.cut is None and node.depth and node.cost < least - 0.1:
            self.cut, self.home = (
                LinearCut(dict(enumerate(node.problem.cost)), lower=least, local=self.local),
                node.decisions,
            )
            yield self.cut

    def reached_others(self):
        return any(path[: len(self.home)] != self.home for path in self.paths)


@pytest.mark.parametrize("local", [True, False])
def test_a_local_cut_stays_in_its_subtree_and_a_global_one_does_not(local, run, optimum):
    separator = Objective(local, optimum)
    result = run(cuts=separator, search="breadth", fixing=False, branching="original")
    assert result.objective == optimum
    assert separator.paths
    assert separator.reached_others() != local
