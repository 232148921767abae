"""The messages, the progress table and the summary of a solve, for `logging` and for a log file."""

from __future__ import annotations

import contextlib
import logging
from typing import Self, TextIO

from ..io.display import plain
from ..io.inputs import Overwrite, is_input, protect_inputs
from ..io.text import FilePath, shown
from ..model.errors import InputError
from ..runtime.notices import LOGGER, listening, warn
from ..tree.events import Event
from ..tree.progress import Follower, Progress
from .log import ProgressLog
from .result import Result


class Transcript(Follower):
    """Each line is a record of the level INFO, and is appended to the file, if there is one, as soon as it is known."""

    def __init__(self, path: FilePath | None) -> None:
        self._path = path
        self._file: TextIO | None = None
        self._table = ProgressLog(self._write, advises=False)
        self._progress: Progress | None = None
        self._warnings = listening(lambda text: self._append(f"Warning: {text}"))

    def __enter__(self) -> Self:
        protect_inputs(self._path, "log_file")
        if self._path is not None:
            try:
                self._file = open(self._path, "a", encoding="utf-8", errors="backslashreplace")
            except (OSError, ValueError) as error:
                raise InputError(self._complaint(error)) from None
        self._warnings.__enter__()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._table.close()
        self._warnings.__exit__(None, None, None)
        if error is not None and self._path is not None and not (isinstance(error, Overwrite) or is_input(self._path)):
            self._append(f"Ended by {type(error).__name__}: {plain(error)}")
        self._close()

    def follow(self, progress: Progress) -> None:
        self._progress = progress
        if self._is_read():
            self._table.follow(progress)

    def observe(self, event: Event) -> None:
        if self._is_read():
            self._table.observe(event)

    def summarise(self, result: Result) -> None:
        """End all progress tables of the solve with its result, and write the summary."""
        assert self._progress is not None
        for table in (self._table, *self._progress.observers):
            if isinstance(table, ProgressLog):
                table.finish(result, self._progress.event())
        if self._is_read():
            self._write(f"\n{result.summary()}\n")

    def _is_read(self) -> bool:
        return self._file is not None or LOGGER.isEnabledFor(logging.INFO)

    def _write(self, text: str) -> None:
        for line in filter(None, text.splitlines()):
            LOGGER.info("%s", line)
        self._append(text)

    def _append(self, text: str) -> None:
        """A full disk costs the rest of the log, not the solve."""
        if self._file is None:
            return
        try:
            protect_inputs(self._path, "log_file")
            print(text, file=self._file, flush=True)
        except (OSError, InputError) as error:
            self._close()
            cause = error if isinstance(error, InputError) else self._complaint(error)
            warn(f"{cause}; the solve goes on without its log file")

    def _close(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            with contextlib.suppress(OSError):  # only after a write that failed, which has been reported
                file.close()

    def _complaint(self, error: Exception) -> str:
        assert self._path is not None
        return f"{shown(self._path)}: cannot be written: {getattr(error, 'strerror', None) or error}"
