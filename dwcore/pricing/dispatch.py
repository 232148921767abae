"""Takes each block to the fastest pricer that fits it: the user's, labelling, a kernel, the LP, the MIP."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..master.columns import Batch
from ..master.rows import MasterRows
from ..model.arrays import Bools, Floats
from ..model.block import Block
from ..model.errors import PluginError
from ..model.problem import rounded_inwards
from ..model.reformulation import Reformulation
from ..model.tolerances import FAR
from ..runtime import effort
from ..runtime.limits import Limits
from ..runtime.statistics import Statistics
from ..runtime.threads import Threads
from .compiled import KernelGroup
from .contract import Priced, Pricer, PricingProblem
from .cores.mastercuts import ModifiedBlocks
from .custom import CheckedPricer
from .explanation import explain
from .general import GeneralPricers, Question
from .inspection import ColumnList, ColumnLists
from .kernels import small_mip
from .kernels.contract import Kernel, Work
from .paths.block import PathBlock
from .recognition import Recogniser, find_pricer
from .review import Review
from .round import Round

_COLUMNS_PER_ROUND = 40
"""About how many columns the kernels are asked for, over all blocks."""
_PATHS_PER_ROUND = 60
_LEAST_PATHS = 5
_LISTED_PER_ROUND = 100
_TIMEOUTS = 2
"""A kernel that runs out of its budget this many times in a row is left for the MIP pricer for good."""
_QUICK_POINT_WORK = 1_000_000
_WORK_UNDER_CUTS = 10_000_000
"""About what the MIP pricer takes for a small block."""
_LABELLINGS_UNDER_CUTS = 200

Audit = Callable[[Round, str, bool], None]
"""Sees the round after each pricer, with the pricer's name and whether it is a plug-in."""


class OverBudget(Exception):
    """Labelling has used up the effort that `Pricing.budget` gave it."""


