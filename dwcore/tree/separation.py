"""Separation: which cuts join a node, from the pool and the separators, and the veto of lazy constraints."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ..master.mastercuts import Mastercut, StructuredCut
from ..master.subproblem import Subproblem
from ..master.terms import PackedCuts, misuse
from ..model.errors import PluginError
from ..model.solution import Solution
from ..runtime.statistics import name_of
from .contracts import Separator
from .cutpool import CutPool, identity
from .engine import Engine
from .node import Node, Solved, WarmStart
from .support import Support
from .trial import Trial, closed

_LEAST_VIOLATION = 0.02
"""A cut that is not lazy must be violated by this much."""
_MOST_BURDENS = 20
"""Of the cuts of one round, at most this many change pricing."""


class _Found(NamedTuple):
    violation: float
    cut: Mastercut
    owner: int


def changes_pricing(cut: Mastercut) -> bool:
    return not isinstance(cut, StructuredCut) or cut.divisor > 0


class Separation:
    """The separators whose names are in `automatic` are on trial; the others run at every chance."""

    def __init__(self, engine: Engine, separators: Sequence[Separator], automatic: Collection[str] = ()) -> None:
        self._engine, self.separators = engine, list(separators)
        self._pool = CutPool(engine.problem)
        self._lazy = [k for k, separator in enumerate(separators) if getattr(separator, "lazy", False)]
        self._retired: set[int] = set()
        self._trials = {
            k: Trial(separator, engine.problem, engine.pricing.is_dear)
            for k, separator in enumerate(separators)
            if name_of(separator) in automatic and k not in self._lazy
        }
        self._last: list[_Found] = []
        self._judged_from: Node | None = None
        if self._lazy:
            engine.incumbent.veto = self._veto

    def separate(self, node: Node, solved: Solved, lazy_only: bool) -> list[Mastercut]:
        """The most violated cuts of the pool and the separators."""
        self._judge(node)
        owners = self._lazy if lazy_only else [k for k in range(len(self.separators)) if self._is_due(k, node)]
        if not owners:
            return []
        pooled = [_Found(*entry) for entry in self._pool.search(solved.support, solved.subproblem.cuts)]
        found = [entry for entry in pooled if entry.owner in owners and self._counts(entry)]
        found += [entry for owner in owners for entry in self._ask(owner, node, solved.support)]
        chosen = self._select(found)
        for _, cut, owner in chosen:
            self._engine.statistics.separators[name_of(self.separators[owner])].found += 1
            self._pool.add(cut, owner)
        for owner in self._trials.keys() & set(owners) - {entry.owner for entry in chosen}:
            self._trials[owner].record(0.0)
        if chosen:
            self._last, self._judged_from = chosen, node
        return [entry.cut for entry in chosen]

    def credit(self, gain: float) -> None:
        """Share a rise of the root bound among the separators of the last round, by their numbers of cuts."""
        for owner, count in Counter(entry.owner for entry in self._last).items():
            self._engine.statistics.separators[name_of(self.separators[owner])].gain += gain * count / len(self._last)

    def may_roll_back(self, cuts: Sequence[Mastercut]) -> bool:
        """Whether the last round has cuts that burden pricing, and none that the problem needs."""
        return any(map(changes_pricing, cuts)) and not any(entry.owner in self._lazy for entry in self._last)

    def roll_back(self, cuts: Sequence[Mastercut]) -> None:
        """Forget the cuts of the last round that burden pricing, and retire their separators."""
        burdens = set(filter(changes_pricing, cuts))
        self._retired |= {entry.owner for entry in self._last if entry.cut in burdens}
        self._pool.remove([cut for cut, owner in self._pool.owners.items() if owner in self._retired])
        self._judged_from = None

    def regrets(self, value: float) -> bool:
        """Whether to undo the last round, after which the master has this value, as not worth its burden on pricing."""
        before, trials = self._judged_from, [self._trials.get(entry.owner) for entry in self._last]
        return before is not None and not any(trial is None or trial.pays(closed(before, value)) for trial in trials)

    def restore(self, cut: Mastercut, name: str) -> None:
        """Put a cut from `pooled` back, unless no separator has that name."""
        names = [name_of(separator) for separator in self.separators]
        if name in names:
            self._pool.add(cut, names.index(name))

    def pooled(self) -> list[tuple[Mastercut, str]]:
        """The global cuts, each with the name of its separator."""
        return [(cut, name_of(self.separators[owner])) for cut, owner in self._pool.owners.items()]

    def _is_due(self, owner: int, node: Node) -> bool:
        return owner not in self._retired and (owner not in self._trials or self._trials[owner].is_due(node))

    def _judge(self, node: Node) -> None:
        """Tell the trials what the last round gained. If its node is not seen again, the round has closed it."""
        before, self._judged_from = self._judged_from, None
        if before is not None:
            share = closed(before, node.cost) if node.decisions is before.decisions else 1.0
            for owner in self._trials.keys() & {entry.owner for entry in self._last}:
                self._trials[owner].record(share)

    def _select(self, found: list[_Found]) -> list[_Found]:
        """Different cuts, the lazy ones first and then the most violated."""
        distinct = list({identity(entry.cut): entry for entry in reversed(found)}.values())
        distinct.sort(key=lambda entry: (entry.owner not in self._lazy, -entry.violation))
        burdens = [entry for entry in distinct if changes_pricing(entry.cut) and entry.owner not in self._lazy]
        left_out = set(burdens[_MOST_BURDENS:])
        if len(burdens) < len(distinct):  # a burden on trial gets a round of its own, so that it can be undone alone
            left_out.update(entry for entry in burdens if entry.owner in self._trials)
        return [entry for entry in distinct if entry not in left_out][: 20 + len(self._engine.problem.row_lower)]

    def _ask(self, owner: int, node: Node, support: Support) -> list[_Found]:
        problem, separator = self._engine.problem, self.separators[owner]
        with self._engine.statistics.separators[name_of(separator)].timed():
            cuts = list(separator.separate(node) or ())
            for cut in cuts:
                if reason := misuse(problem, cut):
                    raise PluginError(f"separator {name_of(separator)}: {reason}")
            violations = support.violations(PackedCuts(problem, cuts)).tolist() if cuts else []
        return list(filter(self._counts, (_Found(v, cut, owner) for v, cut in zip(violations, cuts, strict=True))))

    def _counts(self, entry: _Found) -> bool:
        return entry.violation > (0.0 if entry.owner in self._lazy else _LEAST_VIOLATION)

    def _veto(self, solution: Solution) -> bool:
        """Show a would-be incumbent to the lazy separators, as the solution of a node without restrictions."""
        problem = self._engine.problem
        support, whole = Support.of(problem, solution), Subproblem(problem.lower, problem.upper)
        cost, duals = float(problem.cost @ support.values), np.zeros(len(problem.row_lower))
        node = Node(self._engine, Solved(whole, support, -np.inf, cost, duals, WarmStart(None, None, {})))
        found = [entry for owner in self._lazy for entry in self._ask(owner, node, support)]
        for _, cut, owner in found:
            self._pool.add(cut, owner)
        return bool(found)
