"""Read MPS files, free and fixed.

HiGHS's reader is not used, because it returns another model without a word for several real dialects: it minimises
after `OBJSENSE MAXIMIZE`, ignores `OBJNAME`, skips entries without a value and stops at a column called `NAME`.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Final, NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from ..model.arrays import Bools, Floats, Ints
from ..model.errors import InputError
from ..model.logic import Logic
from ..model.names import quoted, suggestion
from ..model.problem import Model
from ..runtime.limits import Limits
from ..runtime.notices import warn
from .fields import Lines, batches, number, split_lines
from .mps_fixed import SPACE, join_fixed_names, with_spaces
from .mps_logic import LogicSections
from .size import TooLarge, check_size
from .unsupported import LAST_BOUND, NONLINEAR, QUADRATIC, USER_CUTS, refusal, some_of

_REFUSED = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"), QUADRATIC),
    **dict.fromkeys(("GENCONS", "PWLOBJ", "PWLNAM", "PWLCON"), NONLINEAR),
    "CSECTION": "conic constraints",
}
_WITH_ARGUMENT = {"NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION"}
_WITH_NAME = {"ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"}
_PREAMBLE = 6
"""Within so many first lines, a header with an argument may be indented."""
_SENSES = {"MIN": False, "MINIMIZE": False, "MINIMISE": False, "MAX": True, "MAXIMIZE": True, "MAXIMISE": True}
_ROW_TYPES = {spelling: ord(kind) for kind in "NLGE" for spelling in (kind, kind.lower())}
_BoundType = tuple[float | str | None, float | str | None, bool]
_VALUE: Final = "value"
_KEEP: Final = None
_BOUND_TYPES: dict[str, _BoundType] = {  # lower, upper, whether it makes the variable integer
    "UP": (_KEEP, _VALUE, False),
    "LO": (_VALUE, _KEEP, False),
    "FX": (_VALUE, _VALUE, False),
    "LI": (_VALUE, _KEEP, True),
    "UI": (_KEEP, _VALUE, True),
    "MI": (-np.inf, _KEEP, False),
    "PL": (_KEEP, np.inf, False),
    "FR": (-np.inf, np.inf, False),
    "BV": (0.0, 1.0, True),
    "SC": (_KEEP, _VALUE, False),
    "SI": (_KEEP, _VALUE, True),
}
_BY_GLPK = re.compile(r"\* Problem:.*\n\* Class:.*\n(?:\*.*\n){3}\* Format: +(?:Free|Fixed) MPS")
"""GLPK gives the objective's constant as its right-hand side, where the others give minus the constant."""


_Built = TypeVar("_Built")


class Core(NamedTuple):
    """A model, with what the other files of SMPS need to know about the way it was written."""

    model: Model
    variables: dict[str, int]
    row_places: dict[str, int]
    """In the order of the file, free rows included."""
    objective: str | None
    constant_sign: float
    vectors: dict[str, str]
    """The name of the vector in each of RHS, RANGES and BOUNDS."""
    sides: Floats
    below: Floats
    above: Floats
    """For each row of the model: its right-hand side, and how far the row may be below and above that."""


def parse_mps(text: str, where: str, name: str, limits: Limits) -> tuple[Model, Logic]:
    return _parse(text, where, limits, lambda reader: reader.model(name))


def parse_core(text: str, where: str, name: str, limits: Limits) -> Core:
    return _parse(text, where, limits, lambda reader: reader.core(name))


def _parse(text: str, where: str, limits: Limits, build: Callable[[_Reader], _Built]) -> _Built:
    if "$" in text:
        text = "".join(re.sub(r"[ \t]\$ .*", "", batch) for batch in batches(text, limits))

    def built(text: str) -> _Built:
        reader = _Reader(where, limits).read(text)
        result = build(reader)
        for doubt in reader.doubts.values():
            warn(doubt.replace(repr(SPACE)[1:-1], " "))
        return result

    try:
        return built(text)
    except InputError as error:
        fixed = None if isinstance(error, TooLarge) else join_fixed_names(text, limits)
        if fixed is None:
            raise
    try:
        return built(fixed)
    except InputError as error:
        raise InputError(str(error).replace(repr(SPACE)[1:-1], " ")) from None


