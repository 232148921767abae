"""Wherever an exception falls, what would be saved still covers the optimum."""

import contextlib
import sys
from pathlib import Path

import numpy as np
import pytest
from generated import assignment

import dwcore
from dwcore.engine.snapshot import capture
from dwcore.engine.wiring import assemble
from dwcore.tree.opennode import Restrictions

PLAIN = {"heuristics": "off", "cuts": "off", "strong_branching": "off", "threads": 1}
CASE = assignment(3, 10, 4)
TREE = {"search", "state", "frontier", "incumbent", "nodeloop"}


@pytest.fixture(scope="module")
def optimum():
    result = dwcore.solve(*CASE, **PLAIN)
    assert result.nodes > 2
    return result


def traced(modules, on_line, **options):
    """Solve, and call `on_line` before each line of these modules."""

    def local(frame, event, _):
        if event == "line":
            on_line(frame)
        return local

    def enter(frame, event, _):
        package, _, name = frame.f_globals.get("__name__", "").rpartition(".")
        return local if name in modules and package.startswith("dwcore") else None

    previous = sys.gettrace()
    sys.settrace(enter)
    try:
        return dwcore.solve(*CASE, **(PLAIN | options))
    finally:
        sys.settrace(previous)


def place(frame):
    return Path(frame.f_code.co_filename).name, frame.f_lineno


class Coverage:
    """At each line, once the root is in the tree: is the optimum's value held, or is the optimum in an open node?"""

    def __init__(self, monkeypatch, optimum):
        self._cost = optimum.objective
        self._x = np.array(list(optimum.solution.values()))
        self._machinery = None
        self._started = False
        self.places = set()

        def keep(*arguments, **options):
            self._machinery = assemble(*arguments, **options)
            return self._machinery

        monkeypatch.setattr("dwcore.solver.run.assemble", keep)

    def __call__(self, frame):
        tree = self._machinery and self._machinery.tree
        self._started = self._started or bool(tree and tree.current)
        if self._started:
            self.places.add(place(frame))
            assert tree.incumbent.cost == self._cost or any(map(self._holds, tree.open_nodes())), place(frame)
            assert len(capture(self._machinery)["nodes"]) == len(tree.open_nodes())

    def _holds(self, node):
        whole = self._machinery.tree.whole
        parts = node.inherited.applied_to(whole), Restrictions.along(node.decisions).applied_to(whole)
        inside = all(((part.lower <= self._x) & (self._x <= part.upper)).all() for part in parts)
        return inside and node.bound <= self._cost + 1e-6


@pytest.mark.parametrize("search", ["auto", "cbfs"])
def test_no_line_of_the_search_leaves_the_optimum_uncovered(monkeypatch, optimum, search):
    coverage = Coverage(monkeypatch, optimum)
    assert traced(TREE, coverage, branching="original", search=search).objective == optimum.objective
    assert {name for name, _ in coverage.places} >= {f"{name}.py" for name in TREE}


def test_a_solve_resumes_to_the_optimum_after_an_interrupt_at_each_line_that_changes_the_tree(tmp_path, optimum):
    changing = {"_settle", "select", "replace_current", "push", "pop", "prune", "offer"}
    steps = []
    traced(TREE, lambda frame: steps.append((place(frame), frame.f_code.co_name)))
    last_visits = {where: number for number, (where, function) in enumerate(steps) if function in changing}
    assert len(last_visits) > 30
    for number in last_visits.values():
        lines = iter(range(len(steps)))

        def interrupt(frame, number=number, lines=lines):
            if next(lines) == number:
                raise KeyboardInterrupt

        path = tmp_path / str(number)
        with pytest.raises(KeyboardInterrupt):
            traced(TREE, interrupt, checkpoint=path)
        resumed = dwcore.solve(*CASE, resume=path, **PLAIN)
        assert (resumed.status, resumed.objective) == ("optimal", optimum.objective), steps[number]


class Done:
    def __init__(self, value):
        self.result = lambda: value


def test_no_line_of_the_coordinator_leaves_the_optimum_uncovered(monkeypatch, optimum):
    pytest.importorskip("distributed")
    import cloudpickle

    from dwcore.cluster import worker

    class Workers:
        """Two workers in this process. Each task is done at once, and its report arrives when the next has left."""

        def __init__(self, client, blueprint):
            self._blueprint = cloudpickle.dumps(blueprint)

        def addresses(self):
            return ["first", "second"]

        def submit(self, function, message, address):
            tracer = sys.gettrace()
            sys.settrace(None)
            report = function(address, self._blueprint, cloudpickle.dumps(message))
            sys.settrace(tracer)
            return Done(report)

        def gather(self, tasks):
            return [task.result() for task in tasks]

        def wait(self, tasks):
            return list(tasks)[:1]

        def close(self):
            for address in self.addresses():
                worker.forget(address)

    monkeypatch.setattr("dwcore.cluster.workers.Workers", Workers)
    monkeypatch.setattr("dwcore.cluster.connection.connect", contextlib.nullcontext)
    monkeypatch.setattr("dwcore.cluster.coordinator._TASK_SECONDS", 0.0)
    coverage = Coverage(monkeypatch, optimum)
    functions = set()

    def check(frame):
        functions.add(frame.f_code.co_name)
        coverage(frame)

    result = traced({"coordinator", *TREE}, check, branching="original", cluster="fake")
    assert (result.status, result.objective) == ("optimal", optimum.objective)
    assert {"send_away", "take_back", "_receive"} <= functions
