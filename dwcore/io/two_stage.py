"""A two-stage model from a first stage and scenarios that are each a model."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ..model.arrays import Floats, Ints
from ..model.errors import InputError
from ..model.extensive import ExtensiveForm, Scenario, fault_in_probabilities
from ..model.logic import Logic
from ..model.problem import Model
from ..runtime.limits import Limits
from ..runtime.notices import warn
from .imported import Imported
from .linearize import linearize
from .load import stated
from .unsupported import some_of


def two_stage_model(
    first_stage: Any, scenarios: Iterable[Any] | Mapping[Any, Any], probabilities: Iterable[float] | None = None
) -> Model:
    """The model that optimises the first stage's objective plus the expected objective of the scenarios.

    Each part is anything that `solve` takes as a model. A scenario's variable that has the name of one of the first
    stage is that variable, with the first stage's bounds and type. Its other variables and its rows get the suffix
    `@name`, where the name is its key in a mapping, or its place in a list, from 1. Without `probabilities`, all
    scenarios are equally likely; otherwise these are in the scenarios' order, or a mapping with the same keys.
    """
    if isinstance(scenarios, str) or not isinstance(scenarios, Iterable):
        raise InputError(f"scenarios must be a list of models, or a mapping from names to models, not {scenarios!r}")
    named = dict(scenarios) if isinstance(scenarios, Mapping) else dict(enumerate(scenarios, 1))
    if not named or len(set(map(str, named))) < len(named):
        raise InputError("scenarios must have at least one model, and no name twice")
    limits = Limits()
    chances = _probabilities(probabilities, list(named))
    first = stated(first_stage, limits)
    stages = {str(name): stated(given, limits) for name, given in named.items()}
    first = _completed(first, stages)
    _announce_differences(first, stages)
    _announce_shared_objects(first, dict(zip(map(id, named.values()), stages.values(), strict=True)).values())
    count = len(first.model.cost)
    position = {name: j for j, name in enumerate(first.model.variable_names)}
    parts, writers, offset = [], [], count
    logics, rows = [first.logic], len(first.model.row_names)
    for (name, loaded), probability in zip(stages.items(), chances, strict=True):
        if loaded.model.maximize != first.model.maximize and loaded.model.cost.any():
            raise InputError(f"scenario {name}: its objective has the opposite sense of the parts before it")
        place = np.array([position.get(variable, -1) for variable in loaded.model.variable_names], dtype=np.int64)
        own = place < 0
        place[own] = count + np.arange(own.sum())
        parts.append(_scenario(name, probability, loaded.model, place, count))
        columns = place + own * (offset - count)
        writers.append((loaded.write_back, columns))
        logics.append(_moved(loaded.logic, rows, columns.tolist(), count))
        offset += int(own.sum())
        rows += len(loaded.model.row_names)

    def write_back(x: Floats) -> None:
        first.write_back(x[:count])
        for write, variables in writers:
            write(x[variables])

    logic = Logic(
        tuple(indicator for part in logics for indicator in part.indicators),
        tuple(ordered for part in logics for ordered in part.sets),
        tuple(semi for part in logics for semi in part.semis),
    )
    return linearize(ExtensiveForm(first.model, parts, write_back), logic, limits)


def _completed(first: Imported, scenarios: Mapping[str, Imported]) -> Imported:
    """The first stage with what Pyomo's parts leave out, and with the sense of the first part that has costs.

    It gains the variables that it only declares or fixes, and a row for each value that only a scenario fixes.
    """
    used = {name for part in scenarios.values() for name in part.model.variable_names}
    more = first.left_out(used) if first.left_out else Imported(Model([], np.empty((0, 0))))
    old, count = first.model, len(first.model.cost)
    if unused := [more.model.variable_names[j] for j in np.flatnonzero(more.model.lower != more.model.upper)]:
        warn(f"{old.name}, {some_of(unused)}: is shared by the scenarios, though the first stage only declares it")
    names = [*old.variable_names, *more.model.variable_names]
    position = {name: j for j, name in enumerate(names)}
    traits = {key: np.append(getattr(old, key), getattr(more.model, key)) for key in ("lower", "upper", "integer")}
    semis = {semi.variable for semi in first.logic.semis}
    pins: dict[tuple[int, float], str] = {}
    for scenario, part in scenarios.items():
        if part.left_out:
            spare = part.left_out(position).model
            for name, lower, upper in zip(spare.variable_names, spare.lower, spare.upper, strict=True):
                j = position[name]
                if lower == upper and (j in semis or not traits["lower"][j] == lower == traits["upper"][j]):
                    pins.setdefault((j, lower), f"{name}.fixed_in_{scenario}")
    columns, values = np.array(list(pins)).reshape(-1, 2).T
    rows = sparse.csr_array(
        (np.ones(len(pins)), columns.astype(int), np.arange(len(pins) + 1)), (len(pins), len(names))
    )
    model = Model(
        np.append(old.cost, more.model.cost),
        sparse.vstack((sparse.block_diag((old.matrix, more.model.matrix)), rows)),
        np.append(old.row_lower, values),
        np.append(old.row_upper, values),
        maximize=next((p.model for p in (first, *scenarios.values()) if p.model.cost.any()), old).maximize,
        constant=old.constant,
        variable_names=names,
        row_names=[*old.row_names, *pins.values()],
        name=old.name,
        **traits,
    )

    def write_back(x: Floats) -> None:
        first.write_back(x[:count])
        more.write_back(x[count:])

    return replace(first, model=model, write_back=write_back)


def _announce_differences(first: Imported, scenarios: Mapping[str, Imported]) -> None:
    """Once, where a scenario would allow a variable of the first stage fewer values than that does."""
    ours, semis = first.model, [semi.variable for semi in first.logic.semis]
    position, is_linked = {name: j for j, name in enumerate(ours.variable_names)}, False
    narrower: dict[str, str] = {}
    for scenario, part in scenarios.items():
        theirs = part.model
        place = np.array([position.get(name, -1) for name in theirs.variable_names], np.int64)
        k = np.flatnonzero(place >= 0)
        j, is_linked = place[k], is_linked or len(k) > 0
        differs = (theirs.lower[k] > ours.lower[j]) | (theirs.upper[k] < ours.upper[j])
        differs |= theirs.integer[k] & ~ours.integer[j]
        differs |= np.isin(k, [semi.variable for semi in part.logic.semis]) & ~np.isin(j, semis)
        for variable in j[differs].tolist():
            narrower.setdefault(ours.variable_names[variable], scenario)
    if narrower:
        where = f"scenario {next(iter(narrower.values()))}, {some_of(list(narrower))}"
        warn(f"{where}: keeps the first stage's bounds and type; state the scenario's narrower ones as rows")
    if not is_linked:
        warn(f"{ours.name}: no scenario uses a variable of the first stage; they are matched by name")


def _announce_shared_objects(first: Imported, scenarios: Iterable[Imported]) -> None:
    """PuLP does not record a variable that a problem does not use, so it may be meant for the first stage."""
    known, uses = set(first.model.variable_names), Counter[tuple[int, str]]()
    for part in scenarios:
        uses.update(zip(map(id, part.variables), part.model.variable_names, strict=False))
    if shared := [name for (_, name), times in uses.items() if times > 1 and name not in known]:
        cause = "is one object in several scenarios, but each decides it anew, since the first stage does not use it"
        warn(f"{first.model.name}, {some_of(shared)}: {cause}; to share it, put it in a row there")


def _moved(logic: Logic, rows: int, columns: list[int], count: int) -> Logic:
    """A scenario's logic after so many rows. The first `count` variables keep the type that the first stage gives."""
    return Logic(
        tuple(given._replace(row=rows + given.row, switch=columns[given.switch]) for given in logic.indicators),
        tuple(s._replace(row=rows + s.row, members=tuple(columns[j] for j in s.members)) for s in logic.sets),
        tuple(
            semi._replace(variable=columns[semi.variable]) for semi in logic.semis if columns[semi.variable] >= count
        ),
    )


