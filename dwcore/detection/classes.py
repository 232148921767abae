"""Borders made of whole classes of rows or variables: by type, by name and by density."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import combinations, islice

import numpy as np

from ..model.arrays import Bools, Ints
from ..model.ordering import balanced_rows
from .graph import Border, Graph

_MOST_CLASSES = 8
_MOST_UNIONS = 30
_MOST_THRESHOLDS = 5

_INDEX = re.compile(r"[\[(#].*|\d+")


def by_row_type(graph: Graph) -> Iterator[Border]:
    """No border at all; then classes of rows that agree in their sides, coefficients and kinds of variables."""
    yield Border()
    types = _row_types(graph)
    yield from map(Border, _unions(types, _MOST_UNIONS))
    # A block's own total may differ from the master's sums only in its length.
    for rows in _unions(types, _MOST_CLASSES):
        yield from (Border(rows & ~longer) for longer in islice(densest(graph.row_sizes * rows), 1))


def by_row_name(graph: Graph) -> Iterator[Border]:
    """Classes of rows whose names agree but for their indices."""
    return map(Border, _unions(_name_patterns(graph.model.row_names), _MOST_UNIONS))


def by_row_density(graph: Graph) -> Iterator[Border]:
    """The longest rows."""
    return map(Border, densest(graph.row_sizes))


def by_variable_class(graph: Graph) -> Iterator[Border]:
    """Linking variables: the densest, alone or with the longest rows; or a class by type or by name."""
    model = graph.model
    dense = list(densest(graph.variable_sizes))
    for variables in dense:
        yield Border(None, variables)
    for rows in islice(densest(graph.row_sizes), 2):
        for variables in dense[:2]:
            yield Border(rows, variables)
    types = _combine(model.integer, model.cost != 0, np.isinf(model.lower), np.isinf(model.upper))
    for labels in (types, _name_patterns(model.variable_names)):
        for variables in _unions(labels, _MOST_CLASSES):
            if 2 * variables.sum() <= graph.variables:
                yield Border(None, variables)


def _row_types(graph: Graph) -> Ints:
    model = graph.model
    sizes = graph.row_sizes
    values = model.matrix.data
    negative = graph.count(values < 0)
    integer = graph.count(model.integer[graph.entry_variable])
    unit = graph.count(np.abs(values) == 1) == sizes
    one_sign = (negative == 0) | (negative == sizes)
    return _combine(
        model.row_lower == model.row_upper,
        unit,
        one_sign,
        # Covering and packing rows differ, whichever way round they are written.
        one_sign & np.where(negative == 0, np.isinf(model.row_upper), np.isinf(model.row_lower)),
        unit & one_sign & ((np.abs(model.row_lower) == 1) | (np.abs(model.row_upper) == 1)),
        integer > 0,
        integer == sizes,
        sizes > 2,
        # Rows that order blocks by their loads look much like the blocks' capacity rows.
        np.isin(np.arange(graph.rows), balanced_rows(model)) & ~unit,
    )


def _combine(*flags: Bools) -> Ints:
    return np.column_stack(flags) @ (1 << np.arange(len(flags)))


def _name_patterns(names: Sequence[str]) -> Ints:
    patterns: dict[str, int] = {}
    return np.array([patterns.setdefault(_INDEX.sub("", name), len(patterns)) for name in names], dtype=np.int64)


def _unions(labels: Ints, most: int) -> Iterator[Bools]:
    """Unions of classes: one, all but one, two, all but two, and so on. The smallest classes count as one."""
    sizes = np.bincount(labels)
    if 2 * np.count_nonzero(sizes) > max(len(labels), 2 * _MOST_CLASSES):
        return
    rank = np.argsort(np.argsort(-sizes, kind="stable"))
    labels = np.minimum(rank, _MOST_CLASSES - 1)[labels]
    count = min(int(np.count_nonzero(sizes)), _MOST_CLASSES)
    lengths = sorted(range(1, count), key=lambda length: min(length, count - length))
    for chosen in islice((c for length in lengths for c in combinations(reversed(range(count)), length)), most):
        member = np.zeros(count, bool)
        member[list(chosen)] = True
        yield member[labels]


def densest(sizes: Ints) -> Iterator[Bools]:
    """Everything above each of the widest relative gaps between sizes."""
    distinct = np.unique(sizes[sizes > 1])
    for gap in np.argsort(distinct[:-1] / distinct[1:], kind="stable")[:_MOST_THRESHOLDS]:
        yield sizes > distinct[gap]
