"""Models whose blocks share variables."""

from __future__ import annotations

import math
import shutil
import tempfile
from pathlib import Path
from typing import NamedTuple

import highspy

from ..compact import Compact
from .tokens import integers, records

_SIDE = ""
"""Stands for the right-hand side among the names of variables."""


class Scenario(NamedTuple):
    probability: float
    changes: dict[str, dict[str, float]]
    """New entries, by row and variable."""


def temporal_knapsack(path: Path, rows_per_block: int) -> Compact:
    """Profits are negated. Consecutive rows form a block, so many variables link two blocks."""
    _, capacity, *data = integers(path)
    profits, weights, starts, ends = zip(*records(data, 4), strict=True)
    model = Compact()
    taken = [model.binary(f"x_{j}", -profit) for j, profit in enumerate(profits)]
    active = [{j for j, start in enumerate(starts) if start <= time < ends[j]} for time in sorted(set(starts))]
    maximal = [now for now, later in zip(active, [*active[1:], set()], strict=True) if not now <= later]
    for k, now in enumerate(maximal):
        model.row(f"cap_{k}", [(weights[j], taken[j]) for j in sorted(now)], "<=", capacity, k // rows_per_block)
    return model


def extensive_form(path: Path) -> Compact:
    """A two-stage SMPS model, from its .cor file and the .tim and .sto beside it. A block is a scenario."""
    core = _Core(path)
    model = Compact()
    core.add_stage(model, Scenario(1, {}), block=None)
    for block, scenario in enumerate(_read_scenarios(path.with_suffix(".sto"), core.position)):
        core.add_stage(model, scenario, block)
    return model


class _Core:
    """The model of one scenario, and where its second stage starts."""

    def __init__(self, path: Path) -> None:
        highs = highspy.Highs()
        highs.silent()
        with tempfile.TemporaryDirectory() as folder:  # HiGHS tells the format by the suffix
            highs.readModel(shutil.copy(path, f"{folder}/core.mps"))
        highs.ensureRowwise()
        lp = highs.getLp()
        # highspy copies a whole array at each access, so each is fetched once.
        self._columns = list(zip(lp.integrality_, lp.col_cost_, lp.col_lower_, lp.col_upper_, strict=True))
        self._rows = list(zip(lp.row_names_, lp.row_lower_, lp.row_upper_, strict=True))
        self._starts = lp.a_matrix_.start_
        self._entries = list(zip(lp.a_matrix_.index_, lp.a_matrix_.value_, strict=True))
        self.position = {name: j for j, name in enumerate(lp.col_names_)}
        column, row, _ = _data_lines(path.with_suffix(".tim"))[1]
        self._first_column = self.position[column]
        self._first_row = lp.row_names_.index(row)

    def add_stage(self, model: Compact, scenario: Scenario, block: int | None) -> None:
        """The first stage if there is no block, and otherwise a copy of the second."""
        columns = range(self._first_column) if block is None else range(self._first_column, len(self._columns))
        rows = range(self._first_row) if block is None else range(self._first_row, len(self._rows))
        for j in columns:
            kind, cost, lower, upper = self._columns[j]
            add = model.integer if kind == highspy.HighsVarType.kInteger else model.continuous
            add(self._name(j, block), scenario.probability * cost, lower, upper)
        for i in rows:
            name, lower, upper = self._rows[i]
            changes = dict(scenario.changes.get(name, {}))
            side = changes.pop(_SIDE, upper if upper < math.inf else lower)
            entries = dict(self._entries[self._starts[i] : self._starts[i + 1]])
            entries |= {self.position[variable]: value for variable, value in changes.items()}
            terms = [(value, self._name(j, block)) for j, value in entries.items() if value]
            sense = "=" if lower == upper else "<=" if upper < math.inf else ">="
            model.row(f"r_{i}_{block}", terms, sense, side, block)

    def _name(self, column: int, block: int | None) -> str:
        return f"x_{column}" if column < self._first_column else f"y_{column}_{block}"


def _read_scenarios(path: Path, variables: dict[str, int]) -> list[Scenario]:
    scenarios: list[Scenario] = []
    for words in _data_lines(path):
        if words[0] == "SC":
            scenarios.append(Scenario(float(words[3]), {}))
        else:
            variable = words[0] if words[0] in variables else _SIDE
            scenarios[-1].changes.setdefault(words[1], {})[variable] = float(words[2])
    return scenarios


def _data_lines(path: Path) -> list[list[str]]:
    return [line.split() for line in path.read_text().splitlines() if line.startswith(" ")]
