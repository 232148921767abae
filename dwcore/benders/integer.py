"""A block with integer variables, solved for given values of its links."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..backends.proven import ProvenMip
from ..model.arrays import Floats
from ..model.block import Block
from ..model.problem import Model, find_violation
from ..model.tolerances import BOUND_NOISE, DRIFT, ZERO, cost_unit
from ..pricing.kernels import small_mip
from ..pricing.kernels.contract import Work
from ..runtime.limits import Limits
from .group import ScenarioGroup, part_of

_QUICK_WORK = 20_000_000
"""Steps of the kernel."""


class Bracket(NamedTuple):
    """A proven bound on a least cost, `inf` if there is no point; and the best point found."""

    bound: float
    point: Floats | None = None
    closed: bool = False
    """Whether no more work can bring the two nearer."""


class IntegerBlock:
    def __init__(self, group: ScenarioGroup, index: int, limits: Limits) -> None:
        """Block `index` of a group."""
        limits.check()
        self.span = slice(*group.variable_starts[index : index + 2])
        """Its variables among the group's own."""
        self._limits = limits
        rows = np.arange(*group.row_starts[index : index + 2])
        entries = group.program.matrix[rows].indices
        self.links = np.unique(entries[entries < len(group.links)])
        """Those of the group's links that are in its rows."""
        own = len(group.links) + np.arange(self.span.start, self.span.stop)
        self._program = program = part_of(group.program, rows, np.append(self.links, own))
        self.cost = program.cost[len(self.links) :]
        block = Block(
            index=index,
            copies=1,
            variables=range(len(program.cost)),
            names=program.variable_names,
            cost=program.cost,
            lower=program.lower,
            upper=program.upper,
            integer=program.integer,
            matrix=program.matrix,
            row_lower=program.row_lower,
            row_upper=program.row_upper,
        )
        self._kernel = small_mip.recognise(block) if len(rows) else None

    def rounded(self, links: Floats, point: Floats) -> Floats | None:
        """A point of the LP with its integers exactly rounded, if that is all that it lacks."""
        program, x = self._program, np.append(links, point)
        exact = np.where(program.integer, np.round(x), x)
        return None if np.abs(exact - x).max() > ZERO or find_violation(program, exact) else exact[len(links) :]

    def search(self, links: Floats, cutoff: float, known: Bracket) -> Bracket:
        """A short search, which may ignore points that cost `cutoff` or more."""
        if self._kernel is None:
            return self.solve(links, known)
        self._limits.check()
        program, kernel, count = self._program, self._kernel, len(links)
        bounds = np.append(links, program.lower[count:]), np.append(links, program.upper[count:])
        points, bound = kernel.run(program.cost, *bounds, cutoff, work=(work := Work(_QUICK_WORK)))
        self._limits.effort += work.effort
        point = points[0, count:] if len(points) else known.point
        closed = bound == math.inf or (point is not None and _is_tight(bound, self.cost, point))
        return Bracket(max(bound, known.bound), point, closed)

    def solve(self, links: Floats, known: Bracket) -> Bracket:
        """To optimality. The links go into the sides, so that no big-M of theirs reaches the solver."""
        program, count = self._program, len(links)
        used = program.matrix[:, :count] @ links
        model = Model(
            self.cost,
            sparse.csr_array(program.matrix[:, count:]),
            program.row_lower - used,
            program.row_upper - used,
            lower=program.lower[count:],
            upper=program.upper[count:],
            integer=program.integer[count:],
        )
        mip = ProvenMip(model, self._limits)
        if known.point is not None:
            mip.offer(known.point)
        mip.solve()
        return Bracket(max(mip.bound, known.bound), mip.x, closed=True)


def _is_tight(bound: float, cost: Floats, point: Floats) -> bool:
    return bool(cost @ point - bound <= 10 * DRIFT * (np.abs(cost) @ np.abs(point)) + BOUND_NOISE * cost_unit(cost))
