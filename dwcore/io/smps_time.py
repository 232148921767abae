"""The time file of SMPS: which rows and variables of the core belong to the second stage."""

from __future__ import annotations

from itertools import chain
from typing import NamedTuple

import numpy as np

from ..model.arrays import Bools
from ..model.errors import InputError
from ..model.names import counted, quoted
from ..runtime.limits import Limits
from .mps import Core
from .smps_sections import Line, sections

_SPARE_LINES = 10_000


class SecondStage(NamedTuple):
    rows: Bools
    variables: Bools
    periods: dict[str, int]
    """The stage, from 0, that each name stands for."""


def parse_time(text: str, where: str, core: Core, limits: Limits) -> SecondStage:
    parts: dict[str, list[Line]] = {name: [] for name in ("TIME", "NAME", "PERIODS", "ROWS", "COLUMNS")}
    for header, line in sections(text, where, parts, chain(core.variables, core.row_places), limits, needs_end=False):
        if line:
            parts[header.words[0]].append(line)
            if len(parts[header.words[0]]) > (most := _SPARE_LINES + len(core.variables) + len(core.row_places)):
                raise line.error(f"more than {most:,} lines in a section, which is the limit for this core")
    for line in parts["TIME"] + parts["NAME"]:
        line.require(False, "the section PERIODS")
    periods = parts["PERIODS"]
    if len(periods) != 2:
        raise InputError(f"{where}: the model has {counted(len(periods), 'stage')}; only two-stage models are solved")
    stage = _explicit(parts, where, core) if parts["ROWS"] or parts["COLUMNS"] else _implicit(periods, core)
    model = core.model
    early = model.matrix[~stage.rows].tocoo()
    for entry in np.flatnonzero(stage.variables[early.col])[:1]:
        row, variable = np.flatnonzero(~stage.rows)[early.row[entry]], early.col[entry]
        raise InputError(
            f"{where}: the first-stage row {quoted(model.row_names[row])} holds the second-stage variable "
            f"{quoted(model.variable_names[variable])}"
        )
    return stage


def _implicit(periods: list[Line], core: Core) -> SecondStage:
    """Each period names its first column and row, in the order of the core."""
    for line in periods:
        line.require(len(line.words) >= 3, "a column, a row and the name of a period")
    columns = [line.look_up(0, core.variables, "column") for line in periods]
    rows = [line.look_up(1, core.row_places, "row") for line in periods]
    if columns[1] < columns[0] or (rows[1] < rows[0] and periods[0].words[1] != core.objective):
        raise periods[1].error("the second period begins before the first in the core file")
    places = np.array([core.row_places[name] for name in core.model.row_names], dtype=np.int64)
    names = {" ".join(line.words[2:]): k for k, line in enumerate(periods)}
    return SecondStage(places >= rows[1], np.arange(len(core.variables)) >= columns[1], names)


def _explicit(parts: dict[str, list[Line]], where: str, core: Core) -> SecondStage:
    """Each row and column names its period."""
    periods = {" ".join(line.words[i:]): k for k, line in enumerate(parts["PERIODS"]) for i in range(len(line.words))}
    late = []
    for section, kind, known, names in (
        ("ROWS", "row", core.row_places, core.model.row_names),
        ("COLUMNS", "column", core.variables, core.model.variable_names),
    ):
        period_of: dict[str, int] = {}
        for line in parts[section]:
            line.require(len(line.words) >= 2, f"a {kind} and its period")
            line.look_up(0, known, kind)
            period = line._replace(words=[" ".join(line.words[1:])]).look_up(0, periods, "period")
            if period_of.setdefault(line.words[0], period) != period:
                raise line.error(f"the {kind} {quoted(line.words[0])} is in both periods")
        for name in (name for name in names if name not in period_of):
            raise InputError(f"{where}: the {kind} {quoted(name)} is in no period")
        late.append(np.array([period_of[name] for name in names], dtype=bool))
    return SecondStage(late[0], late[1], periods)
