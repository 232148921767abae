"""The sections and lines of the time and stochastic files of SMPS."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple, TypeVar

from ..model.errors import InputError
from ..model.names import quoted, suggestion
from ..runtime.limits import Limits
from .fields import not_a_number, number, split_lines

_Value = TypeVar("_Value")


class Line(NamedTuple):
    where: str
    number: int
    words: list[str]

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


class Section(NamedTuple):
    name: str
    header: Line
    lines: list[Line]


def sections(text: str, where: str, names: Collection[str], limits: Limits) -> list[Section]:
    """Those before ENDATA. A header is one of the `names`, which may be indented where that leaves no doubt."""
    found: list[Section] = []
    ended = False
    for lines in split_lines(text, where, limits):
        words = lines.words.tolist()
        for first, count, place, margin in zip(
            *(part.tolist() for part in (lines.first, lines.count, lines.number, lines.margin)), strict=True
        ):
            line = Line(where, place, words[first : first + count])
            word = line.words[0].upper()
            if margin == ord("*"):
                continue
            line.require(not ended, "nothing after ENDATA")
            if word == "ENDATA" and count == 1:
                ended = True
            elif word in names and (margin > ord(" ") or count == 1 or not found or _has_header_argument(line)):
                found.append(Section(word, line, []))
            elif not found or (margin > ord(" ") and count == 1):
                raise line.error(f"unknown section {quoted(line.words[0])}{suggestion(word, names)}")
            else:
                found[-1].lines.append(line)
    if not ended:
        raise InputError(f"{where}: the file is truncated: it does not end with ENDATA")
    return found


def _has_header_argument(line: Line) -> bool:
    return line.words[1].upper() in ("DISCRETE", "IMPLICIT", "EXPLICIT")
