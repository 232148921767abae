"""The global cuts found so far, which age while they are of no use."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable

import numpy as np

from ..master.mastercuts import Mastercut, StructuredCut
from ..master.support import Support
from ..master.terms import PackedCuts
from ..model.arrays import Ints
from ..model.reformulation import Reformulation

_MOST_AGE = 30
"""A cut leaves after this many searches in a row in which it was neither active nor violated."""
_MOST_CUTS = 1000
"""Beyond this many, the oldest leave earlier."""
_PATIENCE = 4


def identity(cut: Mastercut) -> Hashable:
    """Equal for cuts that are known to be the same row."""
    if isinstance(cut, StructuredCut):
        return cut.terms.tobytes(), cut.divisor, cut.lower, cut.upper
    return cut


class CutPool:
    """Each cut has an owner: the number of the separator that found it."""

    def __init__(self, problem: Reformulation, *, patient: bool = False) -> None:
        """A `patient` pool, for cuts that are costly to find again, keeps more of them and for longer."""
        self._most_age = _MOST_AGE * (_PATIENCE**2 if patient else 1)
        self._most_cuts = _MOST_CUTS * (_PATIENCE if patient else 1)
        self._problem = problem
        self.owners: dict[Mastercut, int] = {}
        self._ages: Ints = np.empty(0, np.int64)
        self._known: set[Hashable] = set()
        self._packed: PackedCuts | None = None

    def add(self, cut: Mastercut, owner: int) -> None:
        if not cut.local and (key := identity(cut)) not in self._known:
            self._known.add(key)
            self.owners[cut], self._ages, self._packed = owner, np.append(self._ages, 0), None

    def remove(self, cuts: Iterable[Mastercut]) -> None:
        if gone := self.owners.keys() & cuts:
            self._ages, self._packed = self._ages[[cut not in gone for cut in self.owners]], None
            for cut in gone:
                self._known.remove(identity(cut))
                del self.owners[cut]

    def search(self, support: Support, active: Collection[Mastercut]) -> list[tuple[float, Mastercut, int]]:
        """The violated cuts that are not active: violation, cut, owner. The idle ones grow older."""
        if not self.owners:
            return []
        if self._packed is None:
            self._packed = PackedCuts(self._problem, list(self.owners))
        cuts, violations, in_use = self._packed.cuts, support.violations(self._packed), set(active)
        is_active = np.array([cut in in_use for cut in cuts])
        self._ages = np.where(is_active | (violations > 0), 0, self._ages + 1)
        found = [(violations[c], cuts[c], self.owners[cuts[c]]) for c in np.flatnonzero(violations * ~is_active)]
        most = self._most_age
        if len(cuts) > self._most_cuts:
            most = min(most, int(np.sort(self._ages)[self._most_cuts // 2]))
        self.remove(cuts[c] for c in np.flatnonzero(self._ages > most))
        return found
