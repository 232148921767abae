"""One branch-price-and-cut solve of a reformulation, from the compact LP to the outcome."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor

import numpy as np

from ..backends.highs import LpStatus
from ..colgen.start import compact_relaxation
from ..master.columns import Batch
from ..model.arrays import Floats
from ..model.errors import InputError
from ..model.reformulation import Reformulation
from ..model.solution import Solution
from ..model.status import Status
from ..report.result import FinalMaster, RootSolution
from ..runtime.limits import Stopped
from ..tree.events import Message
from ..tree.opennode import OpenNode
from ..tree.search import Targets
from ..tree.support import Support
from .outcome import Outcome
from .wiring import Setup, build_search


class DecomposedSolve:
    def __init__(
        self,
        problem: Reformulation,
        setup: Setup,
        duals: Floats | None = None,
        executor: Executor | None = None,
        threads: int = 1,
    ) -> None:
        """`duals` guesses those of the master rows, for declared blocks, which have no compact LP."""
        self.problem, self._setup, self.duals = problem, setup, duals
        self.search = build_search(problem, setup, executor, threads)
        self._engine = self.search.engine
        self._method = "branch-and-price" if problem.blocks else "compact"
        self.search.current = OpenNode(-math.inf, self._engine.first_start(duals))

    def start_from(self, columns: Sequence[Batch], start: Solution | None) -> None:
        """Fill the pool, and take a start solution as the incumbent and its points as columns."""
        for batch in columns:
            self._engine.master.remember(batch)
        if start is not None:
            self._engine.master.remember(Support.of(self.problem, start).batch)
            if not self._engine.incumbent.offer(start, "start"):
                self._setup.progress.emit(
                    Message, text="The start solution violates a lazy constraint and is not used."
                )

    def run(self, explore: Callable[[Targets], Status] | None = None) -> Outcome:
        """`explore` takes the place of the local tree search."""
        problem, search, options = self.problem, self.search, self._setup.options
        if problem.model.has_crossed_bounds():
            return Outcome(Status.INFEASIBLE, self._method, bound=math.inf, root_bound=math.inf)
        try:
            if not problem.is_declared and not self._start_from_compact_lp():
                return self._unbounded_or_infeasible()
        except Stopped as stop:
            return self._outcome(search.stopped(stop))
        status = (explore or search.run)(Targets(options.nodes, options.gap))
        assert status is not None
        return self._outcome(status)

    def _start_from_compact_lp(self) -> bool:
        """Centre the root on the LP's duals, and run the start heuristics. False if the LP is unbounded."""
        ending, bound, self.duals = compact_relaxation(self.problem, self._setup.limits)
        warm = self._engine.first_start(self.duals)
        for root in (node for node in self.search.open_nodes() if not node.depth and node.bound == -math.inf):
            root.warm = warm
            if ending is LpStatus.OPTIMAL:
                self.search.processor.primal.start(self.duals, bound)
        return ending is not LpStatus.UNBOUNDED

    def _outcome(self, status: Status) -> Outcome:
        search, engine, root = self.search, self._engine, self.search.processor.root
        if engine.incumbent.solution:
            engine.master.remember(Support.of(self.problem, engine.incumbent.solution).batch)
        return Outcome(
            status=status,
            method=self._method,
            x=engine.incumbent.x,
            bound=search.bound,
            root_bound=search.root_bound,
            nodes=engine.progress.nodes,
            root=self._root(),
            master=FinalMaster(self.problem, engine.master.pool.columns, root.subproblem.cuts if root else ()),
            solution=engine.incumbent.solution,
        )

    def _unbounded_or_infeasible(self) -> Outcome:
        """With rational data and an unbounded LP relaxation, a model is unbounded as soon as it is feasible."""
        if self._setup.has_lazy_constraints:
            raise InputError("the model's relaxation is unbounded without its lazy constraints; bound its variables")
        self._setup.progress.emit(Message, text="The LP relaxation is unbounded; looking for any solution.")
        self._setup.progress.muted = True
        outcome = DecomposedSolve(self.problem.without_costs(), self._setup).run()
        if outcome.status is Status.INFEASIBLE:
            return Outcome(Status.INFEASIBLE, self._method, bound=math.inf, nodes=outcome.nodes)
        return Outcome(Status.UNBOUNDED if outcome.x is not None else outcome.status, self._method, nodes=outcome.nodes)

    def _root(self) -> RootSolution | None:
        problem, model, root = self.problem, self.problem.model, self.search.processor.root
        if root is None:
            return None
        shares = root.support.values / problem.copies
        points = [np.broadcast_to(shares[block.span], (block.copies, block.size)) for block in problem.blocks]
        x = root.support.values if problem.is_declared else problem.to_model(points, shares[problem.components :])
        duals = root.duals[: len(problem.row_names)] * (-1 if model.maximize else 1) + 0.0
        return RootSolution(
            objective=problem.model_objective(root.value),
            values=dict(zip(model.variable_names, x.tolist(), strict=True)),
            duals=dict(zip(problem.row_names, duals.tolist(), strict=True)),
        )
