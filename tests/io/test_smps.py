"""SMPS files and `two_stage_model` give the extensive form that they state, or say what is wrong."""

import gzip
from pathlib import Path

import numpy as np
import pytest

import dwcore

FARMER = Path(__file__).parents[2] / "examples" / "farmer.cor"
CORE = """NAME T
ROWS
 N obj
 L cap
 G need
 E mix
COLUMNS
 x obj 2 cap 1
 x need 1
 y obj 5 need 1
 z obj 1 mix 1
RHS
 B cap 10 need 3
 B mix 1
RANGES
 R mix 2
BOUNDS
 UP BND z 9
ENDATA
"""
TIME = "TIME T\nPERIODS\n x cap ONE\n y need TWO\nENDATA\n"
ONE = "SCENARIOS\n SC a ROOT 1 TWO\n"


@pytest.fixture
def read(tmp_path):
    def read(stoch, time=TIME):
        for extension, text in (("cor", CORE), ("tim", time), ("sto", f"STOCH T\n{stoch}ENDATA\n")):
            (tmp_path / f"t.{extension}").write_text(text)
        return dwcore.read_model(tmp_path / "t.cor")

    return read


def by_name(model, trait):
    names = model.row_names if trait.startswith("row") else model.variable_names
    return dict(zip(names, getattr(model, trait).tolist(), strict=True))


def test_the_farmer_has_the_textbook_solution(tmp_path):
    for part in FARMER.parent.glob("farmer.???"):
        (tmp_path / f"{part.name.upper()}.gz").write_bytes(gzip.compress(part.read_bytes()))
    for path in (FARMER, tmp_path / "FARMER.COR.gz"):
        result = dwcore.solve(path, threads=1)
        assert (result.method, result.objective) == ("benders", pytest.approx(-108390))
        assert list(result.first_stage.values()) == pytest.approx([170, 80, 250])
        assert result.scenario_costs == pytest.approx({"good": -275900, "fair": -218250, "poor": -157720})


def test_a_scenario_changes_every_kind_of_number_and_hands_them_to_its_children(read):
    changes = " B need 4 mix 5\n x need 7\n z need 8\n y obj 9\n x obj 6\n RHS obj -4\n FX BND z 2\n B cap 10\n"
    model = read(f"SCENARIOS DISCRETE\n SC a ROOT .25 TWO\n{changes} SC b a .25 TWO\n B need 6\n SC c 'ROOT' .5 TWO\n")
    assert model.variable_names == ("x", "y@a", "z@a", "y@b", "z@b", "y@c", "z@c")
    assert model.cost.tolist() == [4, 2.25, 0.25, 2.25, 0.25, 2.5, 0.5] and model.constant == 2
    assert model.row_lower.tolist() == [-np.inf, 4, 5, 6, 5, 3, 1]
    assert model.row_upper.tolist() == [10, np.inf, 7, np.inf, 7, np.inf, 3]
    assert model.matrix.toarray()[[3, 5]].tolist() == [[7, 0, 0, 1, 8, 0, 0], [1, 0, 0, 0, 0, 1, 0]]
    assert (model.lower[[4, 6]].tolist(), model.upper[[4, 6]].tolist()) == ([2, 0], [2, 9])


def test_independent_entries_and_blocks_combine(read):
    independent = "INDEP DISCRETE ADD\n B need 1 TWO 0.25\n B need 2 0.75\n"
    blocks = "BLOCKS DISCRETE\n BL k TWO 0.4\n y obj 10\n UP BND z 4\n BL k TWO 0.6\n y obj 20\n"
    model = read(independent + blocks)
    assert [by_name(model, "row_lower")[f"need@{k}"] for k in "1234"] == [4, 4, 5, 5]
    assert [by_name(model, "cost")[f"y@{k}"] for k in "1234"] == pytest.approx([1, 3, 3, 9])
    assert [by_name(model, "upper")[f"z@{k}"] for k in "1234"] == [4] * 4


