"""Read the objective and the constraints of an LP file."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.arrays import Bools, Floats, Ints, starts
from ..runtime.limits import Limits
from .lp_tokens import Operands, Tokens, ahead, apply_signs, behind
from .lp_words import COLON, COMPARISON, FOREIGN, LABEL, NAME, NUMBER, SIGN
from .unsupported import refusal

_BATCH = 2**16
"""Tokens read at once."""
FORM = "an indicator constraint reads `name: z = 1 -> x + y <= 2`, with 0 or 1"


class Conditions(NamedTuple):
    switches: Tokens
    values: Floats
    positions: Ints
    """How many of the remaining tokens precede each, signs not counted."""


def split_conditions(tokens: Tokens) -> tuple[Tokens, Conditions]:
    """The tokens without the conditions, and these. `refuse_foreign` has left no foreign token but the arrow."""
    kind = tokens.kind
    arrow = kind == FOREIGN
    _refuse_left_arrows(tokens, arrow)
    if not arrow.any():
        return tokens, Conditions(tokens[:0], np.zeros(0), np.zeros(0, np.int64))
    value = tokens.vocabulary.value.take(tokens.word)
    is_binary = (kind == NUMBER) & ((value == 0) | (value == 1))
    switch = (kind == NAME) & ~behind(kind == SIGN) & ahead((kind == COMPARISON) & (value == 0)) & ahead(is_binary, 2)
    switch &= ahead(arrow, 3) & ahead(~arrow, 4)
    tokens.refuse(arrow & ~behind(switch, 3), "unexpected {}; " + FORM)
    kept = ~(switch | behind(switch) | behind(switch, 2) | arrow)
    positions = starts(kept & (kind != SIGN))[:-1][switch]
    return tokens[kept], Conditions(tokens[switch], value[behind(switch, 2)], positions)


def _refuse_left_arrows(tokens: Tokens, arrow: Bools) -> None:
    """CPLEX's `<->` and `<-` negate a row, which leaves a strict inequality."""
    numbers = tokens.vocabulary.numbers
    less = (tokens.word == numbers["<"]) & behind(tokens.word == numbers["="], 2)
    for position in np.flatnonzero(less[:-1]).tolist():
        if arrow[position + 1] or tokens.text(position + 1).startswith("-"):
            raise tokens.error(position, refusal("the arrows `<->` and `<-`") + ", and " + FORM)


@dataclass(frozen=True)
class Objective:
    variables: NDArray[np.int32]
    """By their numbers in the vocabulary."""
    costs: Floats
    constant: float


@dataclass(frozen=True)
class RowBatch:
    """Consecutive rows. Row i has the next `sizes[i]` variables and coefficients; its name may be empty."""

    names: list[str]
    lower: Floats
    upper: Floats
    sizes: Ints
    variables: NDArray[np.int32]
    coefficients: Floats
    conditions: Conditions
    conditional: Ints
    """The row of each condition."""


def read_objective(tokens: Tokens) -> Objective:
    if len(tokens) and tokens.kind[0] == LABEL:
        tokens = tokens[1:]
    tokens.refuse(np.isin(tokens.kind, (LABEL, COLON, COMPARISON)), "{} in the objective; is 'Subject To' missing?")
    operands = apply_signs(tokens)
    first = np.arange(len(operands.tokens)) == 0
    name, coefficients, constant = _terms(operands, operands.tokens.kind == NUMBER, first)
    with np.errstate(invalid="ignore", over="ignore"):
        return Objective(operands.tokens.word[name], coefficients, float(operands.value[constant].sum()))


