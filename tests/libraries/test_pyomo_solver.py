"""`SolverFactory("dwcore")`, against Pyomo's own interface to HiGHS."""

import math
import subprocess
import sys

import numpy as np
import pytest
from generated import assignment

import dwcore
from dwcore.cli.main import main
from dwcore.runtime.imports import after_import

pyo = pytest.importorskip("pyomo.environ")


def jobs(sense=1, domain=pyo.NonNegativeIntegers):
    model, _ = assignment(3, 9, seed=4)
    cost = model.cost + np.random.default_rng(0).random(27)  # so that the duals are unique
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(27), domain=domain)
    m.cost = pyo.Objective(expr=sense * sum(c * m.x[j] for j, c in enumerate(cost.tolist())) + 7, sense=sense)
    bodies = [sum(a * m.x[j] for j, a in enumerate(row) if a) for row in model.matrix.toarray().tolist()]
    m.job = pyo.Constraint(range(9), rule=lambda _, i: bodies[i] == 1)
    m.hours = pyo.Constraint(range(3), rule=lambda _, k: (-999, bodies[9 + k] + 2, model.row_upper[9 + k] + 2.5))
    return m, dwcore.Decomposition(constraints=[[row] for row in m.hours.values()])


def highs(m):
    return pyo.SolverFactory("highs").solve(m, options={"mip_rel_gap": 0})


def with_suffixes(m):
    for name in ("dual", "rc"):
        m.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))


def numbers(m):
    """The values, duals and reduced costs."""
    rows = m.component_data_objects(pyo.Constraint)
    return [*(v.value for v in m.x.values()), *(m.dual[row] for row in rows), *(m.rc[v] for v in m.x.values())]


@pytest.mark.parametrize("sense", [1, -1])
def test_a_mip_has_the_results_of_highs(sense):
    (other, _), (m, blocks) = jobs(sense), jobs(sense)
    expected = highs(other)
    with pyo.SolverFactory("dwcore") as solver:
        results = solver.solve(m, decomposition=blocks, symbolic_solver_labels=True)
    assert pyo.check_optimal_termination(results) and "3 blocks" in solver.result.decomposition
    assert pyo.value(m.cost) == pytest.approx(pyo.value(other.cost))
    for field in ("lower_bound", "upper_bound"):
        assert getattr(results.problem, field) == pytest.approx(getattr(expected.problem, field))
    assert results.problem.sense == expected.problem.sense
    assert not any(v.stale for v in m.x.values())
    m.solutions.store_to(results)
    assert results.solution(0).variable["x[0]"]["Value"] == m.x[0].value


@pytest.mark.parametrize("way", ["solver", "loaded later", "solve"])
@pytest.mark.parametrize("sense", [1, -1])
def test_an_lp_has_the_duals_of_highs(sense, way):
    (other, _), (m, blocks) = jobs(sense, pyo.NonNegativeReals), jobs(sense, pyo.NonNegativeReals)
    with_suffixes(other)
    with_suffixes(m)
    m.slack = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    highs(other)
    if way == "solve":
        dwcore.solve(m, blocks)
    else:
        results = pyo.SolverFactory("dwcore").solve(m, decomposition=blocks, load_solutions=way == "solver")
    if way == "loaded later":
        assert {v.value for v in m.x.values()} == {None} and not m.dual
        m.solutions.load_from(results)
    assert numbers(m) == pytest.approx(numbers(other), abs=1e-5)
    assert [m.slack[row] for row in m.hours.values()] == pytest.approx([r.uslack() for r in m.hours.values()], abs=1e-6)


