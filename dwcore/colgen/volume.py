"""The volume algorithm: subgradient steps along an average of past subgradients, which need no LP.

Where kernels price all blocks, a step costs about as much as one pivot of the master. The steps then find the
centre, the columns that matter there, and how far the duals still move, and leave the LP little to do. They prove
nothing: the pricing loop prices at the duals that they end with.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import Any, NamedTuple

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
"""The step rule of the first steps, which double or halve the step until it has the right size."""
_SEARCH_STEPS = 12
_MOST_STRETCHES = 25
_RUNAWAY = 1e6
"""No dual has reason to move by this multiple of its scale."""
_STRIDE = 1_000_000
"""Steps times their size, between two looks at the limits."""


class _Plan(NamedTuple):
    """The steps end when a `stretch` of them gains less than the share `tail` of what all have gained."""

    stretch: int
    tail: float
    rule: Floats
    """As `take_steps` reads it."""


_THOROUGH = _Plan(40, 0.01, np.array([1.2, 0.66, 8, 0.1]))
_NODE = _Plan(25, 0.1, np.array([1.2, 0.66, 5, 0.1]))
_BRIEF = _Plan(15, 0.3, _NODE.rule)


class BestIterate(NamedTuple):
    duals: Floats
    gain: float
    recent: Floats
    """The points of the last steps, one to a row."""
    average: Floats
    """Of all points, the later ones weighing more."""
    reach: float
    """How far the duals moved lately, in units of their scale: a guess at how far they still are from the best."""


class _Kernels(NamedTuple):
    """All blocks, as `take_steps` reads them."""

    kernels: Any
    ints: Ints
    reals: Floats
    layout: Ints

    @classmethod
    def of(cls, groups: Sequence[KernelGroup], blocks: int) -> _Kernels:
        from . import volume_compiled as compiled

        packed = [group.packed(np.ones(blocks, bool)) for group in groups]
        ints, reals = starts([len(part.ints) for part in packed]), starts([len(part.reals) for part in packed])
        layouts = []
        for k, (group, part) in enumerate(zip(groups, packed, strict=True)):
            shifted = part.layout + np.array([0, 0, 0, ints[k], ints[k], reals[k], reals[k], 0])
            layouts.append(np.hstack((shifted, np.tile([k, group.is_general], (len(shifted), 1)))))
        if len(groups) == 1:
            return cls(groups[0].kernel, packed[0].ints, packed[0].reals, layouts[0])
        data = np.concatenate([part.ints for part in packed]), np.concatenate([part.reals for part in packed])
        return cls(reduce(compiled.joined, [group.kernel for group in groups]), *data, np.vstack(layouts))


class VolumeAlgorithm:
    def __init__(self, problem: Reformulation, groups: Callable[[], Sequence[KernelGroup]], limits: Limits) -> None:
        """The kernel `groups` have all blocks of the problem between them, and each block has one copy."""
        self._problem = problem
        self._groups = groups
        self._packed: tuple[Sequence[KernelGroup], _Kernels] | None = None
        self._limits = limits
        self._last_effort = 0.0
        self.has_gained = False

    def suits(self, rows: MasterRows) -> bool:
        """All cuts must be linear, and the master's own variables bounded, unless they are links."""
        problem, subproblem = self._problem, rows.subproblem
        links = problem.ties.link if rows.copies.all() else ()
        own = np.setdiff1d(np.arange(problem.components, len(problem.cost)), links)
        linear = not rows.cuts.custom and not rows.cuts.divisor.any()
        return linear and len(rows) > 0 and bool(np.isfinite(subproblem.upper[own] - subproblem.lower[own]).all())

    def expected_effort(self, pricing_effort: float) -> float:
        """That of the last run; before the first, a guess from what a round of pricing took."""
        return self._last_effort or effort.of_first_volume(pricing_effort)

    def run(self, rows: MasterRows, duals: Floats, scale: Floats, width: float, cutoff: float) -> BestIterate | None:
        """From some duals, which may be off by `width` times their `scale`, to near the best. None without a gain."""
        started = self._limits.effort
        kept = 2 * (1 + len(rows) // int((rows.copies > 0).sum())) + 5
        iterate = self._steps(rows, _state(rows, duals, scale, width), _THOROUGH, cutoff, kept)
        self._last_effort = self._limits.effort - started
        if iterate is None or iterate.gain <= slack(self._problem, 0.0):
            return None
        self.has_gained = True
        return iterate

    def estimate(
        self, rows: MasterRows, duals: Floats, scale: Floats, width: float, cutoff: float, *, is_probe: bool
    ) -> BestIterate | None:
        """The same with fewer steps, for a node that gets no LP."""
        return self._steps(rows, _state(rows, duals, scale, width), _BRIEF if is_probe else _NODE, cutoff, 1)

    def _steps(
        self, rows: MasterRows, start: tuple[Floats, Floats], plan: _Plan, cutoff: float, kept: int
    ) -> BestIterate | None:
        """The points of the last `kept` steps are kept.

        None if the kernel gives no point, or if the duals run away, as they do where the subproblem is infeasible. No
        LP could start from such duals.
        """
        from . import volume_compiled as compiled

        problem, subproblem, limits = self._problem, rows.subproblem, self._limits
        table, state = start
        variables = np.array([problem.cost, subproblem.lower, subproblem.upper, *np.zeros((2, len(problem.cost)))])
        in_play = np.append(rows.copies > 0, True)[problem.block_of]
        variables[1:, ~in_play] = 0.0
        kernels, ints, reals, layout = self._kernels()
        blocks = ints, reals, layout[rows.copies[layout[:, 0]] > 0]
        recent = np.zeros((kept, len(problem.cost)))
        entries, ties = self._live_entries(rows, variables), self._live_ties(in_play)
        question = kernels, blocks, entries, ties, variables, table, state
        target = cutoff - rows.fixed_cost
        stride = max(1, _STRIDE // (len(problem.cost) + 1000 * len(blocks[2])))
        values, centres = [], []
        for rule, steps in [(_SEARCH, 1), (_SEARCH, _SEARCH_STEPS), *[(plan.rule, plan.stretch)] * _MOST_STRETCHES]:
            for taken in range(0, steps, stride):
                limits.check()
                work = compiled.take_steps(*question, rule, recent, min(stride, steps - taken), target)
                limits.effort += effort.KERNEL_CALL + effort.KERNEL_STEP * max(work, 0)
                if work < 0:
                    return None
            values.append(state[compiled.VALUE])
            centres.append(table[compiled.CENTRE].copy())
            if values[-1] < target and not (np.abs(centres[-1] - centres[0]) <= _RUNAWAY * table[compiled.SCALE]).all():
                return None
            if values[-1] >= target or _has_tailed_off(values, plan.tail, target):
                break
        moved = (centres[-1] - centres[len(centres) // 2]) / table[compiled.SCALE]
        reach = max(math.sqrt(np.mean(moved**2)), state[compiled.STEP])
        recent = recent[: int(state[compiled.STEPS])]
        return BestIterate(
            balanced(rows, centres[-1]), values[-1] - values[0], recent, variables[compiled.AVERAGE], reach
        )

    def _kernels(self) -> _Kernels:
        """Pricing may change a block's kernel during the solve."""
        groups = self._groups()
        if self._packed is None or self._packed[0] is not groups:
            self._packed = groups, _Kernels.of(groups, len(self._problem.blocks))
        return self._packed[1]

    @cached_property
    def _entries(self) -> tuple[np.ndarray, ...]:
        entries = self._problem.matrix.tocoo()
        return entries.row, entries.col, entries.data

    def _live_entries(self, rows: MasterRows, variables: Floats) -> tuple[np.ndarray, ...]:
        """Of the master rows and the cuts, without the variables that are held at zero."""
        cuts = rows.cuts
        more = rows.first_cut + cuts.owner, cuts.variable, cuts.terms[:, 3]
        row, variable, coefficient = map(np.concatenate, zip(self._entries, more, strict=True))
        live = ((variables[1] != 0) | (variables[2] != 0))[variable.astype(np.int64)]
        return row[live], variable[live], coefficient[live]

    def _live_ties(self, in_play: Bools) -> tuple[Ints, Ints, Floats]:
        """The copy and the link of each tie, and the copy's share of the link. None once a dive has fixed a block."""
        _, copy, link = (np.array(part if in_play.all() else part[:0]) for part in self._problem.ties)
        return copy, link, 1 / np.bincount(link)[link]

    def columns(self, iterate: BestIterate, rows: MasterRows) -> Batch:
        """One for each block in play and each of the recent points."""
        points = iterate.recent
        problem, blocks = self._problem, len(self._problem.blocks)
        step, variable = np.nonzero(points[:, : problem.components])
        sizes = np.bincount(step * blocks + problem.block_of[variable], minlength=len(points) * blocks)
        owners = np.tile(np.arange(blocks), len(points))
        batch = Batch(owners, np.zeros(len(owners), bool), starts(sizes), np.array(variable), points[step, variable])
        return batch.take(np.flatnonzero(rows.copies[owners] > 0))


def _state(rows: MasterRows, duals: Floats, scale: Floats, width: float) -> tuple[Floats, Floats]:
    """What the compiled steps call `rows` and `state`, before the first step."""
    table = np.array([rows.lower, rows.upper, scale, duals, np.zeros(len(rows))])
    return table, np.array([-math.inf, 0.3 * width, 0, 0])


def _has_tailed_off(values: list[float], tail: float, target: float) -> bool:
    """Given the best value after each stretch. Not while a few more such stretches would reach the target."""
    if len(values) <= 2:
        return False
    gain = values[-1] - values[-2]
    return gain <= tail * (values[-1] - values[0]) and values[-1] + 3 * gain < target
