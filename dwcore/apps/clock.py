"""The time of an application, from its first step on."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Real
from typing import Any

from .. import InputError
from ..appkit import Monitor

_MOMENT = 0.3
"""Seconds."""


def start_clock(time_limit: Any, verbose: bool = False) -> Monitor:
    is_number = isinstance(time_limit, Real) and not isinstance(time_limit, bool)
    if time_limit is not None and not (is_number and float(time_limit) >= 0):
        raise InputError(f"time_limit: the time limit must be a number of at least 0, not {time_limit!r}")
    return Monitor(time_limit=None if time_limit is None else float(time_limit), verbose=verbose)


def half_time(monitor: Monitor) -> Callable[[], bool]:
    """For a step before the search: tells when it has had half of the time that is left now, or must stop."""
    end = monitor.seconds + monitor.seconds_left / 2
    return lambda: monitor.seconds >= end or monitor.reason_to_stop() is not None


def time_to_build(monitor: Monitor) -> Callable[[], bool]:
    """Tells when to give up declaring a model: `solve` takes as long again to set it up, and cannot stop in that.

    A small model is built whatever the limit.
    """
    is_late, end = half_time(monitor), monitor.seconds + _MOMENT
    return lambda: monitor.seconds > end and is_late()
