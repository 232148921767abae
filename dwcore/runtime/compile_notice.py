"""Tells the user, once in a process, that a solve is waiting for Numba's compiler."""

from __future__ import annotations

import threading
from typing import Any

_PACKAGE = __name__.partition(".")[0]
_NOTICE = (
    "dwcore is compiling code on its first use, which can take a minute. "
    "`dwcore compile` does all of this at once, so that no later solve waits."
)
_said = threading.Lock()
"""Taken by the first thread that has reason to speak, and never released."""
_timers: list[Any] = []


def listen() -> None:
    """Numba raises this event only for a function that it has not found in its cache."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, compiling: Any) -> None:
            _announce(str(compiling.data["dispatcher"].py_func.__module__))

        def on_end(self, compiling: Any) -> None:
            pass

    event.register("numba:compile", Listener())
    _timers.append(event.TimingListener())
    event.register("numba:compiler_lock", _timers[-1])


def seconds() -> float:
    """The time that this process has spent on compiling, and on loading compiled code."""
    return sum(timer.duration for timer in _timers if timer.done)


def withhold() -> None:
    """Do not give the notice in this process."""
    _said.acquire(blocking=False)


def _announce(module: str) -> None:
    import logging

    if module.partition(".")[0] == _PACKAGE and _said.acquire(blocking=False):
        # Where a program has not configured logging, Python writes a warning to the standard error.
        logging.getLogger(_PACKAGE).warning(_NOTICE)
