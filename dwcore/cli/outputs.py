"""Where the output goes: paths are checked before the work that they are to hold."""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Hashable, Iterable, Mapping

from ..model.errors import InputError


def flag(name: str) -> str:
    """How an argument is spelled on the command line."""
    return "--" + name.replace("_", "-")


def check_paths(outputs: Mapping[str, str | None], inputs: Iterable[str | None]) -> None:
    """Each output, given by the name of its argument, must be writable, and neither an input nor another output."""
    from ..io.output import check_writable

    taken = {_identity(path): "an input" for path in inputs if path is not None}
    for name, path in outputs.items():
        if path is not None:
            check_writable(path)
            if (use := taken.setdefault(_identity(path), f"the file of {flag(name)}")) != f"the file of {flag(name)}":
                raise InputError(f"{path}: {flag(name)} would overwrite {use}; choose another name")


def discard_output() -> None:
    """Send the rest of the standard output nowhere."""
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())


def _identity(path: str) -> Hashable:
    """Equal for all spellings of a file. Pipes and devices can be shared, so theirs is equal to nothing."""
    try:
        status = os.stat(path)
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    except ValueError:
        return path
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else object()
