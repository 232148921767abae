"""Read LP files through HiGHS, and refuse or repair what it would read as another model."""

from __future__ import annotations

import contextlib
import difflib
import os
import re
import tempfile
from collections.abc import Iterator

import highspy
import numpy as np

from ..model.errors import InputError
from ..model.names import quoted
from ..model.problem import Model
from . import limits
from .from_highs import highs_model
from .text import line_at
from .unsupported import INDICATORS, NONLINEAR, OBJECTIVES, QUADRATIC, SOS, refusal

_SMALLEST = 1e-12
"""HiGHS drops coefficients up to a threshold, and accepts none lower than this."""

_HARMLESS = re.compile("appears more than once|inconsistent bounds|treated as [+-]?Infinity|the same name")
_TYPE_SECTIONS = ("bin", "binary", "binaries", "gen", "general", "generals", "integer", "integers", "semi", "semis")
_SECTIONS = (*_TYPE_SECTIONS, "bound", "bounds", "sos", "end")
_SECTION = re.compile(rf"\n[ \t]*({'|'.join(_SECTIONS)})(?=\s|\\|-continuous|$)(?![ \t]*:)", re.IGNORECASE)
_SUSPECT = re.compile(rf"\n(?=[,bBeEgGiInNsS])((?i:nan|,\d.*|{'|'.join(_SECTIONS)}))(?=\n)")
_FEATURES = (
    (re.compile(r"->(?![^\s:]*:)"), refusal(INDICATORS)),
    (re.compile(r"(?i)\bS[12][ \t]*::"), refusal(SOS)),
    (re.compile(r"[\s:+-]\[|\^"), refusal(QUADRATIC)),
    (re.compile(r"(?im)^[ \t]*(general constraints|gencons|pwlobj|pwl)[ \t]*$"), refusal(NONLINEAR)),
    (re.compile(r"(?i)multi-objectives"), refusal(OBJECTIVES)),
    (re.compile(r"(?im)^[ \t]*user cuts[ \t]*$"), refusal("user cuts")),
    (re.compile(r"(?i)\A\s*(/\*|(max|min)\w*:)"), "this is lp_solve's LP format; use the CPLEX LP format or MPS"),
)

# Gurobi and SCIP write names that HiGHS would split. Such characters travel through it in a private-use range.
_PRIVATE = 0xE000
_HIDE = {code: _PRIVATE + code for code in range(128)}
_REVEAL = {hidden: code for code, hidden in _HIDE.items()}
_LABEL = re.compile(r"(?m)^[ \t]*([^\s=]+(?=:\s)|[^\s:<>=]+(?=[ \t]*:))")
_SUBSCRIPT = re.compile(r"(?<=[\w\]])\[[^\s\[\]^*]*\]")
_NUMBER = r"(?:[-+][ \t]*)?[\d.]++(?:[eE][-+]?\d++)?+"
_RANGE = re.compile(rf"(?m)^ ([^\s:]+)[ \t]*:[ \t]*({_NUMBER})[ \t]*([<>])=?+(?!\s*+{_NUMBER}[ \t]*$)(?=[^:<>=]*\3)")


