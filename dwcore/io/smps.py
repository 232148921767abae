"""Read a two-stage model from its core, time and stochastic files."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..model.errors import InputError
from ..model.extensive import ExtensiveForm, Scenario
from ..model.problem import Model
from ..runtime.limits import Limits
from ..runtime.notices import warn
from .mps import Core, parse_core
from .size import MAX_NONZEROS, MAX_SCENARIOS, TooLarge, check_size
from .smps_stoch import Distribution, Kind, Realisation, parse_stoch
from .smps_time import SecondStage, parse_time
from .text import FilePath, extension, read_text, shown, uncompressed

CORE = (".cor", ".core")
TIME = (".tim", ".time")
STOCH = (".sto", ".stoch")
LIST = ".smps"
_LONGEST_LIST = 2**16
_MOST_COSTS = 10 * MAX_NONZEROS
"""Each scenario has a cost for every variable of the first stage."""


def read_beside(core: FilePath, limits: Limits) -> ExtensiveForm:
    """The other two files lie beside the core, under the same name."""
    return _read(core, _beside(core, TIME), _beside(core, STOCH), limits)


def read_listed(text: str, path: FilePath, limits: Limits) -> ExtensiveForm:
    """SCIP's list of the three files. Their extensions tell them apart, or else their order."""
    files = listed(text, path)
    if len(files) != 3:
        raise InputError(f"{shown(path)}: expected the names of three files: core, time and stochastic")
    places = {**dict.fromkeys(CORE, 0), **dict.fromkeys(TIME, 1), **dict.fromkeys(STOCH, 2)}
    kinds = [places.get(extension(file), 0) for file in files]
    core, time, stoch = (files[kinds.index(k) if len(set(kinds)) == 3 else k] for k in range(3))
    return _read(core, time, stoch, limits)


def listed(text: str, path: FilePath) -> list[Path]:
    """The files that a list names, each on a line or all on one, from the list's own folder."""
    if len(text) > _LONGEST_LIST:
        raise TooLarge(f"{shown(path)}: more than {_LONGEST_LIST:,} characters, which is the limit for a list of files")
    names = [line for line in map(str.strip, text.split("\n")) if line and line[0] not in "*#"]
    return [Path(path).parent / name for name in (names[0].split() if len(names) == 1 else names)]


def _read(path: FilePath, time: FilePath, stoch: FilePath, limits: Limits) -> ExtensiveForm:
    core = parse_core(read_text(path, limits), shown(path), shown(Path(path).name), limits)
    stage = parse_time(read_text(time, limits), shown(time), core, limits)
    distributions = parse_stoch(read_text(stoch, limits), shown(stoch), core, stage, limits)
    count = math.prod(map(len, distributions))
    if count > MAX_SCENARIOS:
        many = f"{count:,}" if count < 10**15 else f"about 10^{math.log10(count):.0f}"
        raise InputError(f"{shown(stoch)}: {many} scenarios, and the limit is {MAX_SCENARIOS:,}; solve a sample")
    template = _Template(core, stage)
    changes = sum(max(len(realisation.changes) for realisation in each) for each in distributions)
    check_size(count * max(template.size, changes), shown(stoch), "nonzeros, rows and variables in all scenarios")
    if count * len(core.variables) > _MOST_COSTS:
        raise TooLarge(f"{shown(stoch)}: scenarios times variables exceed {_MOST_COSTS:,}, which is the limit")
    np.empty(count * template.least_bytes, np.uint8)  # fails at once where the memory would run out later
    scenarios = []
    for realisation in _combinations(distributions):
        limits.check()
        scenarios.append(template.scenario(realisation))
    return ExtensiveForm(_first_stage(core.model, stage), scenarios)


def _beside(path: FilePath, extensions: tuple[str, ...]) -> Path:
    found = namesakes(path, extensions)
    if not found:
        raise InputError(
            f"{shown(path)}: an SMPS core needs {shown(uncompressed(path).stem + extensions[0])} beside it, or a .smps "
            "list of the three files; to solve the core alone, give it the extension .mps"
        )
    if len(found) > 1:
        warn(f"{shown(found[0])} is read, and not {shown(found[1].name)} beside it")
    return found[0]


