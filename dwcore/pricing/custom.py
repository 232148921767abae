"""Calls a user's pricer, and holds it to its contract."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..master.mastercuts import StructuredCut
from ..model.arrays import Floats, Ints, read_only
from ..model.block import Block
from ..model.errors import PluginError
from ..model.problem import find_violation
from ..model.tolerances import FEASIBILITY, OPTIMALITY
from ..runtime.statistics import name_of
from .charges import block_charges
from .contract import Priced, Pricer, PricingProblem
from .cores.mastercuts import ModifiedBlocks
from .declared import DeclaredPricer
from .lp import cleaned
from .round import Round
from .search import search

_MOST_POINTS = 10
_QUICK_SOLVES = 12
_SOLVES_BEFORE_MIP = 2_000


class _Declined(Exception):
    pass


class CheckedPricer:
    """A user's pricer. Its answers come back as arrays of feasible points, or as a `PluginError`."""

    def __init__(self, pricer: Pricer) -> None:
        self._pricer, self.name = pricer, name_of(pricer)
        self._honours = getattr(pricer, "honours", Pricer.honours)
        self._modified = ModifiedBlocks()
        self.only_block: int | None = getattr(pricer, "only_block", None)
        self.paths = pricer.paths if isinstance(pricer, DeclaredPricer) else None
        if self.paths:  # it is asked this way only under cuts that its labels cannot hold
            self._honours = ("bounds",)

    def lacks(self, problem: PricingProblem) -> str | None:
        """The ability without which this pricer cannot settle the problem, and what needs it."""
        for cut, _ in () if "cuts" in self._honours else problem.cuts:
            if "bounds" not in self._honours:
                return f'"bounds" or "cuts", which {cut!r} needs'
        block = problem.block
        if "bounds" not in self._honours and ((problem.lower > block.lower) | (problem.upper < block.upper)).any():
            return '"bounds", which branching needs'
        return None

    def price(self, problem: PricingProblem, round_: Round) -> Priced | None:
        if problem.cuts and "cuts" not in self._honours:
            if self.lacks(problem):
                return None
            is_structured = all(isinstance(cut, StructuredCut) for cut, _ in problem.cuts)
            return self._price_by_bounds(problem, round_) if is_structured else self._price_as_core(problem)
        if "bounds" in self._honours:
            return self.ask(problem)
        # Without the bounds it solves a relaxation: its bound holds, and some of its points may do.
        answer = self.ask(replace(problem, lower=problem.block.lower, upper=problem.block.upper))
        if answer is None:
            return None
        points, rays = np.asarray(answer.points), np.asarray(answer.rays)
        inside = _within(points, problem.lower, problem.upper)
        return Priced(points[inside], answer.bound, rays[_within(rays, *_cone(problem.lower, problem.upper))])

    def ask(self, problem: PricingProblem) -> Priced | None:
        answer, block = self._pricer.price(problem), problem.block
        if answer is None:
            return None
        if not isinstance(answer, Priced):
            raise self._error(block, f"returned {answer!r}, not a Priced or None")
        points, rays = self._matrix(block, answer.points), self._matrix(block, answer.rays)
        rounded = cleaned(block, points)
        plain = (
            block.declared
            and _within(rounded, block.lower, block.upper).all()
            and (rounded == points).all()
            and np.isfinite(points).all()
        )
        for point in () if plain else points:
            if violation := find_violation(block, point):
                kind, index, value = violation
                culprit = f"row {index}" if kind == "row" else f"the {kind} condition of {block.names[index]}"
                raise self._error(
                    block, f"returned the infeasible point {_brief(block, point)}: it violates {culprit} with {value:g}"
                )
        for point in points[~_within(points, problem.lower, problem.upper)]:
            raise self._error(block, f"returned {_brief(block, point)}, outside problem.lower and problem.upper")
        for ray in rays:
            sides = _cone(block.row_lower, block.row_upper)
            if not (_within(ray, *_cone(problem.lower, problem.upper)) and _within(block.matrix @ ray, *sides)):
                raise self._error(block, f"returned {_brief(block, ray)}, which is not a ray")
        if answer.bound is not None and math.isnan(answer.bound):
            raise self._error(block, "returned the bound NaN")
        return Priced(rounded, answer.bound, rays)

    def audit(self, problem: PricingProblem, answer: Priced, best: float, known: float) -> None:
        """Compare an answer's bound with the values of its best point and of the best known column."""
        if answer.bound is None:
            return
        least = min(best, known)
        # A reduced cost is near zero, but the terms that it is summed from are not.
        terms = (np.abs(np.asarray(answer.points)) @ np.abs(problem.cost)).max(initial=0.0)
        margin = 10 * OPTIMALITY * (1 + max(abs(least), terms)) if least < math.inf else 0.0
        if answer.bound > least + margin:
            raise self._error(
                problem.block, f"claims the bound {answer.bound:.9g}, but a point has the value {least:.9g}"
            )
        stuck = len(answer.points) and not len(answer.rays) and best >= problem.threshold
        if (
            problem.exact
            and stuck
            and -math.inf < answer.bound < least - margin
            and not (problem.cuts or self.lacks(problem))
        ):
            raise self._error(
                problem.block,
                f"returned only columns that are known or no better ({best:.9g}), though its bound {answer.bound:.9g} "
                "says that there is a better one; return that column, or no bound",
            )

    def _price_by_bounds(self, problem: PricingProblem, round_: Round) -> Priced | None:
        """Run the search that the kernels use, uncompiled, with this pricer in the kernel's place."""
        block, cuts, rays = problem.block, round_.rows.cuts, list[Any]()

        def solve(
            _: Any, __: Any, cost: Floats, lower: Floats, upper: Floats, cutoff: float, work: Ints, out: Floats
        ) -> Any:
            if (answer := self._without_cuts(problem, rays, cost, lower, upper, cutoff)) is None:
                raise _Declined
            points = answer[0][: len(out)]
            out[: len(points)] = points
            work[0] -= 10**9
            return len(points), answer[1]

        threshold, tolerance = round_.thresholds[block.index], round_.tolerances[block.index]
        points, values = np.zeros((_MOST_POINTS, block.size)), np.full(_MOST_POINTS, threshold)
        vectors = (np.array(problem.cost), np.array(problem.lower), np.array(problem.upper))
        packed = cuts.terms, cuts.offsets, cuts.divisor, round_.cut_duals
        charges = block_charges(*packed, block.index, block.variables.start, *vectors[1:])
        goals = (threshold, tolerance, _QUICK_SOLVES, np.array([_solves(problem) * 10**9]))
        try:
            bound = search.py_func(solve, None, None, *vectors, *charges, *goals, points, values)
        except _Declined:
            return None
        return Priced(points[values < threshold], bound if bound > -math.inf else None, rays)

    def _price_as_core(self, problem: PricingProblem) -> Priced | None:
        """Under custom cuts, whose modifications are the rest."""
        rays: list[Any] = []
        answer = self._modified.by_pricer(partial(self._without_cuts, problem, rays), problem, _solves(problem))
        return answer and replace(answer, rays=rays)

    def _without_cuts(
        self, problem: PricingProblem, rays: list[Any], cost: Floats, lower: Floats, upper: Floats, cutoff: float
    ) -> tuple[Floats, float] | None:
        """The points, best first, and the bound. Any rays are added to the list."""
        if cutoff == -math.inf:
            return np.empty((0, len(cost))), cutoff
        cost, lower, upper = (read_only(vector.copy()) for vector in (cost, lower, upper))
        answer = self.ask(replace(problem, cost=cost, lower=lower, upper=upper, cuts=(), threshold=cutoff))
        if answer is None:
            return None
        rays.extend(answer.rays)
        points = np.asarray(answer.points)
        return points[np.argsort(points @ cost, kind="stable")], -math.inf if answer.bound is None else answer.bound

    def _matrix(self, block: Block, vectors: Any) -> Floats:
        try:
            matrix = np.array(vectors, dtype=float) if len(vectors) else np.empty((0, block.size))
        except (TypeError, ValueError):
            matrix = np.empty(0)
        if matrix.shape[1:] != (block.size,):
            raise self._error(block, f"must return a list of vectors of {block.size} numbers each")
        return matrix

    def _error(self, block: Block, fault: str) -> PluginError:
        return PluginError(f"pricer {self.name}, on block {block.index}, {fault}")


def _solves(problem: PricingProblem) -> int:
    """How often a search may call the pricer. A declared block has no MIP to fall back on."""
    return 10 * _QUICK_SOLVES if not problem.exact else 10**9 if problem.block.declared else _SOLVES_BEFORE_MIP


def _within(vectors: Floats, lower: Floats, upper: Floats) -> Any:
    return ((vectors >= lower - FEASIBILITY) & (vectors <= upper + FEASIBILITY)).all(axis=-1)


def _cone(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    return np.where(np.isinf(lower), lower, 0.0), np.where(np.isinf(upper), upper, 0.0)


def _brief(block: Block, vector: Floats) -> str:
    nonzero = np.flatnonzero(vector)
    return (
        "{"
        + ", ".join([f"{block.names[j]}: {vector[j]:g}" for j in nonzero[:12]] + ["..."] * (len(nonzero) > 12))
        + "}"
    )
