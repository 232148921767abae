"""Logical constraints against brute force and SCIP, and what a user sees of them."""

import itertools
import json
import random

import highspy
import numpy as np
import pyscipopt
import pytest
from input_samples import LOGIC_LP, LOGIC_MPS, LOGIC_OPTIMUM
from logic_programs import as_lp, as_mps, as_scip, optimum_by_scip, random_program

import dwcore
from dwcore import Decomposition, read_model, solve
from dwcore.io.load import load
from dwcore.model.problem import are_feasible
from dwcore.prepare.starts import strict_solution
from dwcore.runtime.limits import Limits
from dwcore.tree.solutions import KeptSolution

TWO_PLANTS = """Minimize
 obj: 2 a1 + 3 a2 + 5 za + b1 + 4 b2 + 6 zb
Subject To
 demand: a1 + a2 + b1 + b2 = 9
 cap_a: a1 + a2 - 9 za <= 0
 cap_b: b1 + b2 + zb <= 8
 open_b: zb = 0 -> b1 + b2 <= 0
Bounds
 a1 >= 3
 b1 <= 4
Binary
 za zb
Semi
 a1
SOS
 one_b: S1:: b1:1 b2:2
 across: S1:: a2:1 b2:2
End
"""
PLANTS = Decomposition(constraints=[["cap_a"], ["cap_b"]])


def written(save, program, seed):
    return save("m.lp", as_lp(program)) if seed % 2 else save("m.mps", as_mps(program))


def places(loaded):
    return dict(zip(loaded.model.row_names, loaded.partition.row_block.tolist(), strict=True))


