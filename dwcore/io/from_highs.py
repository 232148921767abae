"""Take the model out of a `highspy.Highs`."""

from __future__ import annotations

from operator import attrgetter
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from ..model.errors import InputError
from ..model.logic import Logic
from ..model.problem import Model
from ..runtime.limits import Limits
from ..runtime.notices import warn
from .imported import Imported, Locator
from .logic import LogicCollector
from .size import check_size
from .unsupported import OBJECTIVES, QUADRATIC, refusal

_Type = highspy.HighsVarType
_OPTIONS = {
    "solve_relaxation": (False, "make the variables continuous"),
    "objective_bound": (np.inf, "pass it as cutoff"),
}
"""Those of HiGHS that change which points count as solutions."""


def import_highs(highs: highspy.Highs, limits: Limits) -> Imported:
    model, logic = _model(highs, "HiGHS model", limits)
    return Imported(model, _locator(highs, highspy.highs_cons), _locator(highs, highspy.highs_var), logic=logic)


def _model(highs: highspy.Highs, name: str, limits: Limits) -> tuple[Model, Logic]:
    check_size(highs.getNumNz(), name)
    if highs.getHessianNumNz():
        raise InputError(f"{name}: {refusal(QUADRATIC)}")
    if highs.getNumLinearObjectives():
        raise InputError(f"{name}: {refusal(OBJECTIVES)}")
    if getattr(getattr(highs, "cbMipDefineLazyConstraints", None), "callbacks", None):
        raise InputError(f"{name}: {refusal('callbacks that define lazy constraints')}")
    for option, (default, remedy) in _OPTIONS.items():
        if highs.getOptionValue(option)[1] != default:
            warn(f"{name}: the option {option} is not applied; {remedy}")
    lp = highs.getLp()
    names = _padded(lp.col_names_, lp.num_col_)
    types = np.fromiter(map(attrgetter("value"), lp.integrality_), np.int64)
    semi = (types == int(_Type.kSemiContinuous)) | (types == int(_Type.kSemiInteger))
    matrix = lp.a_matrix_
    layout = sparse.csc_array if matrix.format_ == highspy.MatrixFormat.kColwise else sparse.csr_array
    arrays = []
    for field, dtype in (("value_", float), ("index_", np.int32), ("start_", np.int32)):
        limits.check()
        arrays.append(np.fromiter(getattr(matrix, field), dtype))
    limits.check()
    model = Model(
        lp.col_cost_,
        layout(tuple(arrays), shape=(lp.num_row_, lp.num_col_)),
        lp.row_lower_,
        lp.row_upper_,
        lower=np.fromiter(lp.col_lower_, float),
        upper=np.fromiter(lp.col_upper_, float),
        integer=~np.isin(types, (int(_Type.kContinuous), int(_Type.kSemiContinuous))) if len(types) else False,
        maximize=lp.sense_ == highspy.ObjSense.kMaximize,
        constant=lp.offset_,
        variable_names=names,
        row_names=_padded(lp.row_names_, lp.num_row_),
        name=name,
    )
    return LogicCollector(semis=dict.fromkeys(np.flatnonzero(semi).tolist(), name)).stated(model)


def _padded(names: list[str], count: int) -> list[str]:
    return names + [""] * (count - len(names))


def _locator(highs: highspy.Highs, kind: Any) -> Locator:
    return lambda item: [item.index] if isinstance(item, kind) and item.highs == highs else None
