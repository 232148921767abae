"""Local scores in Jaakkola's format: the number of variables, and for each its name and its scored parent sets."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass

from ... import InputError
from ...appkit import bounded_text, lines_of, memory_shares, plain, quoted, suggestion
from ..aliases import FilePath

_LARGEST_SCORE = 1e12
_MOST_VARIABLES = 1500
_MOST_CELLS = 200_000_000
"""Parent sets times variables: each set is a vector over all of them."""


@dataclass(frozen=True)
class LocalScores:
    """A file's scores are to be maximised; `costs` are their negatives, by variable and mask of parents."""

    names: list[str]
    costs: list[dict[int, float]]
    where: str


def read_scores(path: FilePath) -> LocalScores:
    where = plain(os.fspath(path))
    lines = [
        (f"{where}, line {number}", words)
        for number, line in enumerate(lines_of(bounded_text(path, lines=1_000_000, words=8_000_000)), 1)
        if (words := line.split()) and not words[0].startswith("#")
    ]
    if not lines or len(lines[0][1]) != 1 or (size := _count(lines[0][1][0])) < 1:
        raise InputError(f"{lines[0][0] if lines else where}: a .jkl file must start with the number of variables")
    variables, cells = math.isqrt(memory_shares() * _MOST_VARIABLES**2), memory_shares() * _MOST_CELLS
    if size > variables or size * len(lines) > cells:
        raise InputError(
            f"{where}: {size:,} variables in {len(lines):,} lines; the limits are {variables:,} variables, "
            f"and {cells:,} for variables x lines"
        )
    sections: dict[str, list[tuple[str, list[str]]]] = {}
    at = 1
    while len(sections) < size:
        if at >= len(lines):
            raise InputError(f"{where}: the file ends after {len(sections)} of its {size} variables")
        place, words = lines[at]
        if len(words) != 2 or (count := _count(words[1])) < 1:
            raise InputError(
                f"{place}: expected a variable and its number of parent sets, not {quoted(' '.join(words))}"
            )
        if words[0] in sections:
            raise InputError(f"{place}: the variable {quoted(words[0])} occurs twice")
        sections[words[0]] = lines[at + 1 : at + 1 + count]
        at = at + 1 + count
        if at > len(lines):
            raise InputError(f"{place}: the file ends before the {count} parent sets of {quoted(words[0])} do")
    if at < len(lines):
        raise InputError(f"{lines[at][0]}: the file goes on after its {size} variables")
    position = {name: i for i, name in enumerate(sections)}
    return LocalScores(list(sections), [_costs(name, section, position) for name, section in sections.items()], where)


def _count(word: str) -> int:
    return int(word) if word.isdecimal() and len(word) < 12 else -1


def _costs(child: str, lines: list[tuple[str, list[str]]], position: dict[str, int]) -> dict[int, float]:
    costs: dict[int, float] = {}
    for place, words in lines:
        if len(words) < 2 or _count(words[1]) != len(words) - 2:
            raise InputError(f"{place}: expected a score, a count and that many parents, not {quoted(' '.join(words))}")
        try:
            score = float(words[0])
        except ValueError:
            score = math.nan
        if not abs(score) <= _LARGEST_SCORE:
            hint = "; write a decimal point and no commas" if "," in words[0] else f" within {_LARGEST_SCORE:g} of 0"
            raise InputError(f"{place}: the score {quoted(words[0])} is not a number{hint}")
        mask = 0
        for name in words[2:]:
            if name not in position:
                raise InputError(f"{place}: the parent {quoted(name)} is not a variable{suggestion(name, position)}")
            if name == child or mask >> position[name] & 1:
                raise InputError(f"{place}: {quoted(name)} is {'its own parent' if name == child else 'listed twice'}")
            mask |= 1 << position[name]
        if costs.setdefault(mask, -score) != -score:
            raise InputError(f"{place}: this parent set of {quoted(child)} has another score on an earlier line")
    return costs
