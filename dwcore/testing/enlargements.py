"""Larger forms of a small model, on which a constant that stands in for a block's true range is too small."""

from __future__ import annotations

from dataclasses import replace

from .blockmodel import BlockModel, Row

_WIDTH = 10**6
_LENGTH = 8


def widened(example: BlockModel) -> BlockModel:
    """Every variable that is not a binary takes values a million times as large."""
    wide = {j for j, (_, *domain) in enumerate(example.variables) if domain != [0, 1, True]}
    variables = [
        (cost, _times(lower, _WIDTH), _times(upper, _WIDTH), integer) if j in wide else (cost, lower, upper, integer)
        for j, (cost, lower, upper, integer) in enumerate(example.variables)
    ]
    rows: list[Row] = []
    for block, lower, terms, upper in example.rows:
        factor = _WIDTH if wide & terms.keys() else 1
        scaled = {j: a if j in wide else a * factor for j, a in terms.items()}
        rows.append((block, _times(lower, factor), scaled, _times(upper, factor)))
    return replace(example, variables=variables, rows=rows)


def lengthened(example: BlockModel) -> BlockModel:
    """Every variable exists eight times, and every row has room for that."""
    count = len(example.variables)
    rows: list[Row] = []
    for block, lower, terms, upper in example.rows:
        repeated = {j + copy * count: a for copy in range(_LENGTH) for j, a in terms.items()}
        rows.append((block, _times(lower, _LENGTH), repeated, _times(upper, _LENGTH)))
    return replace(example, variables=[*example.variables] * _LENGTH, rows=rows, names=None)


def _times(limit: float | None, factor: int) -> float | None:
    return None if limit is None else limit * factor
