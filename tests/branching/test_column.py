import pytest
from zdd.assignment import Assignment

from dwcore.branching.column import ColumnBranching
from dwcore.testing import check_branching_rule

SHAPES = ("partitioning", "covering-identical", "general-integer", "negative-integer", "continuous", "two-classes")


def test_the_kit_accepts_it():
    assert check_branching_rule(ColumnBranching(), shapes=SHAPES, examples=8).depth > 1


@pytest.mark.parametrize("seed", [1, 2])
def test_generalized_assignment(seed):
    problem = Assignment(seed)
    for result in problem.solves(branching="column", contour="positive"):
        assert (result.status, result.objective) == ("optimal", pytest.approx(problem.optimum))
        assert [name for name, tally in result.statistics.rules.items() if tally.found] == ["column"]
