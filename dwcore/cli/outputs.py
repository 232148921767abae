"""Where the output goes: paths are checked before the work, and no failure of one costs another."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from functools import partial
from typing import Any

from ..io.inputs import note_inputs, protect_files, protect_inputs
from ..model.errors import InputError


def flag(name: str) -> str:
    """How an argument is spelled on the command line."""
    return "--" + name.replace("_", "-")


def check_paths(outputs: Mapping[str, str | None], inputs: Iterable[str | None]) -> None:
    """Each output, given by the name of its argument, must be writable, and neither an input nor another output."""
    from ..io.output import check_writable

    note_inputs(*inputs)
    for path in outputs.values():
        if path is not None:
            check_writable(path)
    protect_files({flag(name): path for name, path in outputs.items()})


def write_outputs(
    summarise: Callable[[], object], writers: Iterable[tuple[str | None, Callable[[str], object]]]
) -> None:
    """Print the summary, and call each writer that has a path. Neither a failure nor a signal costs the others."""
    from ..runtime.limits import Limits
    from ..runtime.signals import stop_on_signals

    failures: list[str] = []
    closed_pipe = None
    with stop_on_signals(Limits()):
        for path, write in ((None, lambda _: summarise()), *(pair for pair in writers if pair[0] is not None)):
            try:
                protect_inputs(path, "the output")
                write(path or "")
            except BrokenPipeError as error:
                closed_pipe = error
            except InputError as error:
                failures.append(str(error))
            except Exception as error:
                cause = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
                failures.append(f"{path or 'the standard output'}: cannot be written: {cause}")
                if path is None and isinstance(error, OSError):
                    discard_output()
    if failures:
        raise InputError("; ".join(failures))
    if closed_pipe:
        raise closed_pipe


def progress(*files: object) -> AbstractContextManager[object]:
    """If any file is to come, the solve in this block outlives a standard output that fails."""
    return redirect_stdout(_Guarded(sys.stdout, any(files))) if sys.stdout else nullcontext()  # type: ignore[type-var]


class _Guarded:
    def __init__(self, stream: Any, persist: bool) -> None:
        self._stream, self._persist = stream, persist
        self.write, self.flush = partial(self._try, stream.write), partial(self._try, stream.flush)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def _try(self, call: Callable[..., object], *text: str) -> object:
        try:
            return call(*text)
        except OSError as error:
            discard_output()
            if self._persist:
                return None
            if isinstance(error, BrokenPipeError):
                raise
            raise InputError(f"the standard output cannot be written: {error.strerror}") from None


def discard_output() -> None:
    """Send the rest of the standard output nowhere."""
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())
