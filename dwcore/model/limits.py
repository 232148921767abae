"""The clock of one solve, and the reasons to stop it early."""

from __future__ import annotations

import copy
import math
import time

from .status import Status

SLICE = 0.25
"""Seconds for which an external solver may run before the limits are looked at again."""


class Stopped(BaseException):
    """Unwinds a solve that has met a limit. Like KeyboardInterrupt, it passes a plug-in's `except Exception`."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status


class Limits:
    """Wall-clock time, a request to stop, and the effort spent.

    Effort is counted from pivots, nodes and kernel steps, in units of roughly a second. Decisions about where to spend
    time read the effort and never the clock, so that a solve takes the same path on every run.
    """

    def __init__(self, seconds: float = math.inf) -> None:
        self._start = time.perf_counter()
        self._seconds = seconds
        self._requests: list[Status] = []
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
        if self._requests:
            return self._requests[0]
        return Status.TIME_LIMIT if self.elapsed >= self._seconds else None

    def branch(self) -> Limits:
        """The same clock and requests with an effort of its own, for work on another thread."""
        return copy.copy(self)

    def check(self) -> None:
        """Raise `Stopped` if there is a reason to stop."""
        if status := self.reached():
            raise Stopped(status)
