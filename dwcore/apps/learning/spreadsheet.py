"""Reads a table of numbers as programs and spreadsheets save it."""

from __future__ import annotations

import csv
import os
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ... import InputError
from ...appkit import bounded_text, lines_of, memory_shares, plain, quoted, warn
from ..aliases import FilePath, Floats
from .table import Table

Row = tuple[int, list[str]]
"""A line's number and its cells."""

_MOST_CELLS = 8_000_000
_SAMPLE = 200
_HEADER_LINES = 5
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "?", "*", ".", "-"}
_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
_WORD = re.compile(r'"((?:[^"]|"")*)"|(\S+)')
_NUMERIC = re.compile(r"[-+]?[.,]?\d[\d.,' ]*(?:[eE][-+]?\d+)?")
_GROUPED = {mark: rf"[-+]?[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+" for mark, other in (".,", ",.")}
_WRITTEN_WITH = {
    mark: re.compile(rf"{grouped}(?:[{mark}]\d*)?|[-+]?(?:\d+[{mark}]?\d*|[{mark}]\d+)(?:[eE][-+]?\d+)?")
    for mark, grouped in _GROUPED.items()
}
_PLAIN = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}


def read_table(path: FilePath) -> Table:
    where = plain(os.fspath(path))
    text = _FENCE.sub("", bounded_text(path, lines=1_000_000, words=_MOST_CELLS))
    try:
        rows = list(_rows(text, delimiter := _delimiter(text)))
    except csv.Error as error:
        raise InputError(f"{where}: the table cannot be read ({error}); is a quotation mark left open?") from None
    _refuse_arities(rows, where)
    header, body = _split_header(rows, delimiter is not None, where)
    kept = {number for number, _ in body}
    lost = [
        n for n, cells in rows if n not in kept and cells is not header and 2 * sum(map(_is_number, cells)) > len(cells)
    ]
    del rows
    names, body = _named_columns(header, body, where)
    table = Table(names, _numbers(names, body, where), where)
    if lost:
        warn(f"{where}, line {lost[0]}: these numbers are taken for a title or a comment; such lines: {len(lost)}")
    return table


