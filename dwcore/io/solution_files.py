"""Read the solution files of SCIP, Gurobi, HiGHS, GLPK, CPLEX and CBC."""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple
from xml.parsers import expat

from ..model.errors import InputError
from ..model.names import quoted
from ..runtime.notices import warn
from .text import plain_text

_SCIP_HEADER = re.compile(r"(?i)solution status:|objective value:|=obj=\s*\S*$|#(\s|$)")
_NO_SOLUTION = re.compile(r"(?i)no solution available|=infeas=(\s|$)")
_SCIP_COST = re.compile(r"\s\(obj:[^()]*\)$")
_BASIS_STATUS = {"LB", "UB", "BS", "FX", "FR", "NB", "*", "B", "NL", "NU", "NF", "NS"}


class Entry(NamedTuple):
    line: int
    variable: str
    value: str


@dataclass(frozen=True)
class _File:
    where: str
    lines: list[tuple[int, str]]
    """Those that are not blank, stripped, with their numbers."""
    variables: Sequence[str]
    """The model's, for the formats that give positions and no names."""

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.where}, line {line}: {cause}")

    def no_solution(self, line: int) -> InputError:
        return self.error(line, "this file holds no solution")

    def truncated(self) -> InputError:
        return self.error(self.lines[-1][0], "the file is truncated: it ends before its last variable")

    def find(self, pattern: str, start: int = 0) -> int:
        """The position of the next line that begins like this."""
        begins = re.compile(pattern).match
        for position in range(start, len(self.lines)):
            if begins(self.lines[position][1]):
                return position
        raise self.truncated()

    def take(self, start: int, count: int) -> list[tuple[int, str]]:
        if start + count > len(self.lines):
            raise self.truncated()
        return self.lines[start : start + count]

    def fields(self, line: int, text: str, pattern: str) -> tuple[str, ...]:
        found = re.fullmatch(pattern, text)
        if found is None:
            raise self.error(line, f"expected a variable and its value, found {quoted(text)}")
        return found.groups()

    def require_all_variables(self, line: int, count: str) -> None:
        if count != str(len(self.variables)):
            raise self.error(line, f"the file has {quoted(count)} columns, but the model has {len(self.variables)}")


def parse_solution(text: str, where: str, variables: Sequence[str]) -> Iterator[Entry]:
    """The values of the variables. The format is told from the first lines."""
    lines = [(number, line) for number, line in enumerate(map(str.strip, text.split("\n")), 1) if line]
    head = "\n".join(line for _, line in lines[:20])
    reader = next((reader for opening, reader in _FORMATS if re.match(opening, head)), _names_and_values)
    return reader(_File(where, lines, variables))


def spelled(name: str) -> str:
    """A name in a `.sol` file: as a JSON string if it would not be read back as it is."""
    is_bare = name.isprintable() and name == plain_text(name).strip() and name[:1] not in ("", '"')
    is_heading = any(heading.match(f"{name} 1") for heading in (_SCIP_HEADER, _NO_SOLUTION))
    return name if is_bare and not is_heading else json.dumps(name)


def _unspelled(word: str) -> str:
    if word.startswith('"'):
        with contextlib.suppress(ValueError):
            if spelled(name := json.loads(word)) == word:
                return str(name)
    return word


def _names_and_values(file: _File) -> Iterator[Entry]:
    """dwcore, SCIP, Gurobi and MIPLIB."""
    for line, text in file.lines:
        if _NO_SOLUTION.match(text):
            raise file.no_solution(line)
        if not _SCIP_HEADER.match(text):
            name, value = file.fields(line, _SCIP_COST.sub("", text).rstrip(), r"(.*\S)\s+(\S+)")
            yield Entry(line, _unspelled(name), value)


def _highs_raw(file: _File) -> Iterator[Entry]:
    """A negative count marks the sparse style, whose lines end in the variable's position."""
    start = file.find(r"# Columns\s+-?\d{1,9}(\s|$)|None$")
    line, title = file.lines[start]
    if title == "None":
        raise file.no_solution(line)
    count = int(title.split()[2])
    pattern = r"(.*\S)\s+(\S+)\s+\d+" if count < 0 else r"(.*\S)\s+(\S+)"
    for line, text in file.take(start + 1, abs(count)):
        yield Entry(line, *file.fields(line, text, pattern))


def _highs_pretty(file: _File) -> Iterator[Entry]:
    for line, text in file.lines[2 : file.find("Rows$")]:
        _, *fields = text.split()
        if fields and fields[0] in _BASIS_STATUS:
            del fields[0]
        if len(fields) < 4 or fields[2].isalpha():
            raise file.no_solution(line)
        yield Entry(line, fields[-1], fields[2])


