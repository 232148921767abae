"""The job for a PuLP or Pyomo model, whose answer goes back to that library's objects."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from ..engine.wiring import Setup
from ..io.imported import Imported
from ..io.load import stated
from ..model.arrays import Floats
from ..model.problem import Model
from ..report.library import LibraryAnswer
from ..report.result import Result
from ..report.to_pulp import write_to_pulp
from ..report.to_pyomo import write_to_pyomo
from ..runtime.limits import Limits, Stopped
from .job import Job, Unfinished, prepare
from .starts import InitialValues

Writer = Callable[[Any, LibraryAnswer], None]
_WRITERS: dict[str, Writer] = {"pulp": write_to_pulp, "pyomo": write_to_pyomo}


def writer_for(model: Any) -> Writer | None:
    """None unless the model is PuLP's or Pyomo's, which is told without importing either."""
    packages = (base.__module__.partition(".")[0] for base in type(model).__mro__)
    return next((_WRITERS[package] for package in packages if package in _WRITERS), None)


class LibrarySolve:
    """Makes one job, which leaves the library's model as it is."""

    def __init__(
        self, model: Any, decomposition: Any, *, relax: bool = False, initial: Callable[[Any], Any] | None = None
    ) -> None:
        """`relax` drops integrality. `initial` gives the initial value of a variable, or None."""
        self._model = model
        self._decomposition = decomposition
        self._relax = relax
        self._initial = initial
        self._imported = Imported(Model([], np.empty((0, 0))))
        self._x: Floats | None = None

    def read(self, limits: Limits) -> Imported:
        """The model, with its solutions kept here for `answer`."""
        imported = stated(self._model, limits)
        if self._relax:
            imported = replace(imported, model=imported.model._with(integer=np.zeros_like(imported.model.integer)))
        self._imported = imported
        return replace(imported, write_back=self._keep)

    def job(self, setup: Setup) -> Job:
        try:
            with setup.statistics.stages["reading"].timed(0):
                imported = self.read(setup.limits.with_grace())
        except Stopped as stop:
            raise Unfinished(stop.status, None) from None
        if self._initial is not None and setup.options.start is None:
            given = zip(imported.model.variable_names, map(self._initial, imported.variables), strict=False)
            values = {name: float(value) for name, value in given if isinstance(value, Real)}
            setup = replace(setup, options=replace(setup.options, start=InitialValues(values, setup.progress)))
        return prepare(imported, self._decomposition, setup)

    def answer(self, result: Result, changed: tuple[Model, Floats] | None = None) -> LibraryAnswer:
        """Once a job has run. `changed` is a later version of the model, with its solution."""
        return LibraryAnswer(result, self._imported, None if result.solution is None else self._x, changed)

    def _keep(self, x: Floats) -> None:
        self._x = x
