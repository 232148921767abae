"""Branching on the model's own variables."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..plugins import Bound, Branching, BranchingRule, Child, LinearCut, Node


class OriginalVariables(BranchingRule):
    """Splits on a fractional variable, or on a fractional sum over identical blocks.

    With `enforce="pricing"` the decision becomes a bound, which hides columns; with `"master"` it becomes a row. A sum
    over several copies always needs a row.
    """

    name = "original"

    def __init__(self, enforce: str = "pricing") -> None:
        if enforce not in ("pricing", "master"):
            raise ValueError(f'enforce must be "pricing" or "master", not {enforce!r}')
        self._enforce = enforce

    def branch(self, node: Node) -> Iterator[Branching]:
        variables = node.fractional_variables
        parts = node.values[variables] % 1
        down = parts * [node.pseudo_cost(self.name, j, 0) for j in variables.tolist()]
        up = (1 - parts) * [node.pseudo_cost(self.name, j, 1) for j in variables.tolist()]
        for j in variables[np.argsort(-(down + 1e-9 * parts) * (up + 1e-9 * (1 - parts)), kind="stable")].tolist():
            yield self._split(node, j)

    def _split(self, node: Node, j: int) -> Branching:
        floor = math.floor(node.values[j])
        if node.problem.copies[j] > 1 or self._enforce == "master":
            down, up = Child(LinearCut({j: 1}, upper=floor)), Child(LinearCut({j: 1}, lower=floor + 1), positive=True)
        else:
            down, up = Child(Bound(j, "<=", floor)), Child(Bound(j, ">=", floor + 1), positive=True)
        return Branching([down, up], key=j)