def _probabilities(given: Any, names: list[Any]) -> list[float]:
    if given is None:
        return [1 / len(names)] * len(names)
    try:
        probabilities = [float(given[name]) for name in names] if isinstance(given, Mapping) else [*map(float, given)]
    except (KeyError, TypeError, ValueError):
        probabilities = []
    if len(probabilities) != len(names):
        raise InputError(f"probabilities must have a number for each of the {len(names)} scenarios")
    if fault := fault_in_probabilities(probabilities):
        raise InputError(f"probabilities: {fault}")
    if not math.isclose(total := math.fsum(probabilities), 1, rel_tol=1e-6):
        warn(f"probabilities: they sum to {total:.8g}, not to 1, and are used as they are")
    return probabilities


def _scenario(name: str, probability: float, model: Model, place: Ints, count: int) -> Scenario:
    """`place` numbers the model's variables with the `count` of the first stage first."""
    own, entries = np.flatnonzero(place >= count), model.matrix.tocoo()
    cost = np.zeros(count + len(own))
    cost[place] = model.cost
    return Scenario(
        name=name,
        probability=probability,
        rows=entries.row,
        columns=place[entries.col],
        values=entries.data,
        cost=cost,
        constant=model.constant,
        row_lower=model.row_lower,
        row_upper=model.row_upper,
        lower=model.lower[own],
        upper=model.upper[own],
        integer=model.integer[own],
        variable_names=[model.variable_names[j] for j in own.tolist()],
        row_names=model.row_names,
    )
