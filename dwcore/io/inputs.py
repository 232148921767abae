"""The record of the files that have been read, which no output may change."""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Hashable, Mapping

from ..model.errors import InputError
from .display import plain

_Stamp = tuple[int, int, int, int]
_read: dict[_Stamp, bool] = {}
"""With whether the file is a checkpoint, which a later one may replace."""


class Overwrite(InputError):
    """Two outputs name one file."""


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


def protect_files(outputs: Mapping[str, str | os.PathLike[str] | None]) -> None:
    """Refuse the path of each output, given by its name, if it is that of an input or of another output."""
    taken: dict[Hashable, str] = {}
    for name, path in outputs.items():
        protect_inputs(path, name)
        if path is not None and (first := taken.setdefault(_identity(where := os.fspath(path)), name)) != name:
            raise Overwrite(f"{plain(where)}: {name} would overwrite the file of {first}; choose another name")


def _identity(path: str) -> Hashable:
    """Equal for all spellings of a file. Pipes and devices can be shared, so theirs is equal to nothing."""
    try:
        status = os.stat(path)
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    except ValueError:
        return path
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else object()


def _stamp(path: object) -> _Stamp | None:
    """The time and the size tell a file from a later one that has been given its number."""
    if not isinstance(path, str | os.PathLike):
        return None
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino, status.st_mtime_ns, status.st_size) if stat.S_ISREG(status.st_mode) else None
