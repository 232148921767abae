"""The clock of one solve, and the reasons to stop it early."""

from __future__ import annotations

import copy
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from ..model.status import Status

_MEMORY_INTERVAL = 0.05
"""Seconds between two looks at the memory in use."""
_GRACE = 0.2


class Stopped(BaseException):
    """Unwinds a solve that has met a limit. Like KeyboardInterrupt, it passes a plug-in's `except Exception`."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status


class _Turns(NamedTuple):
    thread: int
    make_way: Callable[[], None]
    is_awaited: bool


class Limits:
    """Wall-clock time, memory, requests to stop, and the effort spent.

    `runtime.effort` says how effort is counted.
    """

    def __init__(self, seconds: float = math.inf, megabytes: float | None = None) -> None:
        self._start = time.perf_counter()
        self._seconds = seconds
        self._megabytes = megabytes
        self._next_look = 0.0
        self._deaf_until = 0.0
        self._requests: list[Status] = []
        self._outer: Limits | None = None
        self._turns: _Turns | None = None
        self._is_over: Callable[[], bool] | None = None
        self.processes: set[Any] = set()
        """Those that work for the solve, whose memory counts too."""
        self.effort = 0.0

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return max(0.0, self._seconds - self.elapsed)

    def request_stop(self, status: Status) -> None:
        """Safe to call from a signal handler or another thread."""
        self._requests.append(status)

    def reached(self) -> Status | None:
        """The reason to stop now, if there is one."""
        if self._is_deaf:
            return None
        for status in self._requests:
            return status
        if (is_over := self._is_over) and is_over():
            return Status.INTERRUPTED
        if self._outer:
            return self._outer.reached()
        elapsed = self.elapsed
        if self._megabytes is not None and elapsed >= self._next_look:
            self._next_look = elapsed + _MEMORY_INTERVAL
            if self._resident_bytes() > self._megabytes * 2**20:
                self.request_stop(Status.MEMORY_LIMIT)
                return Status.MEMORY_LIMIT
        return Status.TIME_LIMIT if elapsed >= self._seconds else None

    def branch(self) -> Limits:
        """Limits for a part of the solve: it stops when the whole does, but has an effort and requests of its own."""
        part = copy.copy(self)
        part._outer = self
        part._requests = []
        part._turns = part._is_over = None
        part.effort = 0.0
        return part

    def with_grace(self) -> Limits:
        """Limits for a step without which work would be lost: they do not stop it during its first moments."""
        part = self.branch()
        part._deaf_until = self.elapsed + _GRACE
        return part

    @contextmanager
    def taking_turns(
        self, make_way: Callable[[], None], is_over: Callable[[], bool] = lambda: False, *, is_awaited: bool
    ) -> Iterator[None]:
        """Wherever this thread could be stopped, under these limits or a part, it may also be kept waiting.

        `is_over` stops every thread, as an interruption does, but only until the block ends. If the thread
        `is_awaited`, a solver that cannot be held is stopped now and then, although that changes its path.
        """
        self._turns, self._is_over = _Turns(threading.get_ident(), make_way, is_awaited), is_over
        try:
            yield
        finally:
            self._turns = self._is_over = None

    @property
    def is_awaited(self) -> bool:
        return bool((turns := self._own_turns) and turns.is_awaited)

    def check(self) -> None:
        """Let others have their turn, and raise `Stopped` if there is a reason to stop."""
        if turns := self._own_turns:
            turns.make_way()
        if status := self.reached():
            raise Stopped(status)

    @property
    def _own_turns(self) -> _Turns | None:
        """A step is not held up during its grace."""
        if self._is_deaf:
            return None
        if self._turns and self._turns.thread == threading.get_ident():
            return self._turns
        return self._outer._own_turns if self._outer else None

    @property
    def _is_deaf(self) -> bool:
        return bool(self._deaf_until) and self.elapsed < self._deaf_until

    def _resident_bytes(self) -> int:
        import psutil

        total = psutil.Process().memory_info().rss
        for process in list(self.processes):
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return int(total)
