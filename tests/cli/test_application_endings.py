"""Signals, failed writes and oversized files, for each application."""

import json
import os
import signal
import sys
from importlib import import_module

import numpy as np
import pytest

import dwcore
from dwcore.appkit import Monitor
from dwcore.apps.routing import Instance, route
from dwcore.cli.main import main

_PLACES = "".join(f"{k} {k * 7 % 23} {k * 11 % 19} {min(k, 3)} 0 999 0\n" for k in range(9))
_SCORES = "3\n" + "".join(f"{a} 2\n-9 0\n-1 1 {b}\n" for a, b in ("ab", "bc", "ca"))
_LINE = "<number of tasks>\n5\n<cycle time>\n10\n<task times>\n1 5\n2 4\n3 3\n4 3\n5 3\n<end>\n"
CASES = {
    "route": ("a.txt", "CAPACITY 7\n" + _PLACES, "routing.solve", "start_routes"),
    "color": ("a.col", "p edge 5 5\ne 1 2\ne 2 3\ne 3 4\ne 4 5\ne 5 1\n", "coloring.solver", "colorings"),
    "learn": ("a.jkl", _SCORES, "learning.solving", "greedy_order"),
    "balance": ("a.alb", _LINE, "balancing.both_ends", "weigh"),
}
"""A file, its text, and a step before the search."""


@pytest.fixture(params=CASES)
def command(request, tmp_path):
    name, text, *_ = CASES[request.param]
    (tmp_path / name).write_text(text)
    return [request.param, str(tmp_path / name), "--json", str(tmp_path / "out.json")]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_before_the_search_ends_with_the_start(command, number, tmp_path, monkeypatch):
    *_, home, name = CASES[command[0]]
    module = import_module(f"dwcore.apps.{home}")
    step, sent = getattr(module, name), []

    def signalled(*arguments):
        assert signal.getsignal(number) not in (signal.SIG_DFL, signal.default_int_handler)
        sent.append(signal.raise_signal(number))
        return step(*arguments)

    monkeypatch.setattr(module, name, signalled)
    assert main([*command, "--quiet"]) == 0
    result = json.loads((tmp_path / "out.json").read_text())
    assert sent and result["solution"]
    assert result["status"] == ("optimal" if result["objective"] == result["bound"] else "interrupted")
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_failed_output_costs_no_other(command, tmp_path, capsys, monkeypatch):
    assert main([*command[:3], "/dev/full", "--plot", str(tmp_path / "out.svg")]) == 2
    shown = capsys.readouterr()
    assert "optimal" in shown.out and "/dev/full: cannot be written" in shown.err
    assert (tmp_path / "out.svg").stat().st_size
    with open("/dev/full", "w") as full:
        monkeypatch.setattr(sys, "stdout", full)
        main(command)
    assert json.loads((tmp_path / "out.json").read_text())["status"] == "optimal"


@pytest.mark.parametrize(
    ("piece", "count", "limit"), [("1\n", 5_000_001, "lines"), (",", 20_000_001, "words or cells")]
)
def test_an_oversized_file_is_refused_in_one_line(command, piece, count, limit, capsys, two_gibibytes):
    with open(command[1], "w") as file:
        file.write(piece * count)
    assert main(command) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.endswith(f"{limit}, which is the limit")


@pytest.mark.parametrize("is_early", [True, False])
def test_a_signal_reaches_both_a_monitor_and_its_solve(folder, is_early):
    class Signal:
        def observe(self, event):
            if not monitor.reason_to_stop():
                signal.raise_signal(signal.SIGTERM)

    with Monitor() as monitor:
        if is_early:
            signal.raise_signal(signal.SIGTERM)
        assert dwcore.solve("m.lp", "m.dec", observers=Signal()).status == monitor.reason_to_stop() == "interrupted"


@pytest.mark.parametrize("limit", ["time_limit", "memory_limit"])
def test_a_large_routing_model_is_not_built_beyond_a_limit(limit, monkeypatch):
    monkeypatch.delattr("dwcore.apps.routing.solve.master")
    instance = Instance(1 - np.eye(401), [0] + [1] * 400, capacity=1)
    routing = route(instance, start=[[k] for k in range(1, 401)], **{limit: int(limit == "memory_limit")})
    assert (routing.status, routing.objective, routing.bound, len(routing.routes)) == (limit, 800, 400, 400)
    assert routing.result.status in ("time_limit", limit) and routing.result.objective is None
