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
from .mps import Core, parse_core
from .size import check_size
from .smps_stoch import Distribution, Kind, Realisation, parse_stoch
from .smps_time import SecondStage, parse_time
from .text import FilePath, extension, read_text, shown

CORE = (".cor", ".core")
TIME = (".tim", ".time")
STOCH = (".sto", ".stoch")
MOST_SCENARIOS = 100_000


def read_smps(path: FilePath, limits: Limits) -> ExtensiveForm:
    """`path` is that of the core. The other two files lie beside it, under the same name."""
    core = parse_core(read_text(path, limits), shown(path), shown(Path(path).name), limits)
    time, stoch = _beside(path, TIME), _beside(path, STOCH)
    stage = parse_time(read_text(time, limits), shown(time), core, limits)
    distributions = parse_stoch(read_text(stoch, limits), shown(stoch), core, stage, limits)
    count = math.prod(map(len, distributions))
    if count > MOST_SCENARIOS:
        many = f"{count:,}" if count < 10**15 else f"about 10^{math.log10(count):.0f}"
        raise InputError(f"{shown(stoch)}: {many} scenarios, and the limit is {MOST_SCENARIOS:,}; solve a sample")
    template = _Template(core, stage)
    check_size(count * template.size, shown(stoch), "nonzeros, rows and variables in all scenarios")
    scenarios = []
    for realisation in _combinations(distributions):
        limits.check()
        scenarios.append(template.scenario(realisation))
    return ExtensiveForm(_first_stage(core.model, stage), scenarios)


def has_parts(path: FilePath) -> bool:
    """Whether a time or a stochastic file lies beside a core. Without either, it is a plain MPS model."""
    return bool(_namesakes(path, TIME + STOCH))


def _beside(path: FilePath, extensions: tuple[str, ...]) -> Path:
    if found := _namesakes(path, extensions):
        return found[0]
    raise InputError(
        f"{shown(path)}: an SMPS core needs {shown(_stem(Path(path)) + extensions[0])} beside it; "
        "to solve the core alone, give it the extension .mps"
    )


def _namesakes(path: FilePath, extensions: tuple[str, ...]) -> list[Path]:
    """The files of the same name with one of these extensions, in any case, and compressed or not."""
    core = Path(path)
    try:
        files = [core.with_name(name) for name in sorted(os.listdir(core.parent)) if extension(name) in extensions]
    except OSError:
        files = [file for file in map(core.with_suffix, extensions) if file.exists()]
    found = [file for file in files if _stem(file) == _stem(core)]
    return found or [file for file in files if _stem(file).lower() == _stem(core).lower()]


def _stem(file: Path) -> str:
    return file.name[: file.name.lower().rindex(extension(file))]


def _combinations(distributions: list[Distribution]) -> Iterator[Realisation]:
    for number, parts in enumerate(itertools.product(*distributions), 1):
        changes = {place: value for part in parts for place, value in part.changes.items()}
        yield Realisation(parts[0].name or str(number), math.prod(part.probability for part in parts), changes)


def _first_stage(model: Model, stage: SecondStage) -> Model:
    rows, variables = np.flatnonzero(~stage.rows), np.flatnonzero(~stage.variables)
    return Model(
        model.cost[variables],
        model.matrix[rows][:, variables],
        model.row_lower[rows],
        model.row_upper[rows],
        lower=model.lower[variables],
        upper=model.upper[variables],
        integer=model.integer[variables],
        maximize=model.maximize,
        constant=model.constant,
        variable_names=[model.variable_names[j] for j in variables],
        row_names=[model.row_names[i] for i in rows],
        name=model.name,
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
