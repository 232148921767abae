"""Read a start solution and start columns."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from ..model import tolerances
from ..model.arrays import Floats
from ..model.errors import InputError
from ..model.names import NameIndex, quoted
from ..model.problem import Model
from .copies import copy_name
from .fields import not_a_number, number
from .size import MAX_COLUMNS, START_LINES, START_LINES_EACH, within_memory
from .solution_files import parse_solution
from .text import FilePath, extension, parse_json, read_text, shown

_NUMBERS: Any = (Real, np.bool_)


class _Variables(NameIndex):
    """The user's own variables."""

    def __init__(self, model: Model) -> None:
        super().__init__((model._stated or model).variable_names, "variable")
        self._added = model._added

    def is_auxiliary(self, name: str) -> bool:
        """Whether dwcore, or SCIP, has added this variable for a logical constraint."""
        return self._added.is_added(name) or (bool(self._added.logic.indicators) and name.startswith("indslack_"))


def start_values(start: FilePath | Mapping[str, float], model: Model) -> Floats:
    """A point from a mapping of names to values, a solver's solution file or a JSON result; NaN where it has none."""
    index = _Variables(model)
    if isinstance(start, str | os.PathLike):
        with within_memory(where := shown(start)):
            text = read_text(start)
            is_json = extension(start) == ".json" or re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', text)
            if is_json and not text.startswith("solution status:"):
                values = _json_solution(text, where, index)
            elif text.count("\n") > (most := START_LINES + START_LINES_EACH * sum(model.matrix.shape)):
                raise InputError(f"{where}: more than {most:,} lines, which is the limit for a solution of this model")
            else:
                values = _sol(text, where, index)
    else:
        values = _values(start, index, "start")
    x = np.full(len(model.cost), np.nan)
    x[list(values)] = list(values.values())
    return x


def read_columns(columns: FilePath | Iterable[Mapping[str, float]], model: Model) -> list[dict[int, float]]:
    """Columns, each from variable positions to values, out of a list of mappings or a JSON file with such a list.

    In a block with declared copies, a variable's plain name stands for its first copy.
    """
    where, given = "columns", columns
    if isinstance(columns, str | os.PathLike):
        where = shown(columns)
        given = parse_json(read_text(columns), where)
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{where}: expected a list of columns, each a mapping from variable names to values")
    if isinstance(given, list) and len(given) > MAX_COLUMNS:
        raise InputError(f"{where}: more than {MAX_COLUMNS:,} columns, which is the limit")
    index = _Variables(model)
    with within_memory(where):
        return [_values(column, index, f"{where}, column {k}", first_copy=True) for k, column in enumerate(given)]


def _json_solution(text: str, where: str, index: _Variables) -> dict[int, float]:
    document = parse_json(text, where)
    if isinstance(document, dict) and isinstance(document.get("SolutionInfo"), dict):
        return _gurobi_solution(document.get("Vars"), where, index)
    if isinstance(document, dict) and not isinstance(document.get("solution", 0), Real):
        document = document["solution"]
        if not document and index.names:
            raise InputError(f"{where}: this result holds no solution")
    return _values(document, index, where)


def _gurobi_solution(variables: Any, where: str, index: _Variables) -> dict[int, float]:
    """Some versions of Gurobi write the numbers as strings."""
    if not isinstance(variables, list):
        raise InputError(f"{where}: this result holds no solution")
    values: dict[int, float] = {}
    for position, variable in enumerate(variables):
        place = f"{where}, Vars[{position}]"
        if not isinstance(variable, dict) or not isinstance(variable.get("VarName"), str) or "X" not in variable:
            raise InputError(f"{place}: VarName or X is missing; write a .sol file instead")
        value = variable["X"]
        _enter(values, index, variable["VarName"], number(value) if isinstance(value, str) else value, place)
    return values


def _sol(text: str, where: str, index: _Variables) -> dict[int, float]:
    values: dict[int, float] = {}
    for line, name, word in parse_solution(text, where, index.names):
        place = f"{where}, line {line}"
        if math.isnan(value := number(word)):
            raise InputError(f"{place}: {not_a_number(word)}")
        _enter(values, index, name, value, place)
    return values


def _values(given: Any, index: _Variables, where: str, first_copy: bool = False) -> dict[int, float]:
    if not hasattr(given, "items"):
        raise InputError(f"{where}: expected a mapping from variable names to values, not {quoted(given)}")
    values: dict[int, float] = {}
    for key, value in given.items():
        name = getattr(key, "name", key)
        if not isinstance(name, str):
            raise InputError(f"{where}: the key {quoted(key)} is not the name of a variable")
        if first_copy and index.find(name) is None and index.find(copy_name(name, 1)) is not None:
            name = copy_name(name, 1)
        _enter(values, index, name, value, where)
    return values


def _enter(values: dict[int, float], index: _Variables, name: str, value: Any, where: str) -> None:
    position = index.find(name)
    if position is None and index.is_auxiliary(name):
        return
    if position is None:
        raise InputError(f"{where}: {index.unknown(name)}")
    if not isinstance(value, _NUMBERS) or not -tolerances.INFINITE < value < tolerances.INFINITE:
        found = f"the text {quoted(value)}" if isinstance(value, str) else quoted(value)
        raise InputError(f"{where}: the value of {quoted(name)} must be a finite number, not {found}")
    if values.setdefault(position, float(value)) != float(value):
        raise InputError(f"{where}: {quoted(name)} has two values")
