"""A faulty plug-in ends the solve with an error that points at it."""

import math
import traceback
from dataclasses import FrozenInstanceError
from types import SimpleNamespace

import numpy as np
import pytest

from dwcore import DeclaredModel, PluginError, solve
from dwcore.plugins import Bound, Branching, Child, LinearCut, Mastercut, Priced

METHODS = {
    "branching": "branch",
    "cuts": "separate",
    "heuristics": "search",
    "pricers": "price",
    "observers": "observe",
}


def plugin(option, function):
    return {option: SimpleNamespace(name="culprit", **{METHODS[option]: function})}


class Oops(Exception):
    pass


def explode(*arguments):
    raise Oops


class Count(Mastercut):
    """One component, as a custom cut."""

    def __init__(self, block, i, **sides):
        super().__init__(block, **sides)
        self.i = i

    def coefficient(self, block, point):
        return point[self.i]

    def modify(self, pricing):
        return pricing.x[self.i]


def branching_by(cut):
    def branch(node):
        j = node.fractional_variables[0]
        block = node.blocks[node.problem.block_of[j]]
        i = j - block.variables.start
        yield Branching([Child(cut(block, i, upper=0)), Child(cut(block, i, lower=1))])

    return plugin("branching", branch)


def frames(caught):
    return [frame.name for frame in traceback.extract_tb(caught.tb)]


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("option", METHODS)
def test_an_exception_reaches_the_caller_with_its_traceback(option, threads, run):
    with pytest.raises(Oops) as caught:
        run(**plugin(option, explode), threads=threads, race=False)
    assert frames(caught)[-1] == "explode"


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("method", ["coefficient", "modify"])
def test_so_does_one_in_a_mastercut(method, threads, run):
    with pytest.raises(Oops) as caught:
        run(**branching_by(type("Broken", (Count,), {method: explode})), threads=threads, race=False)
    assert frames(caught)[-1] == "explode"


def best(problem):
    block = problem.block
    points = 1.0 * (np.arange(2**block.size)[:, None] >> np.arange(block.size) & 1)
    fits = (points @ block.matrix.T <= block.row_upper) & (points >= problem.lower) & (points <= problem.upper)
    points = points[fits.all(axis=1)]
    return Priced([x := points[np.argmin(points @ problem.cost)]], x @ problem.cost) if len(points) else None


FAULTS = {
    "idle child": ("branching", lambda node: [Branching([Child()])], "does not cut off"),
    "loose bound": ("branching", lambda node: [Branching([Child(Bound(0, "<=", 1))])], "does not cut off"),
    "loose cut": ("branching", lambda node: [Branching([Child(LinearCut({0: 1}, upper=1))])], "does not cut off"),
    "unknown variable": ("branching", lambda node: [Branching([Child(Bound(99, "<=", 0))])], "needs a variable"),
    "children alone": ("branching", lambda node: [Child(Bound(0, "<=", 0))], "must yield Branching"),
    "infeasible column": ("pricers", lambda p: Priced([np.ones(5)]), "infeasible point"),
    "fractional column": ("pricers", lambda p: Priced([np.full(5, 0.1)]), "infeasible point"),
    "short column": ("pricers", lambda p: Priced([[0]]), "vectors of 5 numbers"),
    "bound above its own point": ("pricers", lambda p: Priced((a := best(p)).points, a.bound + 1), "claims the bound"),
    "bound of NaN": ("pricers", lambda p: Priced(bound=math.nan), "NaN"),
    "no record": ("pricers", lambda p: [np.zeros(5)], "not a Priced"),
    "no cut": ("cuts", lambda node: ["x0 <= 0"], "not a Mastercut"),
    "cut on nothing": ("cuts", lambda node: [LinearCut({99: 1}, upper=0)], "names none"),
    "unknown name": ("heuristics", lambda node: [{"y": 1}], "not in the model"),
    "no solution": ("heuristics", lambda node: [[1, 0]], "must yield mappings"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_broken_contract_names_the_plugin(fault, run):
    option, function, message = FAULTS[fault]
    with pytest.raises(PluginError, match=f"culprit.*{message}"):
        run(**plugin(option, function))


def test_a_bound_that_a_known_column_refutes(run):
    calls = iter(range(10**6))
    with pytest.raises(PluginError, match=r"culprit.*claims the bound inf"):
        run(**plugin("pricers", lambda p: best(p) if next(calls) < 4 else Priced(bound=math.inf)))


def test_debug_catches_a_lying_bound_that_no_known_column_refutes(run):
    def price(problem):
        return Priced([problem.lower], 0.0) if problem.threshold == math.inf else Priced(bound=problem.threshold)

    with pytest.raises(PluginError, match="culprit"):
        run(**plugin("pricers", price), debug=True)


def test_a_pricer_that_returns_only_known_columns():
    def culprit(problem):
        return Priced([problem.lower], np.minimum(problem.cost, 0).sum())

    model = DeclaredModel([0, 0], 1)
    model.add_block(culprit, np.eye(2), cost=-1)
    with pytest.raises(PluginError, match=r"culprit.*known or no better"):
        solve(model, heuristics="off")


def test_known_columns_without_a_claim_leave_the_block_to_the_next_pricer(run, optimum):
    def price(problem):
        return Priced([] if problem.lower.any() else [problem.lower])

    assert run(**plugin("pricers", price)).objective == optimum


class WrongBatch(Count):
    def coefficients(self, block, points):
        return points[:, self.i] * (1 + (points.sum(axis=1) == 1))


class WrongModification(Count):
    def modify(self, pricing):
        return 0 * pricing.x[self.i] + (self.upper == 0)


def test_debug_accepts_a_sound_cut(run, optimum):
    assert run(**branching_by(Count), debug=True).objective == optimum


@pytest.mark.parametrize("cut", [WrongBatch, WrongModification])
def test_debug_catches_a_wrong_cut(cut, run):
    with pytest.raises(PluginError, match=cut.__name__):
        run(**branching_by(cut), debug=True, presolve=False)


def writable(owner, label):
    """The public arrays of an object that can be written to."""
    for name in dir(owner):
        value = None if name.startswith("_") else getattr(owner, name)
        for part in value if isinstance(value, tuple) else [value]:
            array = part.data if hasattr(part, "indptr") else part
            if isinstance(array, np.ndarray) and array.flags.writeable:
                again = getattr(owner, name)
                if again is value:  # a fresh copy is the plug-in's own
                    yield f"{label}.{name}"


def test_input_is_read_only(run):
    found, seen = set(), set()

    def look(**owners):
        seen.update(owners)
        for label, owner in owners.items():
            found.update(writable(owner, label))

    class Looking(Count):
        def coefficient(self, block, point):
            look(cut=SimpleNamespace(point=point))
            return super().coefficient(block, point)

    def separate(node):
        look(node=node, problem=node.problem, block=node.blocks[0], columns=node.columns(node.blocks[0]))
        if node.incumbent:
            look(incumbent=node.incumbent, used=node.incumbent.columns[0])

    run(
        **plugin("cuts", separate),
        **plugin("pricers", lambda p: look(pricing=p)),
        **branching_by(Looking),
        node_limit=4,
    )
    assert seen >= {"node", "pricing", "cut"}
    assert not found


def test_events_are_frozen(run):
    with pytest.raises(FrozenInstanceError):
        run(**plugin("observers", lambda event: setattr(event, "bound", 0)))
