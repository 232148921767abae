"""The tokens of an LP file as arrays, so that a reader takes all the terms of a section at once."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model.arrays import Bools, Floats, Ints, starts
from ..model.errors import InputError
from ..model.names import quoted
from ..runtime.limits import Limits
from .fields import batches
from .lp_scanner import Scanner
from .lp_words import COLON, DOUBTFUL, GLUED, NAME, NUMBER, SIGN, Vocabulary, pieces

_LONGEST_BATCH = 2**27
_COMMENT = re.compile(r"\\.*")


@dataclass(frozen=True)
class Tokens:
    """Token i is word number `word[i]` of the vocabulary, on line `line[i]`."""

    where: str
    vocabulary: Vocabulary
    word: NDArray[np.int32]
    line: NDArray[np.int32]

    def __len__(self) -> int:
        return len(self.word)

    def __getitem__(self, chosen: slice | Bools | Ints) -> Tokens:
        return Tokens(self.where, self.vocabulary, self.word[chosen], self.line[chosen])

    @cached_property
    def kind(self) -> NDArray[np.int8]:
        return self.vocabulary.kind[self.word]

    def text(self, position: Any) -> str:
        return self.vocabulary.words[self.word[position]]

    def place(self, position: Any) -> str:
        return f"{self.where}, line {self.line[position]}"

    def error(self, position: Any, cause: str) -> InputError:
        return InputError(f"{self.place(position)}: {cause}")

    def refuse(self, wrong: Bools, cause: str) -> None:
        """Refuse the first wrong token; it takes the place of `{}` in the cause."""
        if wrong.any():
            raise self.error(wrong.argmax(), cause.format(quoted(self.text(wrong.argmax()))))

    def split(self, chosen: Bools, limits: Limits) -> Tokens:
        """With the pieces of each chosen token in its place."""
        if not chosen.any():
            return self
        distinct, which = np.unique(self.word[chosen], return_inverse=True)
        parts = []
        for text in self.vocabulary.spell(distinct):
            limits.check()
            parts.append(pieces(text))
        numbers = self.vocabulary.enter([piece for part in parts for piece in part])
        first = starts(list(map(len, parts)))
        sizes = np.diff(first)[which]
        count = np.ones(len(self), np.int64)
        count[chosen] = sizes
        word = np.repeat(self.word, count)
        source = np.repeat(first[which] - starts(sizes)[:-1], sizes) + np.arange(sizes.sum())
        word[np.repeat(chosen, count)] = numbers[source]
        return replace(self, word=word, line=np.repeat(self.line, count))


def tokenize(text: str, where: str, vocabulary: Vocabulary, limits: Limits) -> Tokens:
    """Without comments, and with each colon joined to the name before it. Doubtful words stay whole."""
    plain = []
    for batch in batches(text, limits):
        if len(batch) > _LONGEST_BATCH:
            raise InputError(f"{where}: a line has more than {_LONGEST_BATCH >> 20} MiB, which is the limit")
        plain.append((_COMMENT.sub("", batch) if "\\" in batch else batch).encode())
    words, lines = [], []
    for word, line in Scanner(plain, vocabulary):
        limits.check()
        tokens = Tokens(where, vocabulary, word, line)
        tokens = _join_colons(tokens.split(tokens.kind == GLUED, limits))
        words.append(tokens.word)
        lines.append(tokens.line)
    return Tokens(where, vocabulary, np.concatenate(words), np.concatenate(lines))


def _join_colons(tokens: Tokens) -> Tokens:
    colon = tokens.kind == COLON
    if not colon.any():
        return tokens
    named = ahead(colon) & np.isin(tokens.kind, (NAME, NUMBER, DOUBTFUL))
    word = tokens.word.copy()
    word[named] = tokens.vocabulary.enter([tokens.text(i) + ":" for i in np.flatnonzero(named)])
    return replace(tokens, word=word)[~behind(named)]


def ahead(flags: Bools, steps: int = 1) -> Bools:
    """For each token, the flag of a later one; False past the end."""
    shifted = np.zeros(len(flags), bool)
    shifted[:-steps] = flags[steps:]
    return shifted


def behind(flags: Bools, steps: int = 1) -> Bools:
    """For each token, the flag of an earlier one; False before the start."""
    shifted = np.zeros(len(flags), bool)
    shifted[steps:] = flags[:-steps]
    return shifted


@dataclass(frozen=True)
class Operands:
    """Tokens from which the signs have been taken out."""

    tokens: Tokens
    value: Floats
    """With the signs before it: a number's value, and 1 or -1 for a name. A comparison has its direction."""
    signed: Bools
    """Whether a sign stood before the token, or is part of it."""

    def __getitem__(self, chosen: slice | Bools) -> Operands:
        return Operands(self.tokens[chosen], self.value[chosen], self.signed[chosen])


def apply_signs(tokens: Tokens) -> Operands:
    kind, vocabulary = tokens.kind, tokens.vocabulary
    sign = kind == SIGN
    tokens.refuse(sign & ~ahead(sign | (kind == NAME) | (kind == NUMBER)), "expected a term after {}")
    value = vocabulary.value.take(tokens.word)
    value[kind == NAME] = 1.0
    signed = vocabulary.signed.take(tokens.word)
    if not sign.any():
        return Operands(tokens, value, signed)
    minuses = np.cumsum(sign & (value < 0), dtype=np.int32)
    kept = np.flatnonzero(~sign)
    negated = np.diff(minuses[kept], prepend=0) & 1
    return Operands(tokens[kept], value[kept] * (1 - 2 * negated), (signed | behind(sign))[kept])