def test_periods_may_be_explicit(read):
    time = "TIME T\nPERIODS EXPLICIT\n A\n B\nROWS\n cap A\n need B\n mix A\nCOLUMNS\n x A\n y B\n z A\nENDATA\n"
    model = read(ONE + " z need 4\n", time)
    assert (model.variable_names, model.row_names) == (("x", "z", "y@a"), ("cap", "mix", "need@a"))
    assert model.matrix.toarray()[2].tolist() == [1, 4, 1]


def test_periods_and_rows_may_have_spaces_in_their_names(read, caplog):
    implicit = TIME.replace("ONE", "Stage 1").replace("TWO", "Stage 2")
    explicit = "PERIODS\n Stage 1\n Stage 2\nROWS\n cap Stage 1\n need Stage 2\n mix Stage 2\n"
    explicit += "COLUMNS\n x Stage 1\n y Stage 2\n z Stage 2\nENDATA\n"
    for time in (implicit, explicit):
        for stoch in (
            "SCENARIOS\n SC 1 ROOT 1 Stage 2\n B need 7\n",
            "INDEP DISCRETE\n B need 7 Stage 2 1\n",
            "BLOCKS DISCRETE\n BL k Stage 2 1\n B need 7\n",
        ):
            assert by_name(read(stoch, time), "row_lower") == {"cap": -np.inf, "need@1": 7, "mix@1": 1}
    assert not caplog.messages


@pytest.mark.parametrize(
    ("stoch", "time", "warning"),
    [
        (ONE, TIME.replace("ENDATA", ""), "t.tim: the file does not end with ENDATA"),
        (ONE.replace("TWO", "THREE"), TIME, "t.sto, line 3: the time file has no period 'THREE'"),
        ("INDEP DISCRETE\n" + " B need 1 0.333\n" * 3, TIME, "the probabilities sum to 0.999, not to 1"),
    ],
)
def test_what_is_in_doubt_is_announced(read, caplog, stoch, time, warning):
    read(stoch, time)
    assert [warning in message for message in caplog.messages] == [True]


@pytest.mark.parametrize(
    "names", ["a.cor\nb c.tim\nd.sto\n", "* parts\nd.sto\n\na.cor\r\nb c.tim", "a.mps e.txt d.sto"]
)
def test_a_list_names_the_three_files(tmp_path, caplog, names):
    for name, part in (("a.cor", "cor"), ("a.mps", "cor"), ("b c.tim", "tim"), ("e.txt", "tim"), ("d.sto", "sto")):
        (tmp_path / name).write_bytes(FARMER.with_suffix(f".{part}").read_bytes())
    (tmp_path / "m.smps").write_text(names)
    assert by_name(dwcore.read_model(tmp_path / "m.smps"), "cost") == by_name(dwcore.read_model(FARMER), "cost")
    assert not caplog.messages


@pytest.mark.parametrize("name", ["t.mps", "T.MPS.gz", "t", "t.gz", "t.txt", "t.cor.mps"])
def test_a_core_under_another_extension_is_solved_alone_with_a_warning(read, tmp_path, caplog, name):
    read(ONE + " B need 9\n")
    (tmp_path / name).write_text(CORE)
    assert dwcore.solve(tmp_path / name, log_file=tmp_path / "log").objective == pytest.approx(7)
    (warning,) = caplog.messages
    assert "without the SMPS scenarios beside it (t.sto, t.tim)" in warning
    assert warning in (tmp_path / "log").read_text()


@pytest.mark.parametrize(("row", "words"), [("need", "read with the SMPS scenarios"), ("neeed", "unknown row 'neeed'")])
def test_an_mps_file_without_a_rival_core_gets_the_scenarios_that_fit_it(read, tmp_path, caplog, row, words):
    whole = dwcore.solve(read(ONE + " B need 9\n")).objective
    (tmp_path / "t.cor").rename(tmp_path / "t.mps")
    (tmp_path / "t.sto").write_text((tmp_path / "t.sto").read_text().replace("B need", f"B {row}"))
    assert whole != pytest.approx(7)
    assert dwcore.solve(tmp_path / "t.mps").objective == pytest.approx(whole if row == "need" else 7)
    assert words in caplog.text


