"""The penalised Gaussian likelihood, and the search for the parent sets of one variable under it."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..aliases import Floats, Ints
from .rules import Rules
from .sets import members_of
from .subsets_compiled import cheapest_sets, residual_variance, small_sets
from .table import Table

WORK_PER_SECOND = 100_000_000
"""A cautious rate for the units in which the subset search counts its work."""

_NO_INTERVALS = np.empty((0, 2), np.int64)


@dataclass(frozen=True)
class Preparation:
    """How much is computed for each variable before the solve."""

    visits: int = 2**19
    """Small parent sets are scored up to the largest size that has no more than this many."""
    kept: int = 1000
    """The size is lowered until no more than this many are potentially optimal."""
    kept_if_all: int = 50_000
    """The same, if sets of every size were scored."""
    intervals: int = 100
    work: int = 2_000_000
    """For finding the intervals."""


class Charges(NamedTuple):
    """A parent set pays `amounts[c]` if it has at least `orders[c]` members in the set `clusters[c]`."""

    clusters: Ints
    orders: Ints
    amounts: Floats


NO_CHARGES = Charges(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))


class Gaussian:
    """The fit of a variable given some parents is minus the log-likelihood of its regression on them."""

    def __init__(self, table: Table) -> None:
        self.correlation = table.correlation
        self.scale = len(table.values) / 2
        self.offsets = self.scale * (math.log(2 * math.pi) + 1 + 2 * np.log(table.deviations))

    def fit(self, child: int, parents: int) -> float:
        return self.scale * math.log(residual_variance(self.correlation, child, parents)) + float(self.offsets[child])

    def complete_fit(self) -> float:
        """The fit of every complete network, which no other betters."""
        return math.fsum(self.fit(child, (1 << child) - 1) for child in range(len(self.offsets)))


class SubsetSearch:
    """The parent sets of one variable: those that are listed beforehand, and a search among the others.

    Only a potentially optimal set, one that costs less than all its subsets, is ever needed. If B is the best set that
    avoids D, then no set strictly between B and the complement of D is one; `intervals` holds such pairs (D, B).
    """

    def __init__(self, score: Gaussian, child: int, rules: Rules, penalty: float, effort: Preparation) -> None:
        self.score = score
        self.child = child
        self._penalty = penalty
        self._required = rules.required[child]
        self._allowed = rules.allowed[child]
        self._most = rules.max_parents
        self.intervals = _NO_INTERVALS
        self._fewest = 0
        free = self._allowed & ~self._required
        given = self._required.bit_count()
        size = room = min(self._most - given, free.bit_count())
        while size and sum(math.comb(free.bit_count(), k) for k in range(size + 1)) > effort.visits:
            size -= 1
        binomials = np.array([[math.comb(n, k) for k in range(size + 1)] for n in range(free.bit_count() + 1)])
        masks, variances = small_sets(score.correlation, child, self._required, free, score.scale, penalty, binomials)
        sizes = np.bitwise_count(masks & free)
        if size < room or len(masks) > effort.kept_if_all:
            while size and (sizes <= size).sum() > effort.kept:
                size -= 1
        fits = score.scale * np.log(variances[sizes <= size]) + score.offsets[child]
        self.listed: dict[int, float] = dict(zip(masks[sizes <= size].tolist(), fits.tolist(), strict=True))
        """The fit of each listed set."""
        self._fewest = given + size + 1
        self.complete = size == room or self._find_intervals(effort)
        """Whether every potentially optimal set is listed."""

    def cheapest(
        self, required: int, allowed: int, weight: float, price: float, charges: Charges, threshold: float, budget: int
    ) -> tuple[list[int], float, int]:
        """Unlisted sets for which `weight * fit + price * size + charges` is below the threshold, a bound, the work."""
        score = self.score
        offset = weight * float(self.score.offsets[self.child])
        sets = required, allowed & ~required, self._fewest, self._most
        terms = weight * score.scale, price, charges.clusters, charges.orders, charges.amounts
        masks, bound, work = cheapest_sets(
            score.correlation, self.child, *sets, *terms, self.intervals, threshold - offset, budget
        )
        return masks.tolist(), bound + offset, work

    def best(self, allowed: int, known: int, budget: int) -> tuple[int, int]:
        """The cheapest set within `allowed`, given the cheapest listed one, and the work that the search took."""
        masks, _, work = self.cheapest(
            self._required, allowed & self._allowed, 1.0, self._penalty, NO_CHARGES, self.cost(known), budget
        )
        return min([known, *masks], key=self.cost), work

    def fit(self, parents: int) -> float:
        return self.listed[parents] if parents in self.listed else self.score.fit(self.child, parents)

    def cost(self, parents: int) -> float:
        return self.fit(parents) + self._penalty * parents.bit_count()

    def _find_intervals(self, effort: Preparation) -> bool:
        """Disallow the members of best sets in turn, breadth first. True if that ends: then all sets are listed."""
        masks = np.array(sorted(self.listed, key=self.cost))
        waiting = deque([0])
        budget = effort.work
        while waiting:
            barred = waiting.popleft()
            if (((self.intervals[:, 0] & ~barred) | (self.intervals[:, 1] & barred)) == 0).any():
                continue
            if len(self.intervals) == effort.intervals:
                return False
            found = sorted((best for best in self.intervals[:, 1].tolist() if not best & barred), key=self.cost)
            known = min([int(masks[(masks & barred == 0).argmax()]), *found[:1]], key=self.cost)
            best, work = self.best(~barred, known, budget)
            if (budget := budget - work) <= 0:
                return False
            self.listed[best] = self.fit(best)
            self.intervals = np.vstack((self.intervals, (barred, best)))
            waiting.extend(barred | 1 << parent for parent in members_of(best & ~self._required))
        return True
