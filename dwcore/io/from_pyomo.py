"""Take the model out of a Pyomo `ConcreteModel`, or a block of `pyomo.kernel`."""

from __future__ import annotations

import math
from collections.abc import Container, Sequence
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from ..model.arrays import Floats
from ..model.errors import InputError
from ..model.names import quoted
from ..model.problem import Model
from ..model.tolerances import FEASIBILITY, INTEGRALITY
from ..runtime.limits import Limits
from ..runtime.notices import warn
from .imported import Imported, Locator, by_identity
from .logic import LogicCollector, StatedSet
from .rows import RowCollector, side
from .unsupported import NONLINEAR, OBJECTIVES, QUADRATIC, refusal, some_of


def import_pyomo(block: Any, limits: Limits) -> Imported:
    """Fixed variables count as constants; inactive constraints and unused variables are left out."""
    import pyomo.core as pyo

    name = block.name if block.name not in ("unknown", None) else "Pyomo model"
    _check_components(block, name)
    objectives = list(block.component_data_objects(pyo.Objective, active=True))
    if len(objectives) > 1:
        raise InputError(f"{name}: {refusal(OBJECTIVES)}")
    terms = _Terms(name)
    columns, values, constant = terms.of(objectives[0], objectives[0].expr) if objectives else ([], [], 0.0)
    constraints = list(block.component_data_objects(pyo.Constraint, active=True))
    rows = RowCollector(name, limits)
    for constraint in constraints:
        try:
            body, lower, upper = constraint.body, side(constraint.lb, -np.inf), side(constraint.ub, np.inf)
        except ValueError as error:
            raise terms.error(constraint, quoted(error)) from None
        members, coefficients, shift = terms.of(constraint, body)
        rows.add(constraint.name, members, coefficients, lower - shift, upper - shift)
    sets = list(block.component_data_objects(pyo.SOSConstraint, active=True))
    collector = LogicCollector(sets=[terms.of_set(ordered) for ordered in sets])
    variables = terms.variables
    model = Model(
        np.bincount(np.array(columns, int), values, len(variables)),
        rows.matrix(len(variables)),
        rows.lower,
        rows.upper,
        maximize=bool(objectives) and objectives[0].sense == pyo.maximize,
        constant=constant,
        row_names=rows.names,
        name=name,
        **terms.traits(variables, limits),
    )
    model, logic = collector.stated(model)
    if misfits := [v.name for v in block.component_data_objects(pyo.Var, active=True) if v.fixed and _is_misfit(v)]:
        warn(f"{name}, {some_of(misfits)}: is fixed outside its bounds or its domain, and keeps that value")

    def left_out(names: Container[str]) -> Imported:
        known = set(map(id, variables))
        declared = {id(v): v for v in block.component_data_objects(pyo.Var) if id(v) not in known}
        found = [v for v in declared.values() if v.name in names]
        part = Model(0.0, np.empty((0, len(found))), name=name, **terms.traits(found, limits))
        return Imported(part, write_back=partial(_write_back, found))

    locate_rows = _locator(block, [*constraints, *sets], (pyo.Constraint, pyo.SOSConstraint))
    locate_variables = _locator(block, variables, (pyo.Var,))
    write_back = partial(_write_back, variables)
    return Imported(model, locate_rows, locate_variables, write_back, logic, variables, constraints, left_out)


def is_kernel(block: Any) -> bool:
    """Whether it is a block of `pyomo.kernel`, which is told without importing that."""
    return any(base.__module__ == "pyomo.core.kernel.block" for base in type(block).__mro__)


def _write_back(variables: Sequence[Any], x: Floats) -> None:
    for variable, value in zip(variables, x.tolist(), strict=True):
        if not variable.fixed:
            variable.set_value(None if math.isnan(value) else value, skip_validation=True)


def _is_misfit(variable: Any) -> bool:
    """Of a fixed variable. A value or a bound that cannot be evaluated matters only where it is used."""
    try:
        value = float(variable.value)
        excess = max(side(variable.lb, -np.inf) - value, value - side(variable.ub, np.inf))
    except (TypeError, ValueError):
        return False
    return excess > FEASIBILITY or (variable.is_integer() and abs(value - np.round(value)) > INTEGRALITY)


