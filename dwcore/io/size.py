"""How large an input may be."""

from __future__ import annotations

import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from ..model.errors import InputError

MAX_BYTES = 2**29
"""Of a file, after decompression."""

MAX_NONZEROS = 20_000_000
"""Of a model's matrix; rows and variables are each held to the same number."""

MAX_SCENARIOS = 100_000

MAX_COLUMNS = 1_000_000
"""Of a list of start columns."""

START_LINES, START_LINES_EACH = 1_000_000, 20
"""Of a solution file: so many, and so many more for each row and variable."""

GZIP_EXPANSION, ZIP_EXPANSION, EXPANSION = 250, 500, 2000
"""Times the size of a file in gzip, a checkpoint, and a file in bzip2 or xz. A checkpoint of zeros reaches 230."""

_ANY_EXPANSION = 2**24
"""Up to so many bytes, it does not matter how well they were compressed."""


class TooLarge(InputError):
    """An input is past a limit."""


@cache
def memory_shares() -> int:
    """How many times 2 GiB the process may have, and at least 1. The applications' limits are for each share."""
    import psutil

    most = [psutil.virtual_memory().total]
    with suppress(ImportError):
        import resource

        most += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):  # of a container
        with suppress(OSError, ValueError):
            most.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return max(1, int(min(size for size in most if size > 0)) >> 31)


def check_expansion(unpacked: int, packed: float, most: int, where: str) -> None:
    """Only endless repetition compresses so well, and it would fill the memory before any other limit is met."""
    if unpacked > max(_ANY_EXPANSION, most * packed):
        raise TooLarge(f"{where}: it unpacks to more than {most:,} times its size, which is the limit")


@contextmanager
def within_memory(where: str) -> Iterator[None]:
    """The process may have less memory than an input within the limits takes."""
    try:
        yield
    except MemoryError as error:
        traceback.clear_frames(error.__traceback__)
        raise TooLarge(f"{where}: too large to be read in the memory that is available") from None


def check_size(count: int, where: str, what: str = "nonzeros") -> None:
    if count > MAX_NONZEROS:
        raise TooLarge(f"{where}: the model has more than {MAX_NONZEROS:,} {what}, which is the limit")
