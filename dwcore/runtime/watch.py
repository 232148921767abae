"""Long calls into HiGHS and SCIP, under the limits of a solve."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable, Iterator

from .limits import Limits

POLL = 0.05
"""Seconds between two looks at the limits."""
_STOPPING_POLL = 0.005

Hold = Callable[[], contextlib.AbstractContextManager[None]]
"""Keeps a solver from running for as long as the context lasts."""


class _Calls(threading.local):
    """The calls that a thread is watching."""

    holds: tuple[Hold | None, ...] = ()


_calls = _Calls()


def can_wait() -> bool:
    """False while this thread watches a solver that would run on."""
    return None not in _calls.holds


@contextlib.contextmanager
def solvers_held() -> Iterator[None]:
    """While this thread waits for its turn, so do the solvers that it is watching."""
    with contextlib.ExitStack() as stack:
        for hold in filter(None, _calls.holds):
            stack.enter_context(hold())
        yield


def watched(
    work: Callable[[], object],
    interrupt: Callable[[], object],
    limits: Limits,
    on_wait: Callable[[], None] = lambda: None,
    hold: Hold | None = None,
) -> bool:
    """Run a call that releases the GIL, and say whether it ended without an error.

    Python handles signals only in its main thread and between calls, so the work gets a thread of its own while this
    one watches. If a limit is met, `interrupt` is called until the work has ended: no thread outlives the call. After
    `Stopped`, the solver must not be used again.
    """
    limits.check()
    succeeded = []
    # An exception from a signal handler during `Thread.join` marks a running thread as ended, so an event tells.
    ended = threading.Event()

    def run() -> None:
        try:
            with contextlib.suppress(Exception):  # PySCIPOpt has no narrower class for an error in SCIP's LP solver
                succeeded.append(work())
        finally:
            ended.set()

    thread = threading.Thread(target=run, daemon=True)
    outer = _calls.holds
    thread.start()
    try:
        _calls.holds = (*outer, hold)
        while not ended.wait(POLL):
            limits.check()
            on_wait()
    finally:
        _calls.holds = outer
        while not ended.is_set():
            interrupt()
            ended.wait(_STOPPING_POLL)
        thread.join()
    return bool(succeeded)
