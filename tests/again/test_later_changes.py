"""Changes to semi-continuous variables, and changes that must not reach a result."""

import numpy as np
import pytest
from generated import assignment

import dwcore

SEMI = """Minimize
 cost: x + y + 3 z
Subject To
 a: x - y <= 9
 b: z <= 9
 need: x + z >= 0
Bounds
 2 <= x <= 8
Semi-continuous
 x
{}
End"""


@pytest.fixture(params=["", "General\n x"])
def solver(request, tmp_path):
    (tmp_path / "semi.lp").write_text(SEMI.format(request.param))
    return dwcore.Solver(tmp_path / "semi.lp", dwcore.Decomposition(constraints=[["a"], ["b"]]))


def test_a_semi_continuous_variable_is_fixed_until_it_gets_a_range(solver):
    solver.set_sides({"need": (1, None)})
    for bounds, objective in (((2, 8), 2), (5, 5), ((None, None), 5), ((None, 8), 3), ((4, 4), 4), (0, 3), ((2, 8), 2)):
        solver.set_bounds({"x": bounds})
        solver.set_bounds({"y": (0, 7)})
        assert solver.solve().objective == dwcore.solve(solver.model).objective == pytest.approx(objective)


def test_a_conflict_has_the_stated_bounds_of_a_semi_continuous_variable(solver):
    solver.set_sides({"need": (-np.inf, -1)})
    conflict = solver.solve().conflict
    assert "x is semi-continuous" in conflict.rows and conflict.lower["x"] == 2


@pytest.mark.parametrize("kind", ["optimal", "infeasible", "unbounded"])
@pytest.mark.parametrize("detected", [False, True])
def test_a_result_does_not_follow_the_callers_arrays(kind, detected, tmp_path):
    def answers(spoil):
        model, blocks = assignment(3, 9, seed=4)
        model.integer[:] = False
        if kind == "infeasible":
            model.upper[:] = 0.2
        if kind == "unbounded":
            model.lower[:], model.upper[:] = -np.inf, np.inf
        blocks = dwcore.detect(model, blocks) if detected else blocks
        result = dwcore.solve(model, blocks, threads=1, race=False)
        if spoil:
            for array in (model.cost, model.matrix.data, model.lower, model.upper, model.row_lower, model.row_upper):
                array[:] = 1
            model.constant, model.maximize = 5.0, True
            if detected:
                blocks.best.partition.variable_block[:] = 0
        assert result.status == kind
        if kind != "optimal":
            return [result.conflict or result.ray]
        result.write_master(tmp_path / "master.lp")
        found = [each.objective for each in result.solutions]
        return [result.duals, result.weighted_columns, found, (tmp_path / "master.lp").read_text()]

    expected = answers(False)
    assert all(expected) and answers(True) == expected


@pytest.mark.parametrize("integer", [False, True])
def test_a_partial_start_is_completed(integer):
    model = dwcore.Model([1, 2], [[1, 1]], 5, upper=9, integer=integer)
    assert dwcore.Solver(model).solve(start={"x0": 2}, time_limit=0).solution == {"x0": 2, "x1": 3}


def test_a_start_that_is_dropped_is_announced(caplog):
    assert dwcore.Solver(dwcore.Model([1, 2], [[1, 1]], 5)).solve(start={"x0": 2, "x1": 1}).objective == 5
    assert "is not used" in caplog.text