@pytest.mark.parametrize("seed", range(40))
def test_exactly_the_stated_points_are_feasible(save, seed):
    rng = random.Random(seed)
    program = random_program(rng, blocks=1)
    model = read_model(written(save, program, seed))
    own = len(program.variables)
    choices = np.array(list(itertools.product((0.0, 1.0), repeat=len(model.cost) - own)))
    values = [
        {0, *np.arange(max(v.lower, -4.0), min(v.upper, 4) + 0.1, 1 if v.integer else 0.5).tolist()}
        for v in program.variables.values()
    ]
    points = list(itertools.product(*values))
    allowed = [point for point in points if program.holds(dict(zip(program.variables, point, strict=True)))]
    for point in allowed[:: len(allowed) // 30 + 1]:
        assert model.violation(model._added.completed(np.append(point, choices[0]))) is None
    forbidden = np.array(sorted(set(points) - set(allowed))).reshape(-1, own)
    for choice in choices:
        full = np.hstack((forbidden, np.tile(choice, (len(forbidden), 1))))
        activity = full @ model.matrix.T
        near = ((activity > model.row_lower - 0.01) & (activity < model.row_upper + 0.01)).all(axis=1)
        assert not are_feasible(model, full[near]).any()


@pytest.mark.parametrize("seed", range(16))
def test_optima_are_those_of_scip(save, seed):
    program = random_program(random.Random(seed))
    path, expected = written(save, program, seed), optimum_by_scip(program)
    model, blocks = [
        (path, Decomposition(constraints=program.blocks)),
        (read_model(path), Decomposition(variables=lambda name: name[1])),
        (as_scip(program), None),
    ][seed % 3]
    result = solve(model, blocks, race=False)
    assert result.status == ("infeasible" if expected is None else "optimal")
    assert result.objective == pytest.approx(expected, abs=1e-5)
    assert expected is None or program.holds(result.solution)


def test_results_have_only_the_users_names(save, tmp_path):
    path = save("m.lp", TWO_PLANTS.replace("b2", "~b2"))
    result = solve(path, PLANTS, race=False)
    assert result.solution == {"a1": 9, "a2": 0, "za": 1, "b1": 0, "~b2": 0, "zb": 0}
    assert [set(block) for block in result.blocks] == [{"a1", "a2", "za"}, {"b1", "~b2", "zb"}]
    assert (set(result.root.values), set(result.root.duals)) == (set(result.solution), {"demand"})
    assert "~~" not in str([result.weighted_columns, result.root_columns, [s.solution for s in result.solutions]])
    result.write_json(tmp_path / "r.json")
    result.write_solution(tmp_path / "r.sol")
    for start in (tmp_path / "r.json", tmp_path / "r.sol"):
        assert "~~" not in start.read_text()
        assert solve(path, PLANTS, start=start, node_limit=0).solution == result.solution


def test_solutions_that_differ_only_in_added_binaries_are_one(save):
    model = read_model(save("m.lp", "Min\n x + y\nBounds\n x <= 1\n y <= 1\nSOS\n S1:: x:1 y:2\nEnd"))
    first, second, third = (
        KeptSolution(model, np.array(x), None, ()) for x in ([1.0, 0, 1, 0], [0.0] * 4, [0.0, 0, 1, 0])
    )
    assert (first.equals(second), second.equals(third)) == (False, True)


def test_solving_again_with_fewer_added_parts(save):
    solver = dwcore.Solver(save("m.lp", TWO_PLANTS), PLANTS, race=False)
    assert solver.solve().objective == pytest.approx(23)
    solver.set_bounds({"a1": (0, 1)})  # its range now has 0, and needs no binary
    assert solver.solve().solution == pytest.approx({"a1": 1, "a2": 4, "za": 1, "b1": 4, "b2": 0, "zb": 1})


def test_added_parts_follow_their_constraint_or_their_variables(save):
    path = save("m.lp", TWO_PLANTS)
    assert places(load(path, PLANTS)) == {
        **{"demand": -1, "cap_a": 0, "cap_b": 1, "open_b": 1, "one_b": 1, "across": -1},
        **{"~semi-continuous.a1.near": 0, "~semi-continuous.a1.far": 0},
        **{
            "~SOS1.one_b.b1.upper": 1,
            "~SOS1.one_b.b2.upper": 1,
            "~SOS1.across.a2.upper": 0,
            "~SOS1.across.b2.upper": 1,
        },
    }
    blocks = save("m.dec", "NBLOCKS 2 BLOCK 1 cap_a across semicont_a1 BLOCK 2 cap_b MASTERCONSS indlin_open_b")
    found = places(load(path, blocks))
    assert (found["open_b"], found["across"], found["~SOS1.across.b2.upper"]) == (-1, 0, 0)
    assert solve(path, blocks, race=False).objective == pytest.approx(23)
    partial = load(path, Decomposition(constraints=[["cap_b"]], partial=True))
    left = {name for name, is_open in zip(partial.model.row_names, partial.open_rows, strict=True) if is_open}
    assert {"across", "~semi-continuous.a1.far", "~SOS1.across.a2.upper"} < left
    assert not {"one_b", "~SOS1.across.b2.upper"} & left


@pytest.mark.parametrize("seed", range(3))
def test_detected_blocks_are_read_back(save, tmp_path, seed):
    path = written(save, random_program(random.Random(seed), blocks=3), seed)
    detection = dwcore.detect(path)
    assert detection.candidates
    assert "~" not in json.dumps(detection.to_dict())
    for candidate in detection.candidates:
        candidate.write(tmp_path / "m.dec")
        assert "~" not in (tmp_path / "m.dec").read_text()
        assert load(path, tmp_path / "m.dec").partition.row_block.tolist() == candidate.partition.row_block.tolist()


def test_starts_and_columns_name_only_the_users_variables(save, refused):
    path = save("m.lp", TWO_PLANTS)
    start = {"a1": 5, "za": 1, "b1": 4, "zb": 1}
    assert solve(path, PLANTS, start=start | {"indslack_open_b": 4}, node_limit=0).objective == 25
    assert solve(path, PLANTS, start={"za": 1, "zb": 1}, node_limit=0).objective == pytest.approx(25)
    options = {"known_solution": {"a1": 9, "za": 1}, "columns": [{"a1": 3, "za": 1}, {"b2": 1, "zb": 1}], "race": False}
    assert solve(path, PLANTS, **options).objective == pytest.approx(23)
    assert solve(path, PLANTS, start={"zb": 1}, node_limit=0).solution["zb"] == 1
    assert "start solution is infeasible" in refused(lambda: solve(path, start={"za": 0, "zb": 1}))
    model = read_model(path)
    for x, cause in (([0, 3, 1, 0, 6, 1], "SOS1 set across"), ([5, 0, 1, 4, 0, 0], "indicator constraint open_b")):
        assert cause in model.violation(model._added.completed(np.append(x, np.zeros(5))))


@pytest.mark.parametrize("bound", [1e4, 1e9, 1e11])
@pytest.mark.parametrize("blocks", [None, Decomposition(constraints=[["on"], ["pair"]])])
def test_a_big_m_does_not_leak(save, bound, blocks):
    text = f"""Maximize
     obj: x + 100 z + p + q - s
    Subject To
     most: x + p + q - s <= 9
     each: p - q <= 1
     some: s >= 0.001
     on: z = 1 -> x <= 0.123456789
    Bounds
     -{bound} <= x <= {bound}
     p <= {bound}
     q <= 2
     3 <= s <= {bound}
    Binary
     z
    Semi
     s
    SOS
     pair: S1:: p:1 q:2
    End"""
    solution = solve(save("m.lp", text), blocks, race=False).solution
    assert solution == {"x": pytest.approx(0.123456789, abs=1e-10), "z": 1, "p": 0, "q": 2, "s": 3}


def test_what_is_switched_off_is_exactly_zero(save):
    text = "Min\n y\nst\n r: 1000000 s + y = 1\nBounds\n 2 <= s <= 5\nSemi\n s\nEnd"
    model = read_model(save("m.lp", text))
    loose = np.array([0.9, 1e-7, 0])
    assert model.violation(loose) is None
    assert strict_solution(model, loose, Limits()).tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("rows", "optimum"),
    [
        (" a: x + y <= 4\n b: x - y <= 2\n", 3),  # only the LP sees this bound
        ("".join(f" c{k}: y{k} - y{k + 1} <= 1\n" for k in range(50)) + " a: x - y0 <= 0\n b: y50 <= 0.1\n", 50.1),
        (" a: x + y <= 4\n b: x + y >= 5\n", None),
    ],
)
def test_bounds_are_derived_from_the_rows(save, rows, optimum):
    text = f"Max\n x\nst\n{rows} i: z = 1 -> x <= 1\nBounds\n x free\n y free\nBinary\n z\nEnd"
    assert solve(save("m.lp", text)).objective == pytest.approx(optimum)


