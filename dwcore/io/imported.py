"""What a way in returns: the model, and the links back to the objects from which it came."""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..model.arrays import Floats
from ..model.logic import Logic
from ..model.problem import Model

Locator = Callable[[Any], Sequence[int] | None]
"""The positions of the rows or variables that a library's object stands for; None if it is not of this model."""


def _unknown(item: Any) -> None:
    """A model without a library has no objects."""


def _discard(x: Floats) -> None:
    """Only PuLP and Pyomo keep values in their variables. NaN takes a value away."""


@dataclass(frozen=True)
class Imported:
    model: Model
    """As it is stated: the rows and bounds that `logic` refers to do not hold by themselves."""
    locate_rows: Locator = _unknown
    locate_variables: Locator = _unknown
    write_back: Callable[[Floats], None] = _discard
    logic: Logic = field(default_factory=Logic)
    variables: Sequence[Any] = ()
    constraints: Sequence[Any] = ()
    """PuLP's or Pyomo's own objects, in the order of the model."""
    left_out: Callable[[Container[str]], Imported] | None = None
    """Gives those with certain names among the variables that are declared, but fixed or unused. It has no rows."""


def by_identity(objects: Sequence[Any]) -> Locator:
    """Finds the very objects; `==` would build a constraint."""
    positions: dict[int, list[int]] = {}
    for position, item in enumerate(objects):
        positions.setdefault(id(item), []).append(position)
    return lambda item: [i for i in positions.get(id(item), ()) if objects[i] is item] or None
