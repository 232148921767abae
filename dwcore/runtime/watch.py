"""Long calls into HiGHS and SCIP, under the limits of a solve."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable

from .limits import Limits

POLL = 0.05
"""Seconds between two looks at the limits."""
_GRACE_POLLS = 6


def watched(
    work: Callable[[], object],
    interrupt: Callable[[], object],
    limits: Limits,
    on_wait: Callable[[], None] = lambda: None,
) -> bool:
    """Run a call that releases the GIL, and say whether it ended without an error.

    Python handles signals only in its main thread and between calls, so the work gets a thread of its own while this
    one watches. If a limit is met and `interrupt` has no effect soon, the work is left to finish on its own: after
    `Stopped`, its solver must not be used again.
    """
    limits.check()
    done, succeeded = threading.Event(), []

    def run() -> None:
        with contextlib.suppress(Exception):  # PySCIPOpt has no narrower class for an error in SCIP's LP solver
            succeeded.append(work())
        done.set()

    threading.Thread(target=run, daemon=True).start()
    try:
        while not done.wait(POLL):
            limits.check()
            on_wait()
    finally:
        for _ in range(_GRACE_POLLS):
            if not done.is_set():
                interrupt()
                done.wait(POLL)
    return bool(succeeded)
