"""`Solver`: a model that is changed and solved again."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..engine.options import Options
from ..model.declared import DeclaredModel
from ..model.errors import InputError
from ..model.problem import Model
from ..prepare.library import LibrarySolve, writer_for
from ..report.result import Result
from ..runtime.limits import Limits
from ..solver.solve import solve_job
from .arguments import read_ends, read_ranges, read_terms, require_new
from .declarations import Declarations
from .jobs import Kept, NextSolve
from .rows import RowModel

_FOR_ONE_SOLVE = ("start", "columns", "resume", "known_solution")
"""These options speak of the model as it is at the first solve, so later ones do without them."""


class Solver:
    """A model that can be changed and solved again, beginning with what the solves before have found.

    The arguments are those of `solve`. The model is read at once and copied, so changes never reach the original.
    Variables and rows go by their names, or by objects that have a `name`. A change that raises `InputError` changes
    nothing.
    """

    def __init__(self, model: Any, decomposition: Any = None, **options: Any) -> None:
        Options.of(options)
        self._options = options
        self._kept = Kept()
        self._version: RowModel | Declarations
        self._library: tuple[Any, LibrarySolve] | None = None
        if writer_for(model):
            solving = LibrarySolve(model, decomposition)
            self._version = RowModel.of(solving.read(Limits()), decomposition)
            self._library = model, solving
        elif not isinstance(model, DeclaredModel):
            self._version = RowModel.of(model, decomposition)
        elif decomposition is None:
            self._version = Declarations(model)
        else:
            raise InputError("a declared model has its blocks already: give them to add_block")

    @property
    def model(self) -> Model | DeclaredModel:
        """A copy of the model with all changes so far."""
        return self._version.copy_of_model()

    def solve(self, **options: Any) -> Result:
        """Solve the model as it stands. For this one solve, `options` take the place of those given at first.

        A `start` or `columns` that do not fit the model are repaired or dropped.
        """
        step = NextSolve(self._version, self._kept)
        result = solve_job(step.job, Options.of(self._options | options))
        self._version, self._kept = step.version_after(result), step.kept()
        self._options = {name: value for name, value in self._options.items() if name not in _FOR_ONE_SOLVE}
        if result.solution is None and isinstance(version := self._version, RowModel):
            version.loaded.write_back(np.full(len(version.model.cost), np.nan))  # PuLP's or Pyomo's values are stale
        self._answer_library(result)
        return result

    def _answer_library(self, result: Result) -> None:
        if self._library is None or not isinstance(self._version, RowModel):
            return
        model, solving = self._library
        changed = None if self._kept.x is None else (self._version.model, self._kept.x)
        if write := writer_for(model):
            write(model, solving.answer(result, changed))

    def set_costs(self, costs: Mapping[Any, float]) -> None:
        """Give some variables new coefficients in the objective."""
        self._version = self._version.with_costs(read_terms(costs, self._version.variables, "set_costs"))

    def set_bounds(self, bounds: Mapping[Any, Any]) -> None:
        """Give some variables new bounds: `(lower, upper)`, where None keeps a bound, or one number to fix it."""
        self._version = self._version.with_bounds(read_ranges(bounds, self._version.variables, "set_bounds"))

    def set_sides(self, sides: Mapping[Any, Any]) -> None:
        """Give some rows new sides: `(lower, upper)`, where None keeps a side, or one number for both."""
        self._version = self._version.with_sides(read_ranges(sides, self._version.rows, "set_sides"))

    def add_row(
        self, name: str, terms: Mapping[Any, float], *, lower: float = -math.inf, upper: float = math.inf
    ) -> None:
        """Add the row `lower <= sum(coefficient * variable) <= upper`. `terms` has the variables' coefficients."""
        version, where = self._version, "add_row"
        require_new([name], version.rows, where)
        sides = read_ends(-math.inf if lower is None else lower, math.inf if upper is None else upper, where)
        self._version = version.with_row(name, read_terms(terms, version.variables, where), *sides)

    def add_block(self, block: Any, entries: Any = None, **declaration: Any) -> None:
        """Add the variables and rows of the model `block`, whose names must be new, as one more block.

        `entries` joins it to the rest, as `{row: {variable: coefficient}}`: new variables in old rows, and old
        variables in new rows, which makes these linking. A new variable belongs to the block whose rows hold it.

        For a declared model, the arguments are those of `DeclaredModel.add_block`.
        """
        self._version = self._version.with_block(block, entries, declaration)
