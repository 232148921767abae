"""Whatever a library's model states is honoured, refused by name, or announced."""

import highspy
import numpy as np
import pyscipopt
import pytest

import dwcore

pulp = pytest.importorskip("pulp")
pyo = pytest.importorskip("pyomo.environ")
pmo = pytest.importorskip("pyomo.kernel")
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


@pytest.fixture
def notices(caplog):
    return lambda: [r.getMessage() for r in caplog.records if r.name == "dwcore" and "ompil" not in r.getMessage()]


def plants(costs=(5, 40)):
    """Two plants serve a demand of 6 or 8, at 1 and 2 a unit."""
    first, *scenarios = parts = [pyo.ConcreteModel() for _ in range(3)]
    for part in parts:
        part.on = pyo.Var([0, 1], domain=pyo.Binary)
    first.idle = pyo.Var(initialize=3)
    first.cost = pyo.Objective(expr=sum(cost * first.on[k] for k, cost in enumerate(costs) if cost))
    for part, demand in zip(scenarios, (6, 8), strict=True):
        part.make = pyo.Var([0, 1], domain=pyo.NonNegativeReals)
        part.limit = pyo.Constraint([0, 1], rule=lambda part, k: part.make[k] <= 10 * part.on[k])
        part.demand = pyo.Constraint(expr=part.make[0] + part.make[1] == demand)
        part.cost = pyo.Objective(expr=part.make[0] + 2 * part.make[1])
    return first, scenarios


@pytest.mark.parametrize(
    ("fixed", "objective"),
    [({}, 12), ({0: 0}, 54), ({1: 0}, 54), ({0: 0, 1: 0, 2: 0}, 54), ({1: 0, 2: 0}, 54), ({0: 1, 2: 0}, None)],
)
def test_a_first_stage_variable_that_any_part_fixes(fixed, objective, notices):
    first, scenarios = plants()
    for part, value in fixed.items():
        [first, *scenarios][part].on[0].fix(value)
    assert dwcore.solve(dwcore.two_stage_model(first, scenarios)).objective == pytest.approx(objective)
    assert not notices()


def test_a_variable_that_the_first_stage_only_declares_is_shared(notices):
    first, scenarios = plants((0, 40))
    scenarios[0].cost.expr += 100 * scenarios[0].on[0]
    result = dwcore.solve(dwcore.two_stage_model(first, scenarios))
    assert (result.objective, result.first_stage) == (pytest.approx(54), {"on[0]": 0, "on[1]": 1})
    assert (first.on[0].value, first.idle.value) == (0, 3) and "'on[0]': is shared" in notices()[0]


@pytest.mark.parametrize("way", ["scip", "highs", "lp", "mps"])
def test_other_first_stages_keep_an_unused_variable(way, tmp_path):
    first = pyscipopt.Model()
    first.addVar("x", ub=4)
    first.addCons(first.addVar("other", obj=1) >= 0)
    if way != "scip":
        path = tmp_path / f"first.{'lp' if way == 'lp' else 'mps'}"
        first.writeProblem(str(path), verbose=False)
        first = path
    if way == "highs":
        first = highspy.Highs()
        first.silent()
        first.readModel(str(path))
    second = dwcore.Model([0, 1], [[1, 1]], row_lower=9, variable_names=["x", "y"])
    assert dwcore.solve(dwcore.two_stage_model(first, [second])).objective == 5


def test_a_pulp_variable_that_only_scenarios_share_is_announced(notices):
    first, *scenarios = (pulp.LpProblem(name) for name in "abc")
    x, z = first.add_variable("x", 0), first.add_variable("z", 0)
    first += x
    for part in scenarios:
        part += x + z >= 1
    dwcore.two_stage_model(first, [scenarios[0]] * 2)
    assert not notices()
    dwcore.two_stage_model(first, scenarios)
    assert "'z': is one object in several scenarios" in notices()[0]


