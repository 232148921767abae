"""Plug-ins arrive as objects, classes, entry points and `file.py:Class`."""

import dataclasses
import json
import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import dwcore
from dwcore.cli.main import main
from dwcore.engine import registry

SOURCE = """
from dwcore.plugins import *

class Rule(BranchingRule):
    def branch(self, node):
        for j in node.fractional_variables:
            yield Branching([Child(Bound(j, "<=", 0)), Child(Bound(j, ">=", 1))])

class Cuts(Separator):
    def separate(self, node):
        return []

class Guess(Heuristic):
    def search(self, node):
        yield {}

class Nothing(Pricer):
    def price(self, problem):
        return None

class Printer(Observer):
    def observe(self, event):
        print("observed")
"""
KINDS = {
    "branching": ("Rule", "rules", "dwcore.branching"),
    "cuts": ("Cuts", "separators", "dwcore.separators"),
    "heuristics": ("Guess", "heuristics", "dwcore.heuristics"),
    "pricers": ("Nothing", "pricers", "dwcore.pricers"),
    "observers": ("Printer", None, "dwcore.observers"),
}
EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def source(tmp_path):
    (tmp_path / "mine.py").write_text(SOURCE)
    return tmp_path / "mine.py"


@pytest.mark.parametrize("way", ["object", "class", "file"])
@pytest.mark.parametrize("option", KINDS)
def test_objects_classes_and_files(option, way, source, run, optimum, capsys):
    name, group, _ = KINDS[option]
    plugin = runpy.run_path(str(source))[name]
    result = run(**{option: {"object": plugin(), "class": plugin, "file": f"{source}:{name}"}[way]})
    assert result.objective == optimum
    assert getattr(result.statistics, group)[name].calls if group else "observed" in capsys.readouterr().out


def test_entry_points_of_another_distribution(source, bins, optimum, tmp_path):
    info = tmp_path / "mine-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("".join(f"[{g}]\nmine = mine:{name}\n" for name, _, g in KINDS.values()))
    model = bins[0]
    script = f"""
import dwcore
from dwcore.engine import registry
model = dwcore.Model({model.cost.tolist()}, {model.matrix.toarray().tolist()}, row_upper={model.row_upper.tolist()},
                     upper=1, integer=True)
result = dwcore.solve(model, dwcore.Decomposition(constraints=[[0], [1]]), **dict.fromkeys({list(KINDS)}, "mine"))
s = result.statistics
print(result.objective, *(name for group in (s.rules, s.separators, s.heuristics, s.pricers) for name in group))
"""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True)
    assert {str(optimum), "observed", "Rule", "Cuts", "Guess", "Nothing"} <= set(done.stdout.split())


def test_the_command_takes_the_example_rule(tmp_path):
    model = [str(EXAMPLES / "cutting_stock.lp"), "--dec", str(EXAMPLES / "cutting_stock.dec")]
    rule = ["--branching", f"{EXAMPLES / 'custom_rule.py'}:Apart", "--heuristics", "off", "--cuts", "off"]
    assert main(["solve", *model, *rule, "--quiet", "--json", str(tmp_path / "result.json")]) == 0
    result = json.loads((tmp_path / "result.json").read_text())
    assert result["objective"] == dwcore.solve(model[0], dwcore.Decomposition()).objective
    assert result["statistics"]["rules"]["Apart"]["found"]


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ("{}:Rul", "did you mean 'Rule'"),
        ("{}:Cuts", r"has no method branch\(\)"),
        ("{}:BranchingRule", r"has no method branch\(\)"),
        ("{}x:Rule", "no such file"),
        ("orignal", "did you mean 'original'"),
    ],
)
def test_bad_references(reference, message, source, run):
    with pytest.raises(dwcore.InputError, match=message):
        run(branching=reference.format(source))


def test_stale_metadata_are_named_as_the_cause():
    newer = dataclasses.replace(registry.RULES, automatic=("from-a-later-version",))
    with pytest.raises(dwcore.InputError, match="metadata are older than its code"):
        registry.plugins(newer, "auto")
