"""The clock, the signals and the progress table of `solve`, for a search that runs outside it."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, Self

from ..model.status import Status
from ..runtime.limits import Limits
from ..runtime.signals import stop_on_signals

if TYPE_CHECKING:
    from ..tree.events import Event
    from .log import ProgressLog
    from .result import Result


class Monitor:
    """Watches a search of an application's own, which runs inside `with monitor:`.

    The clock starts when the monitor is made. Inside the block, Ctrl-C and SIGTERM become a reason to stop.
    """

    def __init__(self, *, time_limit: float | None = None, verbose: bool = False) -> None:
        self._limits = Limits(math.inf if time_limit is None else time_limit)
        self._verbose = verbose
        self._log: ProgressLog | None = None
        self._exits = ExitStack()
        self._handlers = ExitStack()

    def __enter__(self) -> Self:
        self._exits.push(self._handlers).enter_context(stop_on_signals(self._limits))
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()

    @property
    def seconds(self) -> float:
        """The time since the monitor was made."""
        return self._limits.elapsed

    def reason_to_stop(self) -> Status | None:
        """The status with which the search should end now, if it should."""
        return self._limits.reached()

    @property
    def seconds_left(self) -> float:
        """The time until the limit; 0 after a signal."""
        return 0.0 if self.reason_to_stop() else self._limits.remaining

    def half_time(self) -> Callable[[], bool]:
        """For a step before the search: tells when it has had half of the time that is left now, or must stop."""
        end = self.seconds + self.seconds_left / 2
        return lambda: self.seconds >= end or self.reason_to_stop() is not None

    def run(self, solve: Callable[..., Result], model: Any, **options: Any) -> tuple[Status, Result]:
        """Hand the signals and the time that is left to `solve`. The status also knows of an earlier signal."""
        if not self.reason_to_stop():
            self._handlers.close()
        try:
            left = self.seconds_left
            result = solve(model, **options | {"time_limit": left if left < math.inf else None})
        finally:
            self._handlers.enter_context(stop_on_signals(self._limits))
        return (result.status is Status.TIME_LIMIT and self.reason_to_stop()) or result.status, result

    def observe(self, event: Event) -> None:
        """Show an event in the progress table, if `verbose`."""
        if not self._verbose:
            return
        if self._log is None:
            from .log import ProgressLog  # it loads the engine

            self._log = ProgressLog()
            self._exits.callback(self._log.close)
        self._log.observe(event)
