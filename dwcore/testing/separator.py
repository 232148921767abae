"""Checks a separator's cuts against all solutions."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from ..engine.registry import SEPARATORS
from ..master.mastercuts import Mastercut
from ..model.errors import InputError
from ..runtime.statistics import name_of
from ..tree.contracts import Separator
from ..tree.node import Node
from .case import Case, Fault
from .harness import Coverage, Harness, Models, loaded, subject
from .mastercut import require_sound
from .rule import place, violates


def check_separator(
    separator: Any,
    *,
    feasible: Callable[[dict[str, float]], bool] | None = None,
    shapes: Iterable[str] | None = None,
    models: Models = None,
    examples: int = 40,
    **options: Any,
) -> Coverage:
    """Assert that global cuts hold for all solutions and local ones for their node's, and that the optimum is found.

    `feasible` says whether a solution, by name, satisfies a lazy separator's constraints. `options` go to `solve`.
    """
    if bool(getattr(loaded(SEPARATORS, separator), "lazy", False)) != (feasible is not None):
        raise InputError("feasible= says which solutions a lazy separator must accept: give it for those, and no other")

    def check(case: Case) -> None:
        case.feasible = feasible
        case.solve(cuts=_Watched(loaded(SEPARATORS, separator), case))

    idle = "it found no violated cut"
    return Harness(subject(SEPARATORS, separator), idle, check, options).run(shapes, models, examples)


class _Watched(Separator):
    def __init__(self, separator: Separator, case: Case) -> None:
        self._separator = separator
        self._case = case
        self.name = name_of(separator)
        self.lazy = getattr(separator, "lazy", False)
        # Good cuts leave no tree, so on some models they are judged but withheld near the root.
        self._first_depth = 0 if self.lazy else case.random.choice([0, 0, 2, 4])

    def separate(self, node: Node) -> list[Mastercut]:
        cuts = list(self._separator.separate(node) or ())
        for cut in cuts:
            require_sound(self._case, node.problem, cut)
            solutions = self._case.solutions
            lost = ~solutions.satisfy(cut)
            if lost.any():
                here = lost & solutions.in_node(node)
                if here.any():
                    raise Fault(f"{place(node)}, {cut!r} cuts off {solutions.cheapest(here)}")
                if not cut.local:
                    raise Fault(
                        f"{place(node)}, {cut!r} holds in its node but is not local=True, "
                        f"and cuts off {solutions.cheapest(lost)}"
                    )
            if violates(node, cut):
                self._case.count(node.depth)
        return cuts if node.depth >= self._first_depth else []