def read_rows(tokens: Tokens, limits: Limits) -> Iterator[RowBatch]:
    labels = np.flatnonzero(tokens.kind == LABEL)
    cuts = labels[np.flatnonzero(np.diff(labels // _BATCH, prepend=0))]
    for start, end in pairwise([0, *cuts.tolist(), len(tokens)]):
        limits.check()
        yield _read_batch(tokens[start:end])


def _terms(operands: Operands, number: Bools, first: Bools) -> tuple[Ints, Floats, Bools]:
    """The positions of the variables, their coefficients, and which of the given numbers are constants."""
    name = operands.tokens.kind == NAME
    coefficient = number & ahead(name & ~operands.signed)
    scaled = behind(coefficient)
    unjoined = (number | (name & ~scaled)) & ~operands.signed & ~first
    operands.tokens.refuse(unjoined, "expected `+` or `-` before {}")
    at = np.flatnonzero(name)
    return at, operands.value[at - scaled[at]], number & ~coefficient


def _read_batch(tokens: Tokens) -> RowBatch:
    _refuse_stray_colons(tokens)
    tokens, conditions = split_conditions(tokens)
    whole = apply_signs(tokens)
    opening = _range_openings(whole.tokens)
    kept = ~(opening | behind(opening))
    operands = whole[kept] if opening.any() else whole
    tokens, value = operands.tokens, operands.value
    label, comparison, number = (tokens.kind == kind for kind in (LABEL, COMPARISON, NUMBER))
    side = behind(comparison)
    tokens.refuse(side & ~number, "expected a number on the right-hand side, found {}; variables go on the left")
    begins = behind(side)
    begins[:1] = True
    tokens.refuse(label & ~begins, "the row before {} lacks its comparison or its right-hand side")
    if not side[-1]:
        raise tokens.error(-1, "the last row lacks its comparison or its right-hand side")
    starts, ends = np.flatnonzero(begins), np.flatnonzero(side)
    _refuse_continued_sides(tokens, starts, ends)
    name, coefficients, constant = _terms(operands, number & ~side, begins | behind(label))
    cause = "a constant on the left-hand side, {}, is read differently from solver to solver; move it to the right"
    tokens.refuse(constant & (value != 0), cause)

    direction = value[ends - 1]
    lower = np.where(direction >= 0, value[ends], -np.inf)
    upper = np.where(direction <= 0, value[ends], np.inf)
    at = np.flatnonzero(opening)
    ranged = np.searchsorted(ends, at - 2 * np.arange(len(at)))
    crossed = (direction[ranged] != whole.value[at + 1]) | (direction[ranged] == 0)
    whole.tokens[at].refuse(crossed, "the two comparisons of a ranged row must both be <= or both be >=")
    lower[ranged] = np.where(direction[ranged] < 0, whole.value[at], lower[ranged])
    upper[ranged] = np.where(direction[ranged] > 0, whole.value[at], upper[ranged])

    words = tokens.vocabulary.words
    labels = np.where(label[starts], tokens.word[starts], -1).tolist()
    names = [words[k][:-1] if k >= 0 else "" for k in labels]
    sizes = np.diff(np.searchsorted(name, ends), prepend=0)
    conditional = _conditional_rows(conditions, kept, starts + label[starts])
    return RowBatch(names, lower, upper, sizes, tokens.word[name], coefficients, conditions, conditional)


def _conditional_rows(conditions: Conditions, kept: Bools, bodies: Ints) -> Ints:
    """The row that each condition opens. Among the operands that are `kept`, the rows' terms begin at `bodies`."""
    positions = conditions.positions - np.searchsorted(np.flatnonzero(~kept), conditions.positions)
    rows = np.minimum(np.searchsorted(bodies, positions), len(bodies) - 1)
    misplaced = (bodies[rows] != positions) | (np.diff(rows, prepend=-1) == 0)
    conditions.switches.refuse(misplaced, "the condition on {} does not open a row; " + FORM)
    return rows


def _refuse_stray_colons(tokens: Tokens) -> None:
    label, colon = tokens.kind == LABEL, tokens.kind == COLON
    for position in np.flatnonzero(label & (behind(label) | ahead(colon))):
        if tokens.text(position).upper().rstrip(":") in ("S1", "S2"):
            raise tokens.error(position, "a set belongs in the SOS section, not among the rows")
    tokens.refuse(colon, "{} follows no row name")


def _range_openings(tokens: Tokens) -> Bools:
    """The first numbers of rows like `1 <= x + y <= 2`."""
    label, comparison, number, name = (tokens.kind == kind for kind in (LABEL, COMPARISON, NUMBER, NAME))
    begins = behind(label) | (behind(number) & behind(comparison, 2))
    begins[:1] = True
    same_line = np.append(tokens.line[1:] == tokens.line[:-1], False)
    term = name | (number & ahead(name) & same_line)
    return begins & number & ahead(comparison) & ahead(term, 2)


def _refuse_continued_sides(tokens: Tokens, starts: Ints, ends: Ints) -> None:
    """In `x <= 1 + y`, the format would make `+ y` the beginning of the next row."""
    line = tokens.line
    later = starts[1:]
    continued = (tokens.kind[later] != LABEL) & (line[later] == line[ends[:-1]]) & (line[ends[1:]] > line[later])
    tokens[later].refuse(continued, "{} follows the right-hand side, which must be one number")
