import itertools

import numpy as np
import pytest

from dwcore.branching.compbnd import (
    ComponentBoundBranching,
    max_range_midrange,
    most_distinct_median,
    without_redundant,
)
from dwcore.branching.generic import GenericBranching
from dwcore.branching.original import OriginalVariables
from dwcore.plugins import Bound

POINTS = np.array([[2, 0, 4], [9, 1, 4], [2, 2, 4], [2, 7, 4]], dtype=float)


def test_midrange_is_half_the_sum_of_the_extremes():
    scores, values = max_range_midrange(POINTS)
    assert scores.tolist() == [7, 7, 0]
    assert values[:2].tolist() == [5, 3]


def test_median_leaves_a_column_on_each_side():
    scores, values = most_distinct_median(POINTS)
    assert scores.tolist() == [1, 3, 0]
    assert values[:2].tolist() == [2, 1]
    assert most_distinct_median(np.array([[0.0], [5], [5]]))[1] == 4


def test_only_the_tightest_bounds_stay():
    bounds = [Bound(1, "<=", 4), Bound(1, ">=", 1), Bound(1, "<=", 3), Bound(0, "<=", 7), Bound(1, ">=", 2)]
    assert without_redundant(bounds) == (Bound(0, "<=", 7), Bound(1, "<=", 3), Bound(1, ">=", 2))


@pytest.mark.parametrize(
    ("heuristic", "bound"), [("max-range-midrange", (0, ">=", 5)), ("most-distinct-median", (1, ">=", 2))]
)
def test_each_heuristic_takes_its_own_component(stated, heuristic, bound):
    node = stated([[0, 0], [0, 1], [9, 2]], [0.75, 0.75, 0.5])
    down, up = next(ComponentBoundBranching(heuristics=heuristic).branch(node)).children
    assert down.cuts[0].bounds == up.cuts[0].bounds == (bound,)
    assert (down.cuts[0].upper, up.cuts[0].lower) == (0, 1)


def test_heuristics_look_at_fractional_columns_only(stated):
    node = stated([[0, 0], [0, 1], [9, 0]], [0.5, 0.5, 1])
    assert next(ComponentBoundBranching().branch(node)).key == (Bound(1, ">=", 1),)


def test_second_stage_prefers_the_shorter_sequence(stated):
    # The widest component splits the weight 1 : 1, so the midrange needs a second bound; the median does not.
    node = stated([[0, 0], [0, 3], [9, 1], [9, 2]], [0.25, 0.75, 0.5, 0.5])
    assert [len(branching.key) for branching in ComponentBoundBranching().branch(node)] == [1, 2, 2, 2, 2]
    assert next(ComponentBoundBranching().branch(node)).key == (Bound(1, ">=", 2),)


def test_second_stage_then_prefers_half_of_the_copies(stated):
    node = stated([[0, 0], [0, 1], [1, 0], [1, 1]], [5.5, 3.5, 0.5, 1.5])
    first = next(ComponentBoundBranching().branch(node))
    assert first.key == (Bound(0, "<=", 0), Bound(1, "<=", 0))
    assert (first.children[0].cuts[0].upper, first.children[1].cuts[0].lower) == (5, 6)


def test_a_component_split_twice_keeps_one_bound(stated):
    node = stated([[0], [1], [6], [7]], [0.5, 0.5, 0.5, 0.5])
    keys = {branching.key for branching in ComponentBoundBranching().branch(node)}
    assert {(Bound(0, "<=", 0),), (Bound(0, ">=", 7),), (Bound(0, "<=", 3), Bound(0, ">=", 1))} <= keys


def test_unknown_heuristic():
    with pytest.raises(ValueError, match="max-range-midrange"):
        ComponentBoundBranching(heuristics="midrange")


@pytest.mark.parametrize("scale", [0.3, 2e-6, 1e-6])
def test_any_fractional_node_is_split(stated, scale):
    """Also where the weights, or the sums of some, are on either side of the tolerance."""
    random, grid, seen = np.random.default_rng(0), np.array(list(itertools.product(range(3), repeat=3))), 0
    for _ in range(100):
        count = random.integers(2, 9)
        noise = scale * random.uniform(-1.2, 1.2, count)
        node = stated(random.permutation(grid)[:count], random.integers(1, 3, count) + noise - noise.mean(), upper=2)
        if node.fractional_blocks:
            seen += 1
            offers = [
                list(rule().branch(node)) for rule in (ComponentBoundBranching, GenericBranching, OriginalVariables)
            ]
            assert offers[0]
            assert all(
                node.is_cut_off_by(child) for offer in offers for branching in offer[:3] for child in branching.children
            )
    assert seen > 20
