"""Calls of a HiGHS `Session` under the limits of a solve, in a process of its own where a step may be long.

HiGHS does not call back inside its presolve, a root LP or a sub-MIP, and overruns its time limit there. A process can
be suspended and ended at any moment, which a thread cannot.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import psutil

from ..runtime.limits import Limits
from ..runtime.watch import watched
from . import highs_session
from .highs_session import Session

SHORT_STEPS = 1500
"""With no more nonzeros, a step of HiGHS takes about as long as a process takes to start."""


class HighsCalls:
    """`on_note` is as in `Session`. It may return a solution for the solver to take."""

    def __init__(self, limits: Limits, nonzeros: float = 0, on_note: Callable[..., Any] = lambda *_: None) -> None:
        """With enough `nonzeros` it gets a process, if one can be started. Close it on the thread that made it."""
        self._limits = limits
        self._on_note = on_note
        self._process = _started() if nonzeros > SHORT_STEPS else None
        self._session = None if self._process else Session(self._note_here)
        self._is_alive = False
        """Whether the process has made sure that it ends with this one."""
        if self._process:
            limits.processes.add(self._process)

    def load(self, *arguments: Any) -> bool:
        """False if HiGHS refuses the model. A process that cannot even import HiGHS is done without."""
        is_loaded = self._session.load(*arguments) if self._session else self.call("load", *arguments)
        if is_loaded is None:
            self.close()
            self._session = Session(self._note_here)
            return self._session.load(*arguments)
        return bool(is_loaded)

    def call(self, name: str, *arguments: Any, on_wait: Callable[[], None] = lambda: None) -> Any:
        """None if HiGHS has crashed. After `Stopped`, nothing but `close` may be called."""
        answers = []
        if session := self._session:
            work, interrupt = partial(getattr(session, name), *arguments), session.interrupt
            hold: Any = partial(held_at, session.highs.cbMipInterrupt, session.highs.cbIpmInterrupt)
        else:
            work, interrupt, hold = partial(self._ask, name, *arguments), self._kill, self._suspended
        watched(lambda: answers.append(work()), interrupt, self._limits, on_wait, hold)
        return answers[0] if answers else None

    def close(self) -> None:
        if process := self._process:
            self._limits.processes.discard(process)
            self._kill()
            process.wait()
            process.stdin.raw.close()  # without writing what is left in the buffer
            process.stdout.close()
            self._process = None

    def _note_here(self, *note: Any) -> None:
        if (offer := self._on_note(*note)) is not None and self._session:
            self._session.offer = offer

    def _ask(self, *call: Any) -> Any:
        assert self._process is not None
        if os.name == "posix":  # a program may have told a broken pipe to kill it; this thread is ours
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGPIPE})
        if not self._is_alive:
            self._is_alive = pickle.load(self._process.stdout) == ("alive",)
        self._send(*call)
        while (message := pickle.load(self._process.stdout))[0] != "answer":
            if (offer := self._on_note(*message)) is not None:
                self._send("offer", offer)
        return message[1]

    def _send(self, *message: Any) -> None:
        assert self._process is not None
        pickle.dump(message, self._process.stdin)
        self._process.stdin.flush()

    def _kill(self) -> None:
        with contextlib.suppress(psutil.Error):
            if self._process:
                self._process.kill()

    @contextlib.contextmanager
    def _suspended(self) -> Iterator[None]:
        with contextlib.suppress(psutil.Error):
            if self._process and self._is_alive:
                self._process.suspend()
        try:
            yield
        finally:
            with contextlib.suppress(psutil.Error):
                if self._process:
                    self._process.resume()


@contextlib.contextmanager
def held_at(*callbacks: Any) -> Iterator[None]:
    """Keep a HiGHS that runs on another thread waiting in the next of these callbacks."""
    released = threading.Event()

    def wait(event: Any) -> None:
        released.wait()

    for callback in callbacks:
        callback.subscribe(wait)
    try:
        yield
    finally:
        released.set()
        for callback in callbacks:
            callback.unsubscribe(wait)


def _started() -> Any:
    """None where `sys.executable` is a program that has Python inside it.

    In a group of its own, the process is spared the terminal's signals; and if it is left suspended, POSIX wakes it.
    """
    if getattr(sys, "frozen", False) or not os.path.basename(sys.executable or "").lower().startswith("python"):
        return None
    command = [sys.executable, "-I", "-S", highs_session.__file__, *(str(folder) for folder in sys.path)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    group = {"process_group": 0} if os.name == "posix" else {}
    try:
        return psutil.Popen(command, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}, **pipes, **group)
    except (OSError, ValueError, psutil.Error):
        return None
