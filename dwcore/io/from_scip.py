"""Take the original problem out of a `pyscipopt.Model`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..model.errors import InputError
from ..model.names import quoted
from ..model.problem import Model
from ..runtime.limits import Limits
from .imported import Imported, Locator
from .rows import RowCollector
from .unsupported import INDICATORS, SOS, refusal

_LINEAR = ("linear", "knapsack", "setppc", "logicor", "varbound")
_FEATURES = {
    "SOS1": SOS,
    "SOS2": SOS,
    "indicator": INDICATORS,
    "nonlinear": "quadratic and other nonlinear terms",
    "bounddisjunction": "semi-continuous variables and other bound disjunctions",
}


def import_scip(scip: Any, limits: Limits) -> Imported:
    import pyscipopt

    if scip.getStage() == pyscipopt.SCIP_STAGE.INIT:
        raise InputError("the SCIP model holds no problem")
    name = scip.getProbName()
    variables = sorted(scip.getVars(transformed=False), key=lambda v: v.getIndex())
    constraints = scip.getConss(transformed=False)
    column = {v.ptr(): j for j, v in enumerate(variables)}
    rows = RowCollector(name, limits)

    def widened(value: float) -> float:
        return float(np.copysign(np.inf, value)) if scip.isInfinity(abs(value)) else value

    for constraint in constraints:
        where, kind = f"{name}, constraint {quoted(constraint.name)}", constraint.getConshdlrName()
        if kind not in _LINEAR:
            raise InputError(f"{where}: {refusal(_FEATURES.get(kind, f'constraints of type {kind!r}'))}")
        if constraint.isModifiable():
            raise InputError(f"{where}: {refusal('modifiable constraints, to which a SCIP pricer adds variables,')}")
        members = [column.get(v.ptr(), -1) for v in scip.getConsVars(constraint)]
        if -1 in members:
            raise InputError(f"{where}: {refusal('negated variables')}")
        lower, upper = widened(scip.getLhs(constraint)), widened(scip.getRhs(constraint))
        rows.add(constraint.name, members, scip.getConsVals(constraint), lower, upper)
    model = Model(
        [v.getObj() for v in variables],
        rows.matrix(len(variables)),
        rows.lower,
        rows.upper,
        lower=[widened(v.getLbOriginal()) for v in variables],
        upper=[widened(v.getUbOriginal()) for v in variables],
        integer=[v.vtype() in ("BINARY", "INTEGER") for v in variables],
        maximize=scip.getObjectiveSense() == "maximize",
        constant=scip.getObjoffset(original=True),
        variable_names=[v.name for v in variables],
        row_names=rows.names,
        name=name,
    )
    return Imported(model, _locator(constraints, pyscipopt.Constraint), _locator(variables, pyscipopt.Variable))


def _locator(objects: Sequence[Any], kind: type) -> Locator:
    """By address, since names may repeat and SCIP may wrap one object twice."""
    positions = {item.ptr(): [position] for position, item in enumerate(objects)}

    def locate(item: Any) -> list[int] | None:
        wanted: bool = isinstance(item, kind)
        return positions.get(item.ptr()) if wanted else None

    return locate
