"""Bin packing and cutting stock; a block is a bin."""

from __future__ import annotations

import itertools
from pathlib import Path

from ..compact import Compact, Terms, ones
from .tokens import integers, records


def bin_packing(path: Path) -> Compact:
    """BPPLIB's layout: the number of items, the capacity, the sizes."""
    _, capacity, *sizes = integers(path)
    return kantorovich(capacity, [[size, 1] for size in sizes])


def cutting_stock(path: Path) -> Compact:
    """BPPLIB's layout: the number of sizes, the capacity, each size with its demand."""
    _, capacity, *data = integers(path)
    return kantorovich(capacity, records(data, 2))


def ordered_bin_packing(path: Path) -> Compact:
    return with_ordered_blocks(bin_packing(path))


def kantorovich(capacity: int, items: list[list[int]]) -> Compact:
    """The assignment model of (size, demand) pairs, with two bins more than first fit decreasing uses."""
    bins = range(_first_fit_decreasing(capacity, items) + 2)
    model = Compact()
    for b in bins:
        terms: Terms = [(-capacity, model.binary(f"y_{b}", 1))]
        for i, (size, demand) in enumerate(items):
            most = min(demand, capacity // size)
            name = f"x_{i}_{b}"
            terms.append((size, model.integer(name, upper=most) if most > 1 else model.binary(name)))
        model.row(f"cap_{b}", terms, "<=", 0, b)
    for i, (_, demand) in enumerate(items):
        model.row(f"item_{i}", ones(f"x_{i}_{b}" for b in bins), ">=", demand)
    return model


def vector_packing(path: Path, bins: int) -> Compact:
    """The number of dimensions, the capacities, the number of sizes, and each size with its count."""
    dimensions, *data = integers(path)
    items = [size for *size, count in records(data[dimensions + 1 :], dimensions + 1) for _ in range(count)]
    model = Compact()
    for b in range(bins):
        used = model.binary(f"y_{b}", 1)
        packed = [model.binary(f"x_{i}_{b}") for i in range(len(items))]
        for k, capacity in enumerate(data[:dimensions]):
            load = [(size[k], name) for size, name in zip(items, packed, strict=True)]
            model.row(f"cap_{k}_{b}", [*load, (-capacity, used)], "<=", 0, b)
    for i in range(len(items)):
        model.row(f"item_{i}", ones(f"x_{i}_{b}" for b in range(bins)), "=", 1)
    return model


def with_ordered_blocks(model: Compact) -> Compact:
    """Add the symmetry-breaking rows y_0 >= y_1 >= ... that tutorials recommend."""
    used = [name for name in model.variables if name.startswith("y_")]
    for earlier, later in itertools.pairwise(used):
        model.row(f"order_{later}", [(1, earlier), (-1, later)], ">=", 0)
    return model


def _first_fit_decreasing(capacity: int, items: list[list[int]]) -> int:
    loads: list[int] = []
    for size in sorted((size for size, demand in items for _ in range(demand)), reverse=True):
        fit = next((b for b, load in enumerate(loads) if load + size <= capacity), None)
        if fit is None:
            loads.append(size)
        else:
            loads[fit] += size
    return len(loads)
