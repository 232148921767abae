import itertools

import numpy as np
import pytest

from dwcore.branching.gub import lighter_half
from dwcore.branching.original import OriginalVariables, padberg_rinaldi
from dwcore.plugins import LinearCut


def test_padberg_rinaldi_takes_the_dearest_of_those_near_a_half():
    # L = 0.4 and U = 0.7 admit the parts from 0.2 to 0.85.
    parts, costs = np.array([0.1, 0.21, 0.4, 0.7, 0.84, 0.9]), np.array([99, 3, 1, 2, -4, 50])
    assert padberg_rinaldi(parts, costs).tolist() == [4, 1, 3, 2, 0, 5]


def test_pseudo_costs_order_the_variables(stated):
    node = stated([[1, 0], [0, 1], [0, 0]], [0.5, 0.25, 0.25])
    assert [branching.key for branching in OriginalVariables().branch(node)] == [0, 1]
    node.pseudo_costs[1] = 2.0
    assert [branching.key for branching in OriginalVariables().branch(node)] == [1, 0]
    assert next(OriginalVariables(selection="padberg-rinaldi").branch(node)).key == 0


def test_subset_sum_against_enumeration():
    random = np.random.default_rng(0)
    for count in [*range(2, 10)] * 10:
        values = random.dirichlet(np.full(count, 0.4)) + 1e-6
        sums = np.array(list(itertools.product((0, 1), repeat=count))) @ values
        chosen = np.array(lighter_half(values.tolist()))
        assert 0 < chosen.sum() < count
        assert values[chosen].sum() == pytest.approx(sums[sums <= values.sum() / 2].max(), abs=1e-3)


@pytest.mark.parametrize("enforce", ["pricing", "master"])
@pytest.mark.parametrize("scale", [1, -2.5])
def test_gub_set_is_halved(stated, enforce, scale):
    node = stated(np.eye(6)[:4], [0.4, 0.3, 0.2, 0.1], matrix=[[scale] * 6], sides=(scale, scale))
    branching = next(OriginalVariables(gub=True, enforce=enforce).branch(node))
    assert all(bool(child.cuts) == (enforce == "master") for child in branching.children)
    kept = np.array([[node.holds(child, [point]) for point in np.eye(6)] for child in branching.children])
    assert (kept.sum(axis=0) == 1).all()
    assert kept @ node.values == pytest.approx([0.5, 0.5])
    assert kept.sum(axis=1).tolist() == [3, 3]


@pytest.mark.parametrize(("row", "most"), [([1, 1, 1, 1], 2), ([1, 1, 1, -1], 1), ([1, 1, 1, 1], 2 - 1e-8)])
def test_other_rows_are_no_gub_sets(stated, row, most):
    node = stated(np.eye(4), [0.4, 0.3, 0.2, 0.1], matrix=[row], sides=(0, most))
    assert {branching.key for branching in OriginalVariables(gub=True).branch(node)} == {0, 1, 2, 3}


def test_a_sum_over_copies_becomes_a_row(stated):
    down, up = next(OriginalVariables().branch(stated([[0], [3]], [1.5, 0.5]))).children
    assert isinstance(down.cuts[0], LinearCut)
    assert (down.cuts[0].upper, up.cuts[0].lower) == (1, 2)


@pytest.mark.parametrize("option", ["selection", "enforce"])
def test_unknown_choices(option):
    with pytest.raises(ValueError, match=option):
        OriginalVariables(**{option: "best"})
