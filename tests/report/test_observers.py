import io
import math
import sys

import numpy as np

from dwcore.plugins import Message, NodeSolved, RoundPriced, SolutionFound
from dwcore.report.history import MOST_NODES, MOST_SAMPLES, History
from dwcore.report.log import ProgressLog
from dwcore.report.plots import tree_layout


def event(kind, seconds, objective=None, bound=-math.inf, nodes=0, **details):
    return kind(seconds=seconds, objective=objective, bound=bound, nodes=nodes, open_nodes=1, columns=7, **details)


def node(number, seconds=0.0, parent=None):
    place = {"number": number, "parent": parent or number // 2 or None, "depth": number.bit_length() - 1}
    return event(NodeSolved, seconds, 1e6, float(number), number, **place, node_bound=0, outcome="branched", rule=None)


def test_history_is_capped_and_covers_the_whole_solve():
    history = History()
    for number in range(1, 20_001):
        history.observe(node(number, seconds=number / 10))
        assert len(history.samples) <= MOST_SAMPLES
    assert [each.number for each in history.nodes] == list(range(1, MOST_NODES + 1))
    assert history.samples[-1].bound == 20_000
    assert np.diff([0, *(sample.seconds for sample in history.samples)]).max() < 2000 / 100


def test_the_layout_centres_parents_and_takes_deep_trees():
    places = tree_layout([node(number) for number in range(1, 6)])
    assert places == {1: (1.5, 0), 2: (1.0, 1), 3: (2.5, 1), 4: (0.5, 2), 5: (1.5, 2)}
    chain = tree_layout([node(number, parent=number - 1) for number in range(5, 2005)])
    assert {x for x, _ in chain.values()} == {0.5}


def test_an_hour_of_log_is_regular_and_plain(capsys):
    log = ProgressLog()
    log.observe(event(Message, 0, text="[bold]a\x1b[2J\nb"))
    for k in range(1000):
        log.observe(event(SolutionFound, 0.5, 2e6 - k, source="[red]dive"))
    for number in range(1, 7200):
        log.observe(node(number, seconds=number / 2))
    out = capsys.readouterr().out
    assert out.startswith("[bold]a\\x1b[2J\\nb\n") and "* [red]dive\n" in out
    assert "\r" not in out and "\x1b" not in out
    times = [float(words[0]) for words in map(str.split, out.splitlines()[3:]) if words and words[0] != "seconds"]
    assert len(times) < 1000 and times[-1] > 3595 and np.diff(times).max() < 5
    assert "0.5 1 1 7 0 1000000 1 100.00% root" in " ".join(out.split())


def test_a_terminal_gets_a_live_line_that_fits_and_is_erased(monkeypatch):
    class Terminal(io.TextIOWrapper):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stdout", terminal := Terminal(io.BytesIO(), encoding="ascii", newline=""))
    monkeypatch.setenv("COLUMNS", "40")
    log = ProgressLog()
    log.observe(event(Message, 0, text="größe"))
    for k in range(90):
        log.observe(event(RoundPriced, k / 100, master_value=3.0, cuts=0))
    log.close()
    out = terminal.buffer.getvalue().decode()
    *live, erased, rest = out.rpartition("\n")[2].split("\r")
    assert out.startswith("gr\\xf6\\xdfe\n")
    assert 7 <= len(live) <= 9 and {len(line) for line in live} == {39}
    assert (erased, rest) == (" " * 39, "")
