"""CVRPLIB's instance and solution files.

vrplib parses the data. It does not look at node numbers or at sizes, so the lines are checked and put in order first.
"""

from __future__ import annotations

import math
import os
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from vrplib.parse import parse_vrplib

from ... import InputError
from ...appkit import bounded_text, lines_of, plain, warn
from ..aliases import FilePath
from .distances import FILE_ROUNDINGS, NUMBER, USER_ROUNDINGS, euclidean, rounded
from .instance import MOST_CUSTOMERS, MOST_DEPOTS, Instance, VehicleType
from .solomon import is_solomon, read_solomon

_Line = tuple[int, list[str]]

_REMARKS = ("NAME", "COMMENT", "DISPLAY_DATA_TYPE", "NODE_COORD_TYPE")
_TYPES = ("CVRP", "VRP", "ACVRP", "DCVRP", "VRPTW", "CVRPTW", "MDVRP", "MDVRPTW", "HFVRP", "HFVRPTW")
_KEYS = (
    *("TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT"),
    *("SERVICE_TIME", "DISTANCE", "VEHICLES_MAX_DISTANCE", "SCALE"),
)
_NODE_SECTIONS = {
    "NODE_COORD_SECTION": 2,
    "DISPLAY_DATA_SECTION": 2,
    "DEMAND_SECTION": 1,
    "TIME_WINDOW_SECTION": 2,
    "SERVICE_TIME_SECTION": 1,
}
"""With the number of values for each node."""
_VEHICLE_SECTIONS = {
    "CAPACITY_SECTION": "capacity",
    "VEHICLES_DEPOT_SECTION": "depot",
    "VEHICLES_MAX_DISTANCE_SECTION": "max_distance",
    "VEHICLES_FIXED_COST_SECTION": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST_SECTION": "distance_cost",
}
"""With the trait that each gives to each vehicle."""
_SECTIONS = (*_NODE_SECTIONS, *_VEHICLE_SECTIONS, "DEPOT_SECTION", "EDGE_WEIGHT_SECTION")
_FEATURES = {
    "DURATION": "duration limits",
    "BACKHAUL": "backhauls",
    "PICKUP": "pickups",
    "PRIZE": "prizes",
    "RELEASE": "release times",
}
_PROMISED = {"TW": ("TIME_WINDOW_SECTION",), "DC": ("DISTANCE", "VEHICLES_MAX_DISTANCE"), "MD": ("DEPOT_SECTION",)}
"""What a file should have, by a part of its TYPE."""
_MOST_VEHICLES = 100_000
"""In the sections that have a line for each."""
_CELLS = {
    "FULL_MATRIX": lambda n: tuple(np.indices((n, n)).reshape(2, -1)),
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), lambda n: np.tril_indices(n, -1)),
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), lambda n: np.triu_indices(n, 1)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), np.tril_indices),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), np.triu_indices),
}
_KEYWORD = re.compile(r"([A-Za-z]\w*)\s*[:\s]?\s*(.*)", re.ASCII)
_NO_WAY = "inf"


def read_instance(path: FilePath, *, round: str | None = None) -> Instance:
    """Read a file in VRPLIB's or Solomon's format. The depots come first, and then the customers in the file's order.

    `round` is "nearest", "dimacs" (down to one decimal) or "none". By default, a VRPLIB file's distances are as its
    `EDGE_WEIGHT_TYPE` says, and a Solomon file's are "dimacs". It warns if rounding changes the distances much.
    """
    if round is not None and round not in USER_ROUNDINGS:
        raise InputError(f"round must be one of {', '.join(USER_ROUNDINGS)}, not {round!r}")
    text, where = bounded_text(path, lines=1_100_000, words=4_000_000), plain(os.fspath(path))
    return read_solomon(text, where, round) if is_solomon(text) else _read_vrplib(_File(text, where), round)


def format_solution(routes: Sequence[Sequence[int]], length: float) -> str:
    """The text of a .sol file."""
    lines = [f"Route #{number}: {' '.join(map(str, route))}\n" for number, route in enumerate(routes, 1)]
    return "".join(lines) + f"Cost {length:.15g}\n"


