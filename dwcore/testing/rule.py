"""Checks a branching rule at every node of real trees."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from ..engine.registry import RULES
from ..master.mastercuts import Mastercut
from ..model.arrays import Bools, Ints
from ..model.errors import InputError
from ..model.solution import slack
from ..model.tolerances import FEASIBILITY
from ..runtime.statistics import name_of
from ..tree.contracts import BranchingRule
from ..tree.decisions import Branching, Child, Decision
from ..tree.node import Node
from .case import Case, Fault
from .harness import Coverage, Harness, Models, loaded, subject
from .mastercut import require_sound
from .solutions import master_coefficients

_CANDIDATES = 3
_DETOURS = 0.3
"""How often any candidate is followed rather than the first, as strong branching would."""


def check_branching_rule(
    rule: Any,
    *,
    keeps: str = "all",
    shapes: Iterable[str] | None = None,
    models: Models = None,
    examples: int = 40,
    **options: Any,
) -> Coverage:
    """Assert that the children cut off their node's solution, that the tree loses none, and that it finds the optimum.

    With `keeps="optimum"` the rule may lose a solution if another of no greater cost remains. `options` go to `solve`.
    """
    if keeps not in ("all", "optimum"):
        raise InputError(f'keeps must be "all" or "optimum", not {keeps!r}')

    def check(case: Case) -> None:
        case.solve(branching=_Watched(loaded(RULES, rule), case, keeps))

    return Harness(subject(RULES, rule), "it declined every node", check, options).run(shapes, models, examples)


def violates(node: Node, cut: Mastercut) -> bool:
    """Whether the node's solution violates a cut."""
    activity = master_coefficients(node.problem, cut) @ node.values[node.problem.components :]
    for block in filter(cut.touches, node.blocks):
        points, weights = node.columns(block)
        activity += sum(weight * cut.coefficient(block, point) for point, weight in zip(points, weights, strict=True))
    return bool(max(cut.lower - activity, activity - cut.upper) > 0.5 * FEASIBILITY)


def place(node: Node) -> str:
    """Where in the tree a node is, in words."""
    return f"after {', '.join(repr(decision.child) for decision in node.decisions)}" if node.depth else "at the root"


class _Watched(BranchingRule):
    """Judges a rule's first few candidates, and passes one of them on.

    A rule may leave a solution to another part of the tree, so each solution has a count of the leaves that hold it.
    """

    exhaustive = False

    def __init__(self, rule: BranchingRule, case: Case, keeps: str) -> None:
        self._rule = rule
        self._case = case
        self._keeps = keeps
        self.name = name_of(rule)
        self._leaves: Ints | None = None
        self._children: dict[tuple[Decision, ...], list[Bools]] = {}

    def branch(self, node: Node) -> Iterator[Branching]:
        offered = self._rule.branch(node)
        candidates = list(islice([offered] if isinstance(offered, Branching) else offered or (), _CANDIDATES))
        for branching in candidates:
            self._judge(node, branching)
            self._case.count(node.depth)
        if candidates:
            random = self._case.random
            chosen = candidates[random.integers(len(candidates)) if random.random() < _DETOURS else 0]
            self._held((*node.decisions, Decision(self.name, chosen, 0)))
            yield chosen

    def _judge(self, node: Node, branching: Branching) -> None:
        if not isinstance(branching, Branching) or not all(isinstance(child, Child) for child in branching.children):
            raise Fault(f"it must yield Branching([Child(...), ...]), not {branching!r}")
        for child in branching.children:
            for cut in child.cuts:
                require_sound(self._case, node.problem, cut)
            if not _cuts_off(node, child):
                raise Fault(f"{place(node)}, {child!r} does not cut off the node's solution")
        solutions = self._case.solutions
        held = self._held(node.decisions)
        left = self._after(held, [held & solutions.in_child(child) for child in branching.children]) > 0
        if (lost := held & ~left).any():
            lost &= solutions.in_node(node)
        if self._keeps == "optimum":
            best = solutions.costs[left].min(initial=math.inf) if solutions.complete else -math.inf
            lost &= solutions.costs < (best - slack(node.problem, best) if math.isfinite(best) else best)
        if lost.any():
            raise Fault(f"{place(node)}, {branching!r} loses {solutions.cheapest(lost)}")

    def _held(self, path: tuple[Decision, ...]) -> Bools:
        """The solutions at the end of a path. Branchings on it that are new, whoever made them, update the counts."""
        solutions = self._case.solutions
        held = np.ones(len(solutions), dtype=bool)
        for depth, decision in enumerate(path):
            if path[:depth] not in self._children:
                self._children[path[:depth]] = [held & solutions.in_child(c) for c in decision.branching.children]
                self._leaves = self._after(held, self._children[path[:depth]])
            held = (self._children[path[:depth]] or [held])[decision.index]
        return held

    def _after(self, held: Bools, children: list[Bools]) -> Ints:
        leaves = np.ones(len(held), dtype=np.int64) if self._leaves is None else self._leaves
        return leaves - held + np.sum(children, axis=0, dtype=np.int64)


def _cuts_off(node: Node, child: Child) -> bool:
    for j, sense, value in child.bounds:
        values = node.values[j : j + 1]
        if (index := node.problem.block_of[j]) >= 0:
            block = node.blocks[index]
            if not block.discrete[j - block.variables.start]:
                return True  # the node shows averages of such components, so only the engine can tell
            values = node.columns(block).points[:, j - block.variables.start]
        if node.problem.integer[j]:
            value = math.floor(value + FEASIBILITY) if sense == "<=" else math.ceil(value - FEASIBILITY)
        if ((values - value if sense == "<=" else value - values) > 0.5 * FEASIBILITY).any():
            return True
    return any(violates(node, cut) for cut in child.cuts)
