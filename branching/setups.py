"""Branching on setups: binaries with a fixed cost that switch other variables of their block on."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..plugins import Branching, Node, per_problem
from .original import OriginalVariables, splittable

_LEAST_GAIN = 1e-3
"""The share of a setup's cost by which each child should raise the bound, in the mean."""
_UNSEEN = 1.0
"""The pseudo-cost of a child that has never been solved."""
_TRIAL_DEPTH = 2
"""Above this depth, too few gains have been seen to judge by."""


class Setups(OriginalVariables):
    """Splits on a fractional setup, such as an open facility, before the integers that depend on it.

    It declines once that has stopped moving the bound, as it does where one block can stand in for another.
    """

    name = "setups"

    def __init__(self) -> None:
        super().__init__()

    def branch(self, node: Node) -> Iterator[Branching]:
        is_setup = _setups(node.problem)
        if not is_setup.any():
            return
        variables = splittable(node)
        variables = variables[is_setup[variables]]
        if len(variables) and (node.depth < _TRIAL_DEPTH or self._pays(node, node.problem.cost[variables].min())):
            yield from self._split_each(node, variables)

    def _pays(self, node: Node, cost: float) -> bool:
        gains = (node.pseudo_cost(self.name, None, child) for child in (0, 1))
        return all(gain == _UNSEEN or gain > _LEAST_GAIN * cost for gain in gains)


@per_problem
def _setups(problem: Any) -> NDArray[np.bool_]:
    """The binaries of positive cost that are the only negative term of a row `<= 0`, in blocks of one copy.

    There are none if all integers are such: nothing is then left to come second.
    """
    candidate = problem.integer & (problem.lower == 0) & (problem.upper == 1) & (problem.cost > 0)
    candidate &= problem.copies == 1
    if not candidate.any():
        return candidate
    matrix, lower, upper, _ = problem.block_rows
    sizes = np.diff(matrix.indptr)
    row = np.arange(len(sizes)).repeat(sizes)
    sign = np.isinf(lower) * (upper == 0) * 1.0 - np.isinf(upper) * (lower == 0)
    negative = matrix.data * sign[row] < 0
    switching = (np.bincount(row, negative, len(sizes)) == 1) & (sizes > 1)
    is_setup = candidate & (np.bincount(matrix.indices, negative & switching[row], len(candidate)) > 0)
    return is_setup & (problem.integer & ~is_setup).any()
