"""Collect the logical constraints of a file or a modelling library one by one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..model.errors import InputError
from ..model.logic import Indicator, Logic, OrderedSet, SemiContinuous
from ..model.names import quoted
from ..model.problem import Model


class StatedSet(NamedTuple):
    """The name may be empty. Without weights, the members are in their order."""

    name: str
    order: int
    members: Sequence[int]
    weights: Sequence[float] | None
    place: str


@dataclass
class LogicCollector:
    indicators: list[Indicator] = field(default_factory=list)
    sets: list[StatedSet] = field(default_factory=list)
    semis: dict[int, str] = field(default_factory=dict)
    """The place of each such variable."""

    def stated(self, model: Model) -> tuple[Model, Logic]:
        """The model with one more row for each set, and the logic that refers to it."""
        first = len(model.row_names)
        names = [given.name or f"SOS{number}" for number, given in enumerate(self.sets, 1)]
        sets = tuple(
            OrderedSet(first + k, given.order, _in_order(given, names[k], model), given.place)
            for k, given in enumerate(self.sets)
        )
        semis = tuple(SemiContinuous(*semi) for semi in self.semis.items())
        return _with_empty_rows(model, names) if sets else model, Logic(tuple(self.indicators), sets, semis)


def _in_order(given: StatedSet, name: str, model: Model) -> tuple[int, ...]:
    where = f"{given.place}: the SOS{given.order} set {quoted(name)}"
    members = np.array(given.members, np.int64)
    distinct, counts = np.unique(members, return_counts=True)
    if (counts > 1).any():
        raise InputError(f"{where} lists {quoted(model.variable_names[distinct[counts.argmax()]])} twice")
    if given.weights is None or given.order == 1 or len(members) <= 2:
        return tuple(members.tolist())
    weights = np.array(given.weights, float)
    if np.isnan(weights).any():
        raise InputError(f"{where} has no weight for {quoted(model.variable_names[members[np.isnan(weights)][0]])}")
    order = np.argsort(weights)
    members, weights = members[order], weights[order]
    for k in np.flatnonzero(weights[1:] == weights[:-1]):
        pair = " and ".join(quoted(model.variable_names[j]) for j in sorted(members[k : k + 2]))
        raise InputError(f"{where} gives {pair} the same weight, which leaves their order open")
    return tuple(members.tolist())


def _with_empty_rows(model: Model, names: Sequence[str]) -> Model:
    free = np.full(len(names), np.inf)
    return model._rebuilt(
        matrix=sparse.vstack((model.matrix, sparse.csr_array((len(names), len(model.cost))))),
        row_lower=np.append(model.row_lower, -free),
        row_upper=np.append(model.row_upper, free),
        row_names=[*model.row_names, *names],
    )
