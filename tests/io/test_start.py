import pyscipopt
import pytest
from input_samples import LP, MODEL

from dwcore.io.load import load
from dwcore.io.start import read_columns, read_start
from dwcore.model.decomposition import Decomposition


@pytest.mark.parametrize(
    "text",
    [
        "solution status: optimal solution found\nobjective value: 7.5\nx   1.5 \t(obj:1)\ncafé 2 \t(obj:3)\n",
        "=obj= 7.5\n# comment\nx 1.5\ncafé 2",
        '{"status": "optimal", "solution": {"x": 1.5, "caf\\u00e9": 2}}',
        '{"x": 1.5, "café": 2}',
    ],
)
def test_start_files(save, text):
    assert read_start(save("start", text), MODEL).tolist() == [1.5, 0, 2]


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


def test_mappings_and_columns(save, refused):
    assert read_start({"y": 1}, MODEL).tolist() == [0, 1, 0]
    assert "mapping" in refused(read_start, [0, 1, 0], MODEL)
    assert read_columns([{"x": 2}, {}], MODEL) == [{0: 2}, {}]
    assert read_columns(save("c.json", '[{"y": 1, "x": 0.5}]'), MODEL) == [{1: 1, 0: 0.5}]
    assert "list of columns" in refused(read_columns, {"x": 2}, MODEL)
    assert "column 1: the model has no variable" in refused(read_columns, [{}, {"w": 1}], MODEL)


def test_columns_of_a_copied_block_may_use_the_plain_names():
    model = load(MODEL, Decomposition(constraints=["a"], copies=2)).model
    (column,) = read_columns([{"x": 0.5, "y": 1}], model)
    assert [model.variable_names[j] for j in column] == ["x@1", "y@1"]
