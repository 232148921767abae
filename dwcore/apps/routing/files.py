"""CVRPLIB's instance and solution files.

vrplib parses the data. It does not look at node numbers or at sizes, so the lines are checked and put in order first.
"""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from vrplib.parse import parse_vrplib

from ... import InputError
from ...appkit import plain, read_text
from ..aliases import FilePath
from .instance import MOST_CUSTOMERS, Instance

_Line = tuple[int, list[str]]

_REMARKS = ("NAME", "COMMENT", "DISPLAY_DATA_TYPE", "NODE_COORD_TYPE")
_KEYS = ("TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT")
_NODE_SECTIONS = {"NODE_COORD_SECTION": 2, "DISPLAY_DATA_SECTION": 2, "DEMAND_SECTION": 1}
"""With the number of values for each node."""
_SECTIONS = (*_NODE_SECTIONS, "DEPOT_SECTION", "EDGE_WEIGHT_SECTION")
_FEATURES = {
    "TIME_WINDOW": "time windows",
    "SERVICE_TIME": "service times",
    "DISTANCE": "distance limits",
    "DURATION": "duration limits",
    "BACKHAUL": "backhauls",
    "PICKUP": "pickups",
    "PRIZE": "prizes",
    "RELEASE": "release times",
    "CAPACITY_SECTION": "mixed fleets",
}
_ROUNDINGS: dict[str, Callable[[Any], Any]] = {
    "EUC_2D": lambda d: np.floor(d + 0.5),
    "CEIL_2D": np.ceil,
    "FLOOR_2D": np.floor,
    "EXACT_2D": np.round,
}
_MOST_DISTORTION = 0.1
"""The share by which rounding may change the short distances without a warning."""
_CELLS = {
    "FULL_MATRIX": lambda n: tuple(np.indices((n, n)).reshape(2, -1)),
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), lambda n: np.tril_indices(n, -1)),
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), lambda n: np.triu_indices(n, 1)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), np.tril_indices),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), np.triu_indices),
}
_KEYWORD = re.compile(r"([A-Za-z]\w*)\s*[:\s]?\s*(.*)", re.ASCII)
_NUMBER = re.compile(r"[-+]?(\d{1,30}(\.\d*)?|\.\d+)([eE][-+]?\d{1,2})?", re.ASCII)


def read_instance(path: FilePath) -> Instance:
    """Read a .vrp file. The customers are numbered from 1 in the order of their nodes, as in .sol files.

    It warns if the rounding that the file asks for changes the distances much.
    """
    file = _File(path)
    file.choice("TYPE", ("CVRP",), "CVRP")
    size = file.count("DIMENSION", MOST_CUSTOMERS + 1)
    kind = file.choice("EDGE_WEIGHT_TYPE", (*_ROUNDINGS, "EXPLICIT"))
    if kind != "EXPLICIT" and "EDGE_WEIGHT_SECTION" in file.sections:
        raise InputError(f"{file.where}: there is an EDGE_WEIGHT_SECTION, but EDGE_WEIGHT_TYPE is {kind}, not EXPLICIT")
    for needed in ("EDGE_WEIGHT_SECTION" if kind == "EXPLICIT" else "NODE_COORD_SECTION", "DEMAND_SECTION"):
        if needed not in file.sections:
            raise InputError(f"{file.where}: {needed} is missing")
    data = parse_vrplib(file.in_order(size), compute_edge_weights=False)
    points: Any = data.get("node_coord", data.get("display_data"))
    if kind == "EXPLICIT":
        distances = _matrix(file, np.ravel(data["edge_weight"]), size)
    else:
        points = np.asarray(points, dtype=float)
        distances = _rounded_distances(points, kind, file.where)
    depot = file.depot(size)
    order = np.append(depot, np.delete(np.arange(size), depot))
    return Instance(
        distances[np.ix_(order, order)],
        np.asarray(data["demand"])[order],
        file.count("CAPACITY", 10**12),
        vehicles=file.count("VEHICLES", 10**12) if "VEHICLES" in file.keys else None,
        coordinates=None if points is None else points[order],
        name=file.where,
    )


def format_solution(routes: Sequence[Sequence[int]], length: float) -> str:
    """The text of a .sol file."""
    lines = [f"Route #{number}: {' '.join(map(str, route))}\n" for number, route in enumerate(routes, 1)]
    return "".join(lines) + f"Cost {length:.15g}\n"


def _rounded_distances(points: Any, kind: str, where: str) -> Any:
    """Rounding is judged on the legs from each place to its two nearest, since routes mostly take short legs."""
    exact = np.sqrt(((points[:, None] - points) ** 2).sum(axis=2)) * (1000 if kind == "EXACT_2D" else 1)
    legs = np.sort(np.where(exact > 0, exact, np.inf), axis=1)[:, :2]
    legs = legs[np.isfinite(legs)]
    change = np.abs(_ROUNDINGS[kind](legs) - legs).sum()
    if change > _MOST_DISTORTION * legs.sum():
        warnings.warn(
            f"{where}: {kind} rounds distances to whole numbers, which changes those between neighbouring places by "
            f"{change / legs.sum():.0%}; scale the coordinates up, or give the distances as an EXPLICIT matrix",
            stacklevel=3,
        )
    return _ROUNDINGS[kind](exact)