@pytest.mark.parametrize(
    ("traits", "chances", "notice"),
    [
        ({"upper": 1}, None, "first stage's bounds"),
        ({"integer": True}, None, "first stage's bounds and type"),
        ({"variable_names": ["X", "y"]}, None, "matched by name"),
        ({}, [0.333] * 3, "sum to 0.999"),
    ],
)
def test_what_two_stages_reinterpret_is_announced(traits, chances, notice, notices):
    second = dwcore.Model([0, 0], [[1, 1]], constant=6, **traits)
    model = dwcore.two_stage_model(dwcore.Model([1], [[1]], upper=2, constant=1), [second] * 3, chances)
    assert [notice in text for text in notices()] == [True] and model.constant == pytest.approx(
        1 + 6 * sum(chances or [1])
    )


def test_a_part_without_costs_has_no_sense():
    second = dwcore.Model([0, 1], [[-1, 1]], row_upper=0, maximize=True)
    assert dwcore.solve(dwcore.two_stage_model(dwcore.Model([0], [[1]], upper=3), [second])).objective == 3


def scip_model():
    model = pyscipopt.Model()
    model.hideOutput()
    x = model.addVar("x", "M", ub=2.5, obj=-1)
    model.addCons(x <= 9)
    return model, x


@pytest.mark.parametrize(
    ("add", "cause"),
    [
        (lambda m: m.includeConshdlr(pyscipopt.Conshdlr(), "lazy", "", needscons=False), "'lazy'.*constraint handlers"),
        (lambda m: m.includePricer(pyscipopt.Pricer(), "more", ""), "'more'.*pricers"),
        (lambda m: m.includeBenders(pyscipopt.Benders(), "own", ""), "'own'.*Benders"),
        (lambda m: m.setParam("constraints/benders/active", True), "Benders"),
    ],
)
def test_scip_plugins_that_define_the_problem_are_refused(add, cause):
    model, _ = scip_model()
    add(model)
    with pytest.raises(dwcore.InputError, match=cause):
        dwcore.solve(model)


@pytest.mark.parametrize(
    ("add", "notice"),
    [
        (lambda m, x: m.includeProp(pyscipopt.Prop(), "p", "", 0, 0, 1), "propagator 'p'"),
        (lambda m, x: m.includeSepa(pyscipopt.Sepa(), "s", ""), "separator 's'"),
        (lambda m, x: m.includeEventhdlr(pyscipopt.Eventhdlr(), "e", ""), "event handler 'e'"),
        (lambda m, x: m.setObjlimit(-5), "objective limit -5"),
        (lambda m, x: m.addCons(x <= 4, "hint", check=False), "'hint': is imposed"),
        (lambda m, x: (m.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF), m.presolve()), "original problem"),
        (lambda m, x: m.optimize(), None),
    ],
)
def test_other_parts_of_a_scip_model_are_announced(add, notice, notices):
    model, x = scip_model()
    add(model, x)
    assert dwcore.solve(model).objective == -2
    assert [notice in text for text in notices()] == [True] * bool(notice)


def test_highs_implicit_integers_and_options(notices):
    model = highspy.Highs()
    model.silent()
    model.addVariable(0, 2.5, -1, type=highspy.HighsVarType.kImplicitInteger)
    assert (dwcore.solve(model).objective, notices()) == (-2, [])
    model.setOptionValue("solve_relaxation", True)
    dwcore.solve(model)
    assert "solve_relaxation" in notices()[0]


def test_a_category_that_pulp_does_not_know_is_continuous(notices):
    problem = pulp.LpProblem("p")
    problem += problem.add_variable("x", 0.5, cat="continuous")
    problem.solve(pulp.HiGHS(msg=False))
    assert problem.objective.value() == dwcore.solve(problem).objective == 0.5
    assert "category 'continuous'" in notices()[0]


