"""LP files as other programs write them, and as people mistype them."""

import numpy as np
import pyscipopt
import pytest
from input_samples import GUROBI, LP, MODEL, content

from dwcore.io import fields, lp_scanner
from dwcore.io.files import read_model

INF = np.inf
UNTYPED = LP.replace("General\n y\n", "")


@pytest.mark.parametrize(
    "name",
    ["Saint-Denis", "x-1", "f[a->b]", "a->b", "Na+", "A+B", "2030_cap", "t[-1,a-b]", "km/h", "load<5", "g(a", "1-2"],
)
def test_names_that_gurobi_writes(save, name):
    model = read_model(save("m.lp", GUROBI + LP.replace("café", name).replace(" a:", " a-0->1:")))
    assert content(model) == content(MODEL) | {"variable_names": ["x", "y", name], "row_names": ["link", "a-0->1", "b"]}


@pytest.mark.parametrize("name", ["Generator-p(2030-01-01,gas)#0", "Link-p[a->b]", "flow(a->b)#1", "on-off", "x-1"])
def test_linopy_declares_its_names_in_bounds(save, name):
    text = f"min\n\nobj:\n\n+2.0 {name}\n-1.0 y\n\ns.t.\n\nc-0:\n+1.0 {name}\n+3.0 y\n>= +1.0\n\n"
    model = read_model(save("m.lp", text + f"bounds\n\n-inf <= {name} <= +4.0\n\nbinary\n\ny\nend\n"))
    assert (model.variable_names, model.row_names) == ((name, "y"), ("c-0",))
    assert (model.cost.tolist(), model.matrix.toarray().tolist()) == ([2, -1], [[1, 3]])
    assert (model.lower.tolist(), model.upper.tolist()) == ([-INF, 0], [4, 1])


@pytest.mark.parametrize("row", ["x-y + café >= 1", "x-y+café>=1", "-y+x+café >=1", "x - - -y + café => 1"])
def test_a_dash_between_variables_is_a_minus(save, row):
    model = read_model(save("m.lp", LP.replace("x + y + café >= 1", row)))
    assert model.matrix.toarray()[0].tolist() == [1, -1, 1]


@pytest.mark.parametrize(
    "text",
    [
        LP.replace("café", "Saint-Denis"),
        GUROBI + LP.replace("x + y + café", "x-y + café"),
        GUROBI + LP.replace("2 x + 3 y", "2x + 3 y"),
        LP.replace(" y <= 5", " x-y <= 5"),
        LP.replace("General\n y", "General\n x-y"),
    ],
)
def test_words_in_doubt_are_refused(save, refused, text):
    assert "may be one name or an expression" in refused(read_model, save("m.lp", text))


@pytest.mark.parametrize(
    ("old", "new", "changes"),
    [
        (" b:", "Lazy Constraints 2\n b:", {}),
        (" a: 2 x + 3 y <= 4\n", "Lazy Constraints 1\n a: 2 x + 3 y <= 4\nLazy Constraints 3\n", {}),
        (" a: 2 x", "Lazy Constraints\n 2 x", {"row_names": ["link", "HiGHS_R1", "b"]}),
        ("Bounds", "User Cuts\n cut: y <= 1\nBounds", {}),
        (" b:", "User Cuts\n y <= 1\nLazy Constraints\n b:", {}),
        ("Bounds", "Lazy Constraints\nUser Cuts\nBounds", {}),
        ("End", "Binaries\nSemi-continuous\nSOS\nGeneral Constraints\nPWLObj\nEnd", {}),
        ("General", "int", {}),
        ("Subject To", "\\* constant term = 7 *\\\nSubject To", {}),
        ("Maximize\n", "\\* Problem: p *\\\n\nMaximize\n\\* constant term = -7.5 *\\\n", {"constant": -7.5}),
        (" obj: x", " obj: 3 + x - 1", {"constant": 2}),
        (" link:", " 1:", {"row_names": ["1", "a", "b"]}),
        (" a: 2 x", " -2 <= 2 x", {"row_lower": [1, -2, 3], "row_names": ["link", "HiGHS_R1", "b"]}),
        (" x <= 7", " x <= 1\n 7 >= x >= -Infinity", {"lower": [-INF, 0, 0]}),
        ("café", "bin2", {"variable_names": ["x", "y", "bin2"]}),
        ("café", "gen", {"variable_names": ["x", "y", "gen"]}),
        ("café", "max", {"variable_names": ["x", "y", "max"]}),
    ],
)
def test_sections(save, old, new, changes):
    assert old in LP
    assert content(read_model(save("m.lp", LP.replace(old, new)))) == content(MODEL) | changes


