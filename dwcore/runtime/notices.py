"""Warnings that the user must see: input that is left out or reinterpreted, and output that is lost."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

LOGGER = logging.getLogger("dwcore")
_listener: ContextVar[Callable[[str], None]] = ContextVar("listener", default=lambda text: None)


def warn(text: str) -> None:
    """One line for the logger, and for the log file of the solve that this thread runs.

    Where a program has not configured logging, Python writes it to the standard error.
    """
    LOGGER.warning("%s", text)
    _listener.get()(text)


@contextmanager
def listening(listener: Callable[[str], None]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
