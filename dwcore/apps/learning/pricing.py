"""Prices the families of a variable: first the listed ones, then by subset search."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numba import njit

from ... import Column
from ...plugins import Priced, Pricer, PricingProblem
from ..aliases import Bools, Floats, Ints
from .clusters import Cluster
from .families import Families, Family
from .gaussian import WORK_PER_SECOND, Charges
from .sets import flags_of, mask_of

_MOST_COLUMNS = 4
_QUICK_WORK = 500_000
_EXACT_WORK = 5 * WORK_PER_SECOND


def column(family: Family, size: int) -> Column:
    return Column(flags_of(family.parents, size), family.fit)


class FamilyPricer(Pricer):
    """A cluster rewards the sets with few parents in it. That is a constant reward, and a charge for the others."""

    name = "parent sets"
    honours = ("bounds", "cuts")

    def __init__(self, families: Families) -> None:
        self._families = families

    def price(self, problem: PricingProblem) -> Priced | None:
        families = self._families
        child = problem.block.index
        cuts = [(cut, dual) for cut, dual in problem.cuts if isinstance(cut, Cluster)]
        if len(cuts) < len(problem.cuts):
            return None
        # Every linear cut weighs all arrows into a variable alike, so they have one price.
        reward = sum(dual for _, dual in cuts)
        required = problem.lower > 0.5
        allowed = problem.upper > 0.5
        price = float(problem.cost[0])
        threshold = problem.threshold + reward
        values = listed_values(families, child, required, allowed, problem.cost_weight, price, cuts, threshold)
        rows = np.flatnonzero(values < threshold)
        rows = rows[np.argsort(values[rows])[:_MOST_COLUMNS]]
        found = [families.listed[child][row] for row in rows]
        bound = float(values.min(initial=threshold))
        if child in families.searches:
            masks, bound = self._search(problem, mask_of(required), mask_of(allowed), cuts, bound)
            found += [families.searched(child, mask) for mask in masks]
        return Priced([column(family, families.size) for family in found], bound - reward)

    def _search(
        self, problem: PricingProblem, required: int, allowed: int, cuts: list[tuple[Cluster, float]], threshold: float
    ) -> tuple[list[int], float]:
        families = self._families
        child = problem.block.index
        search = families.searches[child]
        weight = problem.cost_weight
        price = float(problem.cost[0])

        def value(parents: int) -> float:
            charged = sum(dual for cut, dual in cuts if (cut.mask & parents).bit_count() >= cut.order)
            return weight * search.fit(parents) + price * parents.bit_count() + charged

        if not families.rules.admit(child, required):
            return [], math.inf
        if weight <= 0:  # then every further parent makes a set worse
            masks = [required]
            bound = threshold
        else:
            charges = Charges(
                np.array([cut.mask for cut, _ in cuts], np.int64),
                np.array([cut.order for cut, _ in cuts], np.int64),
                np.array([max(dual, 0.0) for _, dual in cuts], float),
            )
            budget = int(min(_EXACT_WORK if problem.exact else _QUICK_WORK, problem.seconds * WORK_PER_SECOND))
            masks, bound, _ = search.cheapest(required, allowed, weight, price, charges, threshold, budget)
        # The search updates an inverse, which rounds differently from the fit that a column gets.
        return masks, min([bound, *map(value, masks)])


def listed_values(
    families: Families,
    child: int,
    required: Bools,
    allowed: Bools,
    weight: float,
    price: float,
    cuts: Sequence[tuple[Cluster, float]],
    threshold: float,
) -> Floats:
    """`weight * fit + price * size + charges` for the variable's listed families; inf past the bounds or threshold."""
    listing = families.listing
    first, last = listing.first[child : child + 2]
    clusters = np.array([cut.members for cut, _ in cuts], bool).reshape(-1, families.size)
    charges = np.array([cut.order for cut, _ in cuts], np.int64), np.array([dual for _, dual in cuts], float)
    rows = listing.indptr[first : last + 1], listing.parents, families.fits[first:last]
    return _values(*rows, required, allowed, weight, price, clusters, *charges, threshold)


@njit(cache=True, nogil=True)
def _values(
    indptr: Ints,
    parents: Ints,
    fits: Floats,
    required: Bools,
    allowed: Bools,
    weight: float,
    price: float,
    clusters: Bools,
    orders: Ints,
    charges: Floats,
    threshold: float,
) -> Floats:
    values = np.full(len(fits), np.inf)
    needed = required.sum()
    for row in range(len(fits)):
        start = indptr[row]
        stop = indptr[row + 1]
        value = weight * fits[row] + price * (stop - start)
        missing = needed
        for entry in range(start, stop):
            missing -= required[parents[entry]]
            if not allowed[parents[entry]]:
                value = np.inf
        for c in range(len(orders)):
            if missing or value >= threshold:
                break
            inside = 0
            for entry in range(start, stop):
                inside += clusters[c, parents[entry]]
            value += charges[c] * (inside >= orders[c])
        if not missing and value < threshold:
            values[row] = value
    return values
