"""The clock, the signals and the progress table of `solve`, for a search that runs outside it."""

from __future__ import annotations

import math
from contextlib import ExitStack
from typing import TYPE_CHECKING, Self

from ..model.status import Status
from ..runtime.limits import Limits
from ..runtime.signals import stop_on_signals

if TYPE_CHECKING:
    from ..tree.events import Event
    from .log import ProgressLog


class Monitor:
    """Watches a search of an application's own, which runs inside `with monitor:`.

    The clock starts when the monitor is made. Inside the block, Ctrl-C and SIGTERM become a reason to stop, also
    for a `solve`.
    """

    def __init__(self, *, time_limit: float | None = None, verbose: bool = False) -> None:
        self._limits = Limits(math.inf if time_limit is None else time_limit)
        self._verbose = verbose
        self._log: ProgressLog | None = None
        self._exits = ExitStack()

    def __enter__(self) -> Self:
        self._exits.enter_context(stop_on_signals(self._limits, shared=True))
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
        """The time until the limit, or infinity; 0 after a signal."""
        return 0.0 if self.reason_to_stop() else self._limits.remaining

    def observe(self, event: Event) -> None:
        """Show an event in the progress table, if `verbose`."""
        if not self._verbose:
            return
        if self._log is None:
            from .log import ProgressLog  # it loads the engine

            self._log = ProgressLog()
            self._exits.callback(self._log.close)
        self._log.observe(event)
