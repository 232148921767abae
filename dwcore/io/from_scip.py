"""Take the original problem out of a `pyscipopt.Model`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..model.errors import InputError
from ..model.logic import Indicator
from ..model.problem import Model
from ..runtime.limits import Limits
from ..runtime.notices import warn
from .imported import Imported, Locator
from .logic import LogicCollector, StatedSet
from .rows import RowCollector
from .scip_logic import ScipLogic
from .scip_plugins import check_beyond_constraints
from .unsupported import refusal, some_of

_LINEAR = ("linear", "knapsack", "setppc", "logicor", "varbound")
_ORDERS = {"SOS1": 1, "SOS2": 2}
_FEATURES = {"nonlinear": "quadratic and other nonlinear terms"}


def import_scip(scip: Any, limits: Limits) -> Imported:
    import pyscipopt

    if scip.getStage() == pyscipopt.SCIP_STAGE.INIT:
        raise InputError("the SCIP model holds no problem")
    check_beyond_constraints(scip)
    reader = _Reader(scip, limits)
    model, logic = reader.logic.stated(reader.model())
    rows, variables = _locator(reader.row, pyscipopt.Constraint), _locator(reader.column, pyscipopt.Variable)
    return Imported(model, rows, variables, logic=logic)


class _Reader:
    """`row` and `column` have the positions that each of SCIP's objects stands for, by its address."""

    def __init__(self, scip: Any, limits: Limits) -> None:
        self._scip = scip
        variables = sorted(scip.getVars(transformed=False), key=lambda v: v.getIndex())
        constraints = scip.getConss(transformed=False)
        self._found = ScipLogic(scip, variables, constraints)
        absorbed = self._found.absorbed.values()
        self.column: dict[int, list[int]] = {condition.slack.ptr(): [] for condition in absorbed}
        self._variables = [v for v in variables if v.ptr() not in self.column]
        self.column |= {v.ptr(): [j] for j, v in enumerate(self._variables)}
        self._lower = [self._widened(v.getLbOriginal()) for v in self._variables]
        self._rows = RowCollector(scip.getProbName(), limits)
        self.row: dict[int, list[int]] = {condition.linear.ptr(): [] for condition in absorbed}
        self.logic = LogicCollector()
        for constraint in sorted(constraints, key=lambda c: c.getConshdlrName() in _ORDERS):
            if constraint.ptr() not in self.row:
                self._take(constraint)
        if unchecked := [c.name for c in constraints if not c.isChecked()]:
            warn(f"{self._rows.where}, constraint {some_of(unchecked)}: is imposed, though it has check=False")

    def model(self) -> Model:
        scip, variables, rows = self._scip, self._variables, self._rows
        return Model(
            [v.getObj() for v in variables],
            rows.matrix(len(variables)),
            rows.lower,
            rows.upper,
            lower=self._lower,
            upper=[self._widened(v.getUbOriginal()) for v in variables],
            integer=[v.vtype() != "CONTINUOUS" or _is_implied_integer(v) for v in variables],
            maximize=scip.getObjectiveSense() == "maximize",
            constant=scip.getObjoffset(original=True),
            variable_names=[v.name for v in variables],
            row_names=rows.names,
            name=scip.getProbName(),
        )

    def _take(self, constraint: Any) -> None:
        """Sets come last, as their rows do."""
        place, kind = self._found.place(constraint), constraint.getConshdlrName()
        if constraint.isModifiable():
            raise InputError(f"{place}: {refusal('modifiable constraints, to which a SCIP pricer adds variables,')}")
        self.row[constraint.ptr()] = [len(self._rows.names) + len(self.logic.sets)]
        if kind in _LINEAR:
            self._linear(constraint.name, constraint)
        elif kind == "indicator":
            self._indicator(constraint)
        elif kind == "bounddisjunction":
            self._semi_continuous(constraint)
        elif kind in _ORDERS:  # SCIP keeps the members in the order of their weights
            members = self._columns(self._scip.getConsVars(constraint), constraint)
            self.logic.sets.append(StatedSet(constraint.name, _ORDERS[kind], members, None, self._rows.where))
        else:
            raise InputError(f"{place}: {refusal(_FEATURES.get(kind, f'constraints of type {kind!r}'))}")

    def _linear(self, name: str, constraint: Any) -> None:
        scip = self._scip
        terms = zip(scip.getConsVars(constraint), scip.getConsVals(constraint), strict=True)
        kept = [(variable, value) for variable, value in terms if self.column.get(variable.ptr()) != []]
        members = self._columns([variable for variable, _ in kept], constraint)
        sides = self._widened(scip.getLhs(constraint)), self._widened(scip.getRhs(constraint))
        self._rows.add(name, members, (value for _, value in kept), *sides)

    def _indicator(self, constraint: Any) -> None:
        condition, row = self._found.conditions[constraint.ptr()], len(self._rows.names)
        if constraint.ptr() in self._found.absorbed:
            self.row[condition.linear.ptr()] = [row]
            self._linear(constraint.name, condition.linear)
        else:
            self._rows.add(constraint.name, self._columns([condition.slack], constraint), [1.0], -np.inf, 0.0)
        (switch,) = self._columns([condition.switch], constraint)
        self.logic.indicators.append(Indicator(row, switch, condition.value, self._rows.where))

    def _semi_continuous(self, constraint: Any) -> None:
        variable, threshold = self._found.threshold(constraint)
        (column,) = self._columns([variable], constraint)
        self._lower[column] = max(self._lower[column], threshold)
        if variable.getLbOriginal() == 0:
            self.logic.semis[column] = self._rows.where
        self.row[constraint.ptr()] = []

    def _columns(self, variables: Sequence[Any], owner: Any) -> list[int]:
        if not all(self.column.get(variable.ptr()) for variable in variables):
            raise InputError(f"{self._found.place(owner)}: {refusal('negated variables')}")
        return [self.column[variable.ptr()][0] for variable in variables]

    def _widened(self, value: float) -> float:
        return float(np.copysign(np.inf, value)) if self._scip.isInfinity(abs(value)) else value


def _is_implied_integer(variable: Any) -> bool:
    """Since SCIP 10, that is no type of its own."""
    return hasattr(variable, "isImpliedIntegral") and bool(variable.isImpliedIntegral())


def _locator(positions: Mapping[int, list[int]], kind: type) -> Locator:
    """By address, since names may repeat and SCIP may wrap one object twice."""

    def locate(item: Any) -> list[int] | None:
        wanted: bool = isinstance(item, kind)
        return positions.get(item.ptr()) if wanted else None

    return locate
