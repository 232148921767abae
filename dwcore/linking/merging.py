"""Dual decomposition along a chain of blocks, aimed at a known solution, and tightened by merging blocks.

A *part* is one block or several merged ones. Parts that share a variable split its cost by Lagrange multipliers, and
the sum of their least costs is a bound. Against a solution, that bound's gap is a sum too: of what each part could save
by leaving the solution. Along a chain, most of those gaps vanish once the multipliers are right. So each takes a Polyak
step of its own, by the gaps of its parts; and where parts still disagree, they are merged.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..model import tolerances
from ..model.arrays import Bools, Floats, Ints, starts
from ..model.block import Block
from ..model.reformulation import Reformulation
from ..pricing.kernels.contract import Kernel, Work
from ..pricing.recognition import find_kernel
from ..runtime import effort
from ..runtime.limits import Limits

_WEIGHT = 0.3
"""Of the latest disagreement, in the direction of a step."""
_FADED = 0.01
"""A direction this short is dropped, so that parts at rest need not be solved again."""
_QUICK_STEPS = 2_000_000
"""Every step searches the parts that it has moved, so a hard part must not be solved to the end each time."""
_EASY_STEPS = 4_000_000
"""A part that takes more is not merged: the merged one's search would grow exponentially."""


@dataclass(eq=False)
class Part:
    block: Block
    """Its `cost` is not used."""
    variables: Ints
    """In the model."""
    kernel: Kernel
    cost: Floats
    point: Floats
    """The cheapest that is known."""
    bound: float = -math.inf
    """Proven for the present `cost`."""
    steps: int = _QUICK_STEPS
    """What a search between two steps may take."""
    is_easy: bool = True
    """Whether its last search ended within so many steps that a merged one is likely to end at all."""
    is_searched: bool = False
    is_solved: bool = False


