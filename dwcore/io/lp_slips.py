"""Any unknown word of an LP file is a new variable: find those that were meant as something else."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from ..model.names import nearest, quoted
from .lp_sections import TITLES

Slip = tuple[str, str]
"""A name, and what is wrong with it."""

_FEW = 5
"""A program that declares variables which no row has tends to declare many; a slip comes alone."""
_SECTIONS = [*TITLES, "minimize", "maximize", "scenario"]
_PUNCTUATED = re.compile(r"\n(?:[,;(].*|(?i:nan)(?=\n))")
_PARTS = re.compile(r"\d+|[^\W\d_]+")
_FUNCTIONS = ("abs", "sqrt", "log", "ln", "exp", "sin", "cos", "min", "max", "")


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
