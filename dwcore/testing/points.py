"""The points of a block: all of them by brute force, or a sample."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..model.arrays import Floats, read_only
from ..model.block import Block
from ..model.errors import InputError
from ..model.problem import are_feasible, row_slacks
from ..model.tolerances import PROOF_SHARE
from ..pricing.contract import Pricer, PricingProblem
from ..pricing.custom import CheckedPricer
from .highs import minimum

_MOST_PARTIAL_POINTS = 100_000
_MOST_DECLARED_POINTS = 2_000
_STOPS_PER_WALK = 8
_FARTHEST = 1e7
"""How far a sample follows a component that has no bound."""


def block_points(block: Block) -> Floats | None:
    """One point to a row. None unless all components are bounded integers and the points are few."""
    if not block.discrete.all():
        return None
    matrix = block.matrix.toarray()
    least, most = (pick(matrix * block.lower, matrix * block.upper) for pick in (np.minimum, np.maximum))
    margin = PROOF_SHARE * row_slacks(block.matrix, block.integer, np.maximum(-block.lower, block.upper))
    points = np.zeros((1, 0))
    for j in range(block.size):
        if max(len(points), 1) * (block.upper[j] - block.lower[j] + 1) > _MOST_PARTIAL_POINTS:
            return None
        values = np.arange(block.lower[j], block.upper[j] + 1)
        points = np.column_stack((np.repeat(points, len(values), axis=0), np.tile(values, len(points))))
        activity = points @ matrix[:, : j + 1].T
        fits = activity + least[:, j + 1 :].sum(axis=1) <= block.row_upper + margin
        fits &= activity + most[:, j + 1 :].sum(axis=1) >= block.row_lower - margin
        points = points[fits.all(axis=1)]
    return read_only(points)


def sampled_points(block: Block) -> Floats:
    """The points with the least and the greatest sum, and those on a random walk from each."""
    random = np.random.default_rng(0)
    lower = np.where(np.isinf(block.lower), np.minimum(block.upper, 0) - _FARTHEST, block.lower)
    upper = np.where(np.isinf(block.upper), np.maximum(block.lower, 0) + _FARTHEST, block.upper)
    found = []
    for sign in (1.0, -1.0):
        _, point = minimum(block, np.full(block.size, sign), lower, upper)
        if point is not None:
            found += [point, *_walk(block, point, lower, upper, random)]
    points = np.unique(np.array(found).reshape(-1, block.size), axis=0)
    return read_only(points[are_feasible(block, points)])


def _walk(block: Block, start: Floats, lower: Floats, upper: Floats, random: np.random.Generator) -> Iterator[Floats]:
    """Move one component at a time: to an end of the room that the others leave it, or to somewhere between."""
    matrix = block.matrix.toarray()
    point = start.copy()
    for _ in range(_STOPS_PER_WALK):
        for j in random.permutation(block.size):
            rows = np.flatnonzero(matrix[:, j])
            sides = np.array([block.row_lower[rows], block.row_upper[rows]])
            steps = np.sort((sides - matrix[rows] @ point) / matrix[rows, j], axis=0)
            low = (point[j] + steps[0]).max(initial=lower[j])
            high = (point[j] + steps[1]).min(initial=upper[j])
            if block.integer[j]:
                low, high = np.ceil(low), np.floor(high)
            if low < high:
                value = low + (high - low) * (0.0, 1.0, random.random() ** 4)[random.integers(3)]
                point[j] = np.round(value) if block.integer[j] else value
        yield point.copy()


def declared_points(block: Block, pricers: Sequence[Pricer]) -> Floats:
    """Ask the block's last pricer that honours bounds for a point, then for one in each box around it, and so on."""
    able = [p for p in pricers if getattr(p, "only_block", None) == block.index and "bounds" in p.honours]
    if not able:
        raise InputError(f"block {block.index} needs a pricer that honours bounds, so that its points can be listed")
    pricer = CheckedPricer(able[-1])
    points = []
    boxes = [(block.lower, block.upper)]
    while boxes:
        lower, upper = boxes.pop()
        answer = pricer.ask(PricingProblem(block=block, cost=block.cost, lower=lower, upper=upper))
        if answer is None or not len(answer.points):
            continue
        found = np.asarray(answer.points)
        points.append(point := found[np.argmin(found @ block.cost)])
        if len(points) > _MOST_DECLARED_POINTS:
            raise InputError(f"block {block.index} has over {_MOST_DECLARED_POINTS} points; check a smaller model")
        for j in np.flatnonzero(block.discrete & (lower < upper)).tolist():
            for low, high in ((lower[j], point[j] - 1), (point[j] + 1, upper[j])):
                if low <= high:
                    boxes.append((_with(lower, j, low), _with(upper, j, high)))
            lower, upper = _with(lower, j, point[j]), _with(upper, j, point[j])
    return read_only(np.array(points).reshape(-1, block.size))


def described(block: Block, point: Floats) -> str:
    """The nonzero components by name."""
    return "{" + ", ".join(f"{block.names[j]}: {point[j]:g}" for j in np.flatnonzero(point)) + "}"


def _with(vector: Floats, j: int, value: float) -> Floats:
    changed = vector.copy()
    changed[j] = value
    return read_only(changed)
