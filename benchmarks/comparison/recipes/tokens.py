"""The numbers in a data file."""

from __future__ import annotations

from pathlib import Path
from typing import TypeVar

Number = TypeVar("Number", int, float)


def decimals(path: Path) -> list[float]:
    """Words that are not numbers, such as headings, are passed over."""
    words = path.read_text(errors="replace").split()
    return [float(word) for word in words if word.lstrip("-").replace(".", "", 1).isdigit()]


def integers(path: Path) -> list[int]:
    return [int(value) for value in decimals(path)]


def records(values: list[Number], size: int) -> list[list[Number]]:
    """Consecutive groups of `size` values, without an incomplete last one."""
    return [values[start : start + size] for start in range(0, len(values) - size + 1, size)]