def namesakes(path: FilePath, extensions: tuple[str, ...]) -> list[Path]:
    """The files of the same name with one of these extensions, in any case, and compressed or not."""
    folder, name = Path(path).parent, uncompressed(path)
    stems = [name.stem, name.name]
    if extension(name.stem) in CORE:
        stems.append(Path(name.stem).stem)
    try:
        names = sorted(each for each in os.listdir(folder) if each.lower().startswith(min(stems, key=len).lower()))
    except (OSError, ValueError):
        names = [name.stem + suffix for suffix in extensions if os.path.exists(folder / (name.stem + suffix))]
    found = {folder / each: uncompressed(each).stem for each in names if extension(each) in extensions}
    same = [file for file, stem in found.items() if stem == name.stem]
    return same or [file for file, stem in found.items() if stem.lower() in map(str.lower, stems)]


def _combinations(distributions: list[Distribution]) -> Iterator[Realisation]:
    for number, parts in enumerate(itertools.product(*distributions), 1):
        changes = {place: value for part in parts for place, value in part.changes.items()}
        yield Realisation(parts[0].name or str(number), math.prod(part.probability for part in parts), changes)


def _first_stage(model: Model, stage: SecondStage) -> Model:
    rows, variables = np.flatnonzero(~stage.rows), np.flatnonzero(~stage.variables)
    return model._rebuilt(
        **model._arrays_of(rows, variables),
        matrix=model.matrix[rows][:, variables],
        variable_names=[model.variable_names[j] for j in variables],
        row_names=[model.row_names[i] for i in rows],
    )


class _Template:
    """The second stage of the core, from which each scenario differs in a few numbers."""

    def __init__(self, core: Core, stage: SecondStage) -> None:
        self._core = core
        model = core.model
        self._rows = np.flatnonzero(stage.rows)
        self._variables = np.flatnonzero(stage.variables)
        self._is_late = stage.variables
        self._order = np.argsort(stage.variables, kind="stable")
        self._column_of = np.argsort(self._order)
        self._row_of = np.cumsum(stage.rows) - 1
        self._entries = model.matrix[self._rows].tocoo()
        pairs = zip(self._rows[self._entries.row].tolist(), self._entries.col.tolist(), strict=True)
        self._entry_at = {pair: entry for entry, pair in enumerate(pairs)}
        self._variable_names = [model.variable_names[j] for j in self._variables]
        self._row_names = [model.row_names[i] for i in self._rows]
        self.size = self._entries.nnz + len(self._rows) + len(self._variables)
        self.least_bytes = 48 * self._entries.nnz + 112 * (len(self._rows) + len(self._variables))
        """Of a scenario: two copies of its triplets and bounds, and its names."""

    def scenario(self, realisation: Realisation) -> Scenario:
        """A random cost of the first stage, or a random constant, counts by its difference from the core's."""
        core, model = self._core, self._core.model
        values, cost, constant = self._entries.data.copy(), model.cost * self._is_late, 0.0
        row_lower, row_upper = model.row_lower.copy(), model.row_upper.copy()
        bounds = {Kind.LOWER: model.lower.copy(), Kind.UPPER: model.upper.copy()}
        rows, columns, new_values = [], [], []
        for (kind, row, variable), value in realisation.changes.items():
            if kind is Kind.SIDE:
                row_lower[row] = value - core.below[row] if core.below[row] < math.inf else -math.inf
                row_upper[row] = value + core.above[row] if core.above[row] < math.inf else math.inf
            elif kind is Kind.COST:
                cost[variable] = value if self._is_late[variable] else value - model.cost[variable]
            elif kind is Kind.OBJECTIVE_SIDE:
                constant = core.constant_sign * value - model.constant
            elif kind in bounds:
                bounds[kind][variable] = value
            elif (entry := self._entry_at.get((row, variable))) is not None:
                values[entry] = value
            else:
                rows.append(self._row_of[row])
                columns.append(variable)
                new_values.append(value)
        return Scenario(
            name=realisation.name,
            probability=realisation.probability,
            rows=np.append(self._entries.row, np.array(rows, dtype=np.int64)),
            columns=self._column_of[np.append(self._entries.col, np.array(columns, dtype=np.int64))],
            values=np.append(values, new_values),
            cost=cost[self._order],
            constant=constant,
            row_lower=row_lower[self._rows],
            row_upper=row_upper[self._rows],
            lower=bounds[Kind.LOWER][self._variables],
            upper=bounds[Kind.UPPER][self._variables],
            integer=model.integer[self._variables],
            variable_names=self._variable_names,
            row_names=self._row_names,
        )
