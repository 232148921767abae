"""The benchmark runner tells right answers from wrong ones, and says where missing data is."""

import json
import math
import subprocess
import sys
from pathlib import Path

import pytest

import dwcore

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"
HEADER = "tier\tfamily\tname\trecipe\toptimum\n"
MODEL = "Minimize\n obj: x + 2 y\nSubject To\n need: x + y >= 3\nBounds\n x <= 2\nGenerals\n x y\nEnd\n"


@pytest.fixture(autouse=True)
def environment(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    monkeypatch.delenv("DWCORE_INSTANCES", raising=False)


def run(*arguments):
    return subprocess.run([sys.executable, BENCHMARKS / "run.py", *arguments], capture_output=True, text=True)


@pytest.mark.parametrize(
    ("status", "objective", "bound", "solution", "optimum", "fault"),
    [
        ("optimal", 4, 4, {"x": 2, "y": 1}, "4", None),
        ("time_limit", 6, 3, {"y": 3}, "4", None),
        ("optimal", 6, 6, {"y": 3}, "4", "the optimum is 4"),
        ("infeasible", None, None, None, "4", "the optimum is 4"),
        ("optimal", 4, 4, None, "infeasible", "the model is infeasible"),
        ("time_limit", 6, 5, {"y": 3}, "4", "the bounds exclude the optimum 4"),
        ("optimal", 2, 2, {"x": 2}, "", "a row is violated"),
        ("optimal", 3, 3, {"x": 3}, "", "a bound is violated"),
        ("optimal", 4.5, 4.5, {"x": 1.5, "y": 1.5}, "", "an integer variable is fractional"),
        ("optimal", 4, 4, {"y": 3}, "4", "the solution's objective is 6"),
        ("optimal", 4, 4, {"z": 1}, "4", "the model has no variable z"),
    ],
)
def test_answers_are_judged(tmp_path, status, objective, bound, solution, optimum, fault):
    from comparison.checks import find_fault
    from comparison.solvers import Answer

    model = tmp_path / "model.lp"
    model.write_text(MODEL)
    assert find_fault(Answer(status, objective, bound, solution=solution), model, optimum) == fault


def test_a_wrong_answer_counts_as_the_limit_in_the_mean():
    from comparison.instances import Instance
    from comparison.solvers import Answer
    from comparison.tables import Run, summary

    instance = Instance("", "bins", "a", [], "")
    runs = [Run(instance, "dwcore", Answer("optimal", seconds=1.5), fault) for fault in (None, "a row is violated")]
    assert f"| bins | 2 | 1, {math.sqrt(2 * 8) - 0.5:.2f} s |" in summary(runs, limit=7.5)


def test_the_sources_are_those_of_the_suites_files():
    from comparison.instances import SUITE_NAMES, SUITES, of_suite, read_table

    instances = [instance for suite in SUITE_NAMES for instance in of_suite(SUITES / f"{suite}.tsv")]
    credited = {row["file"] for row in read_table(SUITES / "sources.tsv") if row["repository"] and row["credit"]}
    assert credited == {name for instance in instances for name in instance.inputs()}


def test_a_missing_file_comes_with_its_source(tmp_path):
    process = run("suite", "--only", "t60", "--data", tmp_path)
    assert process.returncode == 2
    assert "binpack/Falkenauer_t60_00.txt: get it from https://github.com/mdelorme2/BPPLIB" in process.stderr


def test_a_claim_against_the_suites_optimum_fails_the_run(tmp_path):
    (tmp_path / "five.txt").write_text("5 10 4 4 5 5 5")  # 23 units need three bins of 10
    (tmp_path / "mine.tsv").write_text(HEADER + "core\tbins\tfive\tbinpack five.txt\t2\n")
    process = run(tmp_path / "mine.tsv", "--data", tmp_path, "--solvers", "dwcore,scip,highs")
    rows = [line for line in process.stdout.splitlines() if line.startswith("| five")]
    assert len(rows) == 3
    assert all("| optimal | 3 |" in row and row.endswith("| the optimum is 2 |") for row in rows)
    assert process.returncode == 1


def test_the_published_figures_are_those_that_were_measured():
    from measurements import pages

    for path, text in pages().items():
        assert path.read_text(encoding="utf-8") == text, "run benchmarks/measurements.py"


def test_a_suites_table_counts_faults_and_late_answers_as_unsolved(tmp_path):
    from comparison.instances import BenchmarkError
    from measurements import suite_table

    def saved(file, solver, *runs):
        records = [dict(zip(("name", "status", "seconds", "fault"), run, strict=True), solver=solver) for run in runs]
        (tmp_path / file).write_text("".join(f"{json.dumps(record)}\n" for record in records))
        return tmp_path / file

    files = [
        saved("default", "dwcore", ("a", "optimal", 3.5, None), ("b", "optimal", 1, "wrong")),
        saved("alone", "dwcore", ("a", "infeasible", 0.5, None), ("b", "optimal", 16, None)),
        saved("highs", "highs", ("a", "crash", None, "crash"), ("b", "time_limit", 15, None)),
    ]
    rows, note = suite_table(files, 15.5)
    assert [row[1:] for row in rows[1:]] == [
        ["1 of 2", "7.50 s", "`b`"],
        ["1 of 2", "3.50 s", "none"],
        ["0 of 2", "15.50 s", "`a`"],
    ]
    assert note.endswith("is 4.0, on `a`: 3.50 s against 0.50 s. Unsolved by default: `b`.")
    assert suite_table(files[:1], 15.5) == (rows[:2], "Unsolved by default: `b`.")
    saved("highs", "highs", ("a", "optimal", 1, None))
    with pytest.raises(BenchmarkError, match="has a run on b"):
        suite_table(files, 15.5)


@pytest.fixture
def spellings(monkeypatch):
    """The benchmark, with one small family."""
    import generators
    import spellings

    monkeypatch.setattr(spellings, "FAMILIES", {"small": lambda _: generators.assignment(3, 8)})
    return spellings


def test_spellings_leaves_out_rewrites_that_change_nothing(spellings, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["spellings.py", "--only", "small (slacks|linking-copies)$"])
    assert spellings.main() == 0
    lines = capsys.readouterr().out.splitlines()
    assert [line.split(" | ")[1] for line in lines if line.startswith("| small")] == ["slacks"]


def test_spellings_tells_cliffs_and_wrong_answers(spellings):
    plain, options = spellings.plain_model("small"), {"detect": False, "no_race": True}
    assert spellings.measure(plain, plain, math.inf, options)[1] == ""
    assert spellings.measure(plain, plain, 0.0, options)[1] == "cliff"
    for constant in (-1, 1):
        assert spellings.measure(plain, plain.changed(constant=constant), math.inf, options)[1] == "WRONG"


def test_a_saved_spelling_has_the_optimum(spellings, monkeypatch, tmp_path):
    way = "complemented+negated-rows+negated-objective"
    monkeypatch.setattr("sys.argv", ["spellings.py", "--only", "complemented.negated", "--write", str(tmp_path)])
    spellings.main()
    result = dwcore.solve(tmp_path / f"small_{way}.mps", tmp_path / f"small_{way}.dec")
    assert result.objective == pytest.approx(-spellings.plain_model("small").least)
    assert len(result.blocks) == 3


def test_the_table_of_spellings_names_the_slowest_and_the_unsolved(tmp_path):
    from measurements import rewritten_table

    runs = [("bins-plain", "optimal", 0.1), ("bins-split", "optimal", 0.3), ("bins-soft", "time_limit", 2.0)]
    files = [tmp_path / "given", tmp_path / "detected"]
    for file, own in zip(files, (runs, runs[:2]), strict=True):
        records = ({"name": n, "status": s, "seconds": t, "fault": "", "solver": "dwcore"} for n, s, t in own)
        file.write_text("".join(f"{json.dumps(record)}\n" for record in records))
    rows, note = rewritten_table(files, 10)
    assert rows[1][2:] == ["0.10 s", "10.00 s, soft", "0.10 s", "0.30 s, split"] and "`bins-soft`" in note
