"""`DWCORE`, against PuLP's own interface to HiGHS."""

import copy
import math

import numpy as np
import pytest
from generated import assignment

import dwcore

pulp = pytest.importorskip("pulp")
DWCORE = pytest.importorskip("dwcore.pulp").DWCORE
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def jobs(agents=3, count=9, sense=1):
    """A problem, its variables in the order of the matrix, its constraints and its blocks."""
    model, _ = assignment(agents, count, seed=4)
    noise = np.random.default_rng(0).random(len(model.cost))  # so that the duals are unique
    problem = pulp.LpProblem("jobs", sense)
    x = [pulp.LpVariable(f"x{j}", 0, None, "Integer") for j in range(len(model.cost))]
    problem += sense * pulp.lpDot((model.cost + noise).tolist(), x) + 7
    rows = []
    for i, (row, side) in enumerate(zip(model.matrix.toarray().tolist(), model.row_upper.tolist(), strict=True)):
        body = pulp.lpSum(a * v for a, v in zip(row, x, strict=True) if a)
        rows.append(body == side if i < count else body <= side + 0.5)
        problem += rows[-1]
    rows.append(x[0] + x[1] >= -3)
    problem += rows[-1], "loose"
    return problem, x, rows, dwcore.Decomposition(constraints=[[row] for row in rows[count:-1]])


def highs(**arguments):
    return pulp.HiGHS(msg=False, gapRel=0, **arguments)


@pytest.mark.parametrize("sense", [1, -1])
def test_a_mip_has_the_status_objective_and_slacks_of_highs(sense, capsys):
    problem, x, rows, blocks = jobs(sense=sense)
    problem.solve(highs())
    expected = problem.status, problem.sol_status, pytest.approx(problem.objective.value())
    slacks = [row.slack * (-1 if row.sense == pulp.LpConstraintGE else 1) for row in rows]
    solver = DWCORE(msg=False, warmStart=False, decomposition=blocks)
    assert problem.solve(solver) == pulp.LpStatusOptimal
    assert (problem.status, problem.sol_status, problem.objective.value()) == expected
    assert [row.slack for row in rows] == pytest.approx(slacks, abs=1e-6)
    assert {row.pi for row in rows} | {v.dj for v in x} == {None}
    assert "3 blocks" in solver.result.decomposition
    assert capsys.readouterr().out == ""
    problem.solverModel = None  # HiGHS has left it there, and it cannot be copied
    assert copy.deepcopy(problem).status == pulp.LpStatusOptimal


@pytest.mark.parametrize("decomposed", [True, False])
@pytest.mark.parametrize("sense", [1, -1])
def test_the_relaxation_has_the_duals_of_highs(sense, decomposed):
    """That interface minimises the negated objective, and reports the duals of that; PuLP's other solvers do not."""
    problem, x, rows, blocks = jobs(sense=sense)
    problem.solve(highs(mip=False))
    values, duals, reduced = [v.varValue for v in x], [sense * row.pi for row in rows], [sense * v.dj for v in x]
    blocks = blocks if decomposed else dwcore.Decomposition(constraints=[])
    problem.solve(DWCORE(mip=False, msg=False), decomposition=blocks)
    assert [v.varValue for v in x] == pytest.approx(values, abs=1e-6)
    assert [row.pi for row in rows] == pytest.approx(duals, abs=1e-5)
    assert [v.dj for v in x] == pytest.approx(reduced, abs=1e-5)
    assert {v.cat for v in x} == {"Integer"}


@pytest.mark.parametrize(
    ("solve", "left"),
    [(dwcore.solve, (4, 0, 3, -5, 0)), (lambda problem: problem.solve(DWCORE(msg=False)), (None,) * 5)],
)
def test_without_a_solution_only_the_solver_class_clears_the_values(solve, left):
    problem = pulp.LpProblem("p", pulp.LpMaximize)
    x, y = pulp.LpVariable("x", 0), pulp.LpVariable("y", 0)
    row = x + 2 * y <= 4
    problem += 3 * x + y
    problem += row
    solve(problem)
    assert (pulp.LpStatus[problem.status], x.varValue, row.pi, y.dj, row.slack) == ("Optimal", 4, 3, -5, 0)
    x.lowBound = 5
    solve(problem)
    assert (problem.status, problem.sol_status) == (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible)
    assert (x.varValue, y.varValue, row.pi, y.dj, row.slack) == left
    y.lowBound = None
    solve(problem)
    assert (problem.status, problem.sol_status) == (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded)


def test_the_parts_of_a_two_stage_model_keep_their_values():
    first, second = pulp.LpProblem("first"), pulp.LpProblem("second")
    x, y = pulp.LpVariable("x", 0, 1), pulp.LpVariable("y", 0, 1)
    first += x
    second += y
    second += x + y >= 3
    x.varValue = y.varValue = 1
    assert dwcore.solve(dwcore.two_stage_model(first, [second])).status == "infeasible"
    assert (x.varValue, y.varValue) == (1, 1)


