"""Branching on the model's own variables."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ..plugins import Bound, Branching, BranchingRule, Child, LinearCut, Node
from .gub import gub_sets, lighter_half

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_SETS = 20
"""The most GUB sets that are halved at a node."""
_FRACTIONAL_MEMBERS = 3
"""With fewer, halving a set does about the same as splitting on one of them."""


def padberg_rinaldi(parts: Floats, costs: Floats) -> Ints:
    """An order of variables: first those whose fractional part is among the nearest to a half, the costliest first."""
    below, above = parts[parts <= 0.5].max(initial=0.0), parts[parts >= 0.5].min(initial=1.0)
    near = (parts >= below / 2) & (parts <= (above + 1) / 2)
    return np.lexsort((np.abs(parts - 0.5), -np.abs(costs), ~near))


def splittable(node: Node) -> Ints:
    """The fractional variables, less any that round-off has left outside its bounds: a child would repeat the node."""
    variables = node.fractional_variables
    values = node.values[variables]
    copies = node.problem.copies[variables]
    return variables[(values > copies * node.lower[variables]) & (values < copies * node.upper[variables])]


class OriginalVariables(BranchingRule):
    """Splits on a fractional variable, on a fractional sum over identical blocks, or on a GUB set.

    `selection` is "pseudo-cost" or "padberg-rinaldi". With `gub`, sets of which at most one variable is nonzero come
    first: each child sets one half to zero. With `enforce="pricing"` a decision becomes bounds, which hide columns;
    with `"master"` it becomes a row. A sum over several copies always needs a row.
    """

    name = "original"

    def __init__(self, *, selection: str = "pseudo-cost", gub: bool = False, enforce: str = "pricing") -> None:
        if selection not in ("pseudo-cost", "padberg-rinaldi"):
            raise ValueError(f'selection must be "pseudo-cost" or "padberg-rinaldi", not {selection!r}')
        if enforce not in ("pricing", "master"):
            raise ValueError(f'enforce must be "pricing" or "master", not {enforce!r}')
        self._selection = selection
        self._gub = gub
        self._enforce = enforce

    def branch(self, node: Node) -> Iterator[Branching]:
        variables = splittable(node)
        if self._gub and (halves := _halves(node, variables)):
            parts = np.array([node.values[light].sum() for _, light, _ in halves])
            costs = np.array([np.abs(node.problem.cost[light + heavy]).max() for _, light, heavy in halves])
            for k in self._order(node, [("gub", row) for row, _, _ in halves], parts, costs):
                yield self._split_set(node, *halves[k])
        yield from self._split_each(node, variables)

    def _split_each(self, node: Node, variables: Ints) -> Iterator[Branching]:
        for k in self._order(node, variables.tolist(), node.values[variables] % 1, node.problem.cost[variables]):
            yield self._split_variable(node, int(variables[k]))

    def _order(self, node: Node, keys: Sequence[Hashable], parts: Floats, costs: Floats) -> list[int]:
        """By the product of the children's expected gains. Padberg-Rinaldi decides among equal ones."""
        order = padberg_rinaldi(parts, costs)
        if self._selection == "pseudo-cost":
            down, up = (np.array([node.pseudo_cost(self.name, key, child) for key in keys]) for child in (0, 1))
            order = order[np.argsort(-(down * parts * up * (1 - parts))[order], kind="stable")]
        return order.tolist()

    def _split_variable(self, node: Node, j: int) -> Branching:
        floor = math.floor(node.values[j])
        down: Bound | LinearCut
        up: Bound | LinearCut
        down = Bound(j, "<=", floor)
        up = Bound(j, ">=", floor + 1)
        if node.problem.copies[j] > 1 or self._enforce == "master":
            down = LinearCut({j: 1}, upper=floor)
            up = LinearCut({j: 1}, lower=floor + 1)
        # A search that always went up first on a variable without an upper bound might never come back.
        return Branching([Child(down), Child(up, positive=bool(node.upper[j] < math.inf))], key=j)

    def _split_set(self, node: Node, row: int, light: list[int], heavy: list[int]) -> Branching:
        """The members that are zero now are dealt to the halves in turn, by cost."""
        members = _members(node, row)
        taken = {*light, *heavy}
        members = members[node.upper[members] > 0]
        rest = [j for j in members[np.argsort(node.problem.cost[members], kind="stable")].tolist() if j not in taken]
        children = [self._zero(light + rest[::2], positive=True), self._zero(heavy + rest[1::2], positive=False)]
        return Branching(children, key=("gub", row))

    def _zero(self, variables: list[int], positive: bool) -> Child:
        if self._enforce == "master":
            return Child(LinearCut(dict.fromkeys(variables, 1), upper=0), positive=positive)
        return Child(*(Bound(j, "<=", 0) for j in variables), positive=positive)


def _members(node: Node, row: int) -> Ints:
    sets = gub_sets(node.problem)
    return sets.indices[sets.indptr[row] : sets.indptr[row + 1]]


def _halves(node: Node, variables: Ints) -> list[tuple[int, list[int], list[int]]]:
    """The GUB sets with the most members among `variables`, and those members in two groups of nearly equal value."""
    is_fractional = np.bincount(variables, minlength=len(node.values))
    counts = gub_sets(node.problem) @ is_fractional
    rows = np.flatnonzero(counts >= _FRACTIONAL_MEMBERS)
    halves = []
    for row in rows[np.argsort(-counts[rows], kind="stable")[:_SETS]].tolist():
        members = _members(node, row)
        members = members[is_fractional[members] > 0]
        light = np.array(lighter_half(node.values[members].tolist()))
        halves.append((row, members[light].tolist(), members[~light].tolist()))
    return halves