def test_a_solve_without_a_solution_leaves_nothing_stale():
    m, solver = pyo.ConcreteModel(), pyo.SolverFactory("dwcore")
    m.x, m.y, m.given, m.unused = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None)), pyo.Var(), pyo.Var(initialize=8)
    m.given.fix(4)
    m.profit = pyo.Objective(expr=3 * m.x + m.y, sense=pyo.maximize)
    m.row = pyo.Constraint(expr=m.x + 2 * m.y <= m.given)
    with_suffixes(m)
    solver.solve(m)
    m.x.setlb(5)
    assert solver.solve(m, load_solutions=False).solver.termination_condition == "infeasible"
    assert dwcore.solve(m).status == "infeasible"
    with pytest.raises(RuntimeError, match="infeasible"):
        solver.solve(
            m, raise_exception_on_nonoptimal_result=True, solver_options={"seed": 1}, rel_gap=0, solver_io="lp"
        )
    assert (m.x.value, m.dual[m.row]) == (4, 3)
    results = solver.solve(m)
    assert (results.solver.termination_condition, results.problem.lower_bound) == ("infeasible", -math.inf)
    assert (m.x.value, m.given.value, m.unused.value, len(m.dual), len(m.solutions)) == (None, 4, 8, 0, 0)
    m.y.setlb(None)
    assert solver.solve(m).solver.termination_condition == "unbounded"


def test_initial_values_are_a_start_and_limits_have_their_conditions(tmp_path, capsys):
    m, blocks = jobs()
    highs(m)
    optimum = pyo.value(m.cost)
    for j in range(9, 27):
        m.x[j].value = None
    solver = pyo.SolverFactory("dwcore", options={"heuristics": "off"})
    solver.options["node_limit"] = 0
    results = solver.solve(m, decomposition=blocks, tee=True, logfile=tmp_path / "log")
    assert (results.solver.status, results.solver.termination_condition) == ("aborted", "maxIterations")
    assert pyo.value(m.cost) == pytest.approx(optimum) == results.problem.upper_bound
    log = capsys.readouterr().out
    assert log.endswith("node_limit\n") and "* start" in log and "* start" in (tmp_path / "log").read_text()
    results = solver.solve(m, decomposition=blocks, options={"node_limit": None, "cutoff": optimum - 1})
    assert results.solver.termination_condition == "minFunctionValue"
    results = solver.solve(m, timelimit=0, warmstart=False)
    assert (results.solver.termination_condition, results.problem.upper_bound) == ("maxTimeLimit", math.inf)
    assert dict(solver.options) == {"heuristics": "off", "node_limit": 0}


def test_a_block_of_a_model_is_solved_alone():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.Integers)
    m.part = pyo.Block()
    m.part.cost, m.part.row = pyo.Objective(expr=m.x), pyo.Constraint(expr=2 * m.x >= 3)
    m.other = pyo.Constraint(expr=m.x >= 9)
    assert pyo.check_optimal_termination(pyo.SolverFactory("dwcore").solve(m.part))
    assert m.x.value == 2


def test_every_status_has_a_termination_condition():
    from dwcore.report.to_pyomo import _ENDINGS

    assert all(pyo.SolverStatus[a] and pyo.TerminationCondition[b] for a, b in map(_ENDINGS.get, dwcore.Status))


@pytest.mark.parametrize(
    ("keywords", "complaint"), [({"options": {"mipgap": 0.1}}, "option.*mipgap"), ({"timelimt": 1}, "timelimit")]
)
def test_unknown_arguments_are_refused(keywords, complaint):
    with pytest.raises(dwcore.InputError, match=complaint):
        pyo.SolverFactory("dwcore").solve(jobs()[0], **keywords)


def test_the_solver_is_registered_once_pyomo_is_imported():
    imports = "import dwcore; assert not {'pyomo', 'pulp'} & set(sys.modules); import pyomo.environ as pyo"
    probe = "print(pyo.SolverFactory('dwcore').version(), 'dwcore.solver' in sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", f"import sys; {imports}; {probe}"], text=True)
    assert output.strip() == f"({dwcore.__version__.replace('.', ', ')}, 0) False"


def test_a_module_that_came_first_is_acted_on_at_once():
    seen = []
    after_import("pyomo.environ", seen.append)
    assert seen == [pyo]


def test_the_command_tells_pyomo_what_is_missing(capsys):
    assert main(["model.nl", "-AMPL"]) == 2
    assert "import dwcore" in capsys.readouterr().err
