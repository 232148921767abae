"""The solutions of a small reformulation as a table, and which of them a cut, a child or a node keeps."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..master.mastercuts import Mastercut, StructuredCut
from ..model.arrays import Bools, Floats, Ints, read_only
from ..model.problem import row_slacks
from ..model.reformulation import Reformulation
from ..model.solution import Columns, Solution
from ..model.tolerances import FEASIBILITY, PROOF_SHARE, row_slack
from ..tree.decisions import Child
from ..tree.node import Node
from .highs import minimum
from .points import described

_MOST_PARTIAL_SOLUTIONS = 400_000
_SAMPLES = 4
MARGIN = 10 * FEASIBILITY
"""Sampled solutions are only as exact as HiGHS."""


@dataclass(frozen=True, eq=False)
class Solutions:
    """Solution s gives copy k of block b the point `points[b][choices[b][s, k]]`, and the master `own[s]`."""

    problem: Reformulation
    points: Sequence[Floats]
    choices: Sequence[Ints]
    own: Floats
    complete: bool
    """All solutions, up to the order of identical copies; or else a sample."""

    def __len__(self) -> int:
        return len(self.own)

    @cached_property
    def costs(self) -> Floats:
        parts = zip(self.problem.blocks, self.points, self.choices, strict=True)
        own = self.own @ self.problem.cost[self.problem.components :]
        return sum(((points @ block.cost)[choice].sum(axis=1) for block, points, choice in parts), own)

    def only(self, kept: Bools) -> Solutions:
        return replace(self, choices=[choice[kept] for choice in self.choices], own=self.own[kept])

    def satisfy(self, cut: Mastercut) -> Bools:
        weights = master_coefficients(self.problem, cut)
        terms = [self.own * weights]
        largest = np.abs(weights).max(initial=0.0)
        for block, points, choice in zip(self.problem.blocks, self.points, self.choices, strict=True):
            if cut.touches(block) and len(points):
                coefficients = np.asarray(cut.coefficients(block, points))
                terms.append(coefficients[choice])
                largest = max(largest, np.abs(coefficients).max())
        activity = sum(part.sum(axis=1) for part in terms)
        # A cut's numbers are computed ones, as the values of continuous variables are.
        margin = 10 * row_slack(largest or 1.0, 0.0, sum(np.abs(part).sum(axis=1) for part in terms))
        return (activity >= cut.lower - margin) & (activity <= cut.upper + margin)

    def within(self, lower: Floats, upper: Floats) -> Bools:
        def inside(points: Floats, span: slice) -> Any:
            return ((points >= lower[span] - MARGIN) & (points <= upper[span] + MARGIN)).all(axis=1)

        kept = inside(self.own, slice(self.problem.components, None))
        for block, points, choice in zip(self.problem.blocks, self.points, self.choices, strict=True):
            kept &= inside(points, block.span)[choice].all(axis=1)
        return kept

    def in_child(self, child: Child) -> Bools:
        lower, upper = np.array(self.problem.lower), np.array(self.problem.upper)
        for j, sense, value in child.bounds:
            if sense == "<=":
                upper[j] = min(upper[j], value)
            else:
                lower[j] = max(lower[j], value)
        return self._restricted(lower, upper, child.cuts)

    def in_node(self, node: Node) -> Bools:
        return self._restricted(node.lower, node.upper, node.cuts)

    def by_name(self, s: int) -> dict[str, float]:
        """As in `Result.solution`."""
        copies = [points[choice[s]] for points, choice in zip(self.points, self.choices, strict=True)]
        x = self.problem.to_model(copies, self.own[s])
        return dict(zip(self.problem.model.variable_names, x.tolist(), strict=True))

    def solution(self, s: int) -> Solution:
        parts = zip(self.points, self.choices, strict=True)
        return Solution([Columns(points[choice[s]], np.ones(choice.shape[1])) for points, choice in parts], self.own[s])

    def cheapest(self, among: Bools) -> str:
        """The cheapest of some solutions, in words."""
        s = int(np.where(among, self.costs, math.inf).argmin())
        problem = self.problem
        parts = [
            f"block {block.index} takes " + ", ".join(described(block, point) for point in points[choice[s]])
            for block, points, choice in zip(problem.blocks, self.points, self.choices, strict=True)
        ]
        own = zip(problem.master_members, self.own[s], strict=True)
        parts += [f"{problem.model.variable_names[j]} = {value:g}" for j, value in own]
        return f"the solution of objective {problem.model_objective(self.costs[s]):.10g} in which {'; '.join(parts)}"

    def _restricted(self, lower: Floats, upper: Floats, cuts: Iterable[Mastercut]) -> Bools:
        kept = self.within(lower, upper)
        for cut in cuts:
            kept &= self.satisfy(cut)
        return kept


def master_coefficients(problem: Reformulation, cut: Mastercut) -> Floats:
    """A cut's coefficients on the master's own variables."""
    weights = np.zeros(len(problem.cost))
    if isinstance(cut, StructuredCut):
        np.add.at(weights, cut.terms[:, 0].astype(int), cut.terms[:, 3])
    return weights[problem.components :]


def enumerated(problem: Reformulation, points: Sequence[Floats]) -> Solutions | None:
    """All solutions, if they are few: copy by copy, dropping choices that the rest cannot complete."""
    own = range(problem.components, len(problem.cost))
    if not all(problem.integer[j] and problem.upper[j] - problem.lower[j] < 1000 for j in own):
        return None
    matrix = problem.matrix.toarray()
    ranges = [np.arange(problem.lower[j], problem.upper[j] + 1) for j in own]
    steps = [(points[b.index] @ matrix[:, b.span].T, k > 0) for b in problem.blocks for k in range(b.copies)]
    steps += [(np.outer(values, matrix[:, j]), False) for j, values in zip(own, ranges, strict=True)]
    least = np.array([effects.min(axis=0, initial=math.inf) for effects, _ in steps])
    most = np.array([effects.max(axis=0, initial=-math.inf) for effects, _ in steps])
    reach = [np.abs(points[block.index]).max(axis=0, initial=0.0) * block.copies for block in problem.blocks]
    reach.append(np.maximum(-problem.lower, problem.upper)[problem.components :])
    margin = PROOF_SHARE * row_slacks(problem.matrix.tocsr(), problem.integer, np.concatenate(reach))
    table = np.zeros((1, 0), dtype=np.int64)
    activity = np.zeros((1, len(matrix)))
    for step, (effects, repeated) in enumerate(steps):
        if len(table) * len(effects) > _MOST_PARTIAL_SOLUTIONS:
            return None
        # Copies take their points in order, so that each multiset appears once.
        first = table[:, -1] if repeated else np.zeros(len(table))
        old, new = np.nonzero(np.arange(len(effects)) >= first[:, None])
        activity = activity[old] + effects[new]
        fits = activity + least[step + 1 :].sum(axis=0) <= problem.row_upper + margin
        fits &= activity + most[step + 1 :].sum(axis=0) >= problem.row_lower - margin
        kept = fits.all(axis=1)
        table = np.column_stack((table[old[kept]], new[kept]))
        activity = activity[kept]
    *choices, rest = np.split(table, np.cumsum([block.copies for block in problem.blocks], dtype=int), axis=1)
    values = rest + problem.lower[problem.components :]
    return Solutions(problem, points, choices, values, complete=True)


def sampled(problem: Reformulation, optimum: Floats | None) -> Solutions:
    """The given values of the model's variables, and the optima for some random costs."""
    model = problem.model
    random = np.random.default_rng(0)
    costs = random.normal(size=(0 if optimum is None else _SAMPLES, len(model.cost)))
    found = [optimum, *(minimum(model, cost, model.lower, model.upper)[1] for cost in costs)]
    x = np.array([values for values in found if values is not None and not model.violation(values)]).reshape(
        -1, len(model.cost)
    )
    points = [read_only(x[:, members].reshape(-1, members.shape[1])) for members in problem.members]
    choices = [np.arange(len(x) * block.copies).reshape(-1, block.copies) for block in problem.blocks]
    return Solutions(problem, points, choices, x[:, problem.master_members], complete=False)
