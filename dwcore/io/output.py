"""Write output files so that a failure leaves the old content, never half of the new."""

from __future__ import annotations

import contextlib
import os
import re
import stat
import sys
from pathlib import Path

from ..model.errors import InputError
from .text import FilePath, shown

_MAX_LINKS = 40


def check_writable(path: FilePath) -> None:
    """Raise now the `InputError` that `write_atomically` would raise later. Nothing is left changed."""
    try:
        if (descriptor := _own_descriptor(path)) is not None:
            os.write(descriptor, b"")
        elif (target := _regular_target(path)) is not None:
            temporary = _beside(target)
            temporary.touch(exist_ok=False)
            temporary.unlink()
    except (OSError, ValueError) as error:
        raise _failure(path, error) from None


def write_atomically(path: FilePath, data: str | bytes) -> None:
    """Replace a file, or the file behind a symbolic link, in one step. Pipes and devices are written to directly."""
    content = data.encode(errors="backslashreplace") if isinstance(data, str) else data
    try:
        if (descriptor := _own_descriptor(path)) is not None:
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()
            with open(descriptor, "wb", closefd=False) as file:
                file.write(content)
        elif (target := _regular_target(path)) is not None:
            _replace(target, content)
        else:
            Path(path).write_bytes(content)
    except BrokenPipeError:
        raise
    except (OSError, ValueError) as error:
        raise _failure(path, error) from None


def _own_descriptor(path: FilePath) -> int | None:
    """The open descriptor that a path such as /dev/stdout names. Opening it anew would truncate a redirected log."""
    link = Path(path)
    for _ in range(_MAX_LINKS):
        resolved = os.path.join(os.path.realpath(link.parent), link.name)
        if found := re.fullmatch(rf"/(?:dev|proc/{os.getpid()})/fd/(\d{{1,9}})", resolved):
            return int(found[1])
        if not link.is_symlink():
            break
        link = link.parent / link.readlink()
    return None


def _regular_target(path: FilePath) -> Path | None:
    """The file to replace or create; None for a pipe or a device."""
    if os.path.isdir(path) or not os.path.basename(path):
        raise ValueError("this names a folder, not a file")
    with contextlib.suppress(FileNotFoundError):
        mode = os.stat(path).st_mode
        if not os.access(path, os.W_OK):
            raise ValueError("Permission denied")
        if not stat.S_ISREG(mode):
            return None
    return Path(os.path.realpath(path))


def _beside(target: Path) -> Path:
    return target.with_name(f".dwcore-{os.urandom(8).hex()}.tmp")


def _replace(target: Path, content: bytes) -> None:
    temporary = _beside(target)
    try:
        with open(temporary, "xb") as file:
            with contextlib.suppress(FileNotFoundError):
                temporary.chmod(stat.S_IMODE(target.stat().st_mode))
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def _failure(path: FilePath, error: Exception) -> InputError:
    missing = isinstance(error, FileNotFoundError)
    cause = "its folder does not exist" if missing else getattr(error, "strerror", None) or error
    return InputError(f"{shown(path)}: cannot be written: {cause}")
