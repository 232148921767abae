import json
from pathlib import Path

import pytest

from dwcore import InputError
from dwcore.apps.coloring import read_dimacs
from dwcore.cli.main import main

EXAMPLE = Path(__file__).parents[2] / "examples" / "groetzsch.col"


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "g.col").write_bytes(text.encode(encoding))
    return read_dimacs(tmp_path / "g.col")


@pytest.mark.parametrize(
    ("text", "notes"),
    [
        ("c one\np edge 4 2\ne 1 2\nc two\n\ne 2 3", []),
        ("P COL 4 4\r\n E\t1  2 \r\ne 2 1\r\ne 3 2\r\ne 2 3\r\n", []),
        ("c---\np edges 4 4\nn 1 7\ne 1 2 5\ne 2 3 # last\n", ["edges are ignored", "vertices are ignored"]),
        ("p edge 4\ne 1 2 c first\ne 2 3\n", []),
        ("p edge 4 9\ne 1 2\ne 2 3\n", ["announces 9 edges, but 2 are listed"]),
        ("p edge 4 3\ne 1 2\ne 4 4\ne 2 3\n", ["loops are ignored; it has 1"]),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_files_as_they_come(tmp_path, text, notes, encoding):
    graph = read(tmp_path, text, encoding)
    assert (list(graph), list(graph.edges)) == ([1, 2, 3, 4], [(1, 2), (2, 3)])
    assert all(found.endswith(note) for found, note in zip(graph.graph["notes"], notes, strict=True))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("c nothing\n", "is missing"),
        ("e 1 2\n", "line 1: an edge comes before"),
        ("p cnf 3 1\n", "line 1: expected 'p edge"),
        ("p edge 99999999999 1\n", "line 1: more than 1,000,000"),
        ("p edge 3 1\np edge 3 1\n", "line 2: a second"),
        ("p edge 3 1\ne 0 1\n", "line 2: vertex 0 is outside 1 to 3"),
        ("p edge 3 1\ne 1 4\n", "line 2: vertex 4"),
        ("p edge 3 1\ne 1\n", "line 2: expected 'e VERTEX VERTEX'"),
        ("p edge 3 2\ne 1 2 e 2 3\n", "line 2: expected 'e VERTEX VERTEX'"),
        ("p edge 3 1\ne 1 2.5\n", "line 2: expected a whole number, not '2.5'"),
        ("p edge 3 1\n1 2\n", "line 2: a line must start"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=f"g.col.*{message}"):
        read(tmp_path, text)


def test_the_command_writes_json_and_a_plot(tmp_path, capsys):
    outputs = ["--json", str(tmp_path / "out.json"), "--plot", str(tmp_path / "out.svg")]
    assert main(["color", str(EXAMPLE), "--quiet", "--time-limit", "100", "--method", "wide", *outputs]) == 0
    assert capsys.readouterr().out == ""
    result = json.loads((tmp_path / "out.json").read_text())
    assert (result["status"], result["objective"], result["bound"]) == ("optimal", 4, 4)
    assert result["nodes"] > 1 and result["seconds"] > 0
    assert all(result["solution"][str(u)] != result["solution"][str(v)] for u, v in read_dimacs(EXAMPLE).edges)
    assert "4 colours (optimal)" in (tmp_path / "out.svg").read_text()


def test_the_command_shows_progress_and_errors(tmp_path, capsys):
    assert main(["color", str(EXAMPLE)]) == 0
    shown = capsys.readouterr().out
    assert shown.index("A clique of 2") < shown.index("Tabu search") < shown.rindex("optimal")
    assert main(["color", str(tmp_path / "none.col")]) == 2
    assert "no such file" in capsys.readouterr().err


def test_long_runs_of_edges_keep_their_lines(tmp_path):
    path, edges = tmp_path / "a.col", "".join(f"e {k} {k + 1}\n" for k in range(1, 50))
    path.write_text(f"p edge 50 49\n{edges}")
    assert list(read_dimacs(path).edges) == [(k, k + 1) for k in range(1, 50)]
    path.write_text(f"p edge 50 49\n{edges}c more\n{edges}e 1 51\n")
    with pytest.raises(InputError, match="line 101: vertex 51"):
        read_dimacs(path)
