"""Separation: the cut pool, the separators, and lazy constraints."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..master.mastercuts import Mastercut, StructuredCut
from ..master.subproblem import Subproblem
from ..master.terms import PackedCuts, misuse
from ..model.errors import PluginError
from ..model.solution import Solution
from ..model.statistics import name_of
from .contracts import Separator
from .engine import Engine
from .node import Node, Solved, WarmStart
from .support import Support

_LEAST_VIOLATION = 0.02
"""A cut that is not lazy must be violated by this much."""
_MOST_AGE = 30
"""A cut leaves the pool after this many searches in a row in which it was neither active nor violated."""


def changes_pricing(cut: Mastercut) -> bool:
    return not isinstance(cut, StructuredCut) or cut.divisor > 0


class Separation:
    def __init__(self, engine: Engine, separators: Sequence[Separator]) -> None:
        self._engine = engine
        self.separators = list(separators)
        self._ages: dict[Mastercut, int] = {}
        self._origin: dict[Mastercut, Separator] = {}
        self._packed: PackedCuts | None = None
        self._last: list[Separator] = []
        self._lazy = [separator for separator in separators if getattr(separator, "lazy", False)]
        if self._lazy:
            engine.incumbent.veto = self._veto

    def separate(self, node: Node, solved: Solved, lazy_only: bool) -> list[Mastercut]:
        """The most violated cuts, from the pool if it has any, and else from the separators."""
        separators = self._lazy if lazy_only else self.separators
        if not separators:
            return []
        found = self._from_pool(solved, separators)
        if not found:
            found = [entry for separator in separators for entry in self._ask(separator, node, solved.support)]
        found.sort(key=lambda entry: -entry[0])
        found = found[: 20 + len(self._engine.problem.row_lower) // 4]
        self._last = [separator for _, _, separator in found]
        for _, cut, separator in found:
            self._engine.statistics.separators[name_of(separator)].found += 1
            self._keep(cut, separator)
        return [cut for _, cut, _ in found]

    def credit(self, gain: float) -> None:
        """Share a rise of the root bound among the separators of the last round, by their numbers of cuts."""
        for name, count in Counter(map(name_of, self._last)).items():
            self._engine.statistics.separators[name].gain += gain * count / len(self._last)

    def may_roll_back(self, cuts: Sequence[Mastercut]) -> bool:
        """Whether the last round has cuts that burden pricing, and none that the problem needs."""
        return any(map(changes_pricing, cuts)) and not any(separator in self._lazy for separator in self._last)

    def roll_back(self, cuts: Sequence[Mastercut]) -> None:
        """Forget the cuts of the last round that burden pricing, and retire their separators."""
        for cut, separator in zip(cuts, self._last, strict=True):
            if changes_pricing(cut):
                self._forget(cut)
                self.separators = [other for other in self.separators if other is not separator]

    def pooled(self) -> list[tuple[Mastercut, str]]:
        """The global cuts, each with the name of its separator."""
        return [(cut, name_of(separator)) for cut, separator in self._origin.items()]

    def _from_pool(self, solved: Solved, separators: Sequence[Separator]) -> list[tuple[float, Mastercut, Separator]]:
        if not self._ages:
            return []
        self._packed = packed = self._packed or PackedCuts(self._engine.problem, list(self._ages))
        active, found = set(solved.subproblem.cuts), []
        for cut, violation in zip(packed.cuts, solved.support.violations(packed).tolist(), strict=True):
            separator = self._origin[cut]
            self._ages[cut] = 0 if violation or cut in active else self._ages[cut] + 1
            if self._ages[cut] > _MOST_AGE:
                self._forget(cut)
            elif cut not in active and separator in separators and self._counts(violation, separator):
                found.append((violation, cut, separator))
        return found

    def _ask(self, separator: Separator, node: Node, support: Support) -> list[tuple[float, Mastercut, Separator]]:
        problem = self._engine.problem
        with self._engine.statistics.separators[name_of(separator)].timed():
            cuts = list(dict.fromkeys(separator.separate(node) or ()))
            for cut in cuts:
                if reason := misuse(problem, cut):
                    raise PluginError(f"separator {name_of(separator)}: {reason}")
            violations = support.violations(PackedCuts(problem, cuts)).tolist() if cuts else []
        return [(v, cut, separator) for v, cut in zip(violations, cuts, strict=True) if self._counts(v, separator)]

    def _counts(self, violation: float, separator: Separator) -> bool:
        return violation > (0.0 if separator in self._lazy else _LEAST_VIOLATION)

    def _keep(self, cut: Mastercut, separator: Separator) -> None:
        if not cut.local and cut not in self._ages:
            self._ages[cut], self._origin[cut], self._packed = 0, separator, None

    def _forget(self, cut: Mastercut) -> None:
        if cut in self._ages:
            del self._ages[cut], self._origin[cut]
            self._packed = None

    def _veto(self, solution: Solution) -> bool:
        """Show a would-be incumbent to the lazy separators, as the solution of a node without restrictions."""
        problem = self._engine.problem
        support, whole = Support.of(problem, solution), Subproblem(problem.lower, problem.upper)
        cost, duals = float(problem.cost @ support.values), np.zeros(len(problem.row_lower))
        node = Node(self._engine, Solved(whole, support, -np.inf, cost, duals, WarmStart(None, None, {}, 1.0)))
        found = [entry for separator in self._lazy for entry in self._ask(separator, node, support)]
        for _, cut, separator in found:
            self._keep(cut, separator)
        return bool(found)