def test_solving_again_without_a_solution_takes_the_values_away():
    problem = pulp.LpProblem("p")
    x = pulp.LpVariable("x", 0, 9)
    problem += x
    problem += x >= 2
    solver = dwcore.Solver(problem)
    assert (solver.solve().status, x.varValue) == ("optimal", 2)
    solver.set_bounds({x: 1})
    assert (solver.solve().status, x.varValue) == ("infeasible", None)


def test_a_problem_without_an_objective():
    problem = pulp.LpProblem("p")
    x = pulp.LpVariable("x", cat="Integer")
    problem += 2 * x == 6
    assert (problem.solve(DWCORE(msg=False)), x.varValue, problem.objective) == (pulp.LpStatusOptimal, 3, None)


@pytest.mark.parametrize("given", ["all", "the ones", "one agent", "noisy"])
def test_initial_values_are_completed_to_a_start(given):
    problem, x, _, blocks = jobs()
    problem.solve(highs())
    optimum = problem.objective.value()
    for j, v in enumerate(x):
        one = round(v.varValue)
        is_kept = {"the ones": one, "one agent": j < 9}.get(given, True)
        v.varValue = one + 0.2 * (given == "noisy") if is_kept else None
    problem.solve(DWCORE(msg=False, maxNodes=0, heuristics="off", decomposition=blocks))
    assert (problem.status, problem.sol_status) == (pulp.LpStatusOptimal, pulp.LpSolutionIntegerFeasible)
    assert problem.objective.value() == pytest.approx(optimum)
    problem.solve(DWCORE(msg=False, maxNodes=0, heuristics="off", decomposition=blocks, warmStart=False))
    assert (problem.status, problem.sol_status) == (pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound)
    assert {v.varValue for v in x} == {None}


@pytest.mark.parametrize("value", [1, 1e30, math.nan])
def test_useless_initial_values_are_dropped(value):
    problem, x, _, blocks = jobs()
    problem.solve(highs())
    optimum = problem.objective.value()
    for v in x[1:]:
        v.varValue = value
    problem.solve(DWCORE(msg=False, decomposition=blocks))
    assert problem.objective.value() == pytest.approx(optimum)


def test_the_usual_arguments_reach_the_solve(tmp_path, capsys):
    problem, _, _, blocks = jobs(4, 20)
    for gap in ({"gapRel": 0.5}, {"gapAbs": 500}):
        solver = DWCORE(warmStart=False, threads=1, logPath=tmp_path / "log", decomposition=blocks, **gap).copy()
        problem.solve(solver)
        assert (solver.result.status, problem.sol_status) == ("gap_limit", pulp.LpSolutionOptimal)
    assert solver.result.decomposition in capsys.readouterr().out
    assert (tmp_path / "log").read_text().count("gap_limit") == 2
    solver = DWCORE(msg=0, timeLimit=0, warmStart=False)
    assert (problem.solve(solver), solver.result.status) == (pulp.LpStatusNotSolved, "time_limit")
    with pytest.raises(dwcore.InputError, match="branchin"):
        problem.solve(DWCORE(branchin="compbnd"))


@pytest.mark.parametrize(
    "keywords",
    [
        {"cuts": False, "presolve": False, "strong": 5, "path": None, "keepFiles": True, "timeMode": "elapsed"},
        {"cuts": True, "options": [], "threads": 0},
        {"presolve": "off", "mip_rel_gap": 0, "random_seed": 3, "parallel": "on", "output_flag": True},
        {"options": ["sec 9"]},
    ],
)
def test_the_keywords_of_other_solvers_are_taken_and_the_log_ends_with_the_status(keywords, capsys, caplog):
    problem = pulp.LpProblem("p")
    problem += pulp.LpVariable("x", 1, 2, "Integer")
    assert problem.solve(DWCORE(**keywords)) == pulp.LpStatusOptimal
    assert capsys.readouterr().out.endswith("optimal\n")
    assert ("has no effect" in caplog.text) == bool(keywords.get("options"))


def test_a_row_of_a_block_with_copies_has_no_slack():
    problem = pulp.LpProblem("rolls")
    used, pieces = pulp.LpVariable("used", cat="Binary"), pulp.LpVariable("pieces", 0, 9, "Integer")
    width, demand = 3 * pieces <= 10 * used, pieces >= 7
    problem += used
    problem += width
    problem += demand
    used.varValue, pieces.varValue = 3, 7
    problem.solve(DWCORE(msg=False, decomposition=dwcore.Decomposition(constraints=[[width]], copies=5)))
    assert (used.varValue, width.slack, demand.slack) == (3, None, 7 - pieces.varValue)
