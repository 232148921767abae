"""The parent sets of all variables: those that are listed, and the searches for the rest."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numba import njit

from ..aliases import Bools, Ints
from .gaussian import Gaussian, Preparation, SubsetSearch
from .rules import Rules
from .sets import flag_rows, flags_of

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
        self.size = len(fits)
        self.penalty = penalty
        self.rules = rules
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
    def from_data(
        cls, score: Gaussian, penalty: float, rules: Rules, effort: Preparation, is_late: Callable[[], bool]
    ) -> Families:
        searches = [
            SubsetSearch(score, child, rules, penalty, _HURRIED if is_late() else effort)
            for child in range(len(score.offsets))
        ]
        return cls([search.listed for search in searches], penalty, rules, searches)

    def searched(self, child: int, parents: int) -> Family:
        return self._family(parents, self.searches[child].fit(parents))

    def best_listed(self, child: int, allowed: int) -> Family | None:
        first, last = self.listing.first[child : child + 2]
        row = _first_within(self.listing.indptr[first : last + 1], self.listing.parents, flags_of(allowed, self.size))
        return self.listed[child][row] if row >= 0 else None

    def best(self, child: int, allowed: int) -> Family | None:
        """The cheapest family within some variables, as far as a short search finds it. None if there is none."""
        self.work += 150
        if (key := (child, allowed)) not in self._best:
            if len(self._best) > 500_000:
                self._best.clear()
            family = self.best_listed(child, allowed)
            self.work += 800 + len(self.listed[child]) // 4
            if family and child in self.searches:
                parents, work = self.searches[child].best(allowed, family.parents, _BEST_SET_WORK)
                family = self.searched(child, parents)
                self.work = self.work + work + 3000
            self._best[key] = family
        return self._best[key]

    def _family(self, parents: int, fit: float) -> Family:
        return Family(fit + self.penalty * parents.bit_count(), parents, fit)

    def _listing(self) -> Listing:
        first = np.cumsum([0, *map(len, self.listed)])
        flags = flag_rows([family.parents for family in self.rows], self.size)
        barred = []
        best_row = []
        best_of = []
        for child, search in self.searches.items():
            masks = np.array([family.parents for family in self.listed[child]])
            for mask in search.intervals[:, 0].tolist():
                barred.append(mask)
                best_row.append(first[child] + (masks & mask == 0).argmax())
                best_of.append(child)
        return Listing(
            first,
            np.append(0, flags.sum(axis=1).cumsum()),
            np.nonzero(flags)[1].copy(),
            np.array([child not in self.searches for child in range(self.size)]),
            flag_rows(barred, self.size),
            np.array(best_row, np.int64),
            np.array(best_of, np.int64),
        )


@njit(cache=True, nogil=True)
def _first_within(indptr: Ints, parents: Ints, allowed: Bools) -> int:
    for row in range(len(indptr) - 1):
        entry = indptr[row]
        while entry < indptr[row + 1] and allowed[parents[entry]]:
            entry += 1
        if entry == indptr[row + 1]:
            return row
    return -1
