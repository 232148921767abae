"""The record of the files that have been read, which no output may change."""

from __future__ import annotations

import os
import stat
import sys

from ..model.errors import InputError
from .display import plain

_Stamp = tuple[int, int, int, int]
_read: dict[_Stamp, bool] = {}
"""With whether the file is a checkpoint, which a later one may replace."""


def note_inputs(*paths: object, resumed: bool = False) -> None:
    """These are read, now or later. Whatever is not the path of a regular file is passed over."""
    for stamp in filter(None, map(_stamp, paths)):
        _read[stamp] = resumed and _read.get(stamp, True)


def forget_inputs() -> None:
    _read.clear()


def is_input(path: str | os.PathLike[str]) -> bool:
    """Whether the file, under any of its names, has been noted as it is now, or is the source of a loaded module."""
    if (stamp := _stamp(path)) is None or stamp in _read:
        return stamp is not None
    if not os.path.realpath(path).endswith(".py") and os.stat(path).st_nlink == 1:
        return False
    modules = list(sys.modules.values())
    return any(_stamp(getattr(module, "__dict__", {}).get("__file__")) == stamp for module in modules)


def protect_inputs(path: str | os.PathLike[str] | None, output: str) -> None:
    """Refuse the path of an output if it is that of an input."""
    if path is None or (output.endswith("checkpoint") and (stamp := _stamp(path)) and _read.get(stamp)):
        return
    if is_input(path):
        raise InputError(f"{plain(os.fspath(path))}: {output} would overwrite an input; choose another name")


def _stamp(path: object) -> _Stamp | None:
    """The time and the size tell a file from a later one that has been given its number."""
    if not isinstance(path, str | os.PathLike):
        return None
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino, status.st_mtime_ns, status.st_size) if stat.S_ISREG(status.st_mode) else None