def _read_vrplib(file: _File, rounding: str | None) -> Instance:
    stated = file.choice("TYPE", _TYPES, "CVRP")
    listed = sum(len(words) for _, words in file.sections.get("DEPOT_SECTION", ()))
    size = file.count("DIMENSION", MOST_CUSTOMERS + min(max(1, listed - 1), MOST_DEPOTS))
    kind = file.choice("EDGE_WEIGHT_TYPE", (*FILE_ROUNDINGS, "EXPLICIT"))
    if kind != "EXPLICIT" and "EDGE_WEIGHT_SECTION" in file.sections:
        raise InputError(f"{file.where}: there is an EDGE_WEIGHT_SECTION, but EDGE_WEIGHT_TYPE is {kind}, not EXPLICIT")
    for needed in ("EDGE_WEIGHT_SECTION" if kind == "EXPLICIT" else "NODE_COORD_SECTION", "DEMAND_SECTION"):
        if needed not in file.sections:
            raise InputError(f"{file.where}: {needed} is missing")
    data = parse_vrplib(file.in_order(size), compute_edge_weights=False)
    points: Any = data.get("node_coord", data.get("display_data"))
    # As in LKH-3, a scale refines the unit in which distances are rounded, and applies to all times and lengths.
    scale = file.count("SCALE", 10**9) if "SCALE" in file.keys else 1000 if kind == "EXACT_2D" else 1
    scale = 1 if rounding else scale
    if kind == "EXPLICIT":
        weights = scale * _matrix(file, size)
        distances = rounded(weights, rounding or ("nearest" if scale > 1 else "none"), file.where)
    else:
        points = np.asarray(points, dtype=float)
        distances = euclidean(points, rounding or kind, file.where, scale)
    depots = file.depots(size)
    order = np.append(depots, np.delete(np.arange(size), depots))
    service: Any = np.asarray(data["service_time"])[order] if "service_time" in data else file.number("SERVICE_TIME", 0)
    windows = np.asarray(data["time_window"])[order] if "time_window" in data else None
    limit = file.number("DISTANCE", math.inf)
    counts_no_service = windows is not None and limit < math.inf and np.any(service)
    if windows is None and limit < math.inf and np.any(service):  # as in Christofides' instances, service counts too
        windows, limit = np.tile([0.0, limit], (size, 1)), math.inf
    instance = Instance(
        distances[np.ix_(order, order)],
        np.asarray(data["demand"])[order],
        fleet=_fleet(file, depots, limit, scale),
        depots=len(depots),
        vehicles=file.count("VEHICLES", 10**12) if "VEHICLES" in file.keys else None,
        time_windows=None if windows is None else float(scale) * windows,
        service_times=float(scale) * service,
        coordinates=None if points is None else points[order],
        name=file.where,
    )
    if scale > 1:
        file.notes.append(f"distances, times and costs are multiplied by {scale:,}, and so is the objective")
    if counts_no_service:
        file.notes.append("DISTANCE limits only the distance driven, not the service times, since there are windows")
    for part, names in _PROMISED.items():
        if part in stated and not any(given.startswith(names) for given in (*file.keys, *file.sections)):
            file.notes.append(f"TYPE is {stated}, but there is no {names[0]}; the problem is solved without")
    for note in file.notes:
        warn(f"{file.where}: {note}")
    return instance


def _fleet(file: _File, depots: list[int], limit: float, scale: int) -> list[VehicleType]:
    """Vehicles that agree in all sections form a type. Unless a section places them, any depot may send them."""
    common: dict[str, Any] = {"max_distance": scale * min(limit, file.number("VEHICLES_MAX_DISTANCE", math.inf))}
    if "CAPACITY_SECTION" not in file.sections:
        common["capacity"] = file.count("CAPACITY", 10**12)
    elif "CAPACITY" in file.keys:
        file.notes.append("CAPACITY is ignored, since CAPACITY_SECTION gives each vehicle its own")
    own = {trait: file.by_vehicle(name) for name, trait in _VEHICLE_SECTIONS.items() if name in file.sections}
    if "max_distance" in own:
        own["max_distance"] = [min(scale * value, common["max_distance"]) for value in own["max_distance"]]
    if "fixed_cost" in own:
        own["fixed_cost"] = [scale * value for value in own["fixed_cost"]]
    if "depot" in own:
        for node in {node for node in own["depot"] if node - 1 not in depots}:
            raise InputError(f"{file.where}: VEHICLES_DEPOT_SECTION names node {node:g}, which is not a depot")
        own["depot"] = [depots.index(int(node) - 1) for node in own["depot"]]
    elif own and len(depots) > 1:
        raise InputError(f"{file.where}: with several depots and a mixed fleet, VEHICLES_DEPOT_SECTION is needed")
    if not own:
        return [VehicleType(depot=depot, **common) for depot in range(len(depots))]
    counts = Counter(zip(*own.values(), strict=True))
    return [VehicleType(count=n, **common | dict(zip(own, traits, strict=True))) for traits, n in counts.items()]


