import json
from types import SimpleNamespace

import numpy as np
import pytest

from dwcore import InputError
from dwcore.apps.learning import learn
from dwcore.apps.learning.spreadsheet import read_table
from dwcore.cli.main import main

NAMES = ["size", "wéight", "age"]
VALUES = np.array([[1.5, 2.25, 3], [-2, 4.5, 1], [1234.5, 1, 7], [4, 8.75, 2], [5.5, -3, 9], [0.25, 6, 4]])


def text(delimiter=",", mark=".", header=True, lead=lambda row: []):
    rows = [[f"{value:g}".replace(".", mark) for value in row] for row in VALUES]
    return "".join(delimiter.join([*lead(k), *row]) + "\n" for k, row in enumerate([NAMES] * header + rows))


def saved(tmp_path, content, name="data.csv"):
    (path := tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize(
    "content",
    [
        text(),
        text(", "),
        text("\t"),
        text("   "),
        text("|"),
        text(";"),
        text(";", ","),
        text("\t", ","),
        text(" ", ","),
        text(";", ",").replace("1234,5", "1.234,5"),
        text().replace("1234.5", '"1,234.5"'),
        "\n".join(f'"{line}"' for line in text('","', ",").splitlines()),
        text().encode("utf-8-sig"),
        text("\t").replace("\n", "\r\n").encode("utf-16"),
        text(";", ",").encode("cp1252"),
        "sep=;\n" + text(";", ","),
        "Survey of 2024, second run\n\n" + text(),
        "Our survey data\n" + text(" "),
        "Survey;;\n;;\n" + text(";", ",").replace("\n", "\n;;\n"),
        "# a remark\n" + text() + "# another\n",
        "# " + text(" "),
        f"```csv\n{text()}```\n",
        text().replace("\n", ",,\n"),
        text(lead=lambda row: [str(row - 1) if row else ""]),
        text(" ", lead=lambda row: [f'"row {row}"'] if row else []),
    ],
)
def test_tables_as_they_are_saved(tmp_path, content):
    table = read_table(saved(tmp_path, content))
    assert table.names == NAMES
    assert table.values.tolist() == VALUES.tolist()


@pytest.mark.parametrize("form", [(",", "."), (" ", "."), (";", ","), ("\t", ",")])
def test_tables_without_a_header(tmp_path, form):
    table = read_table(saved(tmp_path, text(*form, header=False)))
    assert (table.names, table.values.tolist()) == (["V1", "V2", "V3"], VALUES.tolist())


def test_numbered_columns_are_not_data(tmp_path):
    table = read_table(saved(tmp_path, ",0,1\n0,1.5,2.5\n1,3.0,1.0\n2,4.0,8.0\n"))
    assert (table.names, table.values.tolist()) == (["0", "1"], [[1.5, 2.5], [3, 1], [4, 8]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text().replace("4.5,1\n", ",1\n"), "line 3: column 'wéight' has a missing value"),
        (text().replace("2.25", "NA"), "line 2: column 'wéight' has a missing value"),
        (text().replace("1.5,2.25", ","), "line 2: column 'size' has a missing value"),
        (text(header=False).replace("2.25", ""), "line 1: column 'V2' has a missing value"),
        (text(header=False).replace("2.25", "x"), "line 1: column 'V2' has the text 'x'"),
        (text().replace("8.75", "nan"), "line 5: column 'wéight' has a missing value"),
        (text().replace("8.75", "inf"), "line 5: column 'wéight' has the text 'inf'"),
        (text(" ").replace("8.75 2", "8.75"), "line 5: 3 cells expected, 2 found; 'age'"),
        (text().replace("8.75", "8,75"), "line 5: 3 cells expected, 4 found"),
        (text(";").replace("8.75", "8,75"), "line 5: column 'wéight' has '8,75'"),
        (text(lead=lambda row: ["red" if row else "colour"]), "line 2: column 'colour' has the text 'red'"),
        (text(lead=lambda row: ["0.1" if row else "flat"]), "column 'flat' is constant"),
        (
            text(lead=lambda row: [f"{VALUES[row - 1] @ [1, 0, 2]}" if row else "sum"]),
            "'age' is collinear with 'sum', 'size';",
        ),
        (text().replace("1.5,", "#DIV/0!,"), "line 2: column 'size' has the text '#DIV/0!'"),
        (text().replace("5.5,", "#WERT!,"), "line 6: column 'size' has the text '#WERT!'"),
        (text().replace("age\n", "age\ncm,kg,years\n"), "line 2: a second row of names or units"),
        (text().replace("age", "size"), "columns 1 and 3 are both named 'size'"),
        ("a;b\n1,234;5\n2,345;7\n3;1\n", "line 2: column 'a' has '1,234', which may be thousands or decimals"),
        ("a,b\n1,2\n3,5\n", "need at least 3 rows"),
        ("a,b\n", "no numbers"),
        ("a,b\nyes,no\n", "column 'a' has the text 'yes'"),
    ],
)
def test_faults_in_tables_are_named(tmp_path, content, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read_table(saved(tmp_path, content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("two\n", "line 1: .* number of variables"),
        ("2\na 1\n-1 0\n", "ends after 1 of its 2"),
        ("1\na 2\n-1 0\n", "line 2: the file ends before"),
        ("1\na 1\n-1 0\n-2 0\n", "line 4: the file goes on"),
        ("1\na 1\n-1,5 0\n", "line 3: .*decimal point"),
        ("1\na 1\n-1 1 b\n", "line 3: the parent 'b' is not a variable"),
        ("1\na 1\n-1 1 a\n", "line 3: 'a' is its own parent"),
        ("1\na 2\n-1 0\n-2 0\n", "line 4: .*another score"),
        ("2\na 1\n-1 1 b\nb 1\n-1 1 a\n", "each of 'a', 'b' needs a parent among them"),
    ],
)
def test_faults_in_scores_are_named(tmp_path, content, message):
    with pytest.raises(InputError, match=f"scores.jkl.*{message}"):
        learn(saved(tmp_path, content, "scores.jkl"))


def test_arrays_frames_and_mappings_give_the_same_network():
    frame = SimpleNamespace(columns=NAMES, to_numpy=lambda: VALUES.astype(object))
    named = [frame, dict(zip(NAMES, VALUES.T, strict=True)), np.rec.fromarrays(VALUES.T, names=NAMES)]
    graphs = [learn(data) for data in (VALUES, VALUES.tolist(), *named)]
    assert [list(graph) for graph in graphs] == [[0, 1, 2]] * 2 + [NAMES] * 3
    assert [graph.graph["objective"] for graph in graphs] == pytest.approx([graphs[0].graph["objective"]] * 5)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ({"a": [1, None, 3], "b": [1, 2, 4]}, {}, "column 'a' has a missing value in row 2"),
        ({"a": [1, 2, 3], "b": [1, "x", 4]}, {}, "column 'b' has the text 'x' in row 2"),
        (np.ma.masked_equal(VALUES, 7), {}, "column '2' has a missing value in row 3"),
        ([[1, 2], [3]], {}, "equally long"),
        (VALUES, {"penalty": -1}, "penalty must be"),
        (VALUES, {"time_limit": float("nan")}, "time limit must be"),
        (VALUES, {"max_parents": 1.5}, "parent limit must be"),
        (VALUES, {"required": [(0, 1), (1, 0)]}, "cycle '0' -> '1' -> '0'"),
        (VALUES, {"required": [(0, 1)], "forbidden": [(0, 1)]}, "both required and forbidden"),
        (VALUES, {"required": [(0, 1)], "max_parents": 0}, "more required parents"),
        (VALUES, {"forbidden": [(0, 5)]}, "'5', which is not a variable"),
    ],
)
def test_faults_in_arguments_are_named(data, options, message):
    with pytest.raises(InputError, match=message):
        learn(data, **options)


