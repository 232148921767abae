"""Solomon's format for routing with time windows: a name, the fleet, and a line for each place, the depot first."""

from __future__ import annotations

import re

import numpy as np

from ... import InputError
from .distances import NUMBER, euclidean
from .instance import MOST_CUSTOMERS, Instance

_FLEET = re.compile(r"^\s*(VEHICLE\s+)?NUMBER\s+CAPACITY\s*$", re.IGNORECASE | re.MULTILINE)
_COLUMNS = "number, x, y, demand, ready time, due date and service time"


def is_solomon(text: str) -> bool:
    return _FLEET.search(text[:2000]) is not None


def read_solomon(text: str, where: str, rounding: str | None) -> Instance:
    rows: list[list[float]] = []
    fleet: list[float] = []
    started = False
    for number, line in enumerate(text.split("\n"), 1):
        words = line.split()
        is_heading = not rows and bool(words) and words[0].upper().startswith("CUST")
        if started and words and not is_heading:
            values = _numbers(words, 7 if fleet else 2, f"{where}, line {number}")
            if fleet and values[0] != len(rows):
                raise InputError(f"{where}, line {number}: expected place {len(rows)}, not {words[0]}")
            rows += [values] if fleet else []
            fleet = fleet or values
        started = started or is_solomon(line)
    if not 2 <= len(rows) <= MOST_CUSTOMERS + 1:
        raise InputError(f"{where}: there must be a depot and 1 to {MOST_CUSTOMERS} customers, not {len(rows)} places")
    table = np.array(rows)
    return Instance(
        euclidean(table[:, 1:3], rounding or "dimacs", where),
        table[:, 3],
        fleet[1],  # type: ignore[arg-type]
        vehicles=fleet[0],  # type: ignore[arg-type]
        time_windows=table[:, 4:6],
        service_times=table[:, 6],
        coordinates=table[:, 1:3],
        name=where,
    )


def _numbers(words: list[str], count: int, where: str) -> list[float]:
    if len(words) != count or not all(map(NUMBER.fullmatch, words)):
        wanted = _COLUMNS if count > 2 else "number of vehicles and their capacity"
        raise InputError(f"{where}: expected the {wanted}, not {' '.join(words)[:60]!r}")
    return [float(word) for word in words]
