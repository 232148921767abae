"""Distances from coordinates, and the ways in which files and users ask to round them."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

NUMBER = re.compile(r"[-+]?(\d{1,30}(\.\d*)?|\.\d+)([eE][-+]?\d{1,2})?", re.ASCII)
USER_ROUNDINGS = ("nearest", "dimacs", "none")
FILE_ROUNDINGS = ("EUC_2D", "CEIL_2D", "FLOOR_2D", "EXACT_2D")

_ROUNDINGS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("nearest", "EUC_2D", "EXACT_2D"), lambda d: np.floor(d + 0.5)),
    "dimacs": lambda d: np.floor(10 * d + 1e-9) / 10,
    "none": lambda d: d,
    "CEIL_2D": np.ceil,
    "FLOOR_2D": np.floor,
}
_MOST_DISTORTION = 0.1
"""The share by which rounding may change the short distances without a warning."""


def euclidean(points: Any, rounding: str, where: str, scale: int = 1) -> Any:
    return rounded(scale * np.sqrt(((points[:, None] - points) ** 2).sum(axis=2)), rounding, where)


def rounded(exact: Any, rounding: str, where: str) -> Any:
    """Rounding is judged on the legs from each place to its two nearest, since routes mostly take short legs."""
    legs = np.sort(np.where(exact > 0, exact, np.inf), axis=1)[:, :2]
    legs = legs[np.isfinite(legs)]
    change = np.abs(_ROUNDINGS[rounding](legs) - legs).sum()
    if change > _MOST_DISTORTION * legs.sum():
        warnings.warn(
            f"{where}: {rounding} rounds distances to {'one decimal' if rounding == 'dimacs' else 'whole numbers'}, "
            f"which changes those between neighbouring places by {change / legs.sum():.0%}; "
            "scale the coordinates up, or pass --round none",
            stacklevel=5,
        )
    return _ROUNDINGS[rounding](exact)
