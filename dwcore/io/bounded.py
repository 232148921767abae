"""Text for readers that make an object of every word, and so need lower limits than those of models."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from ..model.errors import InputError
from ..runtime.limits import Limits
from . import size
from .text import FilePath, read_at_most, shown

_MOST_BYTES = 100 * 2**20


def bounded_text(path: FilePath, *, lines: int, words: int) -> str:
    """The text of a file of at most so many lines, and so many words or cells, for each 2 GiB of memory."""
    where, shares = shown(path), size.memory_shares()
    most, lines, words = min(shares * _MOST_BYTES, size.MAX_BYTES), shares * lines, shares * words
    text = read_at_most(path, most, Limits())
    if text.count("\n") > lines:
        raise InputError(f"{where}: more than {lines:,} lines, which is the limit")
    blank = np.frombuffer(text.encode(errors="replace"), np.uint8) <= ord(" ")
    if max([int(np.count_nonzero(blank[:-1] > blank[1:])), *map(text.count, ",;|\t")]) > words:
        raise InputError(f"{where}: more than {words:,} words or cells, which is the limit")
    return text


def lines_of(text: str) -> Iterator[str]:
    """One at a time, each with its line end."""
    return (found[0] for found in re.finditer(r".*\n|.+", text))
