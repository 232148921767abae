import argparse
import json
import math
from pathlib import Path

import numpy as np
import pytest

from dwcore import InputError, Status
from dwcore.cli import application


def parse(line):
    parser = argparse.ArgumentParser()
    parser.add_argument("file")
    parser.add_argument("--routes")
    application.add_arguments(parser)
    return parser.parse_args(line.split())


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("m.lp --json m.lp", "--json would overwrite an input"),
        ("m.lp --json a --routes a", "--routes would overwrite the file of --json"),
        ("m.lp --plot a.txt", "must end in"),
    ],
)
def test_outputs_are_checked(folder, line, cause):
    application.check_outputs(parse("m.lp --json m.dec --plot a.png --routes b"), "routes")
    with pytest.raises(InputError, match=cause):
        application.check_outputs(parse(line), "routes")


def test_json_is_strict(folder):
    given = {"s": Status.OPTIMAL, "b": -math.inf, "x": np.array([1.5, np.nan]), "m": {np.int64(3): {2, 1}}}
    application.write_json("a.json", given)
    assert json.loads(Path("a.json").read_text()) == {"s": "optimal", "b": None, "x": [1.5, None], "m": {"3": [1, 2]}}


def test_summary(capsys):
    facts = {"status": Status.TIME_LIMIT, "name": "a\x1bb", "cost": 12.0, "bound": None, "gap": 0.125, "seconds": 1.5}
    application.print_summary(parse("m --quiet"), facts)
    application.print_summary(parse("m"), facts)
    expected = "status time_limit name a\\x1bb cost 12 bound - gap 12.50% time 1.50 s"
    assert capsys.readouterr().out.split() == expected.split()


@pytest.mark.parametrize(("nodes", "shown"), [(0, "-"), (1, "7")])
def test_an_unfinished_root_has_no_bound(capsys, nodes, shown):
    application.print_summary(parse("m"), {"status": Status.TIME_LIMIT, "nodes": nodes, "root bound": 7.0})
    assert capsys.readouterr().out.split()[-1] == shown
