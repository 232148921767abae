"""The names and numbers in a change, checked and turned into positions and arrays."""

from __future__ import annotations

import math
from collections.abc import Iterator
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.errors import InputError
from ..model.names import NameIndex, quoted
from ..model.tolerances import INFINITE


class Terms(NamedTuple):
    positions: Ints
    values: Floats


class Ranges(NamedTuple):
    """NaN stands for an end that stays as it is."""

    positions: Ints
    lower: Floats
    upper: Floats

    def applied_to(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Copies with the new ends."""
        lower, upper = np.array(lower), np.array(upper)
        for ends, new in ((lower, self.lower), (upper, self.upper)):
            ends[self.positions] = np.where(np.isnan(new), ends[self.positions], new)
        return lower, upper


def read_terms(given: Any, index: NameIndex, where: str) -> Terms:
    """From a mapping of names to finite numbers."""
    positions, values = [], []
    for position, value in by_position(given, index, where):
        number = _number(value)
        if not math.isfinite(number):
            name = quoted(index.names[position])
            raise InputError(f"{where}: the value for {name} must be a finite number, not {quoted(repr(value))}")
        positions.append(position)
        values.append(number)
    return Terms(np.array(positions, dtype=np.int64), np.array(values, dtype=float))


def read_ranges(given: Any, index: NameIndex, where: str) -> Ranges:
    """From a mapping of names to pairs, in which None keeps an end, or to one number for both ends."""
    positions, ends = [], []
    for position, value in by_position(given, index, where):
        place = f"{where}, {quoted(index.names[position])}"
        pair = value.tolist() if isinstance(value, np.ndarray) else value
        pair = (pair, pair) if isinstance(pair, Real) else pair
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError(f"{place}: expected (lower, upper) or one number, not {quoted(repr(value))}")
        positions.append(position)
        ends.append(read_ends(pair[0], pair[1], place))
    lower, upper = np.array(ends, dtype=float).reshape(-1, 2).T
    return Ranges(np.array(positions, dtype=np.int64), lower, upper)


def read_ends(lower: Any, upper: Any, where: str) -> tuple[float, float]:
    """None becomes NaN."""
    for value, end, impossible in ((lower, "lower", math.inf), (upper, "upper", -math.inf)):
        if value is not None and (math.isnan(number := _number(value)) or number == impossible):
            raise InputError(f"{where}: {end} must be a number other than {impossible:+}, not {quoted(repr(value))}")
    return _number(lower), _number(upper)


def by_position(given: Any, index: NameIndex, where: str) -> Iterator[tuple[int, Any]]:
    """The items of a mapping whose keys are names, or objects that have a `name`."""
    if not hasattr(given, "items"):
        raise InputError(f"{where}: expected a mapping with the names of {index.kind}s, not {quoted(given)}")
    seen = set()
    for key, value in given.items():
        name = getattr(key, "name", key)
        if not isinstance(name, str):
            raise InputError(f"{where}: the key {quoted(key)} is not the name of a {index.kind}")
        position = index.find(name)
        if position is None:
            raise InputError(f"{where}: {index.unknown(name)}")
        if position in seen:
            raise InputError(f"{where}: {quoted(name)} is given twice")
        seen.add(position)
        yield position, value


def require_new(names: Any, index: NameIndex, where: str) -> None:
    for name in names:
        if not isinstance(name, str) or not name:
            raise InputError(f"{where}: a {index.kind} needs a name, not {quoted(repr(name))}")
        if name in index.exact:
            raise InputError(f"{where}: the model has a {index.kind} {quoted(name)} already; choose another name")


def _number(value: Any) -> float:
    """NaN for what is no number. Huge numbers are infinite, as in a `Model`."""
    if not isinstance(value, Real | np.bool_):
        return math.nan
    number: Any = value
    if abs(number) >= INFINITE:
        return math.inf if number > 0 else -math.inf
    return float(number)