def _highs_old_raw(file: _File) -> Iterator[Entry]:
    line, counts = file.lines[0]
    file.require_all_variables(line, counts.split()[0])
    line, primal = file.take(1, 1)[0]
    if not primal.startswith("T"):
        raise file.no_solution(line)
    for name, (line, text) in zip(
        file.variables, file.take(file.find("Columns$") + 1, len(file.variables)), strict=True
    ):
        yield Entry(line, name, text.split()[0])


def _glpk_raw(file: _File) -> Iterator[Entry]:
    line, text = file.lines[file.find(r"s\s")]
    kind, count, status = file.fields(line, text, r"s\s+(\w+)\s+\d+\s+(\d+)\s+(\w)\s.*")
    if status not in "of":
        raise file.no_solution(line)
    file.require_all_variables(line, count)
    lines = file.take(file.find(r"j\s"), len(file.variables))
    basis = r"\w\s+" if kind == "bas" else ""
    for position, (name, (line, text)) in enumerate(zip(file.variables, lines, strict=True), 1):
        yield Entry(line, name, *file.fields(line, text, rf"j\s+{position}\s+{basis}(\S+).*"))


def _glpk_pretty(file: _File) -> Iterator[Entry]:
    line, status = file.lines[file.find("Status:")]
    if re.search("UNDEFINED|EMPTY|INFEASIBLE", status):
        raise file.no_solution(line)
    start = file.find(r"No\.\s+Column name") + 2
    lines = iter(file.lines[start : file.find("Integer feasibility|Karush|KKT|End of output", start)])
    for line, text in lines:
        fields = text.split()
        if len(fields) == 2:  # a long name has a line to itself
            fields += next(lines, (0, ""))[1].split()
        values = [field for field in fields[2:] if field not in _BASIS_STATUS]
        if not values:
            raise file.error(line, f"expected a variable and its value, found {quoted(text)}")
        yield Entry(line, fields[1], values[0])


def _cbc(file: _File) -> Iterator[Entry]:
    """Where the rows are printed too, they come first, and the numbering starts again with the variables."""
    line, status = file.lines[0]
    if re.search("(?i)infeasible|unbounded|no integer solution", status):
        raise file.no_solution(line)
    variables = set(file.variables)
    entries: list[Entry] = []
    previous = -1
    for line, text in file.lines[1:]:
        position, name, value = file.fields(line, text, r"(?:\*\*\s*)?(\d{1,9})\s+(\S+)\s+(\S+)(?:\s+\S+)?")
        if int(position) <= previous and entries[0].variable not in variables:
            entries.clear()
        previous = int(position)
        entries.append(Entry(line, name, value))
    return iter(entries)


def _cbc_csv(file: _File) -> Iterator[Entry]:
    for line, text in file.lines[1:]:
        yield Entry(line, *file.fields(line, text, r"(.+),([^,]+)"))


def _cplex(file: _File) -> Iterator[Entry]:
    """A solution or a MIP start; of several in one file, the first."""
    parser = expat.ParserCreate()
    solutions: list[list[Entry]] = []

    def place(line: int) -> int:
        return file.lines[min(line, len(file.lines)) - 1][0]

    def element(tag: str, attributes: dict[str, str]) -> None:
        line = place(parser.CurrentLineNumber)
        if tag == "CPLEXSolution":
            solutions.append([])
        elif tag == "variable" and len(solutions) == 1:
            if not {"name", "value"} <= attributes.keys():
                raise file.error(line, "the variable lacks its name or its value")
            solutions[0].append(Entry(line, attributes["name"], attributes["value"]))

    def doctype(*_: object) -> None:
        raise file.error(place(parser.CurrentLineNumber), "a solution of CPLEX has no DOCTYPE")

    parser.StartElementHandler = element
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse("\n".join(text for _, text in file.lines), True)
    except expat.ExpatError as error:
        raise file.error(place(error.lineno), f"invalid or truncated XML ({expat.ErrorString(error.code)})") from None
    if not solutions or not solutions[0]:
        raise file.error(file.lines[0][0], "this XML file holds no solution in CPLEX's format")
    if len(solutions) > 1:
        warn(f"{file.where}: only the first of {len(solutions)} solutions is read")
    return iter(solutions[0])


_FORMATS: tuple[tuple[str, Callable[[_File], Iterator[Entry]]], ...] = (
    (r"<(\?xml|CPLEXSolution)", _cplex),
    (r"Model\sstatus\b|# Primal solution values", _highs_raw),
    (r"Columns\nIndex\s", _highs_pretty),
    (r"\d+\s\d+\s: Number of columns and rows", _highs_old_raw),
    (r"(c(\s.*)?\n)*s\s(mip|bas|ipt)\s", _glpk_raw),
    (r"Problem:.*\nRows:", _glpk_pretty),
    (r".*\s-\sobjective\svalue\s", _cbc),
    (r"name,solution\b", _cbc_csv),
)
