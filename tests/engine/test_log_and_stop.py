"""The logger, the log file, and a stop from an observer."""

import logging
import os

import pytest
from compact_oracle import assert_agrees, compact_optimum
from generated import assignment, write
from two_stage_models import server_location

import dwcore
from dwcore.cli.main import main
from dwcore.plugins import Observer, StopSolve

SMALL = assignment(3, 9)


class Stop(Observer):
    def __init__(self, condition):
        self.condition = condition

    def observe(self, event):
        if self.condition(event):
            raise StopSolve


class Count(Observer):
    events = 0

    def observe(self, event):
        self.events += 1


@pytest.mark.parametrize("algorithm", ["dantzig-wolfe", "benders"])
def test_an_observer_stops_with_a_solution_a_bound_and_a_checkpoint(algorithm, tmp_path):
    model, blocks = (server_location(0, 4, 5, 8), None) if algorithm == "benders" else assignment(4, 20, 4)
    options = {"algorithm": algorithm, "threads": 1}
    stop = Stop(lambda event: event.objective is not None)
    result = dwcore.solve(model, blocks, observers=stop, checkpoint=tmp_path / "state", **options)
    assert result.status == "interrupted"
    assert result.bound - 1e-6 <= compact_optimum(model)[1] <= result.objective + 1e-6
    assert_agrees(dwcore.solve(model, blocks, resume=tmp_path / "state", **options), model)


def test_an_observer_stops_an_undecomposed_solve_while_it_runs():
    model, _ = assignment(10, 100)
    stop, count = Stop(lambda event: count.events), Count()
    result = dwcore.solve(model, dwcore.Decomposition(constraints=[]), observers=[stop, count], time_limit=60)
    assert (result.status, result.method) == ("interrupted", "compact")
    assert count.events > 1, "the other observers still hear the event"


def test_the_logger_gets_what_verbose_prints_and_nothing_is_printed(caplog, capsys):
    with caplog.at_level(logging.INFO, "dwcore"):
        result = dwcore.solve(*SMALL)
    lines = [record.getMessage() for record in caplog.records if record.levelno == logging.INFO]
    assert lines[0] == result.decomposition
    assert lines[1] == "Pricing by knapsack in 3 classes."
    assert lines[2].split()[:2] == ["seconds", "nodes"]
    assert ["status", "optimal"] in [line.split() for line in lines]
    assert capsys.readouterr() == ("", "")
    assert logging.getLogger("dwcore").handlers == []


def test_the_log_file_grows_during_the_solve_and_keeps_what_it_held(tmp_path):
    path, sizes = tmp_path / "run.log", []
    path.write_text("earlier\n")
    result = dwcore.solve(*SMALL, log_file=path, observers=Stop(lambda event: sizes.append(path.stat().st_size)))
    assert path.read_text().startswith(f"earlier\n{result.decomposition}\n")
    assert result.summary() in path.read_text()
    assert sizes[0] < sizes[-1] < path.stat().st_size


def test_the_log_file_has_the_error_that_ended_a_solve(tmp_path):
    with pytest.raises(dwcore.InputError):
        dwcore.solve(tmp_path / "absent.lp", log_file=tmp_path / "run.log")
    assert "absent.lp" in (tmp_path / "run.log").read_text()


def test_a_log_file_that_cannot_be_opened_is_refused(tmp_path):
    with pytest.raises(dwcore.InputError, match=r"run\.log: cannot be written"):
        dwcore.solve(*SMALL, log_file=tmp_path / "absent" / "run.log")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_costs_only_the_log(caplog):
    assert dwcore.solve(*SMALL, log_file="/dev/full").status == "optimal"
    assert sum("goes on without its log file" in message for message in caplog.messages) == 1


def test_the_command_logs_when_quiet_but_not_into_an_input(tmp_path, capsys):
    model, blocks = write(tmp_path, *SMALL)
    words = ["solve", model, "--dec", blocks, "--quiet", "--cutoff", "-5", "--absolute-gap", "1", "--log-file"]
    assert main([*words, str(tmp_path / "run.log")]) == 0
    assert capsys.readouterr() == ("", "")
    assert ["status", "cutoff"] in [line.split() for line in (tmp_path / "run.log").read_text().splitlines()]
    assert main([*words, model]) == 2
    assert "--log-file would overwrite an input" in capsys.readouterr().err
