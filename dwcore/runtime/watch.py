"""Long calls into HiGHS and SCIP, under the limits of a solve."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable

from .limits import Limits

POLL = 0.05
"""Seconds between two looks at the limits."""
_STOPPING_POLL = 0.005


def watched(
    work: Callable[[], object],
    interrupt: Callable[[], object],
    limits: Limits,
    on_wait: Callable[[], None] = lambda: None,
) -> bool:
    """Run a call that releases the GIL, and say whether it ended without an error.

    Python handles signals only in its main thread and between calls, so the work gets a thread of its own while this
    one watches. If a limit is met, `interrupt` is called until the work has ended: no thread outlives the call. After
    `Stopped`, the solver must not be used again.
    """
    limits.check()
    succeeded = []

    def run() -> None:
        with contextlib.suppress(Exception):  # PySCIPOpt has no narrower class for an error in SCIP's LP solver
            succeeded.append(work())

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        thread.join(POLL)
        while thread.is_alive():
            limits.check()
            on_wait()
            thread.join(POLL)
    finally:
        while thread.is_alive():
            interrupt()
            thread.join(_STOPPING_POLL)
    return bool(succeeded)
