"""Solves a case in its mode, under a limit on CPU time, and reports what happened."""

from __future__ import annotations

import signal
import tempfile
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from random import Random
from typing import Any
from unittest import mock

import dwcore
from dwcore.plugins import Event, Observer

from .cases import Case
from .families import WITHOUT_KERNELS
from .verdicts import FAULTS, Verdict, judge

NODE_LIMIT = 20
CPU_LIMIT = 10.0
"""Seconds. A solve that reaches it, and has finished no node in its second half, counts as endless."""
_UNDECOMPOSED_NODE_LIMIT = 1000
_WALL_CLOCK_LIMIT = 60.0
"""For native code, in which Python handles no signal."""


@dataclass(frozen=True)
class Report:
    verdict: Verdict
    nodes: int = 0
    pricers: tuple[str, ...] = ()


class _Progress(Observer):
    """Notes when the node count last grew. It presses Ctrl-C at a given event."""

    def __init__(self, interrupt_at: int | None = None) -> None:
        self._interrupt_at = interrupt_at
        self._events = 0
        self._nodes = 0
        self._grown = time.process_time()

    def observe(self, event: Event) -> None:
        self._events += 1
        if event.nodes > self._nodes:
            self._nodes = event.nodes
            self._grown = time.process_time()
        if self._events == self._interrupt_at:
            _interrupt()

    def has_stalled(self, result: dwcore.Result) -> bool:
        stopped = result.status in ("interrupted", "time_limit")
        return stopped and result.nodes <= self._nodes + 1 and time.process_time() - self._grown > CPU_LIMIT / 2


def _interrupt(*_: object) -> None:
    """Only while a solve takes Ctrl-C as a request to stop."""
    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        signal.raise_signal(signal.SIGINT)


@contextmanager
def _cpu_limit() -> Iterator[None]:
    # A background job starts with Ctrl-C ignored, and a solve leaves such a choice alone.
    handlers = {signal.SIGINT: signal.default_int_handler, signal.SIGPROF: _interrupt}
    previous = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    signal.setitimer(signal.ITIMER_PROF, CPU_LIMIT)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        for number, handler in previous.items():
            signal.signal(number, handler)


def examine(case: Case, **overrides: Any) -> Report:
    """`overrides` are options of `solve`."""
    report = _attempt(case, overrides)
    # The first attempt may have spent its time in Numba's compiler.
    return _attempt(case, overrides) if report.verdict.kind == "endless" else report


def _attempt(case: Case, overrides: dict[str, Any]) -> Report:
    no_kernels = mock.patch("dwcore.pricing.dispatch.find_pricer", lambda *_: None)
    try:
        with no_kernels if case.family in WITHOUT_KERNELS else nullcontext():
            return (_stop_and_resume if case.mode == "resumed" else _solve)(case, overrides)
    except Exception as error:
        if overrides.get("verbose"):
            traceback.print_exc()
        frame = traceback.extract_tb(error.__traceback__)[-1]
        excluded = isinstance(error, dwcore.SolverError | dwcore.PluginError) and "known solution" in str(error)
        reason = f"{type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}: {error}"
        return Report(Verdict("excluded" if excluded else "error", reason))


def _stop_and_resume(case: Case, overrides: dict[str, Any]) -> Report:
    random = Random(f"stop {case.seed}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "solve.state")
        if random.random() < 0.5:
            first = _solve(case, overrides | {"checkpoint": path, "node_limit": random.randint(1, 4)})
        else:
            first = _solve(case, overrides | {"checkpoint": path}, interrupt_at=random.randint(2, 30))
        if first.verdict.kind in FAULTS or not path.exists():
            return first
        second = _solve(case, overrides | {"resume": path})
    return Report(second.verdict, second.nodes, tuple({*first.pricers, *second.pricers}))


def _solve(case: Case, overrides: dict[str, Any], interrupt_at: int | None = None) -> Report:
    progress = _Progress(interrupt_at)
    options = {"threads": 1, "node_limit": NODE_LIMIT, "time_limit": _WALL_CLOCK_LIMIT, "observers": progress}
    decomposition = None if case.mode == "detected" else dwcore.Decomposition(constraints=case.program.blocks())
    if case.mode == "race":
        options |= {"threads": 2, "race": True}
    if case.mode == "undecomposed":
        decomposition = dwcore.Decomposition(constraints=[])
        options["node_limit"] = _UNDECOMPOSED_NODE_LIMIT
    if (known := case.known) is not None:
        options["known_solution"] = {f"x{j}": float(value) for j, value in enumerate(known)}
    with _cpu_limit():
        result = dwcore.solve(case.program.model(), decomposition, **(options | case.options | overrides))
    verdict = judge(case, result)
    if verdict.kind not in FAULTS and progress.has_stalled(result):
        verdict = Verdict("endless", f"stuck after {result.nodes} nodes, {result.statistics.pricing_rounds} rounds")
    pricers = tuple(name for name, tally in result.statistics.pricers.items() if tally.calls)
    return Report(verdict, result.nodes, pricers)
