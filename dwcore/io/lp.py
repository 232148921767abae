"""Read LP files, in the dialects of CPLEX, Gurobi, GLPK, SCIP, HiGHS and the modelling libraries.

HiGHS's reader is not used: it splits Gurobi's names, drops tiny coefficients, and cannot be interrupted.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from itertools import compress

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..model.arrays import Bools, Floats, starts
from ..model.errors import InputError
from ..model.logic import Indicator, Logic
from ..model.names import quoted
from ..model.problem import Model
from ..runtime.limits import Limits
from ..runtime.notices import warn
from .fields import not_a_number, number
from .logic import LogicCollector, StatedSet
from .lp_bounds import read_bounds
from .lp_rows import RowBatch, read_objective, read_rows
from .lp_sections import Part, Section, find_sections, refuse_foreign
from .lp_sets import SetSection, read_sets
from .lp_slips import Slip, malformed_names, settle_doubtful_words, stray_names
from .lp_tokens import Tokens, tokenize
from .lp_words import NAME, Vocabulary
from .size import check_size
from .text import line_at
from .unsupported import LAST_BOUND, USER_CUTS, some_of

_BY_GUROBI = re.compile(r"(?:\s|\\.*+)*?\\\s*LP format - for model browsing")
_BY_GLPK = re.compile(r"(?:\s|\\.*+)*?\\\*\s*Problem:")
_GLPK_CONSTANT = re.compile(r"\\\*\s*constant term\s*=\s*(\S+)\s*\*\\")
_SEMIS = (Part.SEMI_CONTINUOUS, Part.SEMI_INTEGER)
_LISTS = (Part.GENERAL, Part.BINARY, *_SEMIS)
_HEAD = 4096
"""Within so many characters, a file says who wrote it."""


def parse_lp(text: str, where: str, name: str, limits: Limits) -> tuple[Model, Logic]:
    vocabulary = Vocabulary(spaced=bool(_BY_GUROBI.match(text[:_HEAD])))
    tokens = tokenize(text, where, vocabulary, limits)
    limits.check()
    sections = settle_doubtful_words(tokens, find_sections(tokens, limits), limits)
    reader = _Reader(sections, limits)
    model = reader.model(_commented_constant(text, where))
    model.name = name
    return reader.logic.stated(model)


def _commented_constant(text: str, where: str) -> float:
    """GLPK writes the objective's constant as a comment. In a file without its header, that is a comment like any."""
    found = _GLPK_CONSTANT.search(text) if _BY_GLPK.match(text[:_HEAD]) else None
    if found is None:
        return 0.0
    if math.isnan(constant := number(found[1])):
        raise InputError(f"{where}, line {line_at(text, found.start())}: {not_a_number(found[1])}")
    return constant


