"""What a solve says after a limit."""

import argparse
import math
import re
from dataclasses import fields, replace
from pathlib import Path

import pytest
from generated import assignment, write

import dwcore
from dwcore.cli import solve
from dwcore.cli.main import main
from dwcore.engine.options import Options
from dwcore.report import advice as module
from dwcore.report.advice import advice
from dwcore.runtime.statistics import Statistics, Tally

HARD = assignment(4, 20, 4)
UNDECOMPOSED = dwcore.Decomposition(constraints=[])


@pytest.fixture(scope="module")
def stopped():
    result = dwcore.solve(*HARD, node_limit=1, cuts="off")
    assert result.status == "node_limit"
    return result


def spent(result, **tallies):
    """The result, had it taken ten seconds."""
    return replace(result, seconds=10.0, statistics=Statistics(**tallies))


@pytest.mark.parametrize(
    ("tallies", "where", "remedy"),
    [
        *(
            ({"pricers": {name: Tally(1, 8)}}, f"(80%, most in {name})", "General")
            for name in ("small MIP", "mip", "lp")
        ),
        ({"pricers": {"knapsack": Tally(1, 8), "mip": Tally(1, 1)}}, "(90%, most in knapsack)", "heuristic columns"),
        ({"lp": Tally(1, 7), "pricers": {"mip": Tally(1, 2)}}, "master LP (70%), pricing", "fewer rows"),
        ({"strong_branching": Tally(1, 9), "lp": Tally(1, 8)}, "strong branching (90%)", "--strong-branching off"),
        ({"stages": {"undecomposed": Tally(1, 5)}}, "undecomposed solve (50%)", "--no-race"),
        ({"stages": {"undecomposed": Tally(1, 9)}}, "undecomposed solve (90%)", "is behind"),
        ({"stages": {"detection": Tally(1, 6)}}, "detection (60%)", "detect --write"),
    ],
)
def test_the_remedy_suits_where_the_time_went(stopped, tallies, where, remedy):
    lines = advice(spent(stopped, **tallies))
    assert len(lines) == 3 and where in lines[0] and remedy in lines[1]


def test_the_suggested_gap_ends_the_solve(stopped):
    gap = float(re.search(r"gap=([\d.]+)", advice(stopped)[-1])[1])
    assert stopped.gap <= gap < stopped.gap + 1e-4
    assert dwcore.solve(*HARD, node_limit=2, cuts="off", gap=gap).status == "gap_limit"


def test_the_advice_follows_how_far_the_solve_got(stopped):
    assert "root is unfinished, and no solution" in advice(dwcore.solve(*HARD, node_limit=0, heuristics="off"))[-1]
    assert "--search depth" in advice(replace(stopped, status=dwcore.Status.MEMORY_LIMIT, nodes=900))[1]
    assert "had not begun" in advice(replace(stopped, _master=None))[-1]
    compact = dwcore.solve(HARD[0], UNDECOMPOSED, node_limit=0)
    assert "If you know blocks" in advice(spent(compact))[1]


@pytest.mark.parametrize("sign", [1, -1])
def test_an_unfinished_root_is_behind_only_if_it_cannot_catch_up(sign):
    model, blocks = HARD
    sides = model.row_lower, model.row_upper
    model = dwcore.Model(sign * model.cost, model.matrix, *sides, upper=1, integer=True, maximize=sign < 0)
    result = spent(dwcore.solve(model, blocks, node_limit=1, cuts="off"))
    for lead in (5, -5):
        unfinished = replace(result, nodes=0, root_bound=-sign * math.inf, bound=result.root.objective + sign * lead)
        assert ("is behind" in advice(unfinished)[1]) == (lead > 0)


@pytest.mark.parametrize("blocks", [HARD[1], UNDECOMPOSED])
@pytest.mark.parametrize("options", [{"root_only": True}, {"gap": 0.5}])
def test_a_solve_that_did_what_was_asked_gets_no_advice(blocks, options):
    assert advice(dwcore.solve(HARD[0], blocks, **options)) == []


def test_every_flag_and_option_that_it_names_exists():
    text, parser = Path(module.__file__).read_text(), argparse.ArgumentParser()
    solve.add_arguments(parser)
    pairs = re.findall(r"\((--[a-z-]+)[^,]*, (\w+)=", text)
    assert len(pairs) > 10
    assert {flag for flag, _ in pairs} <= set(re.findall(r"--[a-z-]+", parser.format_help()))
    assert {keyword for _, keyword in pairs} <= {"decomposition", *(field.name for field in fields(Options))}


def test_each_output_ends_with_it_once(tmp_path, capsys):
    model, blocks = write(tmp_path, *HARD)
    logs = tmp_path / "command.log", tmp_path / "verbose.log"
    assert (
        main(["solve", model, "--dec", blocks, "--node-limit", "1", "--cuts", "off", "--log-file", str(logs[0])]) == 0
    )
    printed = capsys.readouterr().out
    result = dwcore.solve(*HARD, node_limit=1, cuts="off", verbose=True, log_file=logs[1])
    for text in (printed, capsys.readouterr().out, *(log.read_text() for log in logs)):
        assert text.count("The time went to") == 1
        assert text.rstrip().endswith(advice(result)[-1])


def test_a_pricers_name_stays_text(stopped):
    result = spent(stopped, pricers={"<b>\x1b": Tally(1, 9)})
    assert "most in <b>\\x1b" in result.summary()
    assert "most in &lt;b&gt;\\x1b" in result._repr_html_()
