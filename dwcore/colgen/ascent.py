"""The volume algorithm: subgradient steps along an average of past subgradients, which need no LP.

Where a kernel prices all blocks, a step costs about as much as one pivot of the master. The ascent then finds the
centre, the columns that matter there, and how far the duals still move, and leaves the LP little to do. It proves
nothing: the pricing loop prices at the duals that it ends with.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..master.columns import Batch
from ..master.rows import MasterRows
from ..model.arrays import Bools, Floats, Ints, starts
from ..model.reformulation import Reformulation
from ..model.solution import slack
from ..pricing.compiled import KernelGroup
from ..runtime import effort
from ..runtime.limits import Limits
from .ties import balanced

_SEARCH = np.array([2.0, 0.5, 2, 0.1])
"""The pace of the first steps, which double or halve the step until it has the right size."""
_SEARCH_STEPS = 12
_STEADY = np.array([1.2, 0.66, 8, 0.1])
_WINDOW = 40
_TAIL = 0.01
"""The ascent ends when a window of steps gains less than this share of what all have gained."""
_MOST_WINDOWS = 25
_STRIDE = 1_000_000
"""Steps times their size, between two looks at the limits."""


class Summit(NamedTuple):
    duals: Floats
    columns: Batch
    """The best points of the last steps."""
    reach: float
    """How far the duals moved lately, in units of their scale: a guess at how far they still are from the best."""


class Ascent:
    def __init__(self, problem: Reformulation, group: KernelGroup, limits: Limits) -> None:
        """The kernel `group` has all blocks of the problem, and each block has one copy."""
        self._problem = problem
        self._group = group
        self._limits = limits
        self._last_effort = 0.0

    def suits(self, rows: MasterRows) -> bool:
        """All cuts must be linear, and the master's own variables bounded, unless they are links."""
        problem, subproblem = self._problem, rows.subproblem
        links = problem.ties.link if rows.copies.all() else ()
        own = np.setdiff1d(np.arange(problem.components, len(problem.cost)), links)
        linear = not rows.cuts.custom and not rows.cuts.divisor.any()
        return linear and len(rows) > 0 and bool(np.isfinite(subproblem.upper[own] - subproblem.lower[own]).all())

    def expected_effort(self, pricing_effort: float) -> float:
        """That of the last climb; before the first, a guess from what a round of pricing took."""
        return self._last_effort or effort.of_first_ascent(pricing_effort)

    def climb(
        self, rows: MasterRows, duals: Floats, scale: Floats, width: float, cutoff: float, budget: float
    ) -> Summit | None:
        """From some duals, which may be off by `width` times their `scale`. None if that gains nothing."""
        from . import ascent_compiled as compiled

        problem, subproblem = self._problem, rows.subproblem
        in_play = np.append(rows.copies > 0, True)[problem.block_of]
        variables = np.array([problem.cost, subproblem.lower, subproblem.upper])
        variables[1:, ~in_play] = 0.0
        blocks = tuple(self._group.packed(rows.copies > 0))
        table = np.array([rows.lower, rows.upper, scale, duals, np.zeros(len(rows))])
        state = np.array([-math.inf, 0.3 * width, 0, 0])
        recent = np.zeros((2 * (1 + len(rows) // len(blocks[2])) + 5, len(problem.cost)))
        entries, ties = self._live_entries(rows, variables), self._live_ties(in_play)
        question = self._group.kernel, blocks, entries, ties, variables, table, state
        target = cutoff - rows.fixed_cost
        stride = max(1, _STRIDE // (len(problem.cost) + 1000 * len(blocks[2])))
        started = self._limits.effort
        trail: list[tuple[float, Floats]] = []
        for pace, steps in [(_SEARCH, 1), (_SEARCH, _SEARCH_STEPS)] + [(_STEADY, _WINDOW)] * _MOST_WINDOWS:
            for taken in range(0, steps, stride):
                self._limits.check()
                work = compiled.climb(*question, pace, recent, min(stride, steps - taken), target)
                self._limits.effort += effort.KERNEL_CALL + effort.KERNEL_STEP * max(work, 0)
                if work < 0:
                    return None
            trail.append((state[compiled.VALUE], table[compiled.CENTRE].copy()))
            gain, total = trail[-1][0] - trail[max(0, len(trail) - 2)][0], trail[-1][0] - trail[0][0]
            if (
                trail[-1][0] >= target
                or self._limits.effort > started + budget
                or (pace is _STEADY and gain <= _TAIL * total)
            ):
                break
        self._last_effort = self._limits.effort - started
        if trail[-1][0] - trail[0][0] <= slack(problem, trail[0][0]):
            return None
        moved = (trail[-1][1] - trail[len(trail) // 2][1]) / scale
        reach = max(math.sqrt(np.mean(moved**2)), state[compiled.STEP])
        return Summit(balanced(rows, trail[-1][1]), self._columns(recent[: int(state[compiled.STEPS])], rows), reach)

    def _live_entries(self, rows: MasterRows, variables: Floats) -> tuple[np.ndarray, ...]:
        """Of the master rows and the cuts, without the variables that are held at zero."""
        cuts = rows.cuts
        more = rows.first_cut + cuts.owner, cuts.variable, cuts.terms[:, 3]
        entries = self._problem.matrix.tocoo()
        row, variable, coefficient = map(
            np.concatenate, zip((entries.row, entries.col, entries.data), more, strict=True)
        )
        live = ((variables[1] != 0) | (variables[2] != 0))[variable.astype(np.int64)]
        return row[live], variable[live], coefficient[live]

    def _live_ties(self, in_play: Bools) -> tuple[Ints, Ints, Floats]:
        """The copy and the link of each tie, and the copy's share of the link. None once a dive has fixed a block."""
        _, copy, link = (np.array(part if in_play.all() else part[:0]) for part in self._problem.ties)
        return copy, link, 1 / np.bincount(link)[link]

    def _columns(self, points: Floats, rows: MasterRows) -> Batch:
        """One for each block in play and each point."""
        problem, blocks = self._problem, len(self._problem.blocks)
        step, variable = np.nonzero(points[:, : problem.components])
        sizes = np.bincount(step * blocks + problem.block_of[variable], minlength=len(points) * blocks)
        owners = np.tile(np.arange(blocks), len(points))
        batch = Batch(owners, np.zeros(len(owners), bool), starts(sizes), np.array(variable), points[step, variable])
        return batch.take(np.flatnonzero(rows.copies[owners] > 0))