def _matrix(file: _File, weights: Any, size: int) -> Any:
    layout = file.choice("EDGE_WEIGHT_FORMAT", tuple(_CELLS))
    rows, columns = _CELLS[layout](size)
    if len(weights) != len(rows):
        raise InputError(
            f"{file.where}: EDGE_WEIGHT_SECTION has {len(weights)} numbers, "
            f"but {layout} needs {len(rows)} for {size} nodes"
        )
    matrix = np.zeros((size, size))
    matrix[columns, rows] = weights
    matrix[rows, columns] = weights
    return matrix


class _File:
    """The keys and the sections of a file, with their line numbers."""

    def __init__(self, path: FilePath) -> None:
        self.where = plain(os.fspath(path))
        self.keys: dict[str, tuple[int, str]] = {}
        self.sections: dict[str, list[_Line]] = {}
        section: list[_Line] | None = None
        for number, line in enumerate(map(str.strip, read_text(path).split("\n")), 1):
            if not line or line.startswith("#"):
                continue
            if line.upper() == "EOF":
                break
            if keyword := _KEYWORD.fullmatch(line):
                section = self._begin(number, keyword[1].upper(), keyword[2])
            elif section is None:
                raise self._error(number, f"expected a keyword such as DIMENSION or DEMAND_SECTION, not {line[:40]!r}")
            else:
                section.append(self._numbers(number, line))

    def count(self, key: str, most: int) -> int:
        number, value = self._value(key)
        if not _NUMBER.fullmatch(value) or float(value) % 1 or not 1 <= float(value) <= most:
            raise self._error(number, f"{key} must be a whole number from 1 to {most:,}, not {value[:40]!r}")
        return int(float(value))

    def choice(self, key: str, known: Sequence[str], default: str | None = None) -> str:
        if default and key not in self.keys:
            return default
        number, value = self._value(key)
        if value.upper() not in known:
            raise self._error(number, f"{key} {value[:40]!r} is not supported; only {', '.join(known)}")
        return value.upper()

    def depot(self, size: int) -> int:
        """Counted from 0. It is the first node unless the file names another."""
        lines = self.sections.get("DEPOT_SECTION", [])
        depots = [(number, word) for number, words in lines for word in words if float(word) != -1]
        if len(depots) > 1:
            raise self._error(depots[1][0], "several depots are not supported")
        return self._node(*depots[0], size) if depots else 0

    def in_order(self, size: int) -> str:
        """The data for vrplib: each node's line in its place, and the edge weights as one row."""
        text = ["EDGE_WEIGHT_TYPE: EXPLICIT", "EDGE_WEIGHT_FORMAT: FULL_MATRIX", "EDGE_WEIGHT_SECTION"]
        text.append(" ".join(word for _, words in self.sections.get("EDGE_WEIGHT_SECTION", []) for word in words))
        for name in self.sections.keys() & _NODE_SECTIONS.keys():
            lines = [""] * size
            for number, words in self.sections[name]:
                if len(words) != 1 + _NODE_SECTIONS[name]:
                    raise self._error(
                        number, f"{name} needs {1 + _NODE_SECTIONS[name]} numbers a line, not {len(words)}"
                    )
                if lines[node := self._node(number, words[0], size)]:
                    raise self._error(number, f"node {node + 1} occurs twice in {name}")
                lines[node] = " ".join(words)
            if "" in lines:
                raise InputError(f"{self.where}: {name} lacks node {lines.index('') + 1} of {size}")
            text += [name, *lines]
        return "\n".join(text)

    def _begin(self, number: int, key: str, rest: str) -> list[_Line] | None:
        if key in self.keys or key in self.sections:
            raise self._error(number, f"{key} occurs twice")
        if key in _SECTIONS:
            return self.sections.setdefault(key, [self._numbers(number, rest)] if rest else [])
        if key in _KEYS:
            self.keys[key] = number, rest
        elif key not in _REMARKS:
            for word, feature in _FEATURES.items():
                if word in key:
                    raise self._error(number, f"{feature} ({key}) are not supported")
            raise self._error(number, f"{key[:40]} is not a keyword of a capacitated routing problem")
        return None

    def _numbers(self, number: int, line: str) -> _Line:
        for word in (words := line.split()):
            if not _NUMBER.fullmatch(word):
                raise self._error(number, f"{word[:40]!r} is not a number; write it like 1234.5, with spaces between")
        return number, words

    def _node(self, number: int, word: str, size: int) -> int:
        if float(word) % 1 or not 1 <= float(word) <= size:
            raise self._error(number, f"there is no node {word}: nodes run from 1 to DIMENSION, which is {size}")
        return int(float(word)) - 1

    def _value(self, key: str) -> tuple[int, str]:
        if key not in self.keys:
            raise InputError(f"{self.where}: {key} is missing")
        return self.keys[key]

    def _error(self, number: int, cause: str) -> InputError:
        return InputError(f"{self.where}, line {number}: {cause}")
