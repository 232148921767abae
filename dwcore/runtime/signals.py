"""Ctrl-C and SIGTERM as an orderly end of the solve."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from ..model.status import Status
from .limits import Limits

_DEFAULTS: dict[int, Any] = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
_blocks: list[tuple[Limits, bool]] = []
"""Those that the main thread is in, from the outermost on, each with whether it is `shared`."""


@contextmanager
def stop_on_signals(limits: Limits, *, shared: bool = False) -> Iterator[None]:
    """A second Ctrl-C raises KeyboardInterrupt as usual. Handlers that the program has installed stay in place.

    A signal stops the outermost block. If that is `shared`, it stops those directly inside as well, even later ones.
    Otherwise they run on: a plug-in that calls `solve` may take its answer for proven.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    taken = [] if _blocks else [number for number, default in _DEFAULTS.items() if signal.getsignal(number) == default]
    _blocks.append((limits, shared))
    try:
        for number in taken:
            signal.signal(number, _interrupt)
        if any(outer.reached() is Status.INTERRUPTED for outer, is_shared in _blocks[-2:-1] if is_shared):
            limits.request_stop(Status.INTERRUPTED)
        yield
    finally:
        for number in taken:
            signal.signal(number, _DEFAULTS[number])
        _blocks.pop()


def _interrupt(number: int, frame: FrameType | None) -> None:
    for limits, is_shared in _blocks:
        limits.request_stop(Status.INTERRUPTED)
        if not is_shared:
            break
    if number == signal.SIGINT:
        signal.signal(number, signal.default_int_handler)
