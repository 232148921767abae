"""Solomon's format for routing with time windows: a name, the fleet, and a line for each place, the depot first."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ... import InputError
from ...appkit import lines_of, warn
from .distances import NUMBER, euclidean
from .instance import MOST_CUSTOMERS, MOST_LOAD, Instance

_FLEET = re.compile(r"^[ \t]*(VEHICLE\s+)?NUMBER\s+CAPACITY\s*$", re.IGNORECASE | re.MULTILINE)
_ROW = re.compile(r"^[ \t]*[01]([ \t]+[-+.\d]+){6}[ \t]*$", re.MULTILINE)
_NAMED = re.compile(r"(VEHICLES?(?: NUMBER)?|NUMBER|CAPACITY)[ \t:=]+(\d\S*)")
_HEADINGS = ("XCOORD", "YCOORD", "DEMAND", "READY", "DUE", "SERVICE")
_COLUMNS = "number, x, y, demand, ready time, due date and service time"


def is_solomon(text: str) -> bool:
    head = text[:2000]
    return bool(_FLEET.search(head) or (_ROW.search(head) and "_SECTION" not in head.upper()))


def read_solomon(text: str, where: str, rounding: str | None) -> Instance:
    """The fleet stands under `NUMBER CAPACITY`, as two bare numbers, or each behind its name; or it is missing."""
    header = _FLEET.search(text[:2000])
    title = text.count("\n", 0, header.end()) + 1 if header else 0
    rows: list[list[float]] = []
    fleet: dict[str, Any] = {}
    is_named = False
    for number, line in enumerate(lines_of(text.upper()), 1):
        words, place = line.split(), f"{where}, line {number}"
        if not words or _FLEET.match(line):
            continue
        is_text = not rows and not header and not NUMBER.fullmatch(words[0]) and not words[0].startswith("CUST")
        if number < title or (is_text and not _NAMED.match(line.strip())):
            if is_named and any(map(NUMBER.fullmatch, words)):
                warn(f"{place}: this line is not understood, and is left out")
            is_named = True
        elif not rows and words[0].startswith("CUST"):
            if (found := [line.index(name) for name in _HEADINGS if name in line]) != sorted(found):
                raise InputError(f"{place}: the columns must be the {_COLUMNS}, in this order")
        elif is_text:
            for name, value in _NAMED.findall(line):
                fleet["capacity" if name == "CAPACITY" else "vehicles"] = _numbers([value], 1, place)[0]
        elif not rows and not fleet and (header or len(words) == 2):
            fleet = dict(zip(("vehicles", "capacity"), _numbers(words, 2, place), strict=True))
        else:
            rows.append(_numbers(words, 7, place))
            if rows[-1][0] != (expected := len(rows) - 1 + (rows[0][0] == 1)):
                raise InputError(f"{place}: expected place {expected}, not {words[0]}")
            if len(rows) > MOST_CUSTOMERS + 1:
                raise InputError(f"{place}: more than {MOST_CUSTOMERS} customers, which is the limit")
    if len(rows) < 2:
        raise InputError(f"{where}: there must be a depot and 1 to {MOST_CUSTOMERS} customers, not {len(rows)} places")
    table = np.array(rows)
    instance = Instance(
        euclidean(table[:, 1:3], rounding or "dimacs", where),
        table[:, 3],
        fleet.get("capacity", MOST_LOAD),
        vehicles=fleet.get("vehicles"),
        time_windows=table[:, 4:6],
        service_times=table[:, 6],
        coordinates=table[:, 1:3],
        name=where,
    )
    if "capacity" not in fleet:
        warn(f"{where}: no capacity is given, so loads are not limited; put a line such as CAPACITY 200 at the top")
    if rows[0][0]:
        warn(f"{where}: place 1 is the depot; routes count it as 0, and so each customer as one less than the file")
    return instance


def _numbers(words: list[str], count: int, where: str) -> list[float]:
    if len(words) != count or not all(map(NUMBER.fullmatch, words)):
        wanted = _COLUMNS if count > 2 else "number of vehicles and their capacity"
        raise InputError(f"{where}: expected the {wanted}, not {' '.join(words)[:60]!r}")
    return [float(word) for word in words]
