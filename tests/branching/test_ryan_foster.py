import itertools

import numpy as np
import pytest

import dwcore
from dwcore.branching.ryan_foster import RyanFoster
from dwcore.plugins import Bound, Branching, Child, ComponentBounds, LinearCut, Priced
from dwcore.testing import BlockModel, check_branching_rule

TRIANGLE = [[1, 1, 0], [0, 1, 1], [1, 0, 1], [0, 0, 0]], [0.5, 0.5, 0.5, 1.5]
COVER = {"matrix": np.eye(3), "sides": (1, np.inf)}


def prohibits(node, rule):
    """Whether the first branching has the strong form. Either form must cut the solution off."""
    children = next(rule.branch(node)).children
    assert all(node.is_cut_off_by(child) for child in children)
    return all(cut.upper == 0 for child in children for cut in child.cuts)


def test_partitions_fall_into_exactly_one_child(stated):
    node = stated(*TRIANGLE, matrix=np.eye(3))
    assert prohibits(node, RyanFoster())
    for branching in RyanFoster().branch(node):
        for places in itertools.product(range(3), repeat=3):
            assert sum(node.holds(child, np.eye(3)[list(places)].T) for child in branching.children) == 1


def test_covering_needs_the_promise_of_a_declared_block(stated):
    assert prohibits(stated(*TRIANGLE, **COVER), RyanFoster(down_closed=True))
    assert not prohibits(stated(*TRIANGLE, **COVER), RyanFoster())


def after(restriction):
    return {"path": [("other", Branching([Child(restriction)]), 0)]}


@pytest.mark.parametrize(
    ("change", "strong"),
    [
        ({"lazy": True}, False),
        ({"cost": -1}, False),
        ({"matrix": [*np.eye(3), [1, 2, 3]], "sides": ([1, 1, 1, 2], np.inf)}, False),
        ({"matrix": [*np.eye(3), [1, 2, 3]], "sides": ([1, 1, 1, -np.inf], [np.inf] * 3 + [9])}, True),
        ({"matrix": -2 * np.eye(3), "sides": (-np.inf, -2)}, True),
        (after(LinearCut({0: 1, 1: 1}, lower=2)), False),
        (after(LinearCut({0: -1}, upper=-1)), False),
        (after(LinearCut({0: 1}, upper=1)), True),
        (after(Bound(0, ">=", 1)), False),
        (after(ComponentBounds([Bound(0, "<=", 0)], upper=2)), False),
        (after(ComponentBounds([Bound(0, "<=", 0)], lower=2)), True),
    ],
)
def test_what_keeps_surplus_items_in_place(stated, change, strong):
    assert prohibits(stated(*TRIANGLE, **COVER | change), RyanFoster(down_closed=True)) == strong


def test_surplus_without_a_pair_is_cut_off(stated):
    node = stated([[1, 1, 0], [0, 0, 1], [0, 0, 0]], [1.5, 1, 0.5], **COVER)
    (child,) = next(RyanFoster(down_closed=True).branch(node)).children
    assert node.is_cut_off_by(child)
    assert node.holds(child, [[1, 1, 0], [0, 0, 1], [0, 0, 0]])


def test_declines_without_items(stated):
    assert not list(RyanFoster().branch(stated(*TRIANGLE, matrix=np.eye(3), sides=(2, 2))))


@pytest.mark.parametrize(("item_cost", "least_items"), [(-1, 0), (0, 2)])
def test_best_cover_needs_surplus(item_cost, least_items):
    """Two pairs cover a triangle, and taking an item twice pays, or is forced by the block."""
    variables, rows = [(item_cost, 0, 1, True)] * 3 + [(9, 0, 1, True)], []
    for k in range(3):
        items = dict.fromkeys(range(4 * k, 4 * k + 3), 1)
        rows += [(k, None, items | {4 * k + 3: -2}, 0), (k, 0, items | {4 * k + 3: -least_items}, None)][
            : 1 + bool(least_items)
        ]
    rows += [(None, 1, {4 * k + i: 1 for k in range(3)}, None) for i in range(3)]
    assert check_branching_rule(RyanFoster(), models=[BlockModel(variables=variables * 3, rows=rows)]).checks


@pytest.mark.parametrize("down_closed", [False, True])
def test_declared_colouring_of_a_five_cycle(down_closed):
    points = np.array([p for p in itertools.product((0, 1), repeat=5) if not np.any(p & np.roll(p, 1))], dtype=float)
    points = np.column_stack((points, points.any(axis=1)))

    def price(problem):
        allowed = points[((points >= problem.lower) & (points <= problem.upper)).all(axis=1)]
        return Priced(allowed, (allowed @ problem.cost).min(initial=np.inf))

    model = dwcore.DeclaredModel(np.ones(5))
    model.add_block(price, np.eye(5, 6), cost=[0.125, 0.125, 0.125, 0.125, 0.125, 1], copies=4)
    result = dwcore.solve(model, branching=RyanFoster(down_closed=down_closed), heuristics="off", cuts="off")
    assert (result.status, result.objective) == ("optimal", pytest.approx(3.625))
    assert result.statistics.rules["ryan-foster"].found
