import random

import highspy
import numpy as np
import pyscipopt
import pytest
from input_samples import LP, MODEL

import dwcore
from dwcore.io.files import read_model
from dwcore.io.load import load
from dwcore.io.start import read_columns, start_values
from dwcore.model.decomposition import Decomposition
from dwcore.prepare.starts import given_point
from dwcore.runtime.limits import Limits

CPLEX = """<?xml version = "1.0" encoding="UTF-8" standalone="yes"?>
<CPLEXSolution version="1.2">
 <header objectiveValue="7.5"/>

 <linearConstraints><constraint name="a" index="1" slack="1"/></linearConstraints>
 <variables>
  <variable name="x" index="0" value="1.5"/>
  <variable name="caf&#233;" index="2" value="2"/>
 </variables>
</CPLEXSolution>
"""


def read_start(start, model):
    return np.nan_to_num(start_values(start, model))


@pytest.mark.parametrize(
    "text",
    [
        "solution status: optimal solution found\nobjective value: 7.5\nx   1.5 \t(obj:1)\ncafé 2 \t(obj:3)\n",
        "=obj= 7.5\n# comment\nx 1.5\ncafé 2",
        '{"status": "optimal", "solution": {"x": 1.5, "caf\\u00e9": 2}}',
        '{"x": 1.5, "café": 2}',
        "# Solution for model m\n# Objective value = 7.5\nx 1.5\ny 0\ncafé 2e+00\n",
        '{"SolutionInfo": {"Status": 2}, "Vars": [{"VarName": "x", "X": "1.5"}, {"VarName": "café", "X": 2}]}',
        "Optimal - objective value 7.50000000\n      0 x   1.5   1\n      2 café   2   3\n",
        "Stopped on time - objective value 7.5\n 0 link 3.5 0\n 1 a 3 0\n** 0 x 1.5 1\n 1 y 0 2\n 2 café 2 3\n",
        "name,solution\nx,1.5\ny,0\ncafé,2\n",
        "s bas 3 3 f f 7.5\ni 1 b 3.5 0\nj 1 b 1.5 0\nj 2 l 0 1\nj 3 b 2 0\ne o f\n",
        CPLEX,
        f"<CPLEXSolutions>{CPLEX.partition('?>')[2]}{CPLEX.partition('?>')[2].replace('1.5', '9')}</CPLEXSolutions>",
    ],
)
def test_start_files(save, text):
    assert read_start(save("start", text), MODEL).tolist() == [1.5, 0, 2]


@pytest.mark.parametrize("style", range(-1, 5))
@pytest.mark.parametrize("integer", [True, False])
def test_solutions_that_highs_wrote(save, refused, tmp_path, style, integer):
    text = LP.replace("café", "a_name_too_long_for_its_column").replace("x + 2 y", "- x + 2 y")
    path = save("m.lp", text if integer else text.replace("General\n y\n", ""))
    model, solution = read_model(path), tmp_path / "m.sol"
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.writeSolution(str(solution), style)
    assert "m.sol" in refused(read_start, solution, model)
    highs.run()
    highs.writeSolution(str(solution), style)
    assert read_start(solution, model) == pytest.approx([0, 1 if integer else 4 / 3, 2], abs=1e-5)
    lines = solution.read_text().splitlines()
    last = {-1: 7, 2: -2}.get(style) or next(i for i, line in enumerate(lines) if "a_name" in line)
    assert "truncated" in refused(read_start, save("cut.sol", "\n".join(lines[:last])), model)


def test_a_start_may_name_only_the_integers():
    assert read_start({"y": 1}, MODEL).tolist() == [0, 1, 0]


