"""Benders cuts as lazy constraints of the tree, and a heuristic that rounds the first stage."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable

import numpy as np

from ..backends.rounding import exact_point
from ..master.mastercuts import LinearCut, Mastercut, StructuredCut
from ..model.arrays import Floats
from ..model.solution import Solution
from ..model.tolerances import FEASIBILITY, PROOF_SHARE
from ..runtime.limits import Limits
from ..tree.contracts import Heuristic
from ..tree.node import Node
from ..tree.separation import ProblemSeparator
from .evaluation import Depth
from .recourse import Recourse

_STEP = 0.5
"""Cuts at the root are sought this share of the way from the core point to the master's solution."""
_STALLS = 3
_PROGRESS = 0.01
"""A fractional root is left when `_STALLS` rounds have gained less than this share of its later rounds in all."""
_NODE_ROUNDS = 1


class BendersCuts(ProblemSeparator):
    name = "benders"

    def __init__(self, recourse: Recourse, core: Floats) -> None:
        self._recourse = recourse
        self._first_stage = recourse.master.first_stage
        self._core = core
        self._path: object = None
        self._rounds = 0
        self._root_costs: list[float] = []

    def separate(self, node: Node) -> list[LinearCut]:
        stage = self._first_stage
        first = np.clip(node.values[: len(stage.cost)], stage.lower, stage.upper)
        if not node.is_integral:
            return self._at_fractional(node, first) if self._is_due(node) else []
        if not stage.integer.any() and (cuts := self._stabilised(node, first)):
            return cuts
        return self._at_integral(node, np.where(stage.integer, np.round(first), first))

    def family(self, cut: Mastercut) -> Hashable:
        """The optimality cuts of one group."""
        last = cut.terms[-1, 0] if isinstance(cut, StructuredCut) and len(cut.terms) else -1
        return last if last >= len(self._first_stage.cost) else cut

    def _at_integral(self, node: Node, first: Floats) -> list[LinearCut]:
        """LP cuts first; if they fail, integer cuts from a short search, and then from an exact one."""
        recourse = self._recourse
        relaxed = recourse.relax(first, self.name)
        cuts = _violated(recourse.lp_cuts(first, relaxed), node)
        for depth in (Depth.QUICK, Depth.EXACT) if recourse.has_integers else ():
            if not cuts and node.cost < node.cutoff:
                answers = recourse.search(first, relaxed, depth, self.name)
                cuts = _violated(recourse.integer_cuts(first, relaxed, answers), node)
        return cuts

    def _at_fractional(self, node: Node, first: Floats) -> list[LinearCut]:
        if not node.depth and (cuts := self._stabilised(node, first)):
            return cuts
        return _violated(self._recourse.lp_cuts(first, self._recourse.relax(first, self.name)), node)

    def _stabilised(self, node: Node, first: Floats) -> list[LinearCut]:
        """The cuts at a point between the master's solution and the core point, which moves there if it is feasible."""
        point = self._core + _STEP * (first - self._core)
        relaxed = self._recourse.relax(point, self.name)
        if all(answer.bound < math.inf for answer in relaxed):
            self._core = point
        return _violated(self._recourse.lp_cuts(point, relaxed), node)

    def _is_due(self, node: Node) -> bool:
        """Whether a fractional solution is worth the blocks' LPs."""
        self._rounds = self._rounds + 1 if node.decisions is self._path else 1
        self._path = node.decisions
        if node.depth:
            return self._rounds <= _NODE_ROUNDS
        costs = self._root_costs
        costs.append(node.cost)
        if len(costs) <= 2 * _STALLS:
            return True
        recent, before = costs[-1] - costs[-1 - _STALLS], costs[-1] - costs[len(costs) // 3]
        return recent > _PROGRESS * before


class RoundedFirstStage(Heuristic):
    """Rounds the master's solution, to the nearest integers or else upwards, and lets the blocks complete it."""

    name = "rounded-first-stage"

    def __init__(self, recourse: Recourse, limits: Limits) -> None:
        self._recourse = recourse
        self._limits = limits

    def search(self, node: Node) -> Iterable[Solution]:
        recourse, stage = self._recourse, self._recourse.master.first_stage
        values = node.values[: len(stage.cost)]
        for threshold in (0.5, 10 * FEASIBILITY):
            rounded = np.where(stage.integer, np.ceil(values - threshold), values)
            first = exact_point(stage, stage.cost, rounded, self._limits)
            if first is None:
                continue
            relaxed = recourse.relax(first, self.name)
            if recourse.has_integers:
                recourse.search(first, relaxed, Depth.QUICK, self.name)
            if node.incumbent is not None:
                break
        return ()


def _violated(cuts: list[LinearCut], node: Node) -> list[LinearCut]:
    return [
        cut
        for cut in cuts
        if cut.lower - cut.terms[:, 3] @ node.values[cut.terms[:, 0].astype(int)] > PROOF_SHARE * FEASIBILITY
    ]
