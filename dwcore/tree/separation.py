"""Separation: which cuts join a node, from the pool and the separators, and the veto of lazy constraints."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Sequence
from typing import NamedTuple, cast

import numpy as np

from ..colgen.relaxation import MasterStatus, Relaxation, WarmStart
from ..master.mastercuts import Mastercut, StructuredCut
from ..master.subproblem import Subproblem
from ..master.support import Support
from ..master.terms import PackedCuts, misuse
from ..model.errors import PluginError
from ..model.reformulation import Reformulation
from ..model.solution import Solution
from ..runtime.statistics import Statistics, name_of
from .contracts import Separator
from .cutpool import CutPool, identity
from .engine import Engine
from .known import KnownSolution
from .node import Node
from .schedule import Backoff, CutRounds, gap_closed

_LEAST_VIOLATION = 0.02
"""A cut that is not lazy must be violated by this much."""
_MOST_NON_ROBUST = 20
"""Of the cuts of one round, at most this many change pricing."""
_FEW_CUTS = 8
"""While other separators find more than this and the bound rises, their cuts come without the thorough ones."""


class ProblemSeparator(Separator):
    """Its cuts stand for a part of the problem, and are costly to find: it is asked only if the pool has none."""

    lazy = True

    def family(self, cut: Mastercut) -> Hashable:
        """Of the pooled cuts of one family, a round takes only the most violated."""
        return cut


class ThoroughSeparator(Separator):
    """It is asked only in the thorough rounds of a phase. It makes its own choice of cuts, and they are not pooled."""

    changes_pricing = True

    def family(self, cut: Mastercut) -> Hashable:
        """A new cut supersedes an active one of its family."""
        return cut


class _Found(NamedTuple):
    violation: float
    cut: Mastercut
    owner: int


def changes_pricing(cut: Mastercut) -> bool:
    return not isinstance(cut, StructuredCut) or cut.divisor > 0


class Separation:
    """The `automatic` separators back off when they fail; the others run at every chance."""

    def __init__(
        self,
        problem: Reformulation,
        separators: Sequence[Separator],
        statistics: Statistics,
        known: KnownSolution,
        *,
        automatic: Collection[Separator] = (),
        robust_only: Callable[[], bool] = lambda: False,
    ) -> None:
        self._problem = problem
        self.separators = list(separators)
        self._statistics = statistics
        self._known = known
        self._pool = CutPool(problem, patient=any(isinstance(each, ProblemSeparator) for each in separators))
        self._lazy = [k for k, separator in enumerate(separators) if getattr(separator, "lazy", False)]
        self._thorough = [k for k, separator in enumerate(separators) if isinstance(separator, ThoroughSeparator)]
        self._retired: set[int] = set()
        self._backoffs = {
            k: Backoff(separator, problem, robust_only)
            for k, separator in enumerate(separators)
            if any(separator is each for each in automatic) and k not in self._lazy
        }
        self._last: list[_Found] = []
        self._judged_from: Node | None = None

    def separate(self, node: Node, relaxation: Relaxation, rounds: CutRounds | None) -> list[Mastercut]:
        """The cuts for the next of a node's rounds. Without any left, only lazy constraints are sought."""
        self._judge(node)
        if rounds is None or rounds.tailed_off:
            chosen = self._choose(self._lazy, node, relaxation)
        else:
            chosen = self._choose([k for k in range(len(self.separators)) if self._is_due(k, node)], node, relaxation)
            is_lazy = any(entry.owner in self._lazy for entry in chosen)
            if rounds.is_thorough and (rounds.stalls or len(chosen) <= _FEW_CUTS) and not is_lazy:
                chosen += [entry for owner in self._thorough for entry in self._ask(owner, node, relaxation)]
        for entry in chosen:
            self._statistics.separators[name_of(self.separators[entry.owner])].found += 1
        if chosen:
            self._last, self._judged_from = chosen, node
        return [entry.cut for entry in chosen]

    def _choose(self, owners: list[int], node: Node, relaxation: Relaxation) -> list[_Found]:
        """The most violated cuts of some separators, from the pool or new."""
        if not owners:
            return []
        pooled = [_Found(*entry) for entry in self._pool.search(relaxation.support, relaxation.subproblem.cuts)]
        found = [entry for entry in pooled if entry.owner in owners and self._counts(entry)]
        found = self._best_of_families(found)
        served = {entry.owner for entry in found if isinstance(self.separators[entry.owner], ProblemSeparator)}
        found += [entry for owner in owners if owner not in served for entry in self._ask(owner, node, relaxation)]
        chosen = self._select(found)
        for _, cut, owner in chosen:
            self._pool.add(cut, owner)
        for owner in self._backoffs.keys() & set(owners) - {entry.owner for entry in chosen}:
            self._backoffs[owner].record(0.0)
        return chosen

    def successors(self, active: Sequence[Mastercut]) -> dict[Mastercut, Mastercut]:
        """For the active cuts that the last round supersedes, the cuts that do."""
        found: dict[Mastercut, Mastercut] = {}
        for owner in self._thorough:
            family = cast(ThoroughSeparator, self.separators[owner]).family
            new = {family(entry.cut): entry.cut for entry in self._last if entry.owner == owner}
            found |= {cut: new[family(cut)] for cut in active if family(cut) in new}
        return found

    def credit(self, before: float, after: float) -> None:
        """Share a rise of the root bound among the separators of the last round, by their numbers of cuts."""
        if not math.isfinite(gain := after - before):
            return
        for owner, count in Counter(entry.owner for entry in self._last).items():
            self._statistics.separators[name_of(self.separators[owner])].gain += gain * count / len(self._last)

    @property
    def last_round_is_lazy(self) -> bool:
        """Whether the problem needs some of its cuts, so that it cannot be taken back."""
        return any(entry.owner in self._lazy for entry in self._last)

    def roll_back(self, cuts: Sequence[Mastercut]) -> None:
        """Forget the cuts of the last round that change pricing, and retire their separators; but not thorough ones."""
        non_robust = set(filter(changes_pricing, cuts))
        self._retired |= {entry.owner for entry in self._last if entry.cut in non_robust} - set(self._thorough)
        self._pool.remove([cut for cut, owner in self._pool.owners.items() if owner in self._retired])
        self._judged_from = None

    def last_round_pays(self, value: float) -> bool:
        """Whether the last round, after which the master has this value, is worth what its cuts cost pricing."""
        if (before := self._judged_from) is None:
            return True
        backoffs = [self._backoffs.get(entry.owner) for entry in self._last]
        return any(backoff is None or backoff.pays(gap_closed(before, value)) for backoff in backoffs)

    def restore(self, cut: Mastercut, name: str) -> None:
        """Put a cut from `pooled` back, unless no separator has that name."""
        names = [name_of(separator) for separator in self.separators]
        if name in names:
            self._pool.add(cut, names.index(name))

    def pooled(self) -> list[tuple[Mastercut, str]]:
        """The global cuts, each with the name of its separator."""
        return [(cut, name_of(self.separators[owner])) for cut, owner in self._pool.owners.items()]

    def _best_of_families(self, found: list[_Found]) -> list[_Found]:
        best: dict[Hashable, _Found] = {}
        for entry in found:
            separator = self.separators[entry.owner]
            family = separator.family(entry.cut) if isinstance(separator, ProblemSeparator) else entry.cut
            if family not in best or entry.violation > best[family].violation:
                best[family] = entry
        return list(best.values())

    def _is_due(self, owner: int, node: Node) -> bool:
        if owner in self._retired or owner in self._thorough:
            return False
        return owner not in self._backoffs or self._backoffs[owner].is_due(node)

    def _judge(self, node: Node) -> None:
        """Tell the back-offs what the last round gained. If its node is not seen again, the round has closed it."""
        before, self._judged_from = self._judged_from, None
        if before is not None:
            share = gap_closed(before, node.cost) if node.decisions is before.decisions else 1.0
            for owner in self._backoffs.keys() & {entry.owner for entry in self._last}:
                self._backoffs[owner].record(share)

    def _select(self, found: list[_Found]) -> list[_Found]:
        """Different cuts, the lazy ones first and then the most violated."""
        distinct = list({identity(entry.cut): entry for entry in reversed(found)}.values())
        distinct.sort(key=lambda entry: (entry.owner not in self._lazy, -entry.violation))
        non_robust = [entry for entry in distinct if changes_pricing(entry.cut) and entry.owner not in self._lazy]
        left_out = set(non_robust[_MOST_NON_ROBUST:])
        if len(non_robust) < len(distinct):  # those that may be undone get a round of their own
            left_out.update(entry for entry in non_robust if entry.owner in self._backoffs)
        return [entry for entry in distinct if entry not in left_out][: 20 + len(self._problem.row_lower)]

    def _ask(self, owner: int, node: Node, relaxation: Relaxation) -> list[_Found]:
        problem, separator = self._problem, self.separators[owner]
        with self._statistics.separators[name_of(separator)].timed():
            cuts = list(separator.separate(node) or ())
            for cut in cuts:
                if reason := misuse(problem, cut):
                    raise PluginError(f"separator {name_of(separator)}: {reason}")
            self._known.check_cuts(relaxation.subproblem, cuts, name_of(separator))
            violations = relaxation.support.violations(PackedCuts(problem, cuts)).tolist() if cuts else []
        return list(filter(self._counts, (_Found(v, cut, owner) for v, cut in zip(violations, cuts, strict=True))))

    def _counts(self, entry: _Found) -> bool:
        return entry.violation > (0.0 if entry.owner in self._lazy else _LEAST_VIOLATION)

    def violates_lazy(self, engine: Engine, solution: Solution) -> bool:
        """Show a would-be incumbent to the lazy separators, as the solution of a node without restrictions."""
        problem = self._problem
        support = Support.of(problem, solution)
        relaxation = Relaxation(
            status=MasterStatus.CONVERGED,
            subproblem=Subproblem(problem.lower, problem.upper),
            bound=-math.inf,
            value=float(problem.cost @ support.values),
            support=support,
            duals=np.zeros(len(problem.row_lower)),
            warm=WarmStart(None, None, {}),
        )
        found = [entry for owner in self._lazy for entry in self._ask(owner, Node(engine, relaxation), relaxation)]
        for _, cut, owner in found:
            self._pool.add(cut, owner)
        return bool(found)