@pytest.mark.parametrize("stem", ["v", "seven_7", "é" * 12, "long" * 31, "longer" * 40])
def test_names_that_differ_only_at_the_end_stay_apart(save, monkeypatch, stem):
    monkeypatch.setattr(fields, "_BATCH", 1000)
    monkeypatch.setattr(lp_scanner, "_MULTIPLIER", np.uint64(2**62))  # nearly all hashes collide
    names = [f"{stem}{j}" for j in range(120)]
    rows = "".join(f" r{j}: {j + 1} {name} - {names[j // 2]} >= 0\n" for j, name in enumerate(names))
    model = read_model(save("m.lp", f"min\nst\n{rows}end"))
    assert model.variable_names == tuple(names)
    assert (model.matrix.toarray() == np.diag(np.arange(1, 121)) - np.eye(120)[np.arange(120) // 2]).all()


def test_empty_parts(save):
    model = read_model(save("m.lp", "Minimize\n obj:\nSubject To\n a: >= -1\n b: 0 <= 2\n c: 0 x = 0\nEnd"))
    assert (model.row_lower.tolist(), model.row_upper.tolist(), model.matrix.nnz) == ([-1, -INF, 0], [INF, 2, 0], 0)
    assert read_model(save("m.lp", "Minimize\nEnd")).matrix.shape == (0, 0)


def test_a_variable_in_no_row_is_added(save):
    model = read_model(save("m.lp", LP.replace("End", "Binary\n spare x_2\nEnd")))
    assert model.variable_names[3:] == ("spare", "x_2")
    model = read_model(save("m.lp", LP.replace("café", "ship_a_b").replace("General", " ship_b_a = 0\nGeneral")))
    assert model.variable_names[2:] == ("ship_a_b", "ship_b_a")


@pytest.mark.parametrize("title", ["Binary", "General"])
@pytest.mark.parametrize(
    "entries", ["x, y", "x,y", "x y;", "x , y", "x..y", "x + y", "X", "cafe", "all", "x <= 1", "(x)"]
)
def test_slips_in_a_list(save, refused, title, entries):
    assert "line 11: " in refused(read_model, save("m.lp", UNTYPED.replace("End", f"{title}\n {entries}\nEnd")))


@pytest.mark.parametrize(
    "bound",
    [
        "x, y <= 5",
        "x,y <= 5",
        "x y <= 5",
        "x + y <= 5",
        "2 y <= 5",
        "-y <= 5",
        "y <= x",
        "y <= 5,5",
        "y <= 5;",
        "Y <= 5",
        "y",
        "y binary",
        "1 <= y >= 5",
        "y <= 1 000",
        "y >= 1 <= 5",
    ],
)
def test_slips_in_bounds(save, refused, bound):
    assert "line 9: " in refused(read_model, save("m.lp", LP.replace("y <= 5", bound)))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2 (x + y) <= 4", "parenthesis"),
        ("2(x+y) <= 4", "parenthesis"),
        ("k(x + y) <= 4", "parenthesis"),
        ("abs(x-y) <= 4", "formula"),
        ("x/2 + y <= 4", "division"),
        ("2*x <= 4", "without '*'"),
        ("x*y <= 4", "quadratic"),
        ("x <= y", "variables go on the left"),
        ("x <= 4 + y\n - x <= 1", "must be one number"),
        ("1 <= x >= 4", "both be <="),
        ("x + <= 4", "expected a term"),
    ],
)
def test_slips_in_a_row(save, refused, row, cause):
    message = refused(read_model, save("m.lp", LP.replace("2 x + 3 y <= 4", row)))
    assert "line 5: " in message
    assert cause in message


def test_nothing_may_follow_the_end(save, refused):
    assert "line 13: 'Binary' follows End" in refused(read_model, save("m.lp", LP + "Binary\n x\n"))


def test_a_file_that_scip_wrote(save, tmp_path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(save("m.lp", LP.replace("café", "z"))))
    scip.writeProblem(str(tmp_path / "scip.lp"), verbose=False)
    model = read_model(tmp_path / "scip.lp")
    order = [model.variable_names.index(name) for name in "xyz"]
    assert model.matrix.toarray()[:, order].tolist() == MODEL.matrix.toarray().tolist()
    assert (model.cost[order].tolist(), model.upper[order].tolist()) == ([1, 2, 3], [7, 5, INF])