class Pricing:
    """Prices all blocks of one solve."""

    def __init__(
        self,
        problem: Reformulation,
        pricers: Sequence[Pricer],
        general: GeneralPricers,
        limits: Limits,
        statistics: Statistics,
        threads: Threads,
        *,
        audit: Audit = lambda round_, name, is_plugin: None,
        debug: bool = False,
        recognised: Mapping[int, PathBlock | Kernel | None] | None = None,
    ) -> None:
        """With `debug`, the bounds of the user's `pricers` are held against the `general` ones.

        `recognised` has what `find_pricer` would return, for the blocks of which that is known.
        """
        self._problem = problem
        self._custom = [CheckedPricer(pricer) for pricer in pricers]
        self._general = general
        self._limits = limits
        self._statistics = statistics
        self._threads = threads
        self._audit = audit
        self._debug = debug
        self._has_rows = np.array([not block.declared for block in problem.blocks], dtype=bool)
        self.kernels: list[Kernel | None] = []
        self.paths = {pricer.paths.block.index: pricer.paths for pricer in self._custom if pricer.paths}
        """The blocks that labelling prices."""
        self.lists = ColumnLists()
        self._modified = ModifiedBlocks()
        self._effort_limit = np.inf
        is_coupled = np.bincount(problem.matrix.indices, minlength=len(problem.cost)) > 0
        is_link = np.isin(np.arange(len(problem.cost)), problem.ties.copy) & ~problem.integer
        recogniser = Recogniser(len(problem.blocks))
        for block in problem.blocks:
            limits.check()
            if recognised and block.index in recognised:
                found = recognised[block.index]
            else:
                found = None if block.declared else find_pricer(block, is_coupled[block.span], recogniser)
            if isinstance(found, PathBlock):
                self.paths[block.index] = found
            kernel = found if isinstance(found, Kernel) else None
            if kernel and not kernel.is_general and is_link[block.span].any():
                # Only the small MIP kernel takes the bounds that branching puts on a continuous link.
                general_kernel = small_mip.recognise(block)
                is_link[block.span] &= general_kernel is not None
                kernel = general_kernel or kernel
            self.kernels.append(kernel)
        self._obstacles = recogniser.obstacles
        self._groups = self._grouped()
        self._review = Review(problem.blocks, self.kernels, is_coupled, is_link, limits)
        self._has_kernel = np.array([kernel is not None for kernel in self.kernels], dtype=bool)
        self._timeouts = np.zeros(len(problem.blocks), np.int64)
        self._continuous = np.flatnonzero(~(problem.integer | is_link)[: problem.components])
        far = (problem.upper - problem.lower >= FAR) & (problem.block_of >= 0)
        self._has_far_bound = np.bincount(problem.block_of[far], minlength=len(problem.blocks)) > 0
        self._checked: MasterRows | None = None
        self._unmoved = np.ones(len(problem.blocks), bool)
        self.is_slow = not self._has_kernel.all()
        """Whether a round costs enough that the pool should be searched first."""

    def explained(self) -> list[str]:
        """For the log. A declared model's pricers are the user's own."""
        pricers = [self.paths.get(index, kernel) for index, kernel in enumerate(self.kernels)]
        return explain(self._problem, pricers, self._obstacles) if self._has_rows.all() else []

    def _grouped(self) -> list[KernelGroup]:
        members: dict[Any, list[tuple[Block, Kernel]]] = defaultdict(list)
        for block, kernel in zip(self._problem.blocks, self.kernels, strict=True):
            if kernel:
                members[kernel.name, kernel.solve].append((block, kernel))
        most = max(1, min(_COLUMNS_PER_ROUND // 2, _COLUMNS_PER_ROUND // max(1, len(self.kernels))))
        return [KernelGroup(group, most) for group in members.values()]

    def price(self, round_: Round, *, quick: bool = True) -> None:
        """Find improving columns, or prove that there are none. The dearer steps run only while nothing is found.

        Unless it may be `quick`, labelling proves its bound in any case.
        """
        self._statistics.pricing_rounds += 1
        self._limits.effort += effort.of_pricing_round(len(self._problem.cost))
        if listed := self.lists.covering(round_.rows.subproblem):
            self._inspect(round_, listed)
            return
        if not quick:
            self._ask_paths(round_, exact=True)
        fits = self.kernel_fits(round_)
        self._ask_custom(round_, exact=False)
        self._ask_paths(round_, exact=False)
        self._ask_kernels(round_, fits, exact=False)
        self._ask_under_cuts(round_, fits)
        unproven = round_.bounds == -np.inf if round_.improved.any() else ~fits
        self._ask_general(round_, unproven & ~round_.labelled, exact=False)
        if round_.is_provisional and any(
            round_.labelled[b] and paths.search.is_slow for b, paths in self.paths.items()
        ):
            return
        for step in (
            lambda: self._ask_paths(round_, exact=True),
            lambda: self._ask_custom(round_, exact=True),
            lambda: self._ask_kernels(round_, fits, exact=True),
            lambda: self._ask_general(round_, self._has_rows, exact=True),
            lambda: self._require_abilities(round_),
        ):
            if round_.improved.any() or not round_.unsettled().any():
                break
            step()

    @property
    def needs_mip(self) -> bool:
        """Whether some block has neither a kernel nor labelling."""
        return any(kernel is None and index not in self.paths for index, kernel in enumerate(self.kernels))

    @property
    def all_groups(self) -> Sequence[KernelGroup]:
        """The kernels, if they price every block and no user's pricer comes first; otherwise none."""
        return () if self.is_slow or self._custom else self._groups

    def kernel_fits(self, round_: Round) -> Bools:
        """The blocks whose kernel can honour the node: no custom cut is priced, no continuous bound has moved."""
        fits, problem, rows = self._has_kernel & (self._timeouts < _TIMEOUTS), self._problem, round_.rows
        for c in rows.cuts.custom:
            if round_.cut_duals[c]:
                fits &= [not rows.cuts.cuts[c].touches(block) for block in problem.blocks]
        if len(j := self._continuous) and self._checked is not rows:
            self._checked, self._unmoved = rows, np.ones(len(fits), bool)
            moved = (rows.subproblem.lower[j] != problem.lower[j]) | (rows.subproblem.upper[j] != problem.upper[j])
            self._unmoved[problem.block_of[j[moved]]] = False
        return fits & self._unmoved

    def quick_point(self, block: Block, cost: Floats, lower: Floats, upper: Floats) -> Floats | None:
        """The best point that a short run of the block's kernel finds within some bounds."""
        self._limits.check()
        kernel = self.kernels[block.index]
        lower, upper = rounded_inwards(np.maximum(lower, block.lower), np.minimum(upper, block.upper), block.integer)
        if kernel is None or (lower > upper).any():
            return None
        found, _ = kernel.run(cost, lower, upper, work=(work := Work(_QUICK_POINT_WORK)))
        self._limits.effort += work.effort
        return found[0] if len(found) else None

    def penalties(self, round_: Round) -> tuple[Floats, Floats]:
        """By how much each component lifts its block's bound if it leaves its lower, or its upper, bound."""
        problem, subproblem, cuts = self._problem, round_.rows.subproblem, round_.rows.cuts
        above, below = np.full(len(problem.cost), -np.inf), np.full(len(problem.cost), -np.inf)
        # The kernels leave the cuts out: penalties can only add, and rewards are granted in full.
        rewards = np.where((cuts.divisor > 0) & (round_.cut_duals > 0), round_.cut_duals, 0.0)
        weights = np.append(0.0, np.cumsum(cuts.terms[:, 3] * (cuts.divisor[cuts.owner] > 0)))
        granted = rewards @ (np.diff(weights[cuts.offsets], axis=1) // np.maximum(cuts.divisor, 1)[:, None])
        reference = np.minimum(round_.bounds, round_.best) + granted[:-1]
        for block in self._blocks(self.kernel_fits(round_) & np.isfinite(reference)):
            kernel, span = self.kernels[block.index], block.span
            if kernel and kernel.penalties:
                question = round_.prices.cost[span], subproblem.lower[span], subproblem.upper[span]
                kernel.penalties(kernel.ints, kernel.reals, *question, above[span], below[span])
                self._limits.effort += effort.KERNEL_CALL
        shift = np.append(np.where(np.isfinite(reference), reference, 0.0), 0.0)[problem.block_of]
        # Only an integer that leaves a bound moves by a whole unit.
        above, below = (np.where(problem.integer, np.maximum(side - shift, 0.0), 0.0) for side in (above, below))
        return above, below

    def _ask_custom(self, round_: Round, exact: bool) -> None:
        for pricer in self._custom:
            wanted = round_.unsettled()
            if pricer.paths and not round_.declined[pricer.paths.block.index]:
                continue
            if pricer.only_block is not None:
                wanted &= np.arange(len(wanted)) == pricer.only_block
            for block in self._blocks(wanted):
                self._limits.check()
                problem = round_.problem(block, exact, self._limits.remaining)
                tally = self._statistics.pricers[pricer.name]
                with tally.timed():
                    answer = pricer.price(problem, round_)
                self._limits.effort += effort.USER_PRICER_CALL
                if answer is not None:
                    values = _record(round_, block, answer)
                    pricer.audit(problem, answer, values.min(initial=np.inf), self._known_value(round_, problem))
                    tally.found += int((values < problem.threshold).sum())
                    self._audit(round_, pricer.name, True)

    def _ask_paths(self, round_: Round, exact: bool) -> None:
        wanted = round_.unsettled()
        for index, paths in self.paths.items():
            if wanted[index] and not round_.declined[index]:
                problem = round_.problem(paths.block, exact, np.inf)
                tally = self._statistics.pricers[paths.name]
                with tally.timed():
                    answer = paths.price(problem, max(_LEAST_PATHS, _PATHS_PER_ROUND // len(self.paths)), self.spend)
                self._limits.effort += effort.LABELLING_CALL
                round_.labelled[index] = answer is not None
                round_.declined[index] = answer is None
                if answer is not None:
                    round_.record(answer.columns, answer.values)
                    round_.bounds[index] = max(round_.bounds[index], answer.bound)
                    tally.found += answer.columns.size
                    self._audit(round_, paths.name, False)

    def spend(self, work: int) -> None:
        """Account for steps of labelling, and stop if a limit is met."""
        self._limits.effort += effort.KERNEL_STEP * work
        self._limits.check()
        if self._limits.effort > self._effort_limit:
            raise OverBudget

    @contextmanager
    def budget(self, allowed: float) -> Iterator[None]:
        """Within this context, labelling raises `OverBudget` once the solve has spent that much more effort."""
        self._effort_limit = self._limits.effort + allowed
        try:
            yield
        finally:
            self._effort_limit = np.inf

    def completed(self, columns: Batch) -> Batch:
        """Listed columns, which must come in the order of their blocks, with their continuous components."""
        parts = [(b, columns.take(np.flatnonzero(columns.block == b))) for b in np.unique(columns.block).tolist()]
        return Batch.join([self.paths[b].completed(part) if b in self.paths else part for b, part in parts])

    def _inspect(self, round_: Round, listed: ColumnList) -> None:
        tally, columns = self._statistics.pricers["inspection"], listed.columns
        with tally.timed():
            values = listed.values(round_)
            round_.bounds[:] = np.inf
            np.minimum.at(round_.bounds, columns.block, values)
            thresholds = (round_.thresholds - round_.tolerances)[columns.block]
            good = np.flatnonzero(values < thresholds)
            excess = values[good] - round_.bounds[columns.block[good]]
            good = np.sort(good[np.argsort(excess, kind="stable")[: _LISTED_PER_ROUND + len(round_.bounds)]])
            round_.record(self.completed(columns.take(good)), values[good])
        tally.found += len(good)
        self._limits.effort += effort.of_inspection(len(columns.index))
        self._audit(round_, "inspection", False)

    def _known_value(self, round_: Round, problem: PricingProblem) -> float:
        """The value of some point, against which to hold a user's bound. In debug mode, that of the MIP's best."""
        known = float(round_.thresholds[problem.block.index])
        if self._debug and not problem.block.declared:
            ((answer, _),) = self._general.price(
                [Question(replace(problem, exact=True), self._noise(round_, problem.block))]
            )
            known = min([known, *map(problem.value, np.asarray(answer.points))])
        return known

    def _ask_kernels(self, round_: Round, fits: Bools, exact: bool) -> None:
        wanted = fits & round_.unsettled()
        for group in self._groups:
            if calls := len(asked := group.blocks[wanted[group.blocks]]):
                tally, before = self._statistics.pricers[group.name], self._limits.effort
                with tally.timed(calls):
                    tally.found += group.price(
                        round_, wanted, exact, self._limits, self._threads.map, self._threads.count
                    )
                self._audit(round_, group.name, False)
                if self._review.has_changed(group.name, group.blocks, asked, round_, self._limits.effort - before):
                    self._groups = self._grouped()
                    self._timeouts[group.blocks] = -1
        if exact and not round_.cut_duals.any():
            timed_out = round_.unsettled() & (round_.bounds > -np.inf)
            self._timeouts[wanted] = np.where(timed_out, self._timeouts + 1, 0)[wanted]

    def _ask_under_cuts(self, round_: Round, fits: Bools) -> None:
        """Where a custom cut keeps a kernel from its block, the cut's modification is the rest around that core."""
        if not round_.rows.cuts.custom:
            return
        for block in self._blocks(self._has_kernel & ~fits & round_.unsettled()):
            self._limits.check()
            kernel, problem = self.kernels[block.index], round_.problem(block, True, np.inf)
            if kernel and problem.cuts and self._unmoved[block.index]:
                tally, work = self._statistics.pricers[kernel.name], Work(_WORK_UNDER_CUTS)
                with tally.timed():
                    answer = self._modified.by_kernel(kernel, problem, work)
                tally.found += int((_record(round_, block, answer) < problem.threshold).sum())
                self._limits.effort += effort.USER_PRICER_CALL + work.effort
                self._audit(round_, kernel.name, False)
        for block in self._blocks(round_.declined & self._has_rows & round_.unsettled()):
            paths, problem = self.paths[block.index], round_.problem(block, True, np.inf)
            tally = self._statistics.pricers[paths.name]
            with tally.timed():
                found = self._modified.by_pricer(partial(self._label, paths, problem), problem, _LABELLINGS_UNDER_CUTS)
            if found:
                round_.labelled[block.index] = True
                tally.found += int((_record(round_, block, found) < problem.threshold).sum())
                self._audit(round_, paths.name, False)

    def _label(
        self, paths: PathBlock, problem: PricingProblem, cost: Floats, lower: Floats, upper: Floats, cutoff: float
    ) -> tuple[Floats, float] | None:
        if cutoff == -np.inf:
            return np.empty((0, len(cost))), cutoff
        self._limits.effort += effort.LABELLING_CALL
        plain = replace(problem, cost=cost, lower=lower, upper=upper, cuts=(), threshold=cutoff)
        answer = paths.price(plain, _LEAST_PATHS, self.spend)
        return answer and (answer.columns.dense(paths.block)[np.argsort(answer.values, kind="stable")], answer.bound)

    def _ask_general(self, round_: Round, wanted: Bools, exact: bool) -> None:
        blocks = self._blocks(wanted & self._has_rows & round_.unsettled())
        if not blocks:
            return
        seconds = self._limits.remaining
        questions = [
            Question(round_.problem(block, exact, seconds), self._noise(round_, block), round_.best_known(block))
            for block in blocks
        ]
        for block, (answer, account) in zip(blocks, self._general.price(questions), strict=True):
            _record(round_, block, answer)
            self._limits.effort += account.effort
            for name, spent in account.tallies.items():
                self._statistics.pricers[name].add(spent)
            self._audit(round_, " or ".join(account.tallies), False)

    def _noise(self, round_: Round, block: Block) -> Floats | float:
        """The noise in a block's costs, if it has a bound that is far enough for that to matter."""
        return round_.noise[block.span] if self._has_far_bound[block.index] else 0.0

    def _require_abilities(self, round_: Round) -> None:
        """A declared block has no MIP to fall back on."""
        for block in self._blocks(round_.unsettled() & ~self._has_rows):
            problem = round_.problem(block, True, self._limits.remaining)
            lacking = [
                (pricer.name, pricer.lacks(problem))
                for pricer in self._custom
                if pricer.only_block in (None, block.index)
            ]
            if all(ability for _, ability in lacking):
                reasons = "; ".join(f"{name} does not honour {ability}" for name, ability in lacking)
                raise PluginError(f"no pricer fits block {block.index}: {reasons}")

    def _blocks(self, chosen: Bools) -> list[Block]:
        return [self._problem.blocks[index] for index in np.flatnonzero(chosen).tolist()]


def _record(round_: Round, block: Block, answer: Priced) -> Floats:
    """Enter a pricer's answer, and return the recomputed values of its points; infinite for forbidden ones."""
    rows, values = round_.rows, np.empty(0)
    if len(answer.rays):
        rays = Batch.of(block, np.asarray(answer.rays), ray=True)
        slopes = rows.values(rays, round_.prices)
        good = np.flatnonzero(slopes < -round_.ray_tolerance)
        round_.record(rays.take(good), slopes[good])
    elif answer.bound is not None:
        round_.bounds[block.index] = max(round_.bounds[block.index], answer.bound)
    if len(answer.points):
        points = Batch.of(block, np.asarray(answer.points))
        values = rows.values(points, round_.prices)
        if len(rows.forbidding):
            values[rows.cuts.coefficients(points)[rows.forbidding].any(axis=0)] = np.inf
        good = np.flatnonzero(values < round_.thresholds[block.index] - round_.tolerances[block.index])
        round_.record(points.take(good), values[good])
    return values