def _check_components(block: Any, name: str) -> None:
    """Refuse every active component that might constrain the model in a way that is not read here."""
    import pyomo.core as pyo

    read = {pyo.Block, pyo.Constraint, pyo.SOSConstraint, pyo.Objective, pyo.Var}
    passive = {pyo.Param, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Expression, pyo.Suffix, pyo.BooleanVar}
    passive |= {pyo.BuildAction, pyo.BuildCheck, pyo.ExternalFunction}
    if is_kernel(block):
        import_module("pyomo.kernel")  # which gives its blocks the methods that are used here
    elif not block.parent_component().is_constructed():
        raise InputError(f"{name}: this is an abstract model; pass the result of create_instance()")
    if not block.active:
        raise InputError(f"{name}: this block is deactivated, so none of its constraints would count")
    for component in block.component_objects(active=True):
        kind, where = _kind(component), f"{name}, {quoted(component.name)}"
        if kind is pyo.Suffix and component.local_name == "sosno" and len(component):
            raise InputError(f"{where}: sets that are stated by suffixes are not read; use SOSConstraint")
        if kind in read | passive or kind.__name__ == "Port":
            continue
        if kind.__name__ in ("ContinuousSet", "DerivativeVar", "Integral"):  # discretising retypes the last two
            if kind.__name__ != "ContinuousSet" or "scheme" not in component.get_discretization_info():
                raise InputError(f"{where}: this {kind.__name__} is not discretised; apply a dae transformation first")
        elif is_kernel(block) or any(getattr(part, "active", True) for part in component.values()):
            raise InputError(f"{where}: {refusal(f'{kind.__name__} components')}")


def _kind(item: Any) -> Any:
    """The type of a component; for one of `pyomo.kernel`, that of its counterpart."""
    from pyomo.core.kernel.base import _kernel_ctype_backmap

    kind = getattr(item, "ctype", None)
    return _kernel_ctype_backmap.get(kind, kind)


class _Terms:
    """Splits linear expressions into terms, and numbers the variables as they turn up."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.variables: list[Any] = []
        self._column: dict[int, int] = {}

    def error(self, owner: Any, cause: str) -> InputError:
        return InputError(f"{self.name}, {quoted(owner.name)}: {cause}")

    def of(self, owner: Any, expression: Any) -> tuple[list[int], list[float], float]:
        from pyomo.repn import generate_standard_repn

        try:
            form = generate_standard_repn(expression)
            values, constant = list(map(float, form.linear_coefs)), float(form.constant)
        except (ValueError, TypeError, ArithmeticError) as error:
            raise self.error(owner, f"cannot be evaluated: {quoted(error)}") from None
        if not form.is_linear():
            raise self.error(owner, refusal(QUADRATIC if form.is_quadratic() else NONLINEAR))
        return self._columns(form.linear_vars), values, constant

    def of_set(self, ordered: Any) -> StatedSet:
        """A fixed member stays a variable, since it has its place in the order."""
        from pyomo.core import value

        if ordered.level not in (1, 2):
            raise self.error(ordered, refusal(f"SOS constraints of level {ordered.level}"))
        items = list(ordered.get_items() if hasattr(ordered, "get_items") else ordered.items())
        members = self._columns([variable for variable, _ in items])
        return StatedSet(ordered.name, ordered.level, members, [value(weight) for _, weight in items], self.name)

    def traits(self, variables: Sequence[Any], limits: Limits) -> dict[str, Any]:
        """The arguments of `Model` that describe these variables."""
        names, lower, upper, integer = [], [], [], []
        for v in variables:
            limits.check()
            if v.fixed and v.value is None:
                raise self.error(v, "is fixed, but has no value")
            if not (v.fixed or v.is_integer() or v.is_continuous()):
                raise self.error(v, refusal("domains other than intervals of reals or integers"))
            try:
                lower.append(v.value if v.fixed else side(v.lb, -np.inf))
                upper.append(v.value if v.fixed else side(v.ub, np.inf))
            except ValueError as error:
                raise self.error(v, f"its bounds cannot be evaluated: {quoted(error)}") from None
            names.append(v.name)
            integer.append(v.is_integer() and not (v.fixed and _is_misfit(v)))
        return {"variable_names": names, "lower": lower, "upper": upper, "integer": integer}

    def _columns(self, variables: Sequence[Any]) -> list[int]:
        for variable in variables:
            if self._column.setdefault(id(variable), len(self.variables)) == len(self.variables):
                self.variables.append(variable)
        return [self._column[id(variable)] for variable in variables]


def _locator(root: Any, objects: Sequence[Any], kinds: tuple[type, ...]) -> Locator:
    """Also takes an indexed component, a slice or a Pyomo block, for all the members of the right kind in it."""
    import pyomo.core as pyo
    from pyomo.core.base.indexed_component_slice import IndexedComponent_slice

    single = by_identity(objects)

    def locate(item: Any) -> Sequence[int] | None:
        if isinstance(item, IndexedComponent_slice):
            parts = list(item)
        elif _kind(item) not in (*kinds, pyo.Block):
            return None
        elif hasattr(item, "storage_key"):  # of `pyomo.kernel`
            if not hasattr(item, "children"):
                return single(item) or ([] if _top(item) is _top(root) else None)
            parts = [child for child in item.children() if _kind(child) in (*kinds, pyo.Block)]
        elif item.is_indexed():
            parts = list(item.values())
        elif item.ctype in kinds:
            return single(item) or ([] if item.model() is root.model() else None)
        else:
            parts = list(item.component_data_objects(kinds))
        found = list(map(locate, parts))
        return None if None in found else [position for part in found for position in part or ()]

    return locate


def _top(item: Any) -> Any:
    """The outermost block around an object of `pyomo.kernel`."""
    return item if getattr(item, "parent", None) is None else _top(item.parent)
