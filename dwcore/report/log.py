"""The progress table."""

from __future__ import annotations

import math
import shutil
import sys
import threading
from collections.abc import Callable
from contextvars import copy_context
from dataclasses import replace

from ..io.display import number, percent, plain, show
from ..model.solution import relative_gap
from ..tree.events import Event, Message, NodeSolved, RoundPriced, SolutionFound
from ..tree.progress import Follower, Progress
from .advice import advice
from .fields import ResultFields

_LAYOUT = "{:>7} {:>7} {:>6} {:>7} {:>4} {:>11} {:>11} {:>7}  {}"
_HEADER = _LAYOUT.format("seconds", "nodes", "open", "columns", "cuts", "objective", "bound", "gap", "").rstrip()
_ROWS_PER_HEADER = 25
_REFRESH = 0.1
"""Seconds between two updates of a terminal's last line."""
_BURST = 10
"""This many solutions get a row each between two regular rows; the next regular row shows the best of the rest."""
_LONGEST_PAUSE = 4.0
_PULSE = 0.25
"""Seconds between two rows, and between two looks at the clock. Together they leave a margin to the promised 5 s."""


class ProgressLog(Follower):
    """Prints messages, and a row for a new solution, for the root, for the result, and at growing intervals.

    A step without events gets its rows from a thread of the log's own. On a terminal, a last line shows the present
    state in between. It is written with the cursor left at its start, so whatever is printed next replaces it.
    """

    def __init__(self, write: Callable[[str], None] | None = None, *, advises: bool = True) -> None:
        """`write` takes the lines in place of the standard output. If a summary follows, the advice is left to it."""
        self._write = write or show
        self._advises = advises
        self._terminal = write is None and sys.stdout is not None and sys.stdout.isatty()
        self._rows = self._cuts = self._solutions = 0
        self._next_row = 1.0
        self._next_refresh = _REFRESH
        self._master: float | None = None
        self._last: Event | None = None
        """That of the last row."""
        self._live = 0
        """The width of the terminal's last line, if there is one."""
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._thread: threading.Thread | None = None
        self._failure: Exception | None = None

    def follow(self, progress: Progress) -> None:
        self._thread = threading.Thread(target=copy_context().run, args=(self._break_silences, progress), daemon=True)
        self._thread.start()

    def observe(self, event: Event) -> None:
        with self._lock:
            if self._failure:
                raise self._failure
            self._show(event)

    def finish(self, result: ResultFields, state: Event) -> None:
        """End with the result's figures, which may have improved since the last event or been left out of a row."""
        self.close()
        if self._failure:
            raise self._failure
        final = replace(state, objective=result.objective, bound=result.bound, nodes=result.nodes)
        if self._last and (final.nodes, _values(final)) != (self._last.nodes, _values(self._last)):
            self._add_row(final, str(result.status))
        if self._advises and (lines := advice(result)):
            self._print("\n".join(["", *lines]))

    def close(self) -> None:
        """End the thread, and erase the terminal's last line."""
        self._closed.set()
        if self._thread:
            self._thread.join()
        self._erase()

    def _break_silences(self, progress: Progress) -> None:
        """A write that fails here is raised on the solving thread."""
        while not self._closed.wait(_PULSE) and not self._failure:
            with self._lock:
                state = progress.event()
                if state.seconds < (self._last.seconds if self._last else 0.0) + _LONGEST_PAUSE:
                    continue
                running = [name for name, tally in progress.statistics.stages.copy().items() if not tally.seconds]
                try:
                    self._add_row(state, running[-1] if running else self._note(state))
                except Exception as error:
                    self._failure = error

    def _show(self, event: Event) -> None:
        if isinstance(event, RoundPriced):
            self._cuts = event.cuts
            self._master = event.master_value
        if isinstance(event, Message):
            self._print(plain(event.text))
        elif isinstance(event, SolutionFound) and self._solutions < _BURST:
            self._solutions += 1
            self._add_row(event, f"* {plain(event.source)}")
        elif isinstance(event, NodeSolved) and event.parent is None:
            self._add_row(event, "root")
        elif event.seconds >= self._next_row:
            self._solutions = 0
            self._add_row(event, self._note(event))
        elif self._terminal and event.seconds >= self._next_refresh:
            self._refresh(event)

    def _add_row(self, event: Event, note: str) -> None:
        self._start_table()
        self._print(self._row(event, note))
        self._last = event
        self._next_row = event.seconds + min(max(1.0, event.seconds / 10), _LONGEST_PAUSE)
        self._rows += 1
        if self._rows > _ROWS_PER_HEADER:
            self._rows = 0

    def _refresh(self, event: Event) -> None:
        self._start_table()
        # A line that wrapped could not be replaced.
        line = self._row(event, self._note(event))[: shutil.get_terminal_size().columns - 1]
        show(line.ljust(self._live), end="\r")
        self._live = len(line)
        self._next_refresh = event.seconds + _REFRESH

    def _start_table(self) -> None:
        if not self._rows:
            self._print(f"\n{_HEADER}")
            self._rows = 1

    def _print(self, text: str) -> None:
        self._erase()
        self._write(text)

    def _erase(self) -> None:
        if self._live:
            show(" " * self._live, end="\r")
            self._live = 0

    def _note(self, event: Event) -> str:
        return "" if event.nodes or self._master is None else f"LP {number(self._master, 6)}"

    def _row(self, event: Event, note: str) -> str:
        counts = event.nodes, event.open_nodes, event.columns, self._cuts
        return _LAYOUT.format(f"{event.seconds:.1f}", *counts, *_values(event), note).rstrip()


def _values(event: Event) -> tuple[str, str, str]:
    gap = relative_gap(event.objective, event.bound) if math.isfinite(event.bound) else math.inf
    return _fitted(event.objective), _fitted(event.bound), percent(gap)


def _fitted(value: float | None) -> str:
    return next(text for digits in range(9, 0, -1) if len(text := number(value, digits)) <= 11)
