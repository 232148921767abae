"""Strict JSON: null for what is infinite or unknown."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Mapping, Set
from json.encoder import encode_basestring_ascii as _quoted
from typing import Any

import numpy as np

from ..model.declared import Column
from .deferred import uncollected
from .fields import ResultFields


def to_json(mapping: Mapping[str, Any]) -> str:
    """An object with one line for each key."""
    return _object({key: _encoded(value) for key, value in mapping.items()})


@uncollected()
def result_json(result: ResultFields) -> str:
    """The public fields of a result. The payloads of columns are the user's own objects, and stay out."""
    large = {}
    if result.solution is not None:
        large["solution"] = _values(result.solution)
    if result.blocks is not None:
        large["blocks"] = f"[{', '.join(map(_values, result.blocks))}]"
    if result.columns is not None:
        large["columns"] = _encoded(_without_payloads(result.columns))
    if root := result.root:
        values, duals = _values(root.values), _values(root.duals)
        large["root"] = f'{{"objective": {_encoded(root.objective)}, "values": {values}, "duals": {duals}}}'
    stored = {key: large.get(key) or _encoded(value) for key, value in _public_fields(result).items()}
    return _object(stored | _derived_fields(result))


def _derived_fields(result: ResultFields) -> dict[str, str]:
    """Those that a result works out when they are read."""
    dual = result._lp.dual_solution if result._lp and result._lp.is_quick else None
    weighted = [
        [{"weight": column.weight, "values": column.values, "is_ray": column.is_ray} for column in block]
        for block in result.weighted_columns or ()
    ]
    solutions = [
        {"objective": found.objective, "solution": found._nonzeros(), "columns": _without_payloads(found.columns)}
        for found in result.solutions
    ]
    return {
        "duals": _values(dual.duals) if dual else "null",
        "reduced_costs": _values(dual.reduced_costs) if dual else "null",
        "weighted_columns": "null" if result.weighted_columns is None else _encoded(weighted),
        "solutions": _encoded(solutions),
        "conflict": _encoded(result.conflict),
        "ray": _encoded(result.ray),
    }


def _without_payloads(columns: list[list[Column]] | None) -> list[list[dict[str, Any]]] | None:
    if columns is None:
        return None
    return [[{"point": column.point, "cost": column.cost} for column in block] for block in columns]


def _object(encoded: Mapping[str, str]) -> str:
    return "{\n" + ",\n".join(f" {_quoted(key)}: {text}" for key, text in encoded.items()) + "\n}\n"


def _values(values: Mapping[str, float]) -> str:
    """Names with numbers, mostly zeros. `json.dumps` makes a tuple of each pair, which sets off garbage collections."""
    if not math.isfinite(sum(values.values())):
        return _encoded(values)
    return "{" + ", ".join([f"{_quoted(name)}: {value if value else '0.0'}" for name, value in values.items()]) + "}"


def _encoded(value: Any) -> str:
    try:
        return json.dumps(value, allow_nan=False, default=_basic)
    except (TypeError, ValueError):  # only then is it worth a walk through all of it
        return json.dumps(_finite(value), allow_nan=False)


def _finite(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): _finite(item) for key, item in value.items()}
    return [_finite(item) for item in value] if isinstance(value, list | tuple) else _finite(_basic(value))


def _basic(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Set | range):
        return sorted(value)
    if dataclasses.is_dataclass(value):
        return _public_fields(value)
    raise TypeError(f"a {type(value).__name__} has no form in JSON")


def _public_fields(record: Any) -> dict[str, Any]:
    return {f.name: getattr(record, f.name) for f in dataclasses.fields(record) if not f.name.startswith("_")}
