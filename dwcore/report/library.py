"""A result in terms of the variables and constraints of a PuLP or Pyomo model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..io.display import number, percent
from ..io.imported import Imported
from ..model.arrays import Floats
from ..model.names import counted
from ..model.problem import Model
from .result import Result

Pairs = Iterator[tuple[Any, float]]
"""A library's objects, each with its number. Those for which the result has none are left out."""


@dataclass(frozen=True, eq=False)
class LibraryAnswer:
    result: Result
    imported: Imported
    x: Floats | None
    """For the variables of `imported`; where blocks have copies, the sums over these."""
    changed: tuple[Model, Floats] | None = None
    """The model that was solved and its solution, if a `Solver` may have changed it since it was imported."""
    clears: bool = True
    """Whether an answer without a solution takes away the values and duals that the library's model has."""

    @property
    def replaces_values(self) -> bool:
        return self.clears or self.x is not None

    def write_values(self) -> None:
        """Without a solution, the variables lose the values that they had."""
        self.imported.write_back(np.full(len(self.imported.model.cost), np.nan) if self.x is None else self.x)

    def values(self) -> Pairs:
        return zip(self.imported.variables, () if self.x is None else self.x.tolist(), strict=False)

    def duals(self) -> Pairs:
        return _by_object(self.imported.constraints, self.imported.model.row_names, self.result.duals)

    def reduced_costs(self) -> Pairs:
        return _by_object(self.imported.variables, self.imported.model.variable_names, self.result.reduced_costs)

    def slacks(self) -> Pairs:
        """The nearer side less the activity. A row that stands for several copies has none."""
        solved = self.result._model
        if self.x is None or solved is None:
            return iter(())
        model, x = self.changed or (self.imported.model, self.x)
        activity = model.matrix @ x
        below, above = model.row_lower - activity, model.row_upper - activity
        slacks = np.where(np.abs(below) < np.abs(above), below, above) + 0.0
        single = set(solved.row_names)
        named = {name: slack for name, slack in zip(model.row_names, slacks.tolist(), strict=True) if name in single}
        return _by_object(self.imported.constraints, self.imported.model.row_names, named)


def closing_line(result: Result) -> str:
    """How the log of a library's solver ends."""
    figures = f"Objective {number(result.objective)}, bound {number(result.bound)}, gap {percent(result.gap)}"
    return f"\n{figures}, {counted(result.nodes, 'node')}, {result.seconds:.2f} s. Status: {result.status}"


def _by_object(objects: Sequence[Any], names: Sequence[str], numbers: Mapping[str, float] | None) -> Pairs:
    return ((item, numbers[name]) for item, name in zip(objects, names, strict=False) if numbers and name in numbers)