def test_a_solution_that_scip_wrote(save, tmp_path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(save("m.lp", LP)))
    scip.optimize()
    scip.writeBestSol(str(tmp_path / "m.sol"))
    assert read_start(tmp_path / "m.sol", MODEL).tolist() == [0.5, 1, 2]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x 1\ncafe 2", "line 2: the model has no variable 'cafe'; did you mean 'café'?"),
        (CPLEX.replace('"x"', '"w"'), "line 7: the model has no variable 'w'"),
        (CPLEX[:-20], "truncated XML"),
        (CPLEX.replace("?>", "?><!DOCTYPE s>"), "DOCTYPE"),
        ("Infeasible - objective value 0\n 0 x 1 0", "holds no solution"),
        ("Stopped on time (no integer solution - continuous used) - objective value 1\n 0 x 1 0", "holds no solution"),
        ("s mip 3 2 o 1\nj 1 0\nj 2 1\ne o f", "'2' columns, but the model has 3"),
        ('{"SolutionInfo": {"Status": 3}}', "holds no solution"),
        ("x nan", "not a number"),
        ("x 1,5", "decimal point"),
        ("x inf", "finite"),
        ("x", "expected a variable and its value"),
        ("x 1\nx 2", "two values"),
        ("solution status: infeasible\nno solution available", "holds no solution"),
        ('{"solution": null}', "holds no solution"),
        ('{"solution": {"x": NaN}}', "finite"),
        ('{"solution": {"x": "1"}}', "finite"),
        ('{"solution": {"x": 1', "truncated"),
    ],
)
def test_bad_start_files(save, refused, text, cause):
    assert cause in refused(read_start, save("start", text), MODEL)


def test_own_files_are_read_back_whatever_the_names(tmp_path):
    pieces = [
        *' \t\n\r\0\x1a#"\\{[<,x1\xa0\u2212\u200b\ufeff\u2028\udc80é',
        "e\u0301",
        "=obj=",
        "=infeas=",
        "1e5",
        "name",
    ]
    pieces += ["objective value:", "solution status:", "no solution available", " (obj:1)", "solution", '"x"', "\\n"]
    draw = random.Random(0)
    names = sorted({*pieces, *("".join(draw.choices(pieces, k=draw.randint(2, 4))) for _ in range(3000))})
    values = [1 + draw.random() for _ in names]
    model = dwcore.Model(values, [values], row_lower=0, lower=values, variable_names=names)
    result = dwcore.solve(model)
    for write in (result.write_solution, result.write_json):
        for file in ("s.sol", "s.json"):
            write(tmp_path / file)
            assert read_start(tmp_path / file, model).tolist() == values


@pytest.mark.parametrize("integer", [False, True])
def test_a_start_that_gives_the_first_stage_is_completed(refused, integer):
    first = dwcore.Model([2], [[1]], row_upper=10, integer=integer, variable_names=["order"])
    names = ["order", "rush"]
    later = [dwcore.Model([0, 5], [[1, 1]], demand, integer=integer, variable_names=names) for demand in (2, 6)]
    model = dwcore.two_stage_model(first, later)
    assert given_point(model, {"order": 4}, "start", Limits()).tolist() == [4, 0, 2]
    assert dwcore.solve(model, start={"order": 4}).objective == pytest.approx(12)
    assert "infeasible" in refused(given_point, model, {"order": 11}, "start", Limits())
    assert "infeasible" in refused(given_point, model, {"order": 4}, "known_solution", Limits())


def test_missing_variables_stay_zero_where_that_is_feasible_and_changed_values_are_announced(caplog):
    model = dwcore.Model([-1, -1, -1], [[1, 1, 1]], row_upper=5, integer=[True, True, False])
    assert given_point(model, {"x0": 1}, "start", Limits()).tolist() == [1, 0, 0] and not caplog.messages
    assert given_point(model, {"x0": 1, "x2": 9}, "start", Limits()).tolist() == [1, 0, 4]
    assert "'x2' becomes 4, not 9" in caplog.text


def test_mappings_and_columns(save, refused):
    assert "mapping" in refused(read_start, [0, 1, 0], MODEL)
    assert read_columns([{"x": 2}, {}], MODEL) == [{0: 2}, {}]
    assert read_columns(save("c.json", '[{"y": 1, "x": 0.5}]'), MODEL) == [{1: 1, 0: 0.5}]
    assert "list of columns" in refused(read_columns, {"x": 2}, MODEL)
    assert "column 1: the model has no variable" in refused(read_columns, [{}, {"w": 1}], MODEL)


def test_columns_of_a_copied_block_may_use_the_plain_names():
    model = load(MODEL, Decomposition(constraints=["a"], copies=2)).model
    (column,) = read_columns([{"x": 0.5, "y": 1}], model)
    assert [model.variable_names[j] for j in column] == ["x@1", "y@1"]