class _Reader:
    """Takes the sections of a file, then builds the model. Variables are numbered in the order of their appearance."""

    def __init__(self, sections: list[Section], limits: Limits) -> None:
        self.sections = sections
        self.limits = limits
        self.where = sections[0].tokens.where
        self.vocabulary = sections[0].tokens.vocabulary
        for section in sections:
            limits.check()
            refuse_foreign(section)
        self.sets = [read_sets(tokens, limits) for tokens in self._bodies(Part.SOS)]
        self.column = np.full(len(self.vocabulary.words), -1, np.int32)
        """Of each word that is a variable."""
        self.names: list[str] = []
        self.logic = LogicCollector()

    def model(self, commented_constant: float) -> Model:
        try:
            return self._build(commented_constant)
        except InputError:
            # A stray comma or parenthesis tells more than the error in the grammar that it causes.
            words = self.vocabulary.spell(np.flatnonzero(self.vocabulary.kind == NAME))
            self._refuse(malformed_names(words, self.vocabulary.spaced))
            raise

    def _build(self, commented_constant: float) -> Model:
        objective = read_objective(self.sections[0].tokens)
        if objective.constant and commented_constant:
            raise InputError(f"{self.where}: the objective has a constant, and so has GLPK's comment; remove one")
        in_objective = self._columns(objective.variables)
        rows, in_rows = self._rows()
        used = len(self.names)
        bounds = [read_bounds(tokens) for tokens in self._bodies(Part.BOUNDS)]
        bounded = [self._columns(statements.variables.word) for statements in bounds]
        listed = [(section.part, self._listed(section)) for section in self.sections if section.part in _LISTS]
        in_sets = [self._ordered_sets(section) for section in self.sets]
        count = len(self.names)
        check_size(count, self.where, "variables")

        lower, upper = np.zeros(count), np.full(count, np.inf)
        in_bounds = _joined(bounded, np.int32)
        rebounded = _overwrite(lower, in_bounds, _joined(statements.lower for statements in bounds))
        rebounded |= _overwrite(upper, in_bounds, _joined(statements.upper for statements in bounds))
        integer = _members(count, (columns for part, columns in listed if part is not Part.SEMI_CONTINUOUS))
        binary = _members(count, (columns for part, columns in listed if part is Part.BINARY))
        semi = _members(count, (columns for part, columns in listed if part in _SEMIS))
        has_bounds = _members(count, bounded)
        self._check_names(used, integer, has_bounds, semi, _members(count, in_sets) & ~has_bounds)

        wide = binary & ((np.isfinite(lower) & (lower < 0)) | (np.isfinite(upper) & (upper > 1)))
        for doubtful, cause in ((rebounded, LAST_BOUND), (wide, "binary variables with wider bounds stay 0 or 1")):
            if doubtful.any():
                warn(f"{self.where}: {cause}: {some_of(list(compress(self.names, doubtful)))}")
        for tokens in self._bodies(Part.USER_CUTS)[:1]:
            warn(f"{tokens.place(0)}: {USER_CUTS}")

        row_names = [name for batch in rows for name in batch.names]
        if not all(row_names):
            row_names = [name or f"HiGHS_R{row}" for row, name in enumerate(row_names)]
        entries = _joined(batch.coefficients for batch in rows), _joined(in_rows, np.int32)
        row_starts = starts(_joined((batch.sizes for batch in rows), np.int64)).astype(np.int32)
        self.limits.check()
        return Model(
            np.bincount(in_objective, objective.costs, count),
            sparse.csr_array((*entries, row_starts), shape=(len(row_names), count)),
            _joined(batch.lower for batch in rows),
            _joined(batch.upper for batch in rows),
            lower=np.where(binary, np.maximum(lower, 0), lower),
            upper=np.where(binary, np.minimum(upper, 1), upper),
            integer=integer,
            maximize=self.sections[0].part is Part.MAXIMIZE,
            constant=objective.constant + commented_constant,
            variable_names=self.names,
            row_names=row_names,
            name=self.where,
        )

    def _bodies(self, part: Part) -> list[Tokens]:
        return [section.tokens for section in self.sections if section.part is part]

    def _rows(self) -> tuple[list[RowBatch], list[NDArray[np.int32]]]:
        """The rows and the columns of their entries. User cuts are implied by the rows, and are left out."""
        rows, columns = [], []
        nonzeros = count = 0
        for tokens in self._bodies(Part.ROWS):
            for batch in read_rows(tokens, self.limits):
                rows.append(batch)
                columns.append(self._columns(batch.variables))
                self._indicators(batch, count)
                count += len(batch.names)
                nonzeros += len(batch.variables)
                check_size(nonzeros, self.where)
        check_size(count, self.where, "rows")
        for tokens in self._bodies(Part.USER_CUTS):
            for batch in read_rows(tokens, self.limits):
                self._columns(batch.variables)
        return rows, columns

    def _indicators(self, batch: RowBatch, first_row: int) -> None:
        switches, values, _ = batch.conditions
        conditions = zip(batch.conditional.tolist(), self._columns(switches.word).tolist(), values, strict=True)
        for k, (row, switch, value) in enumerate(conditions):
            self.logic.indicators.append(Indicator(first_row + row, switch, int(value), switches.place(k)))

    def _ordered_sets(self, section: SetSection) -> NDArray[np.int32]:
        columns = self._columns(section.members.word)
        ends = [heading.first for heading in section.headings[1:]] + [len(columns)]
        for (name, order, first, place), end in zip(section.headings, ends, strict=True):
            self.logic.sets.append(
                StatedSet(name, order, columns[first:end].tolist(), section.weights[first:end], place)
            )
        return columns

    def _listed(self, section: Section) -> NDArray[np.int32]:
        tokens, title = section.tokens, section.part.name.capitalize().replace("_", "-")
        tokens.refuse(tokens.kind != NAME, f"expected a variable in the {title} section, found {{}}")
        columns = self._columns(tokens.word)
        if section.part in _SEMIS:
            self.logic.semis.update((column, tokens.place(k)) for k, column in enumerate(columns.tolist()))
        return columns

    def _columns(self, words: NDArray[np.int32]) -> NDArray[np.int32]:
        self.limits.check()
        new, first = np.unique(words[self.column.take(words) < 0], return_index=True)
        new = new[np.argsort(first)]
        self.column[new] = len(self.names) + np.arange(len(new))
        self.names += self.vocabulary.spell(new)
        return self.column.take(words)

    def _check_names(self, used: int, *declarations: Bools) -> None:
        names = self.names
        self._refuse(malformed_names(names, self.vocabulary.spaced))
        for declared in declarations:
            self.limits.check()
            unused = [names[j] for j in used + np.flatnonzero(declared[used:])]
            if unused:
                undeclared = [names[j] for j in np.flatnonzero(~declared[:used]).tolist()]
                self._refuse(stray_names(unused, names[:used], undeclared))

    def _refuse(self, slips: Iterable[Slip]) -> None:
        for name, cause in slips:
            for tokens in (*(section.tokens for section in self.sections), *(sets.members for sets in self.sets)):
                found = tokens.word == self.vocabulary.numbers[name]
                if found.any():
                    raise tokens.error(found.argmax(), f"{quoted(name)} {cause}") from None


def _overwrite(bounds: Floats, columns: NDArray[np.int32], values: Floats) -> Bools:
    """Of several values for one variable, the last holds. Returns the variables that lose a finite one."""
    last = np.full(len(bounds), -1)
    given = np.flatnonzero(~np.isnan(values))
    np.maximum.at(last, columns[given], given)
    bounds[last >= 0] = values[last[last >= 0]]
    return _members(len(bounds), [columns[np.isfinite(values) & (values != bounds[columns])]])


def _members(count: int, lists: Iterable[NDArray[np.int32]]) -> Bools:
    return np.bincount(_joined(lists, np.int32), minlength=count) > 0


def _joined(arrays: Iterable[np.ndarray], dtype: type = float) -> np.ndarray:
    return np.concatenate([np.zeros(0, dtype), *arrays])
