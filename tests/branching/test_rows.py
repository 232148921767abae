"""What the rules read from counting rows, against exact arithmetic on the decimal numbers."""

import math
from fractions import Fraction

import numpy as np
import pytest

from dwcore.branching.rows import master_counting_rows
from dwcore.branching.ryan_foster import RyanFoster

SCALES = ["1e-9", "0.1", "0.3", "-0.7", "1", "1.1", "1000", "-3.3e7"]


@pytest.mark.parametrize("scale", SCALES)
def test_the_sides_admit_exactly_the_sums_that_the_decimal_row_admits(stated, scale):
    counts = [Fraction(count) for count in ("1", "2.5", "3", "7", "30000000001", "123456789012", "999999999999")]
    sides = [float(count * Fraction(scale)) for count in counts]
    node = stated(np.eye(2), [0.5, 0.5], matrix=np.full((len(sides), 2), float(scale)), sides=(sides, sides))
    rows = master_counting_rows(node.problem)
    assert rows.least.tolist() == [math.ceil(count) for count in counts]
    assert rows.most.tolist() == [math.floor(count) for count in counts]
    assert rows.one_suffices.tolist() == [count <= 1 for count in counts]


@pytest.mark.parametrize("scale", [1e3, 1e6, 1e9])
def test_a_demand_just_above_one_unit_keeps_its_second_unit(stated, scale):
    points = [[1, 1, 0], [0, 1, 1], [1, 0, 1], [0, 0, 0]]
    node = stated(points, [0.6, 0.6, 0.6, 1.2], matrix=scale * np.eye(3), sides=(scale * (1 + 5e-7), np.inf))
    branchings = list(RyanFoster(down_closed=True).branch(node))
    assert branchings
    for branching in branchings:
        assert any(node.holds(child, points[:3]) for child in branching.children)