def test_pyomo_refuses_or_announces_what_it_cannot_read(notices):
    from pyomo.mpec import Complementarity, complements

    def model():
        m = pyo.ConcreteModel()
        m.x, m.y, m.flag = pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(0, 9)), pyo.BooleanVar()
        m.cost = pyo.Objective(expr=m.x + m.y)
        return m

    for change, cause in (
        (lambda m: m.deactivate(), "deactivated"),
        (lambda m: m.add_component("c", pyo.LogicalConstraint(expr=~m.flag)), "LogicalConstraint"),
        (lambda m: m.add_component("c", Complementarity(expr=complements(m.x >= 0, m.y >= 0))), "Complementarity"),
        (lambda m: m.add_component("sosno", pyo.Suffix()) or m.sosno.set_value(m.x, 1), "suffixes"),
        (lambda m: setattr(m.x, "domain", pyo.RangeSet(0, 4, 2)), "domains"),
    ):
        change(m := model())
        with pytest.raises(dwcore.InputError, match=cause):
            dwcore.solve(m)
    m = model()
    m.curve = pyo.Piecewise(m.y, m.x, pw_pts=[0, 1, 2, 4], f_rule=[5, 6, 1, 3], pw_constr_type="EQ")
    assert (dwcore.solve(m).objective, notices()) == (pytest.approx(3), [])
    m = model()
    m.x.fix(7, skip_validation=True)
    assert dwcore.solve(m).objective == 7 and "'x': is fixed outside" in notices()[0]


@pytest.mark.parametrize("scheme", ["finite_difference", "collocation"])
def test_a_dae_model_is_solved_once_it_is_discretised(scheme):
    from pyomo.dae import ContinuousSet, DerivativeVar, Integral

    m = pyo.ConcreteModel()
    m.t = ContinuousSet(bounds=(0, 1))
    m.level = pyo.Var(m.t, bounds=(-5, 5))
    m.rate = DerivativeVar(m.level, bounds=(-1, 1))
    m.level[0].fix(0)
    m.area = Integral(m.t, wrt=m.t, rule=lambda m, t: m.level[t])
    m.cost = pyo.Objective(rule=lambda m: m.area)
    with pytest.raises(dwcore.InputError, match="'t': this ContinuousSet is not discretised"):
        dwcore.solve(m)
    pyo.TransformationFactory(f"dae.{scheme}").apply_to(m, nfe=4)
    objective = dwcore.solve(m).objective
    pyo.SolverFactory("highs").solve(m)
    assert objective == pytest.approx(pyo.value(m.cost)) and objective < 0


def kernel_model():
    """The optimum is 10, at x = (2, 2)."""
    m = pmo.block()
    m.x = pmo.variable_list(pmo.variable(lb=0) for _ in range(2))
    m.parts = pmo.block_list(pmo.block() for _ in range(2))
    m.parts[0].row = pmo.linear_constraint([m.x[0]], [1], ub=2)
    m.parts[1].rows = pmo.matrix_constraint(np.array([[1.0]]), ub=3, x=[m.x[1]])
    m.total, m.off = pmo.constraint(m.x[0] + m.x[1] <= pmo.parameter(4)), pmo.constraint(m.x[0] <= 0)
    m.off.deactivate()
    m.profit = pmo.objective(3 * m.x[0] + 2 * m.x[1], sense=pmo.maximize)
    m.dual = pmo.suffix(direction=pmo.suffix.IMPORT)
    return m


@pytest.mark.parametrize("way", ["solve", "Solver", "factory", "later"])
def test_a_kernel_model(way):
    m, solver = kernel_model(), pyo.SolverFactory("dwcore")
    if way == "solve":
        assert "2 blocks" in dwcore.solve(m, dwcore.Decomposition(constraints=list(m.parts))).decomposition
    elif way == "Solver":
        dwcore.Solver(m).solve()
    elif way == "factory":
        pyo.assert_optimal_termination(solver.solve(m))
    else:
        m.load_solution(solver.solve(m, load_solutions=False).solution(0))
    assert [m.x[0].value, m.x[1].value, m.dual[m.total]] == pytest.approx([2, 2, 2])


def test_a_kernel_model_is_a_scenario():
    first = dwcore.Model([1], [[1]], upper=1, maximize=True, variable_names=["first"])
    assert dwcore.solve(dwcore.two_stage_model(first, [kernel_model()])).objective == pytest.approx(
        1 + dwcore.solve(kernel_model()).objective
    )


def test_the_sets_of_a_kernel_model_are_read_and_its_cones_refused():
    m = kernel_model()
    m.one = pmo.sos1(m.x)
    assert dwcore.solve(m).objective == 6
    m.cone = pmo.conic.quadratic(m.x[0], [m.x[1]])
    with pytest.raises(dwcore.InputError, match="'cone': quadratic"):
        dwcore.solve(m)
