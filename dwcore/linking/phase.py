"""Before the root of a chain of blocks is priced: duals, a bound and better solutions from `DualDecomposition`."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace

import numpy as np

from ..colgen.relaxation import WarmStart
from ..master.columns import Batch
from ..model.arrays import Floats
from ..model.reformulation import Reformulation
from ..model.solution import Solution, slack
from ..runtime.statistics import Statistics
from ..tree.activenode import ActiveNode
from ..tree.engine import Engine
from ..tree.nodeloop import Phase
from .merging import DualDecomposition
from .neighbourhoods import NeighbourhoodSearch

_NAME = "segments"
_TRIAL_STEP_SIZE = 0.7
"""Of the steps towards a first solution, which is probably poor. They are taken back if they overshoot."""
_FIRST_STEP_SIZE = 2.0
"""Longer steps than twice Polyak's diverge."""
_DECAY = 0.8
"""Of the step size, from one run of steps to the next."""
_RUN = 10
_TAIL = 0.03
"""The steps end when a run of them closes less than this share of the gap."""
_PASSES = 8
"""Over the neighbourhoods, which could otherwise go on gaining a little for long."""
_PROGRESS = 0.9
_PATIENCE = 5
"""Merging ends after this many rounds in a row that have each left more than `_PROGRESS` of the gap."""


def is_pure_chain(problem: Reformulation) -> bool:
    """Whether single blocks with rows form a chain, and all that joins them is links with bounds."""
    ties = problem.ties
    if problem.is_declared or (problem.copies > 1).any() or len(ties.row) < len(problem.row_lower):
        return False
    return ties.form_chain(len(problem.blocks)) and bool(np.isfinite((problem.upper - problem.lower)[ties.link]).all())


class ChainPhase(Phase):
    def __init__(self, engine: Engine, statistics: Statistics, *, seeks_solutions: bool) -> None:
        self._engine = engine
        self._statistics = statistics
        self._neighbourhoods = NeighbourhoodSearch(engine.problem, engine.random) if seeks_solutions else None

    def before_pricing(self, root: ActiveNode) -> None:
        """It needs an incumbent, and a kernel for every block."""
        if not root.is_root or _is_closed(root):
            return
        engine = self._engine
        kernels = [kernel for kernel in engine.generation.pricing.kernels if kernel]
        if engine.incumbent.x is None or len(kernels) < len(engine.problem.blocks):
            return
        costs, x = self._first_costs(root), engine.incumbent.x
        dual, stepped = (DualDecomposition(engine.problem, kernels, costs, x, engine.limits) for _ in range(2))
        dual.search()
        if self._take_steps(stepped, root, _TRIAL_STEP_SIZE) < dual.gaps().sum():
            dual = stepped
        self._prove(dual, root)
        self._improve(dual, root, passes=1)
        self._take_runs(dual, root)
        self._hand_over(dual, root)
        gap, idle = math.inf, 0
        while self._prove(dual, root):
            # Where parts can be merged, that finds better solutions sooner than neighbourhoods do.
            self._improve(dual, root, 0 if all(part.is_easy for part in dual.parts) else _PASSES)
            before, gap = gap, root.incumbent_cost - root.bound
            idle = idle + 1 if gap > _PROGRESS * before else 0
            if _is_closed(root) or idle >= _PATIENCE or not self._merge(dual, root):
                break
            self._take_runs(dual, root)

    def _first_costs(self, root: ActiveNode) -> Floats:
        """The components' reduced costs at the root's guess of the duals, with those of the links shared out."""
        problem, duals = self._engine.problem, root.relaxation.warm.duals
        ties = problem.ties
        costs = np.array(problem.cost) if duals is None else problem.cost - duals @ problem.matrix
        costs[ties.copy] += costs[ties.link] / np.bincount(ties.link)[ties.link]
        return costs

    def _take_runs(self, dual: DualDecomposition, root: ActiveNode) -> None:
        least = math.inf
        for run in itertools.count():
            gap = self._take_steps(dual, root, _FIRST_STEP_SIZE * _DECAY**run)
            if gap <= _room(root) or gap > (1 - _TAIL) * least:
                return
            least = gap
            self._publish(dual, root)

    def _take_steps(self, dual: DualDecomposition, root: ActiveNode, step_size: float) -> float:
        """One run of steps, and the mean gap after them; 0 if the gap is small enough to close the root."""
        gaps = []
        with self._statistics.stages[_NAME].timed():
            dual.search()
            for _ in range(_RUN):
                if _is_closed(root) or dual.gaps().sum() <= _room(root):
                    return 0.0
                dual.step(step_size)
                dual.search()
                gaps.append(dual.gaps().sum())
        return float(np.mean(gaps))

    def _hand_over(self, dual: DualDecomposition, root: ActiveNode) -> None:
        """While the parts are still the blocks, their multipliers are duals of the master, and their points columns."""
        problem, master = self._engine.problem, self._engine.master
        duals = np.zeros(len(problem.row_lower))
        duals[problem.ties.row] = -dual.costs[problem.ties.copy]
        self._engine.generation.stabilization.calibrate(duals)
        root.relaxation = replace(root.relaxation, warm=WarmStart(None, duals, {}))
        for block, part in zip(problem.blocks, dual.parts, strict=True):
            master.remember(Batch.of(block, np.array([part.point, dual.solution[part.variables]])))

    def _prove(self, dual: DualDecomposition, root: ActiveNode) -> bool:
        """Raise the root's bound. True if the root stays open, with every part solved."""
        with self._statistics.stages[_NAME].timed(0):
            are_solved = not _is_closed(root) and dual.solve()
        self._publish(dual, root)
        return are_solved and not _is_closed(root)

    def _merge(self, dual: DualDecomposition, root: ActiveNode) -> bool:
        with self._statistics.stages[_NAME].timed(0):
            return dual.merge(_room(root) / 2)

    def _improve(self, dual: DualDecomposition, root: ActiveNode, passes: int) -> None:
        """Look for a better solution where the parts have a gap: in neighbourhoods, and then inside each."""
        engine = self._engine
        if self._neighbourhoods is None or _is_closed(root):
            return
        tally, before = self._statistics.heuristics[_NAME], engine.incumbent.improvements
        least = slack(engine.problem, root.incumbent_cost)
        with tally.timed():
            for _ in range(passes):
                x = np.array(dual.solution)
                has_gained = self._neighbourhoods.improve(x, dual.doubtful(least), self._spend).any()
                self._offer(dual, x)
                if not has_gained:
                    break
            for x in dual.improvements(least):
                self._offer(dual, x)
        tally.found += engine.incumbent.improvements - before

    def _offer(self, dual: DualDecomposition, x: Floats) -> None:
        self._engine.offer(Solution.from_model(self._engine.problem, x), _NAME)
        self._follow_incumbent(dual)

    def _publish(self, dual: DualDecomposition, root: ActiveNode) -> None:
        root.entry.bound = max(root.bound, dual.bound())
        self._engine.monitor.step()
        self._follow_incumbent(dual)

    def _follow_incumbent(self, dual: DualDecomposition) -> None:
        assert self._engine.incumbent.x is not None
        dual.solution = self._engine.incumbent.x

    def _spend(self, effort: float) -> None:
        self._engine.limits.effort += effort
        self._engine.limits.check()


def _is_closed(root: ActiveNode) -> bool:
    return root.bound >= root.cutoff


def _room(root: ActiveNode) -> float:
    """The gap that closes the root."""
    return root.incumbent_cost - root.cutoff
