"""Text for readers that make an object of every word, and so need lower limits than those of models."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterator

import numpy as np

from ..model.errors import InputError
from . import size
from .text import FilePath, _decompressed, read_text, shown

_MOST_BYTES = 100 * 2**20


def bounded_text(path: FilePath, *, lines: int, words: int) -> str:
    """The text of a file of at most so many lines, and so many words or cells, for each 2 GiB of memory."""
    where, shares = shown(path), size.memory_shares()
    most, lines, words = min(shares * _MOST_BYTES, size.MAX_BYTES), shares * lines, shares * words
    if _unpacked_size(path, most) > most or len(text := read_text(path)) > most:
        raise InputError(f"{where}: more than {most // 2**20} MiB of text, which is the limit")
    if text.count("\n") > lines:
        raise InputError(f"{where}: more than {lines:,} lines, which is the limit")
    blank = np.frombuffer(text.encode(errors="replace"), np.uint8) <= ord(" ")
    if max([int(np.count_nonzero(blank[:-1] > blank[1:])), *map(text.count, ",;|\t")]) > words:
        raise InputError(f"{where}: more than {words:,} words or cells, which is the limit")
    return text


def lines_of(text: str) -> Iterator[str]:
    """One at a time, each with its line end."""
    return (found[0] for found in re.finditer(r".*\n|.+", text))


def _unpacked_size(path: FilePath, most: int) -> int:
    """Counted up to just past the limit. 0 for a pipe, and for a file whose fault `read_text` will name."""
    with contextlib.suppress(Exception):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return len(_decompressed(file, "").read(most + 1))
    return 0
