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


@contextmanager
def stop_on_signals(limits: Limits) -> Iterator[None]:
    """A second Ctrl-C raises KeyboardInterrupt as usual. Handlers that the program has installed stay in place."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        limits.request_stop(Status.INTERRUPTED)
        if number == signal.SIGINT:
            signal.signal(number, signal.default_int_handler)

    in_main = threading.current_thread() is threading.main_thread()
    taken = [number for number, default in _DEFAULTS.items() if in_main and signal.getsignal(number) == default]
    for number in taken:
        signal.signal(number, interrupt)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, _DEFAULTS[number])
