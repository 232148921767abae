"""Pricing by looking at every point."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..master.mastercuts import Mastercut, StructuredCut
from ..model.arrays import Floats
from ..pricing.contract import Priced, Pricer, PricingProblem


def cheapest(problem: PricingProblem, points: Floats, coefficients: Callable[[Mastercut], Floats]) -> Priced:
    """The best of all points of a block, given each cut's coefficients on them."""
    values = points @ problem.cost
    values[((points < problem.lower) | (points > problem.upper)).any(axis=1)] = math.inf
    for cut, dual in problem.cuts:
        counted = np.flatnonzero(row := coefficients(cut))
        values[counted] -= dual * row[counted]
    least = float(values.min(initial=math.inf))
    return Priced([points[values.argmin()]] if least < math.inf else [], least)


class ListingPricer(Pricer):
    """Stands in for the MIP pricer under custom cuts, whose modifications are checked apart. It is far quicker."""

    honours = ("bounds", "cuts")

    def __init__(self, points: Callable[[int], Floats | None]) -> None:
        self._points = points
        self._rows: dict[tuple[Mastercut, int], Floats] = {}

    def price(self, problem: PricingProblem) -> Priced | None:
        block = problem.block
        if block.declared or all(isinstance(cut, StructuredCut) for cut, _ in problem.cuts):
            return None
        if (points := self._points(block.index)) is None:
            return None
        for cut, _ in problem.cuts:
            if (cut, block.index) not in self._rows:
                self._rows[cut, block.index] = np.asarray(cut.coefficients(block, points), dtype=float)
        return cheapest(problem, points, lambda cut: self._rows[cut, block.index])
