"""What the words of an LP file are: names, numbers, operators, or several of these without spaces between them."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from typing import Final

import numpy as np

from ..model.arrays import Bools, Ints

NAME: Final = 0
NUMBER: Final = 1
SIGN: Final = 2
COMPARISON: Final = 3
LABEL: Final = 4
"""A row's name with its colon."""
COLON: Final = 5
FOREIGN: Final = 6
"""Part of no linear model, such as `^` or `->`."""
GLUED: Final = 7
"""Several tokens, such as `2x<=3`."""
DOUBTFUL: Final = 8
"""One name or several tokens, such as `a-b`; the rest of the file has to tell."""

_OPERATORS = {
    ":": (COLON, 0.0),
    "+": (SIGN, 1.0),
    "-": (SIGN, -1.0),
    **dict.fromkeys(("<", "<=", "=<"), (COMPARISON, -1.0)),
    **dict.fromkeys((">", ">=", "=>"), (COMPARISON, 1.0)),
    **dict.fromkeys(("=", "=="), (COMPARISON, 0.0)),
}
_SUBSCRIPT = r"\[[^\[\]]*+\]|\((?:[^()]|\([^()]*+\))*+\)"
_NAME = rf"[^-+<>=:*^/\[\]0-9.](?:{_SUBSCRIPT}|[^-+<>=:*^])*+"
_UNSIGNED = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?+"
_IS_NAME = re.compile(_NAME).fullmatch
_IS_NUMBER = re.compile(rf"[-+]?(?:{_UNSIGNED}|(?ai:inf|infinity))").fullmatch
_IS_LABEL = re.compile(rf"(?:{_SUBSCRIPT}|[^=])*+(?<=:)").fullmatch
_IS_DOUBTFUL = re.compile(rf"{_NAME}(?:{_SUBSCRIPT}|->|[^<>=:])*+").fullmatch
_LEADING_LABEL = re.compile(rf"(?:{_SUBSCRIPT}|[^<>=:])++:")
_PIECE = re.compile(rf"{_NAME}|{_UNSIGNED}|->|[<>=]=|=[<>]|.")

_HAS_OPERATOR, _HAS_DIGIT, _NOT_NUMERIC, _OPENS_NO_NAME = 1, 2, 4, 8


def _byte_traits() -> np.ndarray:
    traits = np.full(256, _NOT_NUMERIC, np.uint8)
    traits[list(b"0123456789.eE+-\n")] = 0
    traits[list(b"0123456789")] |= _HAS_DIGIT
    traits[list(b"+-<>=:*^")] |= _HAS_OPERATOR
    traits[list(b"0123456789./[]")] |= _OPENS_NO_NAME
    return traits


_TRAITS = _byte_traits()


def pieces(word: str) -> list[str]:
    """The tokens of a word, where operators need no spaces around them."""
    label = _LEADING_LABEL.match(word)
    return [label[0], *_PIECE.findall(word, label.end())] if label else _PIECE.findall(word)


class Vocabulary:
    """Numbers the distinct words of a file, so that each is examined only once.

    `value` is a number's value, 1 or -1 for a sign, and -1, 0 or 1 for `<=`, `=` and `>=`.
    """

    def __init__(self, spaced: bool) -> None:
        self.spaced = spaced
        """Whether the file's writer is known to put spaces around every operator."""
        self.words: list[str] = []
        self.kind = np.zeros(0, np.int8)
        self.value = np.zeros(0)
        self.signed = np.zeros(0, bool)
        """Whether a word begins with a sign."""
        self.without_digits: list[int] = []
        """The words among which the keywords are."""
        self.numbers: dict[str, int] = defaultdict(itertools.count().__next__)
        self.enter(list(_OPERATORS))

    def enter(self, words: list[str]) -> Ints:
        """The number of each word."""
        numbers = np.fromiter(map(self.numbers.__getitem__, words), np.int64, len(words))
        new = list(itertools.islice(reversed(self.numbers), len(self.numbers) - len(self.words)))[::-1]
        if new:
            self._classify(new)
        return numbers

    def spell(self, numbers: np.ndarray) -> list[str]:
        return list(map(self.words.__getitem__, numbers.tolist()))

    def glues_operators(self) -> bool:
        """Whether the file has a word like `x<=1` or `2x+y`."""
        return any(re.search(r"[^:][-+<>=]", word) for word in self.spell(np.flatnonzero(self.kind == GLUED)))

    def _classify(self, new: list[str]) -> None:
        """The common forms are told from their bytes all at once, and the others one by one."""
        first = len(self.words)
        self.words += new
        codes = np.frombuffer(("\n".join(new) + "\n").encode(), np.uint8)
        ends = np.flatnonzero(codes == ord("\n"))
        starts = np.append(0, ends[:-1] + 1)
        traits = _TRAITS.take(codes)
        label = (codes[ends - 1] == ord(":")) & (ends - starts > 1)
        traits[ends[label] - 1] = _NOT_NUMERIC
        found = np.bitwise_or.reduceat(traits, starts)
        plain = (found & _HAS_OPERATOR == 0) & (traits[starts] & _OPENS_NO_NAME == 0)
        settled = plain & (label | (found & _HAS_DIGIT > 0))
        kind = np.where(label, LABEL, NAME).astype(np.int8)
        value = np.zeros(len(new))
        numeric = ~plain & (found & (_NOT_NUMERIC | _HAS_DIGIT) == _HAS_DIGIT)
        if (values := _floats(new, numeric)) is not None:
            kind[numeric] = NUMBER
            value[numeric] = values
            settled |= numeric
        for i in np.flatnonzero(~settled).tolist():
            kind[i], value[i] = self._meaning(new[i])
        self.without_digits += (first + np.flatnonzero(found & _HAS_DIGIT == 0)).tolist()
        self.kind = np.append(self.kind, kind)
        self.value = np.append(self.value, value)
        self.signed = np.append(self.signed, (codes[starts] == ord("+")) | (codes[starts] == ord("-")))

    def _meaning(self, word: str) -> tuple[int, float]:
        if word in _OPERATORS:
            return _OPERATORS[word]
        if _IS_NUMBER(word):
            return NUMBER, float(word)
        if _IS_NAME(word):
            return NAME, 0.0
        if word.endswith(":") and _IS_LABEL(word):
            return LABEL, 0.0
        if len(word) == 1 or word == "->":
            return FOREIGN, 0.0
        if _IS_DOUBTFUL(word) or (self.spaced and word[0] not in "+-<>=[]^*/" and ":" not in word):
            return DOUBTFUL, 0.0
        return GLUED, 0.0


def _floats(words: list[str], chosen: Bools) -> list[float] | None:
    try:
        return list(map(float, itertools.compress(words, chosen.tolist())))
    except ValueError:
        return None