def many_values(entry):
    return "".join(f" {entry} {k} TWO 0.01\n" for k in range(100))


@pytest.mark.parametrize(
    ("stoch", "time", "message"),
    [
        (ONE, TIME.replace("ENDATA", " z mix THREE\nENDATA"), r"t\.tim: the model has 3 stages; only two-stage"),
        (ONE, TIME.replace("y need", "y mix"), "first-stage row 'need' holds the second-stage variable 'y'"),
        (ONE, TIME.replace("y need", "w need"), "line 4: unknown column 'w'"),
        ("INDEP DISCRETE\n" + "".join(map(many_values, ["B need", "B mix", "y obj"])), TIME, "1,000,000 scenarios"),
        ("INDEP NORMAL\n B need 1 TWO 2\n", TIME, "line 2: only DISCRETE"),
        ("INDEP DISCRETE\n B need 1 TWO 0.5\n", TIME, "the entry B need: the probabilities sum to 0.5"),
        (ONE + " B cap 11\n", TIME, "line 4: 'cap' belongs to the first stage"),
        (ONE + " UP BND x 1\n", TIME, "'x' belongs to the first stage"),
        (ONE + " yy need 1\n", TIME, "line 4: unknown column 'yy'"),
        (ONE + " R mix 1\n", TIME, "random ranges"),
        (ONE + " y need 1,5\n", TIME, "decimal point"),
        (ONE + " y need 1\n y need 2\n", TIME, "line 5: the entry has two values"),
        (ONE + " SC b c 0 TWO\n", TIME, "unknown parent scenario 'c'"),
        (ONE + "INDEP DISCRETE\n B need 1 TWO 1\n", TIME, "both SCENARIOS and INDEP"),
        ("", TIME, "no entries"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_be_read_is_refused_with_its_cause(read, stoch, time, message):
    with pytest.raises(dwcore.InputError, match=message):
        read(stoch, time)


def test_a_missing_or_mistaken_part_is_named(tmp_path):
    (tmp_path / "t.cor").write_text(CORE)
    (tmp_path / "t.mps").write_text(CORE)
    assert dwcore.read_model(tmp_path / "t.cor").row_names == dwcore.read_model(tmp_path / "t.mps").row_names
    (tmp_path / "t.sto").write_text("")
    with pytest.raises(dwcore.InputError, match=r"needs t\.tim beside it"):
        dwcore.solve(tmp_path / "t.cor")
    with pytest.raises(dwcore.InputError, match="give its core file"):
        dwcore.solve(FARMER.with_suffix(".sto"))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_scenarios_from_a_library_share_variables_by_name_and_get_their_values_back():
    pulp = pytest.importorskip("pulp")
    first = pulp.LpProblem("first", pulp.LpMaximize)
    order = pulp.LpVariable("order", 0)
    first += -order
    sold, scenarios = {}, {}
    for demand in (3, 8):
        sold[demand] = pulp.LpVariable("a_sale", 0, demand)
        scenarios[demand] = pulp.LpProblem("scenario", pulp.LpMaximize)
        scenarios[demand] += 3 * sold[demand] + 1
        scenarios[demand] += sold[demand] <= order
    result = dwcore.solve(dwcore.two_stage_model(first, scenarios, {8: 0.75, 3: 0.25}), threads=1)
    assert [order.value(), sold[3].value(), sold[8].value()] == pytest.approx([8, 3, 8])
    assert (result.objective, result.scenario_costs) == (pytest.approx(13.25), pytest.approx({"3": 10, "8": 25}))


def test_bad_scenarios_are_refused():
    part = dwcore.Model([1], [[1]])
    for arguments, message in (
        (([],), "at least one"),
        ((part,), "a list of models"),
        (([part], [0.5]), "sum to 0.5"),
        (([part, part], [1.5, -0.5]), "not between 0 and 1"),
        (([part], [0.5, 0.5]), "a number for each"),
        (([dwcore.Model([1], [[1]], maximize=True)],), "opposite sense"),
    ):
        with pytest.raises(dwcore.InputError, match=message):
            dwcore.two_stage_model(part, *arguments)
