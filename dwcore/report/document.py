"""Strict JSON: null for what is infinite or unknown."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Mapping, Set
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from .result import Result


def to_json(mapping: Mapping[str, Any]) -> str:
    """An object with one line for each key."""
    return "{\n" + ",\n".join(f" {json.dumps(key)}: {_encoded(value)}" for key, value in mapping.items()) + "\n}\n"


def result_json(result: Result) -> str:
    """The public fields of a result. The payloads of columns are the user's own objects, and stay out."""
    document = _public_fields(result)
    if result.columns is not None:
        document["columns"] = [[{"point": c.point, "cost": c.cost} for c in block] for block in result.columns]
    return to_json(document)


def _encoded(value: Any) -> str:
    # Walking a large solution in Python takes several times as long as encoding it, so only values that need it are.
    try:
        return json.dumps(value, allow_nan=False, default=_basic)
    except (ValueError, TypeError):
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
