"""The progress table agrees with the summary, and is never silent for long."""

import math
import queue
import re
import threading
from contextlib import closing
from importlib import import_module

import pytest
from generated import assignment, write

import dwcore
from dwcore.cli.main import main
from dwcore.plugins import Event, RoundPriced, StopSolve
from dwcore.report import log
from dwcore.runtime.limits import Limits
from dwcore.runtime.statistics import Statistics
from dwcore.tree.progress import Progress

HARD = assignment(4, 20, 4)
PATIENCE = 60
"""Real seconds after which a test gives up waiting for a line."""


@pytest.fixture
def clock(monkeypatch):
    """Time stands still unless a test moves it."""
    now = [0.0]
    monkeypatch.setattr(Limits, "elapsed", property(lambda _: now[0]))
    monkeypatch.setattr(log, "_PULSE", 0.001)
    return now


class Listener:
    def __init__(self, observe):
        self.observe = observe


def rows(text):
    return [line.split() for line in text.splitlines() if re.match(r" *\d+\.\d +\d", line)]


def fact(text, label):
    return re.search(rf"^{label} +(\S+)$", text, re.MULTILINE)[1]


@pytest.mark.parametrize(
    ("home", "step", "note"),
    [
        ("prepare.job", "load", "reading"),
        ("prepare.plan", "find_blocks", "detection"),
        ("prepare.job", "reformulated", "set-up"),
        ("engine.decomposed", "compact_relaxation", "compact LP"),
    ],
)
def test_a_long_step_gets_rows_and_no_event(clock, monkeypatch, home, step, note):
    module, lines, threads = import_module(f"dwcore.{home}"), queue.Queue(), set()
    work, heard = getattr(module, step), []

    def slow(*arguments, **keywords):
        for _ in range(3):
            clock[0] += 4.5
            while not any(f"{clock[0]:.1f} " in line for line in heard):
                heard.append(lines.get(timeout=PATIENCE))
            assert heard[-1].endswith(note)
        return work(*arguments, **keywords)

    monkeypatch.setattr(module, step, slow)
    monkeypatch.setattr(log, "show", lines.put)
    before = set(threading.enumerate())
    observer = Listener(lambda _: threads.add(threading.current_thread()))
    assert dwcore.solve(assignment(3, 9)[0], verbose=True, race=False, observers=observer).status == "optimal"
    assert clock[0] >= 13.5
    assert threads == {threading.current_thread()}
    assert set(threading.enumerate()) <= before


def test_the_log_file_gets_the_present_figures_late_in_a_long_step(clock, monkeypatch, tmp_path):
    path, written = tmp_path / "run.log", threading.Event()
    monkeypatch.setattr("dwcore.report.transcript.LOGGER.info", lambda _, line: "9000.0" in line and written.set())
    seen = []

    def hang(event):
        if event.nodes == 2 and not seen:
            seen.append(event)
            clock[0] = 9000.0
            assert written.wait(PATIENCE)

    dwcore.solve(*HARD, log_file=path, observers=Listener(hang), node_limit=3, cuts="off")
    row = next(row for row in rows(path.read_text()) if row[0] == "9000.0")
    assert (int(row[1]), float(row[5]), float(row[6])) == (2, seen[0].objective, seen[0].bound)


def test_a_write_that_fails_between_events_fails_the_solve(clock):
    def fail(_):
        raise BrokenPipeError

    with closing(log.ProgressLog(fail)) as table:
        progress = Progress([table], Limits(), Statistics())
        clock[0] = 5.0
        table._thread.join(PATIENCE)
        clock[0] = 0.0
        with pytest.raises(BrokenPipeError):
            progress.emit(Event)


def test_a_search_without_costs_shows_no_objective():
    progress = Progress([], Limits(), Statistics())
    progress.cost, progress.bound, progress.muted = 0.0, 0.0, True
    assert (progress.event().objective, progress.event().bound) == (None, -math.inf)


@pytest.mark.parametrize("blocks", [HARD[1], dwcore.Decomposition(constraints=[])])
@pytest.mark.parametrize("options", [{}, {"node_limit": 3}, {"gap": 0.02}, {"root_only": True}])
def test_the_last_row_has_the_figures_of_the_summary(clock, tmp_path, capsys, blocks, options):
    path = tmp_path / "run.log"
    result = dwcore.solve(HARD[0], blocks, race=False, cuts="off", verbose=True, log_file=path, **options)
    nodes, objective, bound, gap = (fact(result.summary(), name) for name in ("nodes", "objective", "bound", "gap"))
    expected = [nodes, objective, bound if bound == "-" else f"{float(bound):.9g}", gap]
    for text in (capsys.readouterr().out, path.read_text()):
        last = rows(text)[-1]
        assert [last[1], *last[5:8]] == expected


def test_the_command_ends_its_table_with_the_result(clock, tmp_path, capsys):
    model, blocks = write(tmp_path, *HARD)
    assert main(["solve", model, "--dec", blocks, "--node-limit", "3", "--cuts", "off"]) == 0
    out = capsys.readouterr().out
    assert rows(out)[-1][5:] == [fact(out, label) for label in ("objective", "bound", "gap", "status")]


def test_the_summary_has_no_root_bound_before_the_root_is_done():
    def stop(event):
        if isinstance(event, RoundPriced):
            raise StopSolve

    early = dwcore.solve(*HARD, race=False, observers=Listener(stop))
    assert fact(early.summary(), "root bound") == "-"
    assert math.isfinite(early.root_bound)
    done = dwcore.solve(*HARD, node_limit=1)
    assert float(fact(done.summary(), "root bound")) == done.root_bound