def test_no_bound_is_derived_from_an_indicator_or_from_the_range_of_a_semi_continuous_variable(save, refused):
    text = "Max\n x\nst\n i: z = 1 -> x <= 1\n j: w = 1 -> x <= 2\nBinary\n z w\nEnd"
    assert "'i' needs an upper bound on 'x'" in refused(read_model, save("m.lp", text))
    text = "Max\n x\nst\n r: x + s <= 9\n i: z = 1 -> x <= 1\nBounds\n 4 <= s <= 5\nBinary\n z\nSemi\n s\nEnd"
    assert solve(save("m.lp", text)).objective == 9


def test_copies_get_big_ms_of_their_own(save, refused):
    """The master row makes the sum of the copies 8, but not each of them."""
    text = "Min\n 5 z + x\nst\n all: x = 8\n cap: x - 9 z <= 0\n off: z = 0 -> x <= 0\nBounds\n x >= 3\n x <= 5\n"
    path = save("m.lp", text + "Binary\n z\nSemi\n x\nEnd")
    for model in (path, read_model(path)):
        solution = solve(model, Decomposition(constraints=[["cap"]], copies=3), race=False).solution
        assert len(solution) == 6
        assert sorted(solution[f"x@{k}"] for k in (1, 2, 3)) in ([0, 3, 5], [0, 4, 4])
    apart = Decomposition(constraints=[["cap"]], master_constraints=["off"], copies=2)
    assert "'off' is in the master, and cannot tell the copies of 'z' apart" in refused(load, path, apart)


def test_two_stages(save):
    """A scenario's indicator gets its big-M from the first stage's bounds."""
    first = save("f.lp", "Min\n x\nBounds\n 4 <= x <= 10\nSemi\n x\nEnd")
    text = "Min\n 3 y + z\nst\n d: x + y >= {}\n i: z = 0 -> x <= 5\nBounds\n 2 <= y <= 9\nBinary\n z\nSemi\n y\nEnd"
    model = dwcore.two_stage_model(first, [save(f"{demand}.lp", text.format(demand)) for demand in (1, 7)])
    result = solve(model)
    assert result.objective == pytest.approx(8)
    assert set(result.first_stage) == {"x"}
    assert set(result.solution) == {"x", "y@1", "z@1", "y@2", "z@2"}
    assert result.first_stage["x"] + sum(result.scenario_costs.values()) / 2 == pytest.approx(8)


