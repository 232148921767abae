"""A two-stage model from a first stage and scenarios that are each a model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.errors import InputError
from ..model.extensive import ExtensiveForm, Scenario, fault_in_probabilities
from ..model.problem import Model
from .load import load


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
    first = load(first_stage)
    count = len(first.model.cost)
    position = {name: j for j, name in enumerate(first.model.variable_names)}
    parts, writers, offset = [], [], count
    for (name, given), probability in zip(named.items(), _probabilities(probabilities, list(named)), strict=True):
        loaded = load(given)
        if loaded.model.maximize != first.model.maximize:
            raise InputError(f"scenario {name}: its objective has the opposite sense of the first stage's")
        place = np.array([position.get(variable, -1) for variable in loaded.model.variable_names], dtype=np.int64)
        own = place < 0
        place[own] = count + np.arange(own.sum())
        parts.append(_scenario(str(name), probability, loaded.model, place, count))
        writers.append((loaded.write_back, place + own * (offset - count)))
        offset += int(own.sum())

    def write_back(x: Floats) -> None:
        first.write_back(x[:count])
        for write, variables in writers:
            write(x[variables])

    return ExtensiveForm(first.model, parts, write_back)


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
