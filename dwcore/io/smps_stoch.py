"""The stochastic file of SMPS: discrete distributions of the core's numbers."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from itertools import chain
from typing import NamedTuple

from ..model.errors import InputError
from ..model.extensive import fault_in_probabilities
from ..model.names import quoted
from ..runtime.limits import Limits
from ..runtime.notices import warn
from .mps import Core
from .size import MAX_SCENARIOS, check_size
from .smps_sections import Line, sections
from .smps_time import SecondStage

_OPERATIONS: dict[str, Callable[[float, float], float]] = {
    "ADD": lambda old, new: old + new,
    "MULTIPLY": lambda old, new: old * new,
}
_SIX_PLACES = 1.5e-6
"""Probabilities such as three times 0.333333 miss 1 by less."""


class Kind(Enum):
    COEFFICIENT = auto()
    SIDE = auto()
    COST = auto()
    OBJECTIVE_SIDE = auto()
    LOWER = auto()
    UPPER = auto()


_BOUNDS = {"LO": (Kind.LOWER,), "UP": (Kind.UPPER,), "FX": (Kind.LOWER, Kind.UPPER)}


class Place(NamedTuple):
    """One number of the core."""

    kind: Kind
    row: int = -1
    variable: int = -1


@dataclass(eq=False)
class Realisation:
    name: str
    probability: float
    changes: dict[Place, float]


Distribution = list[Realisation]


def parse_stoch(text: str, where: str, core: Core, stage: SecondStage, limits: Limits) -> list[Distribution]:
    """Distributions that are independent of each other. Only scenarios have names."""
    reader = _Reader(core, stage)
    names = chain(core.variables, core.row_places, stage.periods)
    for header, line in sections(text, where, ("STOCH", "NAME", "SCENARIOS", "INDEP", "BLOCKS"), names, limits):
        if line is None:
            reader.begin(header)
        else:
            reader.read(header.words[0], line)
    if not reader.distributions:
        raise InputError(f"{where}: the file has no entries under SCENARIOS, INDEP or BLOCKS")
    if reader.scenarios and len(reader.distributions) > 1:
        raise InputError(f"{where}: the file has both SCENARIOS and INDEP or BLOCKS, whose meaning together is open")
    for label, distribution in reader.distributions.items():
        probabilities = [realisation.probability for realisation in distribution]
        if fault := fault_in_probabilities(probabilities):
            raise InputError(f"{where}: {label}: {fault}")
        if abs((total := math.fsum(probabilities)) - 1) > _SIX_PLACES:
            doubt = f"{where}: {label}: the probabilities sum to {total:.8g}, not to 1, and are used as they are"
            reader.doubts.setdefault("sum", doubt)
    for doubt in reader.doubts.values():
        warn(doubt)
    return list(reader.distributions.values())


class _Reader:
    def __init__(self, core: Core, stage: SecondStage) -> None:
        self._core = core
        self._stage = stage
        self._rows = {name: i for i, name in enumerate(core.model.row_names)}
        self._owners: dict[Place, str] = {}
        self._operation = "REPLACE"
        self._current: tuple[Realisation, str, set[Place]] | None = None
        self._size = 0
        self.distributions: dict[str, Distribution] = {}
        """By what messages call them."""
        self.scenarios: dict[str, Realisation] = {}
        self.doubts: dict[str, str] = {}
        """The first warning of each kind."""

    def begin(self, header: Line) -> None:
        self._operation, self._current = "REPLACE", None
        for word in map(str.upper, header.words[1:] if header.words[0] not in ("STOCH", "NAME") else ()):
            if word in (*_OPERATIONS, "REPLACE"):
                self._operation = word
            elif word != "DISCRETE":
                raise header.error(f"only DISCRETE distributions are read, not {quoted(word)}; sample it first")

    def read(self, section: str, line: Line) -> None:
        """Under SCENARIOS and BLOCKS, each realisation begins with a line of its own."""
        line.require(section not in ("STOCH", "NAME"), "SCENARIOS, INDEP or BLOCKS")
        opener = section[:2]
        if section == "INDEP":
            self._independent(line)
        elif line.words[0].upper() == opener and not self._is_entry(line):
            realisation, label = self._scenario(line) if opener == "SC" else self._block(line)
            self._add(line, realisation, label)
            self._current = realisation, label, set()
        elif self._current is None:
            line.require(False, f"a line that begins with {opener}")
        else:
            self._change(line, *self._current)

    def _independent(self, line: Line) -> None:
        size = 3 + self._is_bound(line)
        line.require(len(line.words) - size in (1, 2), "a column, a row, a value, a period and a probability")
        self._check_period(line, line.words[size:-1])
        label = f"the entry {' '.join(line.words[: size - 1])}"
        realisation = Realisation("", line.value(-1), {})
        self._change(line._replace(words=line.words[:size]), realisation, label, set())
        self._add(line, realisation, label)

    def _add(self, line: Line, realisation: Realisation, label: str) -> None:
        self.distributions.setdefault(label, []).append(realisation)
        if len(self.distributions[label]) > MAX_SCENARIOS:
            raise line.error(f"more than {MAX_SCENARIOS:,} scenarios, which is the limit; solve a sample")
        self._size += len(realisation.changes)
        check_size(self._size, line.where, "random entries")

    def _check_period(self, line: Line, given: list[str]) -> None:
        for name in given:
            if name not in self._stage.periods:
                cause = f"the time file has no period {quoted(name)}; it is taken for the second"
                self.doubts.setdefault("period", str(line.error(cause)))

    def _scenario(self, line: Line) -> tuple[Realisation, str]:
        """A scenario differs from its parent only in the entries that it lists."""
        line.require(len(line.words) in (4, 5), "SC, the scenario's name, its parent, its probability and a period")
        self._check_period(line, line.words[4:])
        name, is_root = line.words[1], line.words[2].strip("'\"").upper() == "ROOT"
        if name in self.scenarios:
            raise line.error(f"a second scenario is named {quoted(name)}")
        inherited = {} if is_root else line.look_up(2, self.scenarios, "parent scenario").changes
        self.scenarios[name] = Realisation(name, line.value(3), dict(inherited))
        return self.scenarios[name], "the scenarios"

    def _block(self, line: Line) -> tuple[Realisation, str]:
        """A block's later realisations differ from its first only in the entries that they list."""
        line.require(len(line.words) in (3, 4), "BL, the block's name, a period and a probability")
        self._check_period(line, line.words[2:-1])
        label = f"the block {line.words[1]}"
        earlier = self.distributions.get(label)
        return Realisation("", line.value(-1), dict(earlier[0].changes) if earlier else {}), label

    def _is_entry(self, line: Line) -> bool:
        """A column may have the name of a keyword."""
        words = line.words
        return words[0] in self._core.variables and len(words) in (3, 5) and words[1] in self._core.row_places

    def _is_bound(self, line: Line) -> bool:
        words = line.words
        return words[0].upper() in _BOUNDS and len(words) > 3 and words[2] in self._core.variables

    def _change(self, line: Line, realisation: Realisation, label: str, listed: set[Place]) -> None:
        for place, value in self._entries(line):
            if self._owners.setdefault(place, label) != label:
                raise line.error(f"this number is already random by {self._owners[place]}")
            if self._operation in _OPERATIONS:
                value = _OPERATIONS[self._operation](self._in_core(place), value)
            if math.isnan(value) or (math.isinf(value) and place.kind not in (Kind.LOWER, Kind.UPPER, Kind.SIDE)):
                raise line.error("the value must be finite")
            if place in listed and realisation.changes[place] != value:
                raise line.error("the entry has two values in one realisation")
            listed.add(place)
            realisation.changes[place] = value

    def _entries(self, line: Line) -> list[tuple[Place, float]]:
        core, words = self._core, line.words
        if len(words) == 4 and self._is_bound(line):
            variable = core.variables[words[2]]
            places = [(Place(kind, -1, variable), line.value(3)) for kind in _BOUNDS[words[0].upper()]]
            return places if self._stage.variables[variable] else self._unchanged(line, places, words[2])
        line.require(len(words) in (3, 5), "a column and one or two pairs of row and value")
        if words[0] not in core.variables and words[0] == core.vectors.get("RANGES"):
            raise line.error("random ranges are not read; write the row as two")
        is_side = words[0] not in core.variables and words[0].upper() in ("RHS", core.vectors.get("RHS", "").upper())
        variable = -1 if is_side else line.look_up(0, core.variables, "column")
        entries = []
        for field in range(1, len(words), 2):
            value = line.value(field + 1)
            if words[field] == core.objective:
                entries.append((Place(Kind.OBJECTIVE_SIDE if is_side else Kind.COST, -1, variable), value))
            elif words[field] in self._rows or words[field] not in core.row_places:
                row = line.look_up(field, self._rows, "row")
                entry = [(Place(Kind.SIDE if is_side else Kind.COEFFICIENT, row, variable), value)]
                entries += entry if self._stage.rows[row] else self._unchanged(line, entry, words[field])
            else:
                cause = f"the entry is left out, as is its row {quoted(words[field])}"
                self.doubts.setdefault("row", str(line.error(cause)))
        return entries

    def _unchanged(self, line: Line, entries: list[tuple[Place, float]], name: str) -> list[tuple[Place, float]]:
        """Entries of the first stage may only repeat the core."""
        if self._operation in _OPERATIONS or any(self._in_core(place) != value for place, value in entries):
            raise line.error(f"{quoted(name)} belongs to the first stage, whose data cannot be random")
        return []

    def _in_core(self, place: Place) -> float:
        core, model = self._core, self._core.model
        if place.kind is Kind.COEFFICIENT:
            return float(model.matrix[place.row, place.variable])
        if place.kind is Kind.SIDE:
            return float(core.sides[place.row])
        if place.kind is Kind.OBJECTIVE_SIDE:
            return core.constant_sign * model.constant
        vectors = {Kind.COST: model.cost, Kind.LOWER: model.lower, Kind.UPPER: model.upper}
        return float(vectors[place.kind][place.variable])
