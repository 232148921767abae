"""Observations of continuous variables, checked to have a Gaussian likelihood."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ... import InputError
from ...appkit import quoted
from ..aliases import Floats

MOST_COLUMNS = 63
"""The subset search holds a set in one machine word."""

_COLLINEAR = 1e-10
"""A column is collinear if others leave less than this share of its variance unexplained."""


class Table:
    def __init__(self, names: Sequence[Hashable], values: Floats, where: str) -> None:
        self.names = list(names)
        self.values = values
        self.where = where
        rows, columns = values.shape
        if not 0 < columns <= MOST_COLUMNS:
            raise InputError(f"{where}: a table needs from 1 to {MOST_COLUMNS} columns, not {columns}")
        for j, name in enumerate(names):
            if name in names[:j]:
                raise InputError(f"{where}: columns {names.index(name) + 1} and {j + 1} are both named {quoted(name)}")
        for row, j in np.argwhere(~np.isfinite(values))[:1].tolist():
            cause = "a missing value" if np.isnan(values[row, j]) else "an infinite value"
            raise self._error(j, f"has {cause} in row {row + 1}")
        if rows <= columns:
            raise InputError(f"{where}: {columns} columns need at least {columns + 1} rows of numbers, not {rows}")
        largest = np.abs(values).max(axis=0)
        scaled = values / np.where(largest > 0, largest, 1.0)
        for j in np.flatnonzero(np.ptp(scaled, axis=0) <= 8 * np.finfo(float).eps).tolist():
            raise self._error(j, "is constant; remove it")
        scaled -= scaled.mean(axis=0)
        spread = scaled.std(axis=0)
        self.deviations, standardized = largest * spread, scaled / spread
        self.correlation = standardized.T @ standardized / rows
        self.triangle: Floats = np.asarray(np.linalg.qr(standardized, mode="r"))
        """The standardized rows, rotated into as many as there are columns: all residuals keep their lengths."""
        self._check_rank()

    @classmethod
    def of(cls, data: Any) -> Table:
        """From a data frame, a mapping of names to columns, a structured array, or an array of rows."""
        names = getattr(getattr(data, "dtype", None), "names", None)
        if hasattr(data, "columns") and hasattr(data, "to_numpy"):
            names = list(data.columns)
            columns = list(data.to_numpy().T)
        elif names or hasattr(data, "keys"):
            names = list(names or data.keys())
            columns = [data[name] for name in names]
        else:
            array = data if isinstance(data, np.ndarray) else np.array(data, dtype=object)
            if array.ndim != 2:
                raise InputError("data: expected a path, a data frame, or rows of numbers that are equally long")
            columns = list((array if np.ma.isMaskedArray(array) else np.asarray(array)).T)
            names = list(range(len(columns)))
        numbers = [_numbers(name, column) for name, column in zip(names, columns, strict=True)]
        for name, column in zip(names, numbers, strict=True):
            if len(column) != len(numbers[0]):
                raise InputError(f"data: column {quoted(name)} has {len(column)} rows, the first {len(numbers[0])}")
        return cls(names, np.column_stack(numbers) if numbers else np.empty((0, 0)), "data")

    def _check_rank(self) -> None:
        correlation = self.correlation
        for j in range(1, len(correlation)):
            slopes = np.linalg.solve(correlation[:j, :j], correlation[j, :j])
            if correlation[j, j] - slopes @ correlation[j, :j] < _COLLINEAR * (1 + slopes @ slopes):
                used = np.flatnonzero(np.abs(slopes) > 1e-4 * np.abs(slopes).max())
                others = ", ".join(quoted(self.names[k]) for k in used)
                raise self._error(j, f"is collinear with {others}; remove one of them")

    def _error(self, column: int, cause: str) -> InputError:
        return InputError(f"{self.where}: column {quoted(self.names[column])} {cause}")


def _numbers(name: Hashable, column: Any) -> Floats:
    array = np.ma.asarray(column if isinstance(column, np.ndarray) else np.array(column, dtype=object))
    if array.ndim != 1 or array.dtype.kind in "cmMV":
        raise InputError(f"data: column {quoted(name)} is not a list of real numbers")
    if array.dtype.kind in "biuf":
        return np.ma.filled(array.astype(float), np.nan)
    values = np.empty(len(array))
    for row, cell in enumerate(array.tolist()):
        try:
            values[row] = np.nan if cell is None or str(cell) in ("", "<NA>") else float(cell)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"data: column {quoted(name)} has the text {quoted(cell)} in row {row + 1}") from None
    return values