class DualDecomposition:
    def __init__(
        self, problem: Reformulation, kernels: Sequence[Kernel], costs: Floats, solution: Floats, limits: Limits
    ) -> None:
        """`costs` has one for each component, multipliers included. `solution` is a point of the model."""
        self._problem = problem
        self._limits = limits
        self._cost = problem.model._minimised
        self.solution = solution
        self.parts = [
            Part(block, members[0], kernel, np.array(costs[block.span]), solution[members[0]])
            for block, members, kernel in zip(problem.blocks, problem.members, kernels, strict=True)
        ]
        self._lay_out()

    @property
    def costs(self) -> Floats:
        """The costs of all parts, end to end."""
        return np.concatenate([part.cost for part in self.parts])

    def gaps(self) -> Floats:
        """For each part, what its best known point saves against the solution."""
        return np.array([max(s.cost @ (self.solution[s.variables] - s.point), 0.0) for s in self.parts])

    def doubtful(self, least: float) -> Bools:
        """The variables of the parts whose gap is more than this."""
        return np.bincount(self._variable, (self.gaps() > least)[self._owner], len(self._cost)) > 0

    def search(self) -> None:
        """Look briefly for a better point in each part whose multipliers have moved."""
        for part in self.parts:
            if not part.is_searched:
                self._search(part, part.steps)

    def step(self, step_size: float) -> None:
        """Bring the parts nearer to agreement. `step_size` is a multiple of Polyak's step."""
        variable, owner, size = self._variable, self._owner, len(self._cost)
        deviation = self._centred(np.concatenate([part.point for part in self.parts]))
        self._direction += _WEIGHT * (deviation - self._direction)
        self._direction[np.abs(self._direction) < _FADED * self._unit] = 0.0
        self._dispute += _WEIGHT / 3 * (np.abs(deviation) - self._dispute)
        gaps = np.bincount(variable, self.gaps()[owner], size)
        norms = np.bincount(variable, np.bincount(owner, deviation**2)[owner], size)
        lengths = step_size * gaps[variable] / np.maximum(norms[variable], self._unit**2)
        moves = self._centred(lengths * self._direction)
        for k in np.unique(owner[moves != 0]).tolist():
            part = self.parts[k]
            part.cost = part.cost + moves[self._starts[k] : self._starts[k + 1]]
            part.bound = -math.inf
            part.is_searched = part.is_solved = False
        self._limits.effort += effort.of_multiplier_step(len(self.parts), len(variable))

    def solve(self) -> bool:
        """Search the parts that are not solved yet, up to their kernels' budgets. True if all are then."""
        for part in self.parts:
            if not part.is_solved:
                self._search(part, part.kernel.budget)
        return all(part.is_solved for part in self.parts)

    def bound(self) -> float:
        """No solution costs less."""
        model, bounds = self._problem.model, np.array([part.bound for part in self.parts])
        costs = self.costs
        # No part bears the cost of a variable without rows, nor what round-off has taken from a sum of multipliers.
        rest = self._cost - np.bincount(self._variable, costs, len(self._cost))
        terms = np.append(bounds, rest * np.where(rest > 0, model.lower, np.where(rest < 0, model.upper, 0.0)))
        reach = np.maximum(np.abs(model.lower), np.abs(model.upper))[self._variable[self._is_shared]]
        magnitude = np.abs(terms).sum() + np.abs(costs[self._is_shared]) @ reach
        return float(terms.sum() - tolerances.BOUND_ROUNDOFF * magnitude)

    def improvements(self, least: float) -> Iterator[Floats]:
        """Points of the model that differ from the solution inside one part, and that gain more than `least`."""
        for k in np.flatnonzero(self.gaps() > least).tolist():
            part = self.parts[k]
            held, current = self._is_shared[self._starts[k] : self._starts[k + 1]], self.solution[part.variables]
            lower, upper = (np.where(held, current, bound) for bound in (part.block.lower, part.block.upper))
            point, _, _ = self._run(part, lower, upper, float(part.cost @ current) - least, 10 * part.steps)
            if point is not None:
                improved = np.array(self.solution)
                improved[part.variables] = point
                yield improved

    def merge(self, room: float) -> bool:
        """Merge each part that has a gap with the neighbour that it disagrees with most. False if none can be.

        The smallest gaps are left alone, as far as they add up to less than `room`.
        """
        gaps, count = self.gaps(), len(self.parts)
        order = np.argsort(gaps, kind="stable")
        shape = count, len(self._cost)
        # Neighbours that agree on leaving the solution must be merged too, since neither can improve it alone.
        away = np.abs(np.concatenate([part.point for part in self.parts]) - self.solution[self._variable])
        weights = self._dispute + _FADED * (away + _FADED * self._unit)
        disputes = sparse.csr_array((weights, (self._owner, self._variable)), shape=shape)
        shared = sparse.csr_array(disputes @ disputes.T)
        taken: set[int] = set()
        merged = []
        for k in order[np.cumsum(gaps[order]) >= room][::-1].tolist():
            row = slice(shared.indptr[k], shared.indptr[k + 1])
            rivals = [(dispute, j) for j, dispute in zip(shared.indices[row], shared.data[row], strict=True) if j != k]
            _, rival = max(rivals, default=(0.0, k))
            if rival == k or taken & {k, rival}:
                continue
            if part := self._joined(self.parts[k], self.parts[rival]):
                taken |= {k, int(rival)}
                merged.append(part)
        self.parts = [part for k, part in enumerate(self.parts) if k not in taken] + merged
        self._lay_out()
        return bool(merged)

    def _lay_out(self) -> None:
        """Arrays over the variables of all parts, end to end."""
        model, sizes = self._problem.model, [len(part.variables) for part in self.parts]
        self._starts = starts(sizes)
        self._owner = np.repeat(np.arange(len(sizes)), sizes)
        self._variable = np.concatenate([part.variables for part in self.parts])
        self._copies = np.bincount(self._variable)[self._variable]
        self._is_shared = self._copies > 1
        self._unit = np.clip((model.upper - model.lower)[self._variable], tolerances.FEASIBILITY, 1.0)
        self._direction, self._dispute = np.zeros((2, len(self._variable)))

    def _centred(self, values: Floats) -> Floats:
        """Less their mean over the copies of each variable."""
        return values - np.bincount(self._variable, values)[self._variable] / self._copies

    def _search(self, part: Part, steps: int) -> None:
        known = self.solution[part.variables]
        if part.cost @ known <= part.cost @ part.point:
            part.point = known
        value = float(part.cost @ part.point)
        point, bound, taken = self._run(part, part.block.lower, part.block.upper, value, steps)
        if point is not None and part.cost @ point < value - tolerances.CANCELLATION * abs(value):
            part.point = point
        part.bound = max(part.bound, min(bound, value))
        least = value if point is None else float(part.cost @ point)
        part.is_searched = True
        part.is_solved = part.bound >= least - self._problem.cost_unit * tolerances.cost_tolerance(least)
        part.is_easy = part.is_solved and (not part.kernel.is_general or taken <= _EASY_STEPS)

    def _run(
        self, part: Part, lower: Floats, upper: Floats, cutoff: float, steps: int
    ) -> tuple[Floats | None, float, int]:
        """The best point found below the cutoff, a bound, and the steps taken."""
        self._limits.check()
        points, bound = part.kernel.run(part.cost, lower, upper, cutoff, work=(work := Work(steps)))
        self._limits.effort += work.effort
        return points[0] if len(points) and part.cost @ points[0] < cutoff else None, bound, work.spent

    def _joined(self, first: Part, second: Part) -> Part | None:
        """None if no kernel is likely to solve the two together."""
        if not (first.is_easy and second.is_easy):
            return None
        self._limits.check()
        variables, place = np.unique(np.append(first.variables, second.variables), return_inverse=True)
        blocks, size = (first.block, second.block), len(variables)
        gather = sparse.csr_array((np.ones(len(place)), (np.arange(len(place)), place)))
        lower, upper = np.empty((2, size))
        lower[place], upper[place] = (np.concatenate([getattr(b, end) for b in blocks]) for end in ("lower", "upper"))
        copies = np.bincount(self._variable)[variables]
        block = replace(
            first.block,
            variables=range(size),
            lower=lower,
            upper=upper,
            integer=self._problem.model.integer[variables],
            matrix=sparse.csr_array(sparse.block_diag([b.matrix for b in blocks]) @ gather).sorted_indices(),
            row_lower=np.append(first.block.row_lower, second.block.row_lower),
            row_upper=np.append(first.block.row_upper, second.block.row_upper),
        )
        kernel = find_kernel(block)
        self._limits.effort += effort.of_kernel_setup(len(kernel.ints) if kernel else 0)
        if kernel is None:
            return None
        joint = np.bincount(place, np.append(first.cost, second.cost))
        cost = np.where(copies == np.bincount(place), self._cost[variables], joint)
        return Part(block, variables, kernel, cost, self.solution[variables], steps=2 * (first.steps + second.steps))
