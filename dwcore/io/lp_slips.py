"""Words of an LP file that may not be the variables that they seem to be.

Any unknown word is a new variable, so find those that were meant as something else. And tell names with dashes from
differences: `a-b` is one variable to Gurobi, and two to CPLEX.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ..model.names import nearest, quoted
from ..runtime.limits import Limits
from .lp_sections import TITLES, Part, Section
from .lp_tokens import Tokens
from .lp_words import DOUBTFUL, NAME, pieces

Slip = tuple[str, str]
"""A name, and what is wrong with it."""

_FEW = 5
"""A program that declares variables which no row has tends to declare many; a slip comes alone."""
_SECTIONS = [*TITLES, "minimize", "maximize", "scenario"]
_PUNCTUATED = re.compile(r"\n(?:[,;(].*|(?i:nan)(?=\n))")
_PARTS = re.compile(r"\d+|[^\W\d_]+")
_FUNCTIONS = ("abs", "sqrt", "log", "ln", "exp", "sin", "cos", "min", "max", "")
_DECLARING = (Part.BOUNDS, Part.GENERAL, Part.BINARY, Part.SEMI_CONTINUOUS, Part.SEMI_INTEGER)


def malformed_names(names: Sequence[str], spaced: bool) -> Iterator[Slip]:
    """Names that hold a list's commas, or the parentheses or the slash of a formula."""
    text = "\n" + "\n".join(names) + "\n"
    for name in (found[1:] for found in _PUNCTUATED.findall(text)):
        if name.lower() == "nan":
            yield name, "is not a number"
        elif re.match(r",\d", name):
            yield name, "is a decimal comma with its digits; write a point"
        elif name[0] != "(":
            yield name, "is not a name; separate entries by spaces alone"
        elif name.count("(") != name.count(")"):
            yield name, "opens a parenthesis, which the LP format does not have; multiply it out"
    if spaced:
        return
    if ",\n" in text or ";\n" in text:
        yield from (
            (name, "ends in punctuation; separate entries by spaces alone") for name in names if name[-1] in ",;"
        )
    if "/" in text:
        for name in filter(re.compile(r"[^(\[]*/[\d.]+").fullmatch, names):
            yield name, "is a division, which the LP format does not have; write a decimal coefficient"
    if ")" in text:
        yield from _formulas(names, text)


def _formulas(names: Sequence[str], text: str) -> Iterator[Slip]:
    for name in re.findall(r"\n([^(\n]*+(?<=\)))(?=\n)", text):
        yield name, "closes a parenthesis, which the LP format does not have; multiply it out"
    calls = re.findall(rf"\n((?:{'|'.join(_FUNCTIONS)})\(.*|[^(\n]*+\([^-+*\n]*+[-+*].*)", text)
    known = set(names) if calls else set()
    for name in calls:
        if known.issuperset(re.split(r"[-+*,]", name.partition("(")[2].removesuffix(")"))):
            yield name, "is a formula in other variables, which the LP format does not have"


def stray_names(unused: Sequence[str], used: Sequence[str], undeclared: Sequence[str]) -> Iterator[Slip]:
    """Slips among the names that a section declares and no row has. `undeclared` are the used names that it omits."""
    known = set(used)
    for name in unused:
        entries = [entry for entry in re.split(r"[,;]|\.\.+|[-+:]", name) if entry]
        if name not in entries and known.intersection(entries) and not re.search(r"[(\[]", name):
            yield name, "occurs in no row; list each variable by itself, with spaces between them"
    if len(unused) > _FEW:
        return
    for name in unused:
        if name.isalpha() and (meant := nearest(name, _SECTIONS, 0.8)):
            yield name, f"is no section and occurs in no row; did you mean {meant!r}, at the start of a line?"
        if name.lower() == "all":
            yield name, "occurs in no row; list each variable by itself"
        if meant := _misspelled(name, undeclared):
            yield name, f"occurs in no row; did you mean {quoted(meant)}?"


def _misspelled(name: str, candidates: Sequence[str]) -> str | None:
    """The candidate with the same indices after nearly the same stem, whatever their case and punctuation."""
    stem, *indices = _PARTS.findall(name.lower()) or [""]
    if not stem.isalpha():
        return None
    pattern = r"[\W_]*+".join(["", r"([^\W\d_]++)", *indices, ""])
    matches = filter(None, map(re.compile(pattern, re.IGNORECASE).fullmatch, candidates))
    by_stem = {found[1]: found[0] for found in matches}
    meant = nearest(stem, by_stem, 0.75)
    return None if meant is None else by_stem[meant]


def settle_doubtful_words(tokens: Tokens, sections: list[Section], limits: Limits) -> list[Section]:
    """Each such word becomes a name or is split. One that the file leaves in doubt is refused."""
    vocabulary = tokens.vocabulary
    if DOUBTFUL not in vocabulary.kind or not any(DOUBTFUL in section.tokens.kind for section in sections):
        return sections
    size = len(vocabulary.words)
    uses = np.bincount(np.concatenate([section.tokens.word for section in sections]), minlength=size)
    declared = np.zeros(size, bool)
    for section in sections:
        declared[section.tokens.word] |= section.part in _DECLARING
    doubtful = np.flatnonzero((vocabulary.kind == DOUBTFUL) & (uses > 0))
    variables = set(vocabulary.spell(np.flatnonzero((vocabulary.kind == NAME) & (uses > 0))))
    words = vocabulary.spell(doubtful)
    are_names = vocabulary.spaced or declared[doubtful].any() or all("->" in word for word in words)
    omits_spaces = any("+" in word for word in words) or vocabulary.glues_operators()

    for number, word in zip(doubtful.tolist(), words, strict=True):
        limits.check()
        known = [piece in variables for piece in pieces(word) if piece[0] not in "+-*^<>=.0123456789"]
        if vocabulary.spaced:  # only an edit by hand puts an expression here
            in_doubt = any(known) and all(known) and not declared[number] and (uses[number] == 1 or word[0].isdigit())
        elif are_names:
            in_doubt = "->" not in word and (all(known) if declared[number] else any(known))
        else:
            in_doubt = "-" in word and not any(known) and not omits_spaces
        if in_doubt:
            cause = "may be one name or an expression; put spaces around its operators, or rename the variable"
            raise tokens.error((tokens.word == number).argmax(), f"{quoted(word)} {cause}")
    if are_names:
        vocabulary.kind[doubtful] = NAME
        return [Section(section.part, section.tokens[:]) for section in sections]  # a new view looks its kinds up again
    return [Section(part.part, part.tokens.split(part.tokens.kind == DOUBTFUL, limits)) for part in sections]