class _Reader:
    """Takes the lines of a file section by section, then builds the model."""

    def __init__(self, where: str, limits: Limits) -> None:
        self.where = where
        self.limits = limits
        self.doubts: dict[str, str] = {}
        """The first warning of each kind."""
        self.user_cuts: list[int] = []
        self.constant_sign = -1.0
        self.section = ""
        self.maximize: bool | None = None
        self.objective: str | None = None
        self.rows: dict[str, int] = {}
        self.row_types = bytearray()
        self.columns: dict[str, int] = {}
        self.in_integers = False
        self.marked: list[Ints] = []
        self.entries: list[tuple[Ints, Ints, Floats]] = []
        self.nonzeros = 0
        self.sides: dict[str, dict[int, float]] = {"RHS": {}, "RANGES": {}}
        self.vector_names: dict[str, str] = {}
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.integer: list[int] = []
        self.rebounded: list[int] = []
        self.only_bounded: list[int] = []
        self.logic = LogicSections(self.columns, limits)
        self.readers: dict[str, Callable[[Lines], None]] = {
            "": self._outside,
            "NAME": self._outside,
            "OBJSENSE": self._setting,
            "OBJSENS": self._setting,
            "OBJNAME": self._setting,
            "ROWS": self._rows,
            "LAZYCONS": self._rows,
            "USERCUTS": self._user_cuts,
            "COLUMNS": self._columns,
            "RHS": self._sides,
            "RANGES": self._sides,
            "BOUNDS": self._bounds,
            "SOS": self.logic.set_lines.append,
            "SETS": self.logic.set_lines.append,
            "INDICATORS": self.logic.indicator_lines.append,
            "ENDATA": self._after_the_end,
            **dict.fromkeys(_REFUSED, self._refuse),
        }

    def read(self, text: str) -> _Reader:
        if "ENDATA" not in text[-4096:].upper() and not re.search("ENDATA", text, re.IGNORECASE):
            raise InputError(f"{self.where}: the file is truncated: it does not end with ENDATA")
        for batch in split_lines(text, self.where, self.limits):
            lines, start = batch[batch.margin != ord("*")], 0
            possible = (lines.margin > ord(" ")) | (lines.count == 1)
            if self.section in ("", "NAME", "ROWS", "LAZYCONS", "USERCUTS"):
                possible |= (lines.count == 2) & (lines.column(0) == "LAZYCONS")
            possible[:_PREAMBLE] |= not self.rows
            for line in np.flatnonzero(possible).tolist():
                if self._is_header(lines.fields(line)):
                    self._take(lines[start:line])
                    self._enter(lines[line : line + 1])
                    start = line + 1
            self._take(lines[start:])
        if self.section != "ENDATA":
            raise InputError(f"{self.where}: the file is truncated: it does not end with ENDATA")
        if self.maximize is None and text.startswith("*SENSE:Max"):
            raise InputError(
                f"{self.where}, line 1: only a comment says to maximise, and other solvers would minimise; add the "
                "line 'OBJSENSE MAX' before ROWS (in PuLP: writeMPS(..., with_objsense=True))"
            )
        if _BY_GLPK.match(text):
            self.constant_sign = 1.0
        self.logic.note_writer(text)
        return self

    def _is_header(self, fields: list[str]) -> bool:
        word = fields[0].upper()
        if word == "NAME" and len(fields) > 1:
            return self.section in ("", "OBJSENSE", "OBJNAME", "ENDATA")
        if word == "LAZYCONS" and len(fields) == 2:  # Gurobi adds how eagerly the rows are enforced
            return fields[1].isdigit() and self.section in ("ROWS", "LAZYCONS", "USERCUTS")
        if word in _WITH_NAME and len(fields) == 2 and self.section != "ENDATA":  # or a row of that name, and its value
            return math.isnan(number(fields[1])) or not (fields[0] in self.rows or fields[0] in self.columns)
        return word in self.readers and (len(fields) == 1 or word in _WITH_ARGUMENT)

    def _enter(self, header: Lines) -> None:
        word, *arguments = header.fields(0)
        if self.section == "ENDATA":
            raise header.error(0, f"the section {word} follows ENDATA")
        self.section = word.upper()
        if arguments and self.readers[self.section] == self._setting:
            self._set(header, 0, arguments)

    def _take(self, lines: Lines) -> None:
        if not len(lines):
            return
        lonely = (lines.count == 1) & (lines.margin > ord(" "))
        if lonely.any() and self.readers[self.section] != self._setting and self.section != "ENDATA":
            word = lines.fields(int(lonely.argmax()))[0]
            raise lines.error(lonely.argmax(), f"unknown section {quoted(word)}{suggestion(word, self.readers)}")
        self.readers[self.section](lines)

    def _outside(self, lines: Lines) -> None:
        if self.section != "NAME" or len(lines) > 1 or lines.count[0] > 1 or lines.fields(0)[0].upper() in _SENSES:
            lines.require(np.zeros(len(lines), bool), "an MPS section such as NAME or ROWS")

    def _after_the_end(self, lines: Lines) -> None:
        self.doubts.setdefault("end", f"{lines.place(0)}: the text after ENDATA is not read")

    def _doubt(self, names: Iterable[str], chosen: Sequence[int] | Ints, cause: str) -> None:
        """Warn of some rows or columns, if there are any."""
        if len(chosen):
            doubted = list(map(list(names).__getitem__, dict.fromkeys(chosen)))
            self.doubts.setdefault(cause, f"{self.where}: {cause}: {some_of(doubted)}")

    def _refuse(self, lines: Lines) -> None:
        raise lines.error(0, refusal(f"{_REFUSED[self.section]} (section {self.section})"))

    def _setting(self, lines: Lines) -> None:
        for line in range(len(lines)):
            self._set(lines, line, lines.fields(line))

    def _set(self, lines: Lines, line: int, words: list[str]) -> None:
        value = " ".join(words)
        if (self.objective if self.section == "OBJNAME" else self.maximize) is not None:
            raise lines.error(line, f"{self.section} has a second value, {quoted(value)}")
        if self.section == "OBJNAME":
            self.objective = value
        elif value.upper() in _SENSES:
            self.maximize = _SENSES[value.upper()]
        else:
            raise lines.error(line, f"OBJSENSE must be MIN or MAX, not {quoted(value)}")

    def _rows(self, lines: Lines) -> None:
        lines.require(lines.count == 2, "a row's type and name")
        self.row_types += lines.look_up(0, _ROW_TYPES, "row type").astype(np.uint8).tobytes()
        for line, name in enumerate(lines.column(1).tolist()):
            if name in self.rows:
                raise lines.error(line, f"a second row is named {quoted(name)}")
            self.rows[name] = len(self.rows)
        check_size(len(self.rows), self.where, "rows")

    def _user_cuts(self, lines: Lines) -> None:
        self.user_cuts += range(len(self.rows), len(self.rows) + len(lines))
        self._rows(lines)

    def _columns(self, lines: Lines) -> None:
        lines.require(lines.count > 1, "a column and one or two pairs of row and value")
        marker = lines.column(1) == "'MARKER'"
        marker |= lines.column(np.minimum(lines.count - 1, 2)) == "'MARKER'"
        integer = self._between_markers(lines, marker)[~marker]
        whole, lines = lines, lines[~marker]
        lines.require((lines.count == 3) | (lines.count == 5), "a column and one or two pairs of row and value")
        names = lines.column(0)
        changes = np.append(True, names[1:] != names[:-1])[: len(names)]
        column = self._column_indices(names[changes].tolist())[np.cumsum(changes) - 1]
        self.logic.take_markers(whole, marker, column)
        self.marked.append(column[integer])
        for field, chosen in ((1, lines.count > 1), (3, lines.count == 5)):
            part = lines[chosen]
            self.entries.append((part.look_up(field, self.rows, "row"), column[chosen], part.numbers(field + 1)))
            self.nonzeros += len(part)
        check_size(self.nonzeros, self.where)

    def _column_indices(self, names: list[str]) -> Ints:
        columns = self.columns
        return np.array([columns.setdefault(name, len(columns)) for name in names], np.int64)

    def _between_markers(self, lines: Lines, marker: Bools) -> Bools:
        kinds = lines[marker].column(lines.count[marker] - 1)
        of_integers = (kinds == "'INTORG'") | (kinds == "'INTEND'")
        of_sets = (kinds == "'SOSORG'") | (kinds == "'SOSEND'")
        lines[marker].require(of_integers | of_sets, "a marker 'INTORG', 'INTEND', 'SOSORG' or 'SOSEND'")
        switches = np.zeros(len(lines), bool)
        switches[marker] = of_integers
        states = np.append(self.in_integers, kinds[of_integers] == "'INTORG'")
        self.in_integers = bool(states[-1])
        return states[np.cumsum(switches)]

    def _sides(self, lines: Lines) -> None:
        lines.require((lines.count >= 2) & (lines.count <= 5), "a vector's name and one or two pairs of row and value")
        self._require_one_vector(lines, 0, lines.count % 2 == 1)
        sides = self.sides[self.section]
        for part, skip in ((lines, 0), (lines[lines.count >= 4], 2)):
            field = part.count % 2 + skip
            rows, values = part.look_up(field, self.rows, "row").tolist(), part.numbers(field + 1).tolist()
            for line, (row, value) in enumerate(zip(rows, values, strict=True)):
                if sides.setdefault(row, value) != value:
                    raise part.error(line, f"row {quoted(part.column(field)[line])} has two values in {self.section}")

    def _require_one_vector(self, lines: Lines, field: int, named: Bools) -> None:
        """Some solvers merge several vectors of a section, and others read only the first."""
        names = lines[named].column(field)
        if len(names):
            first = self.vector_names.setdefault(self.section, names[0])
            lines[named].require(names == first, f"only one vector in {self.section}, {quoted(first)}")

    def _bounds(self, lines: Lines) -> None:
        lines.require((lines.count >= 2) & (lines.count <= 4), "a bound's type, vector, column and value")
        kinds = lines.column(0)
        starts = np.flatnonzero(np.append(True, kinds[1:] != kinds[:-1]))
        rules = {kind: self._bound_type(lines, kind) for kind in dict.fromkeys(kinds[starts].tolist())}
        valued = lines.look_up(0, {kind: _VALUE in rule for kind, rule in rules.items()}, "bound type") == 1
        semi = lines.look_up(0, {kind: kind.upper() in ("SC", "SI") for kind in rules}, "bound type") == 1
        valued[semi] = ~self.logic.without_value(lines[semi])
        lines.require(lines.count >= 2 + valued, "a bound's type, vector, column and value")
        named = lines.count >= 3 + valued
        # "BV x 1" has a needless value where "BV BOUND x" has the name of the vector.
        doubtful = np.flatnonzero(~valued & (lines.count == 3))
        pairs = zip(lines[doubtful].column(1).tolist(), lines[doubtful].column(2).tolist(), strict=True)
        named[doubtful] = [second in self.columns or first not in self.columns for first, second in pairs]
        self._require_one_vector(lines, 1, named)
        values = np.full(len(lines), np.inf)
        values[valued] = lines[valued].numbers(2 + named[valued])
        known = len(self.columns)
        columns = self._column_indices(lines.column(1 + named).tolist())
        self.only_bounded += range(known, len(self.columns))
        self.logic.take_semis(lines[semi], columns[semi])
        for kind, column, value in zip(kinds.tolist(), columns.tolist(), values.tolist(), strict=True):
            lower, upper, integer = rules[kind]
            for bounds, rule in ((self.lower, lower), (self.upper, upper)):
                if rule is not _KEEP:
                    bound = value if isinstance(rule, str) else rule
                    if bounds.setdefault(column, bound) != bound:
                        self.rebounded += [column] * math.isfinite(bounds[column])
                        bounds[column] = bound
            if integer:
                self.integer.append(column)
        check_size(len(self.columns), self.where, "variables")

    def _bound_type(self, lines: Lines, kind: str) -> _BoundType:
        if kind.upper() in _BOUND_TYPES:
            return _BOUND_TYPES[kind.upper()]
        raise lines.error((lines.column(0) == kind).argmax(), f"unknown bound type {quoted(kind)}")

    def model(self, name: str) -> tuple[Model, Logic]:
        if not self.rows:
            raise InputError(f"{self.where}: the file has no ROWS")
        types = np.frombuffer(self.row_types, np.uint8)
        objective = self._objective_row()
        kept = types != ord("N")
        kept[self.user_cuts] = False  # the other rows imply them
        free = np.flatnonzero(types == ord("N"))
        self._doubt(self.rows, free[free != objective], "rows of type N besides the objective are left out")
        self._doubt(self.rows, [row for row in self.sides["RANGES"] if row == objective], "a range has no effect on")
        self._doubt(self.rows, self.user_cuts, USER_CUTS)
        self._doubt(self.columns, self.rebounded, LAST_BOUND)
        self._doubt(self.columns, self.only_bounded, "variables that are only in BOUNDS are added")
        cost, matrix = self._cost_and_matrix(objective, kept)
        self.limits.check()
        row_lower, row_upper = self._row_sides()
        lower, upper, integer = self._variable_domains()
        row_names = with_spaces(np.array(list(self.rows), object)[kept].tolist())
        variable_names = with_spaces(list(self.columns))
        self.limits.check()
        model = Model(
            cost,
            matrix,
            row_lower[kept],
            row_upper[kept],
            lower=lower,
            upper=upper,
            integer=integer,
            maximize=bool(self.maximize),
            constant=0.0 + self.constant_sign * self.sides["RHS"].get(objective, 0.0),
            variable_names=variable_names,
            row_names=row_names,
            name=self.where,
        )
        model.name = name
        self.logic.check_semis(lower, upper, self.marked)
        logic = self.logic.collected(self.rows, kept, self.row_types)
        logic.sets = [given._replace(name=given.name.replace(SPACE, " ")) for given in logic.sets]
        return logic.stated(model)

    def core(self, name: str) -> Core:
        (model, logic), objective, names = self.model(name), self._objective_row(), with_spaces(list(self.rows))
        if logic:
            place = (logic.indicators or logic.sets or logic.semis)[0].place
            raise InputError(f"{place}: an SMPS core can have no indicator, SOS or semi-continuous variable")
        places = {row: place for place, row in enumerate(names)}
        kept = np.array([places[row] for row in model.row_names], dtype=np.int64)
        below, above = self._row_widths()
        return Core(
            model=model,
            variables={variable: j for j, variable in enumerate(model.variable_names)},
            row_places=places,
            objective=names[objective] if objective >= 0 else None,
            constant_sign=self.constant_sign,
            vectors=self.vector_names,
            sides=_filled(self.sides["RHS"], len(names), 0.0)[kept],
            below=below[kept],
            above=above[kept],
        )

    def _cost_and_matrix(self, objective: int, kept: Bools) -> tuple[Floats, sparse.csr_array]:
        position = (np.cumsum(kept) - 1).astype(np.int32)
        cost, times = np.zeros(len(self.columns)), np.zeros(len(self.columns), np.int64)
        parts = [(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))]
        for row, column, value in self.entries:
            self.limits.check()
            in_cost, in_matrix = row == objective, kept[row]
            with np.errstate(invalid="ignore", over="ignore"):
                np.add.at(cost, column[in_cost], value[in_cost])
            np.add.at(times, column[in_cost], 1)
            parts.append((position[row[in_matrix]], column[in_matrix].astype(np.int32), value[in_matrix]))
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        self.limits.check()
        matrix = sparse.csr_array((values, (rows, columns)), shape=(int(kept.sum()), len(cost)))
        repeated = times > 1
        if matrix.nnz < len(values):
            repeated |= np.bincount(columns, minlength=len(cost)) > np.bincount(matrix.indices, minlength=len(cost))
        self._doubt(self.columns, np.flatnonzero(repeated), "repeated entries of a column in one row are summed")
        return cost, matrix

    def _objective_row(self) -> int:
        """The row that OBJNAME gives, or else the first free row; -1 if there is none."""
        if self.objective is None:
            return self.row_types.find(b"N")
        if self.objective not in self.rows or self.row_types[self.rows[self.objective]] != ord("N"):
            raise InputError(f"{self.where}: OBJNAME gives {quoted(self.objective)}, which is no row of type N")
        return self.rows[self.objective]

    def _row_sides(self) -> tuple[Floats, Floats]:
        side = _filled(self.sides["RHS"], len(self.row_types), 0.0)
        below, above = self._row_widths()
        with np.errstate(invalid="ignore", over="ignore"):
            return np.where(np.isinf(below), -np.inf, side - below), np.where(np.isinf(above), np.inf, side + above)

    def _row_widths(self) -> tuple[Floats, Floats]:
        """How far each row may be below, and above, its right-hand side."""
        types = np.frombuffer(self.row_types, np.uint8)
        span = _filled(self.sides["RANGES"], len(types), np.nan)
        equation = types == ord("E")
        width = np.where(np.isnan(span), np.where(equation, 0.0, np.inf), np.abs(span))
        down, up = (types == ord("L")) | (equation & (span < 0)), (types == ord("G")) | (equation & (span > 0))
        return np.where(down, width, 0.0), np.where(up, width, 0.0)

    def _variable_domains(self) -> tuple[Floats, Floats, Bools]:
        count = len(self.columns)
        lower, upper = _filled(self.lower, count, np.nan), _filled(self.upper, count, np.nan)
        doubtful = np.isnan(lower) & (upper < 0)
        if doubtful.any():
            raise InputError(
                f"{self.where}: {quoted(list(self.columns)[doubtful.argmax()])} has a negative upper bound and no "
                "lower bound, which some solvers take as 0 and others as -infinity; add an MI or LO line to BOUNDS"
            )
        integer = np.zeros(count, bool)
        integer[np.concatenate([*self.marked, np.array(self.integer, np.int64)])] = True
        binary = np.flatnonzero(integer & np.isnan(lower) & np.isnan(upper))
        self._doubt(self.columns, binary, "integer variables without a line in BOUNDS are taken as binary")
        upper[binary] = 1.0
        return np.where(np.isnan(lower), 0.0, lower), np.where(np.isnan(upper), np.inf, upper), integer


def _filled(values: dict[int, float], size: int, default: float) -> Floats:
    vector = np.full(size, default)
    vector[np.fromiter(values, np.int64, len(values))] = np.fromiter(values.values(), float, len(values))
    return vector
