"""Work that takes turns with other work, although it cannot be left and entered again."""

from __future__ import annotations

import threading
from abc import ABC, abstractmethod

from ..engine.outcome import Outcome
from ..model.status import Status
from ..runtime.limits import Limits, Stopped
from ..runtime.watch import POLL, can_wait, solvers_held


class Paused(ABC):
    """It has a thread, which runs only inside `advance`, and otherwise waits wherever it looks at its limits.

    So no code may look at the limits while it holds a lock that another solve could need.
    """

    def __init__(self, limits: Limits, *, runs_freely: bool = False) -> None:
        """It stops with `limits`. If it `runs_freely`, it never waits once it has been advanced."""
        self.outcome: Outcome | None = None
        self._limits = limits.branch()
        self._runs_freely = runs_freely
        self._turn_ends = 0.0
        self._error: BaseException | None = None
        self._resumed = threading.Semaphore(0)
        self._paused = threading.Semaphore(0)
        self._thread = threading.Thread(target=self._run, daemon=True)

    @abstractmethod
    def _work(self) -> Outcome:
        """May raise `Stopped`."""

    def advance(self, seconds: float) -> None:
        self._turn_ends = self._limits.elapsed + seconds
        if self._thread.ident is None:
            self._thread.start()
        else:
            self._resumed.release()
        # A wait without an end would keep a signal from its handler on Windows.
        while not self._runs_freely and not self._paused.acquire(timeout=POLL):
            pass
        if self._error is not None:
            raise self._error

    def close(self) -> None:
        self._runs_freely = True
        self._limits.request_stop(Status.INTERRUPTED)
        self._resumed.release()
        if self._thread.ident is not None:
            self._thread.join()

    def _pause(self) -> None:
        if not self._runs_freely and self._limits.elapsed >= self._turn_ends and can_wait():
            with solvers_held():
                self._paused.release()
                self._resumed.acquire()

    def _run(self) -> None:
        try:
            with self._limits.taking_turns(self._pause, is_awaited=not self._runs_freely):
                self.outcome = self._work()
        except Stopped as stop:
            self.outcome = Outcome(stop.status, "")
        except MemoryError:  # the others may need less
            self.outcome = Outcome(Status.MEMORY_LIMIT, "")
        except BaseException as error:
            self._error = error
        finally:
            self._paused.release()