def _rows(text: str, delimiter: str | None) -> Iterator[Row]:
    """The rows that hold anything. Without a delimiter, runs of white space part the cells."""
    if delimiter is None:
        for number, line in enumerate(lines_of(text), 1):
            if cells := [inner or word for inner, word in _WORD.findall(line)] if '"' in line else line.split():
                yield number, cells
        return
    reader = csv.reader(lines_of(text), delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        if any(cells := [cell.strip() for cell in cells]):
            yield reader.line_num, cells


def _delimiter(text: str) -> str | None:
    """The one under which the first rows have the most even width, the most numbers, and a header that fits."""
    if declared := re.match(r'\s*"?sep=(.)"?\s*\n', text):
        return declared[1]

    def merit(delimiter: str | None) -> tuple[bool, bool, float]:
        rows = [cells for _, cells in islice(_rows(text, delimiter), _SAMPLE) if not _is_comment(cells)]
        widths = Counter(len(cells) for cells in rows if any(map(_is_number, cells)))
        if not widths:
            return False, len(rows[-1]) > 1 if rows else False, 0.0
        width = widths.most_common(1)[0][0]
        even = [cells for cells in rows if len(cells) == width]
        named = any(len(cells) >= max(2, width - 1) and all(map(_is_word, filter(None, cells))) for cells in rows[:20])
        # Decimal commas look like delimiters, but then a cell holds the end of one number and the start of the next.
        spliced = any(re.fullmatch(r"\d+(\s*[;|\t]\s*|\s+)[-+]?\d+", cell) for cells in even for cell in cells[1:-1])
        share = sum(_is_number(cell) for cells in even for cell in cells) / (width * len(rows))
        return width > 1 and not (spliced and delimiter == ","), named, share

    return max(("\t", ";", "|", ",", None), key=merit)


def _is_number(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell) is not None


def _is_comment(cells: list[str]) -> bool:
    """A spreadsheet's error values, such as #DIV/0!, also start with the comment sign."""
    if not cells[0].startswith("#") or re.fullmatch(r"#(?:[A-Z/0]+[!?]|N/A)", cells[0]):
        return False
    return cells[0] == "#" or len(cells) == 1 or not all(map(_is_number, cells[1:]))


def _is_word(cell: str) -> bool:
    return any(map(str.isalpha, re.sub(r"\d[eE][-+]?\d", "", cell)))


def _refuse_arities(rows: list[Row], where: str) -> None:
    """Files of discrete data, as GOBNILP reads them, give each column's number of values in a line near the top.

    Such a line would pass for an observation. So would the line above it, if the names are numbers.
    """
    width = len(rows[-1][1]) if rows else 0
    full = [row for row in rows if len(row[1]) == width and not _is_comment(row[1])]
    for k, (number, cells) in enumerate(full[:_HEADER_LINES]):
        if not all(re.fullmatch(r"[0-9]{1,4}", cell) for cell in cells):
            continue
        arities = [int(cell) for cell in cells]
        columns = [{below[j] for _, below in full[k + 1 :]} for j in range(width)]
        numbered = k > 0 and full[k - 1][1] in ([str(j + first) for j in range(width)] for first in (0, 1))
        if len(full) - k > 2 * max(arities) and _are_arities(arities, columns, numbered):
            raise InputError(
                f"{where}, line {number}: these are the arities of discrete variables, as in GOBNILP's data files, "
                "but a table must hold continuous data; for discrete data, give their local scores in a .jkl file"
            )


def _are_arities(arities: list[int], columns: list[set[str]], numbered: bool) -> bool:
    """Whether no column has more values than its arity, most have exactly as many, and the line is no observation.

    It is none if the values are labels or count from 0, since it then lies outside every column; or if it follows a
    line that numbers the columns.
    """
    pairs = list(zip(arities, columns, strict=True))
    if any(len(values) > arity for arity, values in pairs):
        return False
    if 2 * sum(len(values) == arity for arity, values in pairs) < len(pairs):
        return False
    return numbered or all(
        values <= set(map(str, range(arity))) or all(map(_is_word, values)) for arity, values in pairs
    )


def _split_header(rows: list[Row], delimited: bool, where: str) -> tuple[list[str] | None, list[Row]]:
    """The header is the last row of words before the numbers. What stands above it is a title."""

    def filled(cells: list[str]) -> int:
        return sum(map(bool, cells))

    body = [row for row in rows if not _is_comment(row[1])]
    numeric = [cells for _, cells in body[:_SAMPLE] if any(map(_is_number, cells))]
    if not numeric:
        if len(body) > 1 and len(body[-1][1]) == len(body[0][1]):
            (_, names) = body[0]
            (number, cells) = body[-1]
            raise InputError(f"{where}, line {number}: column {quoted(names[0])} {_fault(cells[0])}")
        raise InputError(f"{where}: there are no numbers")
    if _counts_columns(body):
        return body[0][1], body[1:]
    width = Counter(map(filled, numeric)).most_common(1)[0][0]
    numbers = Counter(sum(map(_is_number, cells)) for cells in numeric).most_common(1)[0][0]

    def is_data(cells: list[str]) -> bool:
        count = sum(map(_is_number, cells))
        return count >= numbers and filled(cells) >= width

    first = next((k for k, (_, cells) in enumerate(body) if is_data(cells)), 0)
    above = [k for k in range(first) if filled(body[k][1]) >= max(width - 1, min(width, 2))]
    words = [k for k in above if not any(map(_is_number, body[k][1]))]
    if words or above:
        at = words[-1] if words else above[0]
        if delimited and at - 1 in words and len(body[at - 1][1]) == len(body[at][1]) == filled(body[at - 1][1]):
            raise InputError(f"{where}, line {body[at][0]}: a second row of names or units; keep only one")
        names = [cell for cell in body[at][1] if not _is_number(cell) and cell.lower() not in _MISSING]
        if len(names) >= max(1, sum(map(_is_number, body[at][1]))):
            return body[at][1], body[at + 1 :]
        first = at
    comments = [cells for number, cells in rows if number < body[first][0] and _is_comment(cells)]
    if (
        comments
        and len(header := [cell for cell in (comments[-1][0].lstrip("# "), *comments[-1][1:]) if cell]) == width
    ):
        return header, body[first:]
    while first and any(map(_is_number, body[first - 1][1][:1])):
        first -= 1
    return None, body[first:]


def _counts_columns(rows: list[Row]) -> bool:
    """Whether the first row is 0, 1, 2 and so on above fractions, as pandas writes columns that have no names."""
    places = [j for j, cell in enumerate(rows[0][1]) if cell]
    return [rows[0][1][j] for j in places] == list(map(str, range(len(places)))) and all(
        any(re.search(r"\d[.,]\d", cells[j]) for _, cells in rows[1:_SAMPLE] if j < len(cells)) for j in places
    )


def _fault(cell: str) -> str:
    if cell.lower() in _MISSING:
        return "has a missing value" + (f" ({quoted(cell)})" if cell else "")
    return f"has the text {quoted(cell)}, which is not a number"


def _named_columns(header: list[str] | None, rows: list[Row], where: str) -> tuple[list[str], list[Row]]:
    """Drop the columns without a name that are empty, or that come first and label the rows."""
    width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
    if header is not None and len(header) == width - 1 and _labels_rows([cells[0] for _, cells in rows]):
        header = ["", *header]
    given = header if header is not None else [""] * width
    if len(given) * len(rows) > 2 * (most := memory_shares() * _MOST_CELLS):  # short rows are filled up below
        raise InputError(f"{where}: more than {most:,} cells, which is the limit")
    for number, cells in rows:
        if any(cells[len(given) :]) or any(given[len(cells) :]):
            lack = (
                f"; {quoted(given[len(cells)])} or one before it has a missing value" if len(cells) < len(given) else ""
            )
            raise InputError(f"{where}, line {number}: {len(given)} cells expected, {len(cells)} found{lack}")
        cells += [""] * (len(given) - len(cells))
    used = [j for j, name in enumerate(given) if name or any(cells[j] for _, cells in rows)]
    if header is not None and not header[used[0]] and _labels_rows([cells[used[0]] for _, cells in rows]):
        warn(f"{where}: the first column has no name, and is left out as the labels of the rows")
        del used[0]
    names = [" ".join(given[j].split()) or f"V{k}" for k, j in enumerate(used, 1)]
    return names, [(number, [cells[j] for j in used]) for number, cells in rows]


def _labels_rows(cells: list[str]) -> bool:
    """Whether the cells are what R and pandas write as the index: distinct words or whole numbers."""
    return len(set(cells)) == len(cells) and all(cell.isdecimal() or not _is_number(cell) for cell in cells)


def _numbers(names: list[str], rows: list[Row], where: str) -> Floats:
    cells = [cell for _, row in rows for cell in row]

    def error(k: int, cause: str) -> InputError:
        row, column = divmod(k, len(names))
        return InputError(f"{where}, line {rows[row][0]}: column {quoted(names[column])} {cause}")

    try:
        values = np.fromiter(map(float, cells), float, len(cells))
        if np.isfinite(values).all() and "_" not in "".join(cells):
            return values.reshape(-1, len(names))
    except ValueError:
        pass
    misfits = {
        mark: next((k for k, cell in enumerate(cells) if not pattern.fullmatch(cell)), len(cells))
        for mark, pattern in _WRITTEN_WITH.items()
    }
    mark = max(misfits, key=misfits.__getitem__)
    if (k := misfits[mark]) < len(cells):
        if any(pattern.fullmatch(cells[k]) for pattern in _WRITTEN_WITH.values()):
            raise error(k, f"has {quoted(cells[k])}, but earlier numbers have {mark!r} as their decimal mark")
        raise error(k, _fault(cells[k]))
    if min(misfits.values()) == len(cells):
        for k in (k for k, cell in enumerate(cells) if "," in cell or "." in cell):
            raise error(k, f"has {quoted(cells[k])}, which may be thousands or decimals; save it with decimal points")
    return np.array([float(cell.translate(_PLAIN[mark])) for cell in cells]).reshape(-1, len(names))
