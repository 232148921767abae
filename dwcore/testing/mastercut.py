"""Checks that a mastercut's pricing modification computes its coefficient function."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import product

import numpy as np

from ..master.mastercuts import Mastercut, StructuredCut
from ..master.modification import Expression, Modification
from ..master.terms import misuse
from ..model.arrays import Floats
from ..model.block import Block
from ..model.problem import Model
from ..model.reformulation import Reformulation
from ..model.tolerances import row_slack
from .blockmodel import BlockModel, Row
from .case import Case, Fault
from .harness import Coverage, Harness, Models
from .highs import minimum
from .points import described
from .solutions import MARGIN

_CUTS_PER_BLOCK = 3
_MOST_COMBINATIONS = 1024
_WIDTH = 10**6
_LENGTH = 8


def check_mastercut(
    make: Callable[[Block, np.random.Generator], Mastercut | Iterable[Mastercut] | None],
    *,
    shapes: Iterable[str] | None = None,
    models: Models = None,
    examples: int = 40,
) -> Coverage:
    """Assert that `modify` agrees with `coefficient` on every point of a block.

    `make(block, random)` returns a cut on that block, several, or None if the block does not suit. Models of the
    `shapes` are also checked with far wider ranges and with more variables, where a big-M that is a constant fails.
    """

    def check(case: Case) -> None:
        for block in case.blocks * _CUTS_PER_BLOCK:
            made = make(block, case.random)
            for cut in made if isinstance(made, Iterable) else () if made is None else [made]:
                if not isinstance(cut, Mastercut):
                    raise Fault(f"{cut!r} is not a Mastercut")
                if _compare(cut, block, case.some_points[block.index]):
                    case.count()

    idle = "no cut had a finite side and a coefficient that varies"
    return Harness("the mastercut", idle, check, {}, (_widened, _lengthened)).run(shapes, models, examples)


def require_sound(case: Case, problem: Reformulation, cut: Mastercut) -> None:
    """For a cut that a rule or a separator made. The engine itself vouches for the built-in kinds."""
    if reason := misuse(problem, cut):
        raise Fault(reason)
    for block in () if isinstance(cut, StructuredCut) else case.blocks:
        if not block.declared:
            _compare(cut, block, case.some_points[block.index])


def _compare(cut: Mastercut, block: Block, points: Floats) -> bool:
    """Raise a `Fault` at the first disagreement, and else say whether there was anything to get wrong."""
    if not cut.touches(block) or not len(points):
        return False
    wanted = np.array([cut.coefficient(block, point) for point in points], dtype=float)

    def require(values: Floats, claim: str) -> None:
        for k in np.flatnonzero(~(np.abs(values - wanted) <= MARGIN * (1 + np.abs(wanted)))):
            point = f"{described(block, points[k])} of block {block.index}"
            raise Fault(f"{cut!r} has the coefficient {wanted[k]:g} at {point}, but {claim} {values[k]:g}")

    require(np.asarray(cut.coefficients(block, points), dtype=float), "coefficients() gives")
    modification = Modification(block)
    expression = cut.modify(modification)
    if not isinstance(expression, Expression):
        raise Fault(f"modify() of {cut!r} returned {expression!r}, not the coefficient's expression")
    least, most = _extremes(modification, expression, points)
    for k in np.flatnonzero(least == math.inf):
        raise Fault(
            f"the rows that {cut!r} adds exclude the point {described(block, points[k])} of block {block.index}"
        )
    if cut.lower > -math.inf:
        require(most, "the largest value of its pricing expression there is")
    if cut.upper < math.inf:
        require(least, "the smallest value of its pricing expression there is")
    return bool(np.ptp(wanted) > 0 and (cut.lower > -math.inf or cut.upper < math.inf))


def _extremes(modification: Modification, expression: Expression, points: Floats) -> tuple[Floats, Floats]:
    """At each point, the least and the greatest value of the expression over the auxiliary variables."""
    size = modification.block.size
    rows = modification.constraints
    matrix = np.zeros((len(rows) + 1, size + len(modification.variables)))
    for i, terms in enumerate([*(row.terms for row in rows), expression.terms]):
        matrix[i, list(terms)] = list(terms.values())
    lower, upper, integer = np.array(modification.variables, dtype=float).reshape(-1, 3).T
    row_lower, row_upper = np.array([(row.lower, row.upper) for row in rows]).reshape(-1, 2).T
    shifts, kind = np.unique(points @ matrix[:, :size].T, axis=0, return_inverse=True)
    own = matrix[:-1, size:]
    cost = matrix[-1, size:]
    extremes = []
    if integer.all() and np.prod(upper - lower + 1) <= _MOST_COMBINATIONS:
        choices = list(product(*map(np.arange, np.ceil(lower), np.floor(upper) + 1)))
        grid = np.array(choices).reshape(len(choices), len(lower))
        largest = np.abs(matrix[:-1]).max(axis=1, initial=0.0)
        terms = np.abs(grid) @ np.abs(own.T)
        for shift in shifts:
            margin = row_slack(largest, terms + np.abs(shift[:-1]), 0.0)
            activity = grid @ own.T + shift[:-1]
            fits = ((activity >= row_lower - margin) & (activity <= row_upper + margin)).all(axis=1)
            values = grid[fits] @ cost
            extremes.append((values.min(initial=math.inf), values.max(initial=-math.inf)))
    else:
        for shift in shifts:
            program = Model(cost, own, row_lower - shift[:-1], row_upper - shift[:-1], integer=integer)
            extremes.append((minimum(program, cost, lower, upper)[0], -minimum(program, -cost, lower, upper)[0]))
    least, most = (np.array(extremes) + shifts[:, -1:] + expression.constant)[kind.ravel()].T
    return least, most


def _widened(example: BlockModel) -> BlockModel:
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


def _lengthened(example: BlockModel) -> BlockModel:
    """Every variable exists eight times, and every row has room for that."""
    count = len(example.variables)
    rows: list[Row] = []
    for block, lower, terms, upper in example.rows:
        repeated = {j + copy * count: a for copy in range(_LENGTH) for j, a in terms.items()}
        rows.append((block, _times(lower, _LENGTH), repeated, _times(upper, _LENGTH)))
    return replace(example, variables=[*example.variables] * _LENGTH, rows=rows, names=None)


def _times(limit: float | None, factor: int) -> float | None:
    return None if limit is None else limit * factor