def _matrix(file: _File, size: int) -> Any:
    weights = np.array([word for _, words in file.sections["EDGE_WEIGHT_SECTION"] for word in words], dtype=float)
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

    def __init__(self, text: str, where: str) -> None:
        self.where = where
        self.keys: dict[str, tuple[int, str]] = {}
        self.sections: dict[str, list[_Line]] = {}
        section: list[_Line] | None = None
        self.notes: list[str] = []
        """On what is left out or reinterpreted."""
        stripped = enumerate(map(str.strip, lines_of(text)), 1)
        lines = ((number, line) for number, line in stripped if line and not line.startswith("#"))
        for number, line in lines:
            if line.upper() == "EOF":
                if rest := next(lines, None):
                    self.notes.append(f"the text after EOF, from line {rest[0]} on, is ignored")
                break
            if (keyword := _KEYWORD.fullmatch(line)) and keyword[1].lower() != _NO_WAY:
                section = self._begin(number, keyword[1].upper(), keyword[2])
            elif section is None:
                raise self._error(number, f"expected a keyword such as DIMENSION or DEMAND_SECTION, not {line[:40]!r}")
            else:
                section.append(self._numbers(number, line))

    def count(self, key: str, most: int) -> int:
        number, value = self._value(key)
        if not NUMBER.fullmatch(value) or float(value) % 1 or not 1 <= float(value) <= most:
            raise self._error(number, f"{key} must be a whole number from 1 to {most:,}, not {value[:40]!r}")
        return int(float(value))

    def choice(self, key: str, known: Sequence[str], default: str | None = None) -> str:
        if default and key not in self.keys:
            return default
        number, value = self._value(key)
        if value.upper() not in known:
            raise self._error(number, f"{key} {value[:40]!r} is not supported; only {', '.join(known)}")
        return value.upper()

    def number(self, key: str, default: float) -> float:
        number, value = self.keys.get(key, (0, ""))
        if number and not (NUMBER.fullmatch(value) and float(value) >= 0):
            raise self._error(number, f"{key} must be a number of at least 0, not {value[:40]!r}")
        return float(value) if number else default

    def depots(self, size: int) -> list[int]:
        """Counted from 0. It is the first node unless the file names others."""
        lines = self.sections.get("DEPOT_SECTION", [])
        named = [self._index(number, word, size) for number, words in lines for word in words if float(word) != -1]
        return list(dict.fromkeys(named)) or [0]

    def by_vehicle(self, name: str) -> list[float]:
        lines = self._sorted(name, 1, self.count("VEHICLES", _MOST_VEHICLES), "vehicle")
        return [float(line.split()[1]) for line in lines]

    def in_order(self, size: int) -> str:
        """The data for vrplib: each node's line in its place."""
        text = []
        for name in self.sections.keys() & _NODE_SECTIONS.keys():
            text += [name, *self._sorted(name, _NODE_SECTIONS[name], size, "node")]
        return "\n".join(text)

    def _sorted(self, name: str, values: int, size: int, noun: str) -> list[str]:
        lines = [""] * size
        for number, words in self.sections[name]:
            if len(words) != 1 + values:
                raise self._error(number, f"{name} needs {1 + values} numbers a line, not {len(words)}")
            if lines[index := self._index(number, words[0], size, noun)]:
                raise self._error(number, f"{noun} {index + 1} occurs twice in {name}")
            lines[index] = " ".join(words)
        if "" in lines:
            raise InputError(f"{self.where}: {name} lacks {noun} {lines.index('') + 1} of {size}")
        return lines

    def _begin(self, number: int, key: str, rest: str) -> list[_Line] | None:
        if {key, f"{key}_SECTION", key.removesuffix("_SECTION")} & {*self.keys, *self.sections} - {
            "CAPACITY"
        } or key in self.keys:
            raise self._error(number, f"{key} occurs twice")
        if key in _SECTIONS:
            section = self.sections.setdefault(key, [])
            section += [self._numbers(number, rest)] if rest else []
            return section
        if key in _KEYS:
            self.keys[key] = number, rest
        elif key not in _REMARKS:
            for word, feature in _FEATURES.items():
                if word in key:
                    raise self._error(number, f"{feature} ({key}) are not supported")
            raise self._error(number, f"{key[:40]} is not a keyword of a routing problem that dwcore solves")
        return None

    def _numbers(self, number: int, line: str) -> _Line:
        in_matrix = next(reversed(self.sections), None) == "EDGE_WEIGHT_SECTION"
        for word in (words := line.lower().split()):
            if not NUMBER.fullmatch(word) and not (in_matrix and word == _NO_WAY):
                raise self._error(number, f"{word[:40]!r} is not a number; write it like 1234.5, with spaces between")
        return number, words

    def _index(self, number: int, word: str, size: int, noun: str = "node") -> int:
        if float(word) % 1 or not 1 <= float(word) <= size:
            key = "DIMENSION" if noun == "node" else "VEHICLES"
            raise self._error(number, f"there is no {noun} {word}: {noun}s run from 1 to {key}, which is {size}")
        return int(float(word)) - 1

    def _value(self, key: str) -> tuple[int, str]:
        if key not in self.keys:
            raise InputError(f"{self.where}: {key} is missing")
        return self.keys[key]

    def _error(self, number: int, cause: str) -> InputError:
        return InputError(f"{self.where}, line {number}: {cause}")
