"""A Lagrangian bound for a chain of blocks, aimed at a known solution, and raised by merging blocks.

A *segment* is one block or several merged ones. Segments that share a variable each bear a share of its cost, and the
sum of their least costs is a bound. Against a solution, that bound's gap is a sum too: of what each segment could save
by leaving the solution. Along a chain, most of those gaps vanish once the shares are right. So each share takes a
Polyak step of its own, by the gaps of its segments; and where segments still disagree, they are merged.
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
from ..pricing.kernels import small_mip
from ..pricing.kernels.contract import Kernel
from ..pricing.recognition import find_kernel
from ..runtime import effort
from ..runtime.limits import Limits

_WEIGHT = 0.3
"""Of the latest disagreement, in the direction of a step."""
_FADED = 0.01
"""A direction this short is dropped, so that segments at rest need not be solved again."""
_QUICK_STEPS = 2_000_000
_EASY_STEPS = 4_000_000


@dataclass(eq=False)
class Segment:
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


class Segments:
    def __init__(
        self, problem: Reformulation, kernels: Sequence[Kernel], shares: Floats, solution: Floats, limits: Limits
    ) -> None:
        """`shares` is a cost for each component. `solution` is a point of the model."""
        self._problem = problem
        self._limits = limits
        self._cost = problem.model._minimised
        self.solution = solution
        self.segments = [
            Segment(block, members[0], kernel, np.array(shares[block.span]), solution[members[0]])
            for block, members, kernel in zip(problem.blocks, problem.members, kernels, strict=True)
        ]
        self._lay_out()

    @property
    def shares(self) -> Floats:
        """The costs of all segments, end to end."""
        return np.concatenate([segment.cost for segment in self.segments])

    def gaps(self) -> Floats:
        """For each segment, what its best known point saves against the solution."""
        return np.array([max(s.cost @ (self.solution[s.variables] - s.point), 0.0) for s in self.segments])

    def doubtful(self, least: float) -> Bools:
        """The variables of the segments whose gap is more than this."""
        return np.bincount(self._variable, (self.gaps() > least)[self._owner], len(self._cost)) > 0

    def search(self) -> None:
        """Look briefly for a better point in each segment whose shares have moved."""
        for segment in self.segments:
            if not segment.is_searched:
                self._search(segment, segment.steps)

    def step(self, pace: float) -> None:
        """Move the shares so that the segments come nearer to agreement. `pace` is a multiple of Polyak's step."""
        variable, owner, size = self._variable, self._owner, len(self._cost)
        deviation = self._centred(np.concatenate([segment.point for segment in self.segments]))
        self._direction += _WEIGHT * (deviation - self._direction)
        self._direction[np.abs(self._direction) < _FADED * self._unit] = 0.0
        self._dispute += _WEIGHT / 3 * (np.abs(deviation) - self._dispute)
        gaps = np.bincount(variable, self.gaps()[owner], size)
        norms = np.bincount(variable, np.bincount(owner, deviation**2)[owner], size)
        lengths = pace * gaps[variable] / np.maximum(norms[variable], self._unit**2)
        moves = self._centred(lengths * self._direction)
        for k in np.unique(owner[moves != 0]).tolist():
            segment = self.segments[k]
            segment.cost = segment.cost + moves[self._starts[k] : self._starts[k + 1]]
            segment.bound = -math.inf
            segment.is_searched = segment.is_solved = False
        self._limits.effort += effort.of_segment_step(len(self.segments), len(variable))

    def solve(self) -> bool:
        """Search the segments that are not solved yet, up to their kernels' budgets. True if all are then."""
        for segment in self.segments:
            if not segment.is_solved:
                self._search(segment, segment.kernel.budget)
        return all(segment.is_solved for segment in self.segments)

    def bound(self) -> float:
        """No solution costs less."""
        model, bounds = self._problem.model, np.array([segment.bound for segment in self.segments])
        shares = self.shares
        # No segment bears the cost of a variable without rows, nor what round-off has taken from a sum of shares.
        rest = self._cost - np.bincount(self._variable, shares, len(self._cost))
        terms = np.append(bounds, rest * np.where(rest > 0, model.lower, np.where(rest < 0, model.upper, 0.0)))
        reach = np.maximum(np.abs(model.lower), np.abs(model.upper))[self._variable[self._is_shared]]
        magnitude = np.abs(terms).sum() + np.abs(shares[self._is_shared]) @ reach
        return float(terms.sum() - tolerances.BOUND_ROUNDOFF * magnitude)

    def improvements(self, least: float) -> Iterator[Floats]:
        """Points of the model that differ from the solution inside one segment, and that gain more than `least`."""
        for k in np.flatnonzero(self.gaps() > least).tolist():
            segment = self.segments[k]
            held, current = self._is_shared[self._starts[k] : self._starts[k + 1]], self.solution[segment.variables]
            lower, upper = (np.where(held, current, bound) for bound in (segment.block.lower, segment.block.upper))
            point, _, _ = self._run(segment, lower, upper, float(segment.cost @ current) - least, 10 * segment.steps)
            if point is not None:
                improved = np.array(self.solution)
                improved[segment.variables] = point
                yield improved

    def merge(self, room: float) -> bool:
        """Merge each segment that has a gap with the neighbour that it disagrees with most. False if none can be.

        The smallest gaps are left alone, as far as they add up to less than `room`.
        """
        gaps, count = self.gaps(), len(self.segments)
        order = np.argsort(gaps, kind="stable")
        shape = count, len(self._cost)
        # Neighbours that agree on leaving the solution must be merged too, since neither can improve it alone.
        away = np.abs(np.concatenate([segment.point for segment in self.segments]) - self.solution[self._variable])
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
            if segment := self._joined(self.segments[k], self.segments[rival]):
                taken |= {k, int(rival)}
                merged.append(segment)
        self.segments = [segment for k, segment in enumerate(self.segments) if k not in taken] + merged
        self._lay_out()
        return bool(merged)

    def _lay_out(self) -> None:
        """Arrays over the variables of all segments, end to end."""
        model, sizes = self._problem.model, [len(segment.variables) for segment in self.segments]
        self._starts = starts(sizes)
        self._owner = np.repeat(np.arange(len(sizes)), sizes)
        self._variable = np.concatenate([segment.variables for segment in self.segments])
        self._copies = np.bincount(self._variable)[self._variable]
        self._is_shared = self._copies > 1
        self._unit = np.clip((model.upper - model.lower)[self._variable], tolerances.FEASIBILITY, 1.0)
        self._direction, self._dispute = np.zeros((2, len(self._variable)))

    def _centred(self, values: Floats) -> Floats:
        """Less their mean over the copies of each variable."""
        return values - np.bincount(self._variable, values)[self._variable] / self._copies

    def _search(self, segment: Segment, steps: int) -> None:
        known = self.solution[segment.variables]
        if segment.cost @ known <= segment.cost @ segment.point:
            segment.point = known
        value = float(segment.cost @ segment.point)
        point, bound, taken = self._run(segment, segment.block.lower, segment.block.upper, value, steps)
        if point is not None and segment.cost @ point < value - tolerances.CANCELLATION * abs(value):
            segment.point = point
        segment.bound = max(segment.bound, min(bound, value))
        least = value if point is None else float(segment.cost @ point)
        segment.is_searched = True
        segment.is_solved = segment.bound >= least - self._problem.cost_unit * tolerances.cost_tolerance(least)
        segment.is_easy = segment.is_solved and (segment.kernel.name != small_mip.NAME or taken <= _EASY_STEPS)

    def _run(
        self, segment: Segment, lower: Floats, upper: Floats, cutoff: float, steps: int
    ) -> tuple[Floats | None, float, int]:
        """The best point found below the cutoff, a bound, and the steps taken."""
        self._limits.check()
        kernel, work, points = segment.kernel, np.array([steps]), np.empty((1, len(lower)))
        box = np.array(lower), np.array(upper)
        count, bound = kernel.solve(kernel.ints, kernel.reals, segment.cost, *box, cutoff, work, points)
        self._limits.effort += effort.KERNEL_CALL + effort.KERNEL_STEP * (steps - int(work[0]))
        point = points[0] if count and segment.cost @ points[0] < cutoff else None
        return point, bound, steps - int(work[0])

    def _joined(self, first: Segment, second: Segment) -> Segment | None:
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
        shares = np.bincount(place, np.append(first.cost, second.cost))
        cost = np.where(copies == np.bincount(place), self._cost[variables], shares)
        return Segment(block, variables, kernel, cost, self.solution[variables], steps=2 * (first.steps + second.steps))
