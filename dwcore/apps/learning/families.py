"""The parent sets of all variables: those that are listed, and the searches for the rest."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...model.arrays import Bools, Ints, starts
from .gaussian import Gaussian, Preparation, SubsetSearch
from .rules import Rules
from .sets import flags_of, members_of

_HURRIED = Preparation(visits=1, intervals=0)
_BEST_SET_WORK = 200_000


class Family(NamedTuple):
    cost: float
    parents: int
    fit: float
    """The cost without the penalty for arrows."""


class Listing(NamedTuple):
    """The listed families for compiled code. Those of variable i are the rows from `first[i]` on, cheapest first."""

    first: Ints
    indptr: Ints
    parents: Ints
    complete: Bools
    """For each variable, whether its rows are all that it needs."""
    barred: Bools
    best_row: Ints
    """Row `best_row[t]` is the best of all families of its variable that avoid the variables `barred[t]`."""
    best_of: Ints
    """That variable."""


class Families:
    def __init__(
        self, fits: Sequence[Mapping[int, float]], penalty: float, rules: Rules, searches: Sequence[SubsetSearch] = ()
    ) -> None:
        self.size, self.penalty, self.rules = len(fits), penalty, rules
        self.searches = {search.child: search for search in searches if not search.complete}
        # A set must rank before its supersets of equal cost.
        self.listed = [
            sorted(
                (self._family(mask, fit) for mask, fit in known.items() if rules.admit(child, mask)),
                key=lambda family: (family.cost, family.parents),
            )
            for child, known in enumerate(fits)
        ]
        self.rows = [family for families in self.listed for family in families]
        self.fits = np.array([family.fit for family in self.rows])
        self.listing = self._listing()
        self.work = 0
        """Counts the steps of `best`, in the units of the subset search."""
        self._best: dict[tuple[int, int], Family | None] = {}

    @classmethod
    def from_data(cls, score: Gaussian, penalty: float, rules: Rules, effort: Preparation, deadline: float) -> Families:
        searches = [
            SubsetSearch(score, child, rules, penalty, effort if time.perf_counter() < deadline else _HURRIED)
            for child in range(len(score.offsets))
        ]
        return cls([search.listed for search in searches], penalty, rules, searches)

    def searched(self, child: int, parents: int) -> Family:
        return self._family(parents, self.searches[child].score.fit(child, parents))

    def best(self, child: int, allowed: int) -> Family | None:
        """The cheapest family within some variables, as far as a short search finds it. None if there is none."""
        self.work += 150
        if (key := (child, allowed)) not in self._best:
            if len(self._best) > 500_000:
                self._best.clear()
            outside = ~allowed
            family = next((family for family in self.listed[child] if not family.parents & outside), None)
            self.work += 500 + 3 * len(self.listed[child])
            if family and child in self.searches:
                parents, work = self.searches[child].best(allowed, family.parents, _BEST_SET_WORK)
                family, self.work = self.searched(child, parents), self.work + work + 3000
            self._best[key] = family
        return self._best[key]

    def _family(self, parents: int, fit: float) -> Family:
        return Family(fit + self.penalty * parents.bit_count(), parents, fit)

    def _listing(self) -> Listing:
        first = starts([len(families) for families in self.listed])
        members = [members_of(family.parents) for family in self.rows]
        barred, best_row, best_of = [], [], []
        for child, search in self.searches.items():
            masks = np.array([family.parents for family in self.listed[child]])
            for mask in search.intervals[:, 0].tolist():
                barred.append(flags_of(mask, self.size))
                best_row.append(first[child] + (masks & mask == 0).argmax())
                best_of.append(child)
        return Listing(
            first,
            starts([len(parents) for parents in members]),
            np.array([parent for parents in members for parent in parents], np.int64),
            np.array([child not in self.searches for child in range(self.size)]),
            np.array(barred, bool).reshape(-1, self.size),
            np.array(best_row, np.int64),
            np.array(best_of, np.int64),
        )
