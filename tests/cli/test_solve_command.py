import argparse
import json
import re
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import highspy
import pytest

from dwcore.cli import solve
from dwcore.engine.options import CHOICES, Options

SOLVE = "solve m.lp --dec m.dec"
FILES = {
    "--solution": "a.sol",
    "--json": "a.json",
    "--write-master": "a.lp",
    "--report": "a.html",
    "--plot-bounds": "b.svg",
    "--plot-tree": "t.pdf",
    "--plot-matrix": "m.png",
}


def parser():
    made = argparse.ArgumentParser()
    solve.add_arguments(made)
    return made


def test_the_example_is_solved_to_the_optimum_of_highs(command):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel("m.lp")
    highs.run()
    code, out, err = command(SOLVE)
    assert (code, err) == (0, "")
    assert out.startswith("Blocks from m.dec: 12 blocks, 6 master rows.")
    for line in ("status +optimal", f"objective +{highs.getObjectiveValue():g}", "method +branch-and-price"):
        assert re.search(f"^{line}$", out, re.MULTILINE)
    assert re.search(r"^pricer +knapsack +\d+ +\d+\.\d+ +\d+ columns?$", out, re.MULTILINE)


def test_a_quiet_solve_prints_nothing_and_imports_no_display_library(folder):
    words = f"{SOLVE} --quiet --json a.json --solution a.sol".split()
    loaded = "{'rich', 'matplotlib'} & set(sys.modules)"
    code = f"import sys; from dwcore.cli.main import main; print(main({words}), {loaded})"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "0 set()\n"


@pytest.mark.parametrize(("extra", "status"), [("", "optimal"), ("--time-limit 0", "time_limit")])
def test_every_file_is_written(command, folder, extra, status):
    before = {path.name for path in folder.iterdir()}
    assert command(f"{SOLVE} --quiet {extra} {' '.join(map(' '.join, FILES.items()))}") == (0, "", "")
    assert {path.name for path in folder.iterdir() if path.stat().st_size} == before | set(FILES.values())
    assert json.loads(Path("a.json").read_text())["status"] == status


def test_ctrl_c_in_the_solve_still_writes_the_files(command):
    Path("mine.py").write_text(
        "import signal\nclass Mine:\n    sent = False\n    def observe(self, event):\n"
        "        if event.objective and not self.sent:\n"
        "            self.sent = True\n            signal.raise_signal(signal.SIGINT)\n"
    )
    command(f"{SOLVE} --solution first")
    assert command(f"{SOLVE} --start first --observer mine.py:Mine --json a.json --solution a.sol")[0] == 0
    assert json.loads(Path("a.json").read_text())["status"] == "interrupted"
    assert Path("a.sol").read_text().startswith("solution status: user interrupt\nobjective value: 10")


@pytest.mark.parametrize("option", ["--solution", "--json"])
def test_a_written_solution_starts_the_next_solve(command, option):
    command(f"{SOLVE} {option} first")
    assert command(f"{SOLVE} --start first --node-limit 0 --heuristics off --json next")[0] == 0
    assert json.loads(Path("next").read_text())["objective"] == 10


@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        ("--json nowhere/a.json", "its folder does not exist"),
        ("--report .", "a folder"),
        ("--write-master ./m.lp", "--write-master would overwrite an input"),
        ("--solution link", "--solution would overwrite an input"),
        ("--start old --solution old", "would overwrite an input"),
        ("--resume old --json old", "would overwrite an input"),
        ("--observer old:Mine --json old", "would overwrite an input"),
        ("--solution a --json ./a", "--json would overwrite the file of --solution"),
        ("--checkpoint a --json a", "--checkpoint would overwrite the file of --json"),
        ("--checkpoint m.lp", "would overwrite an input"),
        ("--plot-tree tree.doc", "must end in"),
    ],
)
def test_outputs_are_refused_before_the_solve(command, folder, extra, cause):
    Path("old").write_text("kept")
    Path("link").symlink_to("m.dec")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    code, out, err = command(f"{SOLVE} {extra}")
    assert (code, out) == (2, "")
    assert cause in err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_file_that_fails_late_does_not_cost_the_others(command):
    Path("gone").mkdir()
    Path("mine.py").write_text("import os\nos.rmdir('gone')\nclass Mine:\n    def observe(self, event): ...\n")
    code, _, err = command(f"{SOLVE} --observer mine.py:Mine --solution gone/a.sol --json a.json")
    assert code == 2 and "gone/a.sol" in err
    assert json.loads(Path("a.json").read_text())["objective"] == 10


def test_without_matplotlib_a_plot_is_refused_and_a_report_says_so(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    code, out, err = command(f"{SOLVE} --plot-bounds b.png")
    assert (code, out) == (2, "") and "need matplotlib" in err
    assert command(f"{SOLVE} --report a.html")[0] == 0
    assert "need matplotlib" in Path("a.html").read_text()


@pytest.mark.parametrize(
    ("extra", "options"),
    [
        ("", {}),
        ("--contour 3,1 --no-race", {"contour": (3, 1), "race": False}),
        ("--contour positive --root-only", {"contour": "positive", "root_only": True}),
        ("--cuts cover,clique --cuts mod-k", {"cuts": ["cover", "clique", "mod-k"]}),
        ("--pricer a --pricer b.py:B --heuristics off", {"pricers": ["a", "b.py:B"], "heuristics": ["off"]}),
        ("--memory-limit 500 --no-fixing --seed 0", {"memory_limit": 500, "fixing": False, "seed": 0}),
        ("--checkpoint c --resume c --cluster local:2", {"checkpoint": "c", "resume": "c", "cluster": "local:2"}),
    ],
)
def test_only_the_given_options_are_passed(command, monkeypatch, extra, options):
    calls = []
    monkeypatch.setattr("dwcore.solver.solve.solve", lambda *files, **given: calls.append((files, given)))
    assert command(f"{SOLVE} --quiet {extra}") == (0, "", "")
    assert calls == [(("m.lp", "m.dec"), options)]


def test_functions_are_loaded_from_files(command):
    Path("mine.py").write_text(
        "def halves(model):\n    yield [-1] * 6 + [0] * 6 + [1] * 6\n"
        "def two(candidate):\n    return -abs(candidate.partition.blocks - 2)\n"
    )
    code, out, _ = command("solve m.lp --detector mine.py:halves --score mine.py:two --node-limit 0 --heuristics off")
    assert code == 0 and out.startswith("Blocks from detection: 2 blocks")


def test_every_option_has_a_flag_and_every_flag_is_documented():
    python_only = {"verbose", "graphs", "graph_management"}
    assert {field.name for field in fields(Options)} - python_only <= vars(parser().parse_args(["m"])).keys()
    text = parser().format_help()
    manual = (Path(__file__).parents[2] / "docs" / "cli.md").read_text()
    assert {flag for flag in re.findall(r"--[a-z-]{3,}", text) if flag not in manual} <= {"--help"}
    assert all(choice in text for choices in CHOICES.values() for choice in choices)