def test_the_command(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    path, report, picture = saved(tmp_path, text()), tmp_path / "out.json", tmp_path / "out.svg"
    rules = ["--require", "age", "size", "--forbid", "age", "wéight", "--max-parents", "1", "--penalty", "50"]
    assert main(["learn", str(path), *rules, "--json", str(report), "--plot", str(picture)]) == 0
    assert "size <- age" in capsys.readouterr().out
    facts = json.loads(report.read_text())
    assert facts.keys() >= {"status", "objective", "bound", "root_bound", "nodes", "seconds"}
    assert facts["solution"] == {"size": ["age"], "wéight": [], "age": []}
    assert "<svg" in picture.read_text()
    assert main(["learn", str(path), "--quiet"]) == 0
    assert capsys.readouterr().out == ""


CODES = np.random.default_rng(0).integers(0, [2, 3, 2], (40, 3))


@pytest.mark.parametrize(
    ("head", "cells", "line"),
    [
        ("0 1 2\n2 3 2\n", CODES, 2),
        ("A B C\n2 3 2\n", CODES, 2),
        ("2 3 2\n", CODES, 1),
        ("# a survey\nA B C\n2 4 2\n", CODES, 3),
        ("3\nA B C\n2 3 2\n40\n", CODES, 3),
        ("1 2 3\n2 3 2\n", CODES + 1, 2),
        ("A B C\n2 3 2\n", np.array(["no", "yes", "maybe"])[CODES], 2),
    ],
)
@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_discrete_data_with_a_line_of_arities_is_refused(tmp_path, head, cells, line, delimiter):
    content = head + "".join(" ".join(map(str, row)) + "\n" for row in cells)
    with pytest.raises(InputError, match=rf"data\.dat, line {line}: these are the arities of discrete variables"):
        learn(saved(tmp_path, content.replace(" ", delimiter), "data.dat"))


@pytest.mark.parametrize(("first", "cells"), [([2, 3, 2], CODES + 1), ([9, 9, 9], CODES), ([2, 3, 2], CODES + 0.5)])
def test_a_first_observation_of_whole_numbers_is_kept(tmp_path, first, cells):
    content = "A B C\n" + "".join(" ".join(map(str, row)) + "\n" for row in [first, *cells])
    assert read_table(saved(tmp_path, content)).values.tolist() == [first, *cells.tolist()]
