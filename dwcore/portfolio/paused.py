"""Work that takes turns with other work, although it cannot be left and entered again."""

from __future__ import annotations

import threading
from collections.abc import Callable

from ..model.status import Status
from ..runtime.limits import Limits, Stopped
from ..runtime.watch import POLL


class Paused:
    """The work has a thread of its own, which runs only inside `advance`, and waits in `pause` otherwise."""

    def __init__(self, work: Callable[[], Status], limits: Limits, shortest: float = 0.0) -> None:
        """`limits` are those of the work alone: closing it stops them. It runs for `shortest` seconds at least."""
        self.status: Status | None = None
        """How the work has ended."""
        self._work = work
        self._limits = limits
        self._shortest = shortest
        self._earliest_pause = 0.0
        self._error: BaseException | None = None
        self._resumed = threading.Semaphore(0)
        self._paused = threading.Semaphore(0)
        self._is_closing = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def advance(self, on_wait: Callable[[], None] = lambda: None) -> None:
        """Let the work go on until it next pauses or ends. `on_wait` is called several times a second."""
        self._earliest_pause = self._limits.elapsed + self._shortest
        self._resumed.release()
        while not self._paused.acquire(timeout=POLL):
            self._limits.check()
            on_wait()
        if self._error is not None:
            raise self._error

    def pause(self) -> None:
        """For the work to call."""
        if not self._is_closing and self._limits.elapsed >= self._earliest_pause:
            self._paused.release()
            self._resumed.acquire()

    def close(self) -> None:
        self._is_closing = True
        self._limits.request_stop(Status.INTERRUPTED)
        self._resumed.release()
        self._thread.join()

    def _run(self) -> None:
        self._resumed.acquire()
        try:
            self._limits.check()
            self.status = self._work()
        except Stopped as stop:
            self.status = stop.status
        except BaseException as error:
            self._error = error
        finally:
            self.status = self.status or Status.UNPROVEN
            self._paused.release()
