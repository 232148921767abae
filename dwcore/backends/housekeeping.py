"""HiGHS and SCIP have global state. A solve borrows it, and leaves it as a caller who also uses them expects."""

from __future__ import annotations

import contextlib
import ctypes
import threading
from collections.abc import Iterator
from functools import cache
from typing import Any

import highspy
import pyscipopt.scip

_lock = threading.Lock()
_solves = 0


@contextlib.contextmanager
def borrowed_solvers() -> Iterator[None]:
    """Silence the error lines of SCIP, which it writes past its message handler, and end HiGHS's threads afterwards."""
    global _solves
    had_threads = highspy.Highs.getThreadSchedulerNumThreads() > 0
    with _lock:
        _solves += 1
        if library := _scip_library():
            library.SCIPmessageSetErrorPrinting(None, None)
    try:
        yield
    finally:
        with _lock:
            _solves -= 1
            if library and not _solves:
                library.SCIPmessageSetErrorPrintingDefault()
        if not had_threads:  # the first run on a thread fixes their number, and a later request for another fails
            highspy.Highs.resetThreadScheduler(True)


@cache
def _scip_library() -> Any:
    """PySCIPOpt does not wrap these two calls. Where its extension does not expose them, SCIP stays as it is."""
    with contextlib.suppress(OSError):
        library = ctypes.CDLL(pyscipopt.scip.__file__)
        if hasattr(library, "SCIPmessageSetErrorPrinting"):
            return library
    return None
