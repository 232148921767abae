"""What the pricers of set families share: a kernel under mastercuts, with the cuts on single columns taken aside."""

from __future__ import annotations

import time
from abc import abstractmethod
from dataclasses import replace
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..master.mastercuts import Mastercut, StructuredCut
from ..model.arrays import Bools, Floats, starts
from ..model.block import Block
from ..model.errors import PluginError
from ..model.tolerances import REDUCED_COST, cost_unit
from .contract import Priced, Pricer, PricingProblem
from .kernels.contract import Kernel, Work
from .search import search

_MOST_POINTS = 8
_QUICK_WORK, _EXACT_WORK = 3_000_000, 200_000_000
_QUICK_SOLVES = 12


class Charge(NamedTuple):
    """A structured cut in the form that `search` takes."""

    terms: Floats
    price: float
    divisor: float


class _Shape(NamedTuple):
    terms: Floats
    members: Bools | None
    """The set, if the cut counts that one column only."""


class FamilyPricer(Pricer):
    """Prices a block of binary components whose points are the sets of a family."""

    honours = ("bounds", "cuts")
    name: str

    def __init__(self) -> None:
        self._shapes: WeakKeyDictionary[Mastercut, dict[int, _Shape]] = WeakKeyDictionary()

    @abstractmethod
    def _elements(self, block: Block) -> int | None:
        """The number of components that the family is over, or None to decline the block."""

    @abstractmethod
    def _accepts(self, block: Block, members: Bools) -> bool:
        """Whether the family has this set."""

    @abstractmethod
    def _without(self, block: Block, excluded: list[Bools]) -> tuple[Kernel, list[Charge]]:
        """A kernel, and prohibitions for it, that leave the family less some sets."""

    def price(self, problem: PricingProblem) -> Priced | None:
        block = problem.block
        elements = self._elements(problem.block)
        if elements is None or not all(isinstance(cut, StructuredCut) for cut, _ in problem.cuts):
            return None
        if elements != block.size or not (block.integer & (block.lower >= 0) & (block.upper <= 1)).all():
            raise PluginError(f"pricer {self.name} needs a block of {elements} binary components, not {block!r}")
        cost = np.array(problem.cost)
        charges = []
        others = []
        singles: dict[bytes, tuple[Bools, float]] = {}
        for cut, dual in problem.cuts:
            assert isinstance(cut, StructuredCut)
            terms, members = self._shape(cut, block)
            if members is not None:
                singles[members.tobytes()] = members, dual + singles.get(members.tobytes(), (members, 0.0))[1]
            elif not cut.divisor:
                np.subtract.at(cost, terms[:, 0].astype(int), dual * terms[:, 3])
            else:
                charges.append(Charge(terms, -dual, cut.divisor))
                others.append((cut, dual))
        rest = replace(problem, cost=cost, cuts=others)
        kernel, prohibitions = self._without(block, [members for members, dual in singles.values() if dual < 0])
        points, bound = _solve(kernel, rest, charges + prohibitions)
        for members, dual in singles.values():
            if (value := rest.value(point := members.astype(float)) - dual) < max(bound, problem.threshold):
                inside = ((problem.lower <= point) & (point <= problem.upper)).all()
                if inside and self._accepts(block, members):
                    bound = min(bound, value)
                    points = np.vstack((points, point)) if value < problem.threshold else points
        return Priced(points, bound)

    def _shape(self, cut: StructuredCut, block: Block) -> _Shape:
        shapes = self._shapes.setdefault(cut, {})
        if block.index not in shapes:
            terms = cut.terms_in(block)
            component, sense, value, weight = terms.T
            lower, upper = np.array(block.lower), np.array(block.upper)
            np.maximum.at(lower, component[sense > 0].astype(int), value[sense > 0])
            np.minimum.at(upper, component[sense < 0].astype(int), value[sense < 0])
            single = cut.divisor and cut.divisor == weight.sum() and (lower == upper).all()
            shapes[block.index] = _Shape(terms, lower > 0 if single else None)
        return shapes[block.index]


def _solve(kernel: Kernel, problem: PricingProblem, charges: list[Charge]) -> tuple[Floats, float]:
    """Improving points and a bound. An exact search starts again with more work until it has either, or time is up."""
    threshold = problem.threshold
    deadline = time.monotonic() + problem.seconds
    vectors = (np.array(problem.cost), np.array(problem.lower), np.array(problem.upper))
    budget = _EXACT_WORK if problem.exact else _QUICK_WORK
    while True:
        work = Work(budget)
        if charges:
            points, values = np.zeros((_MOST_POINTS, problem.block.size)), np.full(_MOST_POINTS, threshold)
            terms = np.concatenate([c.terms for c in charges])
            edges = starts([len(c.terms) for c in charges])
            prices = np.array([charge[1:] for charge in charges], dtype=float)
            tolerance = 0.1 * REDUCED_COST * cost_unit(problem.cost)
            rest: Any = (terms, edges, prices, threshold, tolerance, _QUICK_SOLVES, work.left, points, values)
            bound = search(kernel.solve, kernel.ints, kernel.reals, *vectors, *rest)
        else:
            points, bound = kernel.run(problem.cost, problem.lower, problem.upper, threshold, _MOST_POINTS, work)
            values = points @ problem.cost
        found = points[values < threshold]
        left = deadline - time.monotonic()
        if len(found) or work.spent < budget or bound >= threshold or not problem.exact or left <= 0:
            return found, bound
        budget = int(min(4 * budget, max(_EXACT_WORK, 1e9 * left), 2**60))
