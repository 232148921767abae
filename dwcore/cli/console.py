"""What `dwcore solve` prints."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from ..io.display import show
from ..model.errors import InputError
from ..report.log import ProgressLog
from ..report.result import Result
from ..tree.events import Event, Observer
from .outputs import discard_output


class Console(Observer):
    """The progress table and the summary. With `persist`, the solve outlives its reader, since files are to come."""

    def __init__(self, quiet: bool, persist: bool) -> None:
        self._quiet = quiet
        self._persist = persist
        self._log = ProgressLog()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._printing():
            self._log.close()

    def observe(self, event: Event) -> None:
        with self._printing():
            self._log.observe(event)

    def summarise(self, result: Result) -> None:
        if not self._quiet:
            with self._printing():
                self._log.close()
                show(f"\n{result.summary()}")

    @contextmanager
    def _printing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            discard_output()
            if self._persist:
                return
            if isinstance(error, BrokenPipeError):
                raise
            raise InputError(f"the standard output cannot be written: {error.strerror}") from None
