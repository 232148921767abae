"""The sections and lines of the time and stochastic files of SMPS."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple, TypeVar

from ..model.errors import InputError
from ..model.names import quoted, suggestion
from ..runtime.limits import Limits
from ..runtime.notices import warn
from .fields import not_a_number, number, split_lines

_Value = TypeVar("_Value")
_END = re.compile(r"(?im)^[^\S\n]*ENDD?ATA[^\S\n]*$")
_MOST_WORDS = 100


class Line(NamedTuple):
    where: str
    number: int
    words: list[str]
    is_indented: bool

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.where}, line {self.number}: {cause}")

    def require(self, good: bool, expected: str) -> None:
        if not good:
            raise self.error(f"expected {expected}, found {quoted(' '.join(self.words))}")

    def value(self, field: int) -> float:
        if math.isnan(value := number(self.words[field])):
            raise self.error(not_a_number(self.words[field]))
        return value

    def look_up(self, field: int, known: Mapping[str, _Value], kind: str) -> _Value:
        if (word := self.words[field]) not in known:
            raise self.error(f"unknown {kind} {quoted(word)}{suggestion(word, known)}")
        return known[word]


def sections(
    text: str, where: str, headers: Collection[str], names: Iterable[str], limits: Limits, *, needs_end: bool = True
) -> Iterator[tuple[Line, Line | None]]:
    """Each header before ENDATA with None, and then with each of its lines.

    A header may be indented where that leaves no doubt. Each of the `names` is one word, even if it has spaces.
    """
    spaced = {name for name in names if " " in name}
    header, ended = None, False
    if needs_end and not _END.search(text):
        raise InputError(f"{where}: the file is truncated: it does not end with ENDATA")
    for line in _lines(text, where, limits):
        word, is_alone = line.words[0].upper(), len(line.words) == 1
        line.require(not ended, "nothing after ENDATA")
        if is_alone and word in ("ENDATA", "ENDDATA"):
            ended = True
        elif word in headers and (not line.is_indented or is_alone or not header or _has_header_argument(line)):
            header = line._replace(words=[word, *line.words[1:]])
            yield header, None
        elif not header or (is_alone and not line.is_indented):
            raise line.error(f"unknown section {quoted(line.words[0])}{suggestion(word, headers)}")
        else:
            yield header, line._replace(words=_joined(line.words, spaced)) if spaced else line
    if not ended:
        warn(f"{where}: the file does not end with ENDATA, and is taken to be complete")


def _lines(text: str, where: str, limits: Limits) -> Iterator[Line]:
    for lines in split_lines(text, where, limits):
        words = lines.words.tolist()
        for first, count, place, margin in zip(
            *(part.tolist() for part in (lines.first, lines.count, lines.number, lines.margin)), strict=True
        ):
            if margin != ord("*"):
                line = Line(where, place, words[first : first + count], margin <= ord(" "))
                if count > _MOST_WORDS:
                    raise line.error(f"more than {_MOST_WORDS} fields")
                yield line


def _joined(words: list[str], spaced: set[str]) -> list[str]:
    joined = []
    while words:
        count = next((k for k in range(len(words), 1, -1) if " ".join(words[:k]) in spaced), 1)
        joined.append(" ".join(words[:count]))
        words = words[count:]
    return joined


def _has_header_argument(line: Line) -> bool:
    return line.words[1].upper() in ("DISCRETE", "IMPLICIT", "EXPLICIT")