def parse_lp(text: str, where: str, name: str) -> Model:
    if len(text) > 2 * limits.MAX_NONZEROS:
        # A term has at most two signs, counting that of its exponent.
        limits.check_size((text.count("+") + text.count("-")) // 2, where)
    try:
        model = _read(text, where)
    except _Refused:
        model = _read_dialect(_without_comments(text), where)
    _check_names(model, text, where)
    _restrict_binaries(model, text)
    model.name = name
    return model


class _Refused(InputError):
    """HiGHS rejected the text, or warned that it changed the model."""


def _read(text: str, where: str) -> Model:
    highs, complaints = highspy.Highs(), []

    def listen(event: highspy.HighsCallbackEvent) -> None:
        if event.message.startswith(("WARNING", "ERROR")) and not _HARMLESS.search(event.message.partition("\n")[0]):
            complaints.append(event.message)

    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("small_matrix_value", _SMALLEST)
    highs.setOptionValue("large_matrix_value", np.inf)
    highs.cbLogging.subscribe(listen)
    try:
        with _temporary_copy(text) as path:
            status = highs.readModel(path)
    except UnicodeDecodeError:  # HiGHS cut a long message in the middle of a character
        status = highspy.HighsStatus.kError
    except OSError as error:
        raise InputError(f"{where}: cannot write the temporary copy that HiGHS reads: {error.strerror}") from None
    if complaints or status == highspy.HighsStatus.kError:
        raise _Refused(_one_line(complaints[0] if complaints else "this is not a valid LP file", where))
    return highs_model(highs, where)


@contextlib.contextmanager
def _temporary_copy(text: str) -> Iterator[str]:
    descriptor, path = tempfile.mkstemp(".lp")
    try:
        with open(descriptor, "wb") as file:
            file.write(text.encode())
        yield path
    finally:
        os.unlink(path)


def _one_line(message: str, where: str) -> str:
    cause = re.sub(r"^(WARNING|ERROR):\s*", "", message).partition("\n")[0]
    line, advice = re.search(r"--> .*:(\d+):\d+", message), re.search(r"= help: (.*)", message)
    if "found end of file" in cause:
        cause = f"the file is truncated: {cause}"
    elif "below tolerance" in cause:
        cause = f"a coefficient is not above {_SMALLEST:g} in magnitude and would be lost; rescale its row"
    cause = cause.replace(" is ignored", " is read differently from solver to solver")
    cause = f"{cause[:200]}; {advice[1][:200]}" if advice else cause[:200]
    cause = "".join(letter if letter.isprintable() else "?" for letter in cause.translate(_REVEAL))
    return f"{where}, line {line[1]}: {cause}" if line else f"{where}: {cause}"


def _without_comments(text: str) -> str:
    return re.sub(r"\\.*", "", text)


def _read_dialect(text: str, where: str) -> Model:
    """Read what HiGHS does not: lazy constraints, ranged rows, and names with brackets, dashes or leading digits."""
    for pattern, cause in _FEATURES:
        if found := pattern.search(text):
            raise InputError(f"{where}, line {line_at(text, found.end())}: {cause}")
    ranges: dict[str, tuple[str, float]] = {}

    def cut_range(found: re.Match[str]) -> str:
        try:
            side = float("".join(found[2].split()))
        except ValueError:
            return found[0]
        label = f"{found[1]}{chr(_PRIVATE)}{len(ranges)}"
        ranges[label.translate(_REVEAL)] = found[3], side
        return f" {label}:"

    text = re.sub(r"(?im)^[ \t]*lazy constraints[ \t]*$", "subject to", text)
    text = re.sub(r"(?im)^[ \t]*(subject to|such that)[ \t]*:", "subject to ", text)
    text = _LABEL.sub(lambda found: " " + found[1].translate(_HIDE), text)
    text = _SUBSCRIPT.sub(lambda found: found[0].translate(_HIDE), text)
    try:
        read = _read(_RANGE.sub(cut_range, text), where)
    except InputError as error:
        raise InputError(str(error).translate(_REVEAL)) from None
    row_names = [name.translate(_REVEAL) for name in read.row_names]
    for row, name in enumerate(row_names):
        if name in ranges:
            comparison, side = ranges[name]
            (read.row_lower if comparison == "<" else read.row_upper)[row] = side
            row_names[row] = name.partition("\0")[0]
    return Model(
        read.cost,
        read.matrix,
        read.row_lower,
        read.row_upper,
        lower=read.lower,
        upper=read.upper,
        integer=read.integer,
        maximize=read.maximize,
        constant=read.constant,
        variable_names=[name.translate(_REVEAL) for name in read.variable_names],
        row_names=row_names,
        name=where,
    )


def _check_names(model: Model, text: str, where: str) -> None:
    """Any unknown word is a new variable in this format: find those that were meant as something else."""

    def refuse(name: str, cause: str) -> InputError:
        found = re.search(rf"(?<![^\s\d+:-]){re.escape(name)}(?!\w)", plain := _without_comments(text))
        return InputError(f"{where}, line {line_at(plain, found.start()) if found else 1}: {quoted(name)} {cause}")

    names = "\n" + "\n".join(model.variable_names) + "\n"
    for name in _SUSPECT.findall(names):
        if name.lower() == "nan":
            raise refuse(name, "is not a number")
        if name.startswith(","):
            raise refuse(name, "is a decimal comma with its digits; write a point")
        if re.search(rf"(?m)^[ \t]*{name}(?!\S)(?![ \t]*:)", text):
            raise refuse(name, "is both a variable and, at the start of a line, a section; rename the variable")
    unused = model.integer & (model.cost == 0) & (np.bincount(model.matrix.indices, minlength=len(model.cost)) == 0)
    for name in (model.variable_names[j] for j in np.flatnonzero(unused)):
        if name.isalpha() and (meant := difflib.get_close_matches(name.lower(), [*_SECTIONS, "int", "sec"], 1, 0.8)):
            raise refuse(name, f"is no section and occurs in no row; did you mean {_spelled_out(meant[0])!r}?")


def _spelled_out(section: str) -> str:
    return {"int": "general", "sec": "semi-continuous"}.get(section, section)


def _restrict_binaries(model: Model, text: str) -> None:
    """HiGHS lets the Bounds section widen a binary variable; to SCIP and Gurobi it stays 0 or 1."""
    wide = np.flatnonzero(model.integer & ((model.lower < 0) | (model.upper > 1)))
    if not len(wide) or not re.search(r"\n[ \t]*[bB][iI][nN]", text):
        return
    parts = _SECTION.split(_without_comments(text))
    bodies = (body for title, body in zip(parts[1::2], parts[2::2], strict=True) if title.lower().startswith("bin"))
    binary = set(" ".join(bodies).split())
    chosen = [j for j in wide if model.variable_names[j] in binary]
    model.lower[chosen], model.upper[chosen] = np.maximum(model.lower[chosen], 0), np.minimum(model.upper[chosen], 1)