def test_benders_with_logic_in_the_first_stage(save):
    first = save("f.lp", "Min\n x + 2 w\nBounds\n 4 <= x <= 10\n w <= 3\nSemi\n x\nSOS\n S1:: x:1 w:2\nEnd")
    scenarios = [save(f"{demand}.lp", f"Min\n 3 y\nst\n d: x + w + y >= {demand}\nEnd") for demand in (1, 2)]
    result = solve(dwcore.two_stage_model(first, scenarios), algorithm="benders")
    assert (result.method, result.objective) == ("benders", pytest.approx(3.5))
    assert result.first_stage == pytest.approx({"x": 0, "w": 1})
    assert "~" not in str(result.root)


@pytest.mark.parametrize(("name", "text"), [("m.lp", LOGIC_LP), ("m.mps", LOGIC_MPS)])
def test_files_and_what_scip_reads_of_them(save, name, text):
    path, scip = save(name, text), pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    logical = [constraint for constraint in scip.getConss() if constraint.name != "total"]
    assert solve(path).solution == LOGIC_OPTIMUM
    assert solve(scip, Decomposition(constraints=[logical])).solution == LOGIC_OPTIMUM


def test_scip_slacks_that_the_user_has_used_stay(refused):
    scip = pyscipopt.Model()
    x, z = scip.addVar("x", ub=5, obj=-1), scip.addVar("z", "B", obj=-1)
    slack = scip.getSlackVarIndicator(scip.addConsIndicator(x <= 1, z, name="i"))
    scip.addCons(slack <= 2)
    assert solve(scip).solution == {"x": 3, "z": 0, "indslack_i": 2}
    scip.addVar("z", "B")
    scip.addConsIndicator(x <= 2, z, activeone=False, name="j")
    assert "'j': SCIP tells the variable" in refused(load, scip)


def test_scip_indicator_without_a_variable(refused):
    scip = pyscipopt.Model()
    scip.addConsIndicator(scip.addVar("x", ub=5) <= 1, name="i")
    assert "'i': the indicator has no binary variable" in refused(load, scip)


def test_highs(refused):
    highs = highspy.Highs()
    x, y = highs.addVariable(2, 9, 1), highs.addVariable(2.5, highspy.kHighsInf, 0.5)
    highs.changeColIntegrality(0, highspy.HighsVarType.kSemiContinuous)
    highs.changeColIntegrality(1, highspy.HighsVarType.kSemiInteger)
    highs.addConstr(x + y >= 1)
    assert "HiGHS model: the semi-integer variable 'x1' needs an upper bound" in refused(load, highs)
    highs.addConstr(x + y <= 20)
    assert solve(highs).solution == {"x0": 0, "x1": 3}


def test_pulp():
    pulp = pytest.importorskip("pulp")
    problem = pulp.LpProblem("p", pulp.LpMaximize)
    a, b, c, d = (getattr(problem, "add_variable", pulp.LpVariable)(name, 0, 4) for name in "abcd")
    problem += 3 * a + b + 4 * c
    problem.sos2["curve"] = {c: 3, a: 1, b: 2}
    problem.sos1[0] = {b: 1, d: 2}
    assert solve(problem, Decomposition(constraints=[[problem.sos1[0]], ["curve"]])).objective == 20
    assert [variable.varValue for variable in (a, b, c, d)] == [0, 4, 4, 0]


def test_pyomo():
    pyo = pytest.importorskip("pyomo.core")
    model = pyo.ConcreteModel()
    model.x = pyo.Var(list("abcd"), bounds=(0, 4))
    model.gain = pyo.Objective(expr=3 * model.x["a"] + 4 * model.x["c"] + model.x["d"], sense=pyo.maximize)
    model.curve = pyo.SOSConstraint(var=model.x, sos=2, weights={"a": 1, "b": 2, "c": 3, "d": 0})
    assert solve(model, Decomposition(constraints=[model.curve])).objective == 16
    model.x["b"].fix(0)  # it still parts a from c
    model.x["d"].fix(1)
    assert solve(model).objective == 13
    assert [model.x[name].value for name in "abcd"] == [4, 0, 0, 1]
