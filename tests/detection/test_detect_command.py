import argparse
import html
import json
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pytest
from detection import planted

from dwcore.cli import detect as command
from dwcore.detection.detect import detect
from dwcore.io.load import load
from dwcore.model.errors import InputError
from dwcore.report.matrix import plot_matrix

PACKING = """Minimize
 obj: y1 + y2 + 9 spare
Subject To
 cap1: 3 a1 + 4 b1 + 5 c1 - 8 y1 <= 0
 cap2: 3 a2 + 4 b2 + 5 c2 - 8 y2 <= 0
 a: a1 + a2 + spare = 1
 b: b1 + b2 = 1
 c: c1 + c2 = 1
Binaries
 a1 a2 b1 b2 c1 c2 y1 y2 spare
End
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "packing.lp").write_text(PACKING)
    (tmp_path / "single.lp").write_text("Maximize\n obj: x + y\nSubject To\n r: 2 x + 3 y <= 4\nGenerals\n x y\nEnd\n")
    return tmp_path


def run(line):
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    return command.run(parser.parse_args(line.split()))


def test_the_files_account_for_every_row_and_variable(folder, capsys):
    assert run("packing.lp --write out.dec --json out.json --plot out.PNG") == 0
    assert "knapsack" in capsys.readouterr().out
    assert json.loads((folder / "out.json").read_text())["decomposition"] == {
        "classes": [{"copies": 2, "rows": 1, "variables": 4, "pricer": "knapsack"}],
        "blocks": [{"rows": [f"cap{k}"], "variables": [f"{v}{k}" for v in "yabc"]} for k in (1, 2)],
        "master_rows": ["a", "b", "c"],
        "linking_variables": [],
        "master_variables": ["spare"],
    }
    assert load("packing.lp", "out.dec").partition.row_block.tolist() == [0, 1, -1, -1, -1]
    assert (folder / "out.PNG").read_bytes().startswith(b"\x89PNG")


def test_an_incomplete_block_file_is_completed(folder):
    (folder / "part.dec").write_text("INCOMPLETE 1\nNBLOCKS 1\nBLOCK 1\ncap2\n")
    assert detect("packing.lp", "part.dec").best.partition.row_block.tolist() == [1, 0, -1, -1, -1]


def test_without_blocks_nothing_poses_as_a_block_file(folder, capsys):
    assert run("single.lp") == 0
    assert run("single.lp --write out.dec --json out.json") == 1
    assert "out.dec not written" in capsys.readouterr().err
    assert not (folder / "out.dec").exists()
    assert json.loads((folder / "out.json").read_text())["decompose"] is False


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--json nowhere/out.json", "nowhere"),
        ("--plot out.doc", "must end in"),
        ("--write ./packing.lp", "overwrite"),
        ("--json out.dec --write out.dec", "overwrite"),
        ("--plot out.png", r"dwcore\[plot\]"),
    ],
)
def test_outputs_are_checked_before_the_work(folder, capsys, monkeypatch, options, message):
    if "png" in options:
        monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(InputError, match=message):
        run(f"packing.lp {options}")
    assert capsys.readouterr().out == ""
    assert (folder / "packing.lp").read_text() == PACKING


def test_the_command_imports_no_numpy_for_its_help():
    code = "import sys, dwcore.cli.detect; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_names_stay_text(tmp_path):
    name = "<script>&amp;$\\frac$\x1b[2J"
    detection = detect(planted.assignment(name=name)[0])
    for shown in (detection, detection.best):
        parser, texts = HTMLParser(), []
        parser.handle_data = texts.append
        parser.feed(shown._repr_html_())
        assert texts[0].startswith(name.replace("\x1b", r"\x1b"))
    assert "\x1b" not in str(detection)
    assert plot_matrix(detection.best, tmp_path / "plot.svg").axes[0].get_title().startswith(name[:-4])


def test_the_plot_restores_the_order_of_a_shuffled_model():
    model = planted.shuffled(*planted.two_stage())[0]
    image = plot_matrix(detect(model).candidates[0]).axes[0].images[0].get_array()
    assert np.array_equal(image[:, :, 3] > 0, planted.two_stage()[0].matrix.toarray() != 0)


@pytest.mark.parametrize("name", ["TEST0055", "gap8_4.txt", "p2050-1.txt"])
def test_published_block_files_are_rediscovered(instances, name):
    loaded = load(instances / "mip" / f"{name}.lp.gz", instances / "mip" / f"{name}.dec")
    model, row_block = planted.shuffled(loaded.model, loaded.partition.row_block)
    assert planted.blocks_of(detect(model).best.partition.row_block) == planted.blocks_of(row_block)


@pytest.mark.parametrize(
    ("names", "families"),
    [
        ([f"item_{k}_{k % 2}" for k in range(11)] + ["budget2"], "11 rows item_*, 1 row budget2"),
        ([f"a[{k},x]" for k in range(4)] + [f"day{k}_min" for k in range(8)], "8 rows day*_min, 4 rows a*"),
        (list("abcdefghijkl"), ", ".join(f"1 row {name}" for name in "abcdefgh") + ", 4 other rows"),
        ([f"<i>\x1b{k}" for k in range(12)], "12 rows <i>\\x1b*"),
    ],
)
def test_the_masters_rows_are_named_by_family(names, families):
    detection = detect(planted.assignment(row_names=[f"agent{k}" for k in range(4)] + names)[0])
    assert f"master of candidate 1 has {families}\n" in str(detection)
    assert f"has {html.escape(families)}</p>" in detection._repr_html_()
