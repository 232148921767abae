"""Collect the constraints of a modelling library one by one."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from ..runtime.limits import Limits
from .size import check_size


@dataclass
class RowCollector:
    where: str
    limits: Limits
    names: list[str] = field(default_factory=list)
    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    _starts: list[int] = field(default_factory=lambda: [0])
    _columns: list[int] = field(default_factory=list)
    _values: list[float] = field(default_factory=list)

    def add(self, name: str, columns: Iterable[int], values: Iterable[float], lower: float, upper: float) -> None:
        self.limits.check()
        self.names.append(name)
        self.lower.append(lower)
        self.upper.append(upper)
        self._columns.extend(columns)
        self._values.extend(values)
        self._starts.append(len(self._columns))
        check_size(len(self._columns), self.where)

    def matrix(self, variables: int) -> sparse.csr_array:
        arrays = np.array(self._values, float), np.array(self._columns, np.int32), np.array(self._starts, np.int32)
        return sparse.csr_array(arrays, shape=(len(self.names), variables))


def side(value: float | None, missing: float) -> float:
    """A bound or a side, for libraries that write None where there is none."""
    return missing if value is None else value
