"""One branch-price-and-cut solve of a reformulation, from the compact LP to the outcome."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from ..colgen.start import compact_relaxation
from ..master import lp
from ..master.columns import Batch
from ..model.arrays import Floats
from ..model.errors import InputError
from ..model.reformulation import Reformulation
from ..model.solution import Solution
from ..model.status import Status
from ..report.result import FinalMaster, RootSolution
from ..tree.events import Message
from ..tree.opennode import OpenNode
from ..tree.search import Targets
from ..tree.support import Support
from .outcome import Outcome
from .wiring import Setup, build_search


class DecomposedSolve:
    def __init__(
        self, problem: Reformulation, setup: Setup, executor: Executor | None = None, threads: int = 1
    ) -> None:
        self._problem, self._setup = problem, setup
        self.search = build_search(problem, setup, executor, threads)
        self._engine = self.search.engine

    def start_from(self, columns: Sequence[Batch], start: Solution | None) -> None:
        """Fill the pool, and take a start solution as the incumbent and its points as columns."""
        for batch in columns:
            self._engine.master.remember(batch)
        if start is not None:
            self._engine.master.remember(Support.of(self._problem, start).batch)
            if not self._engine.incumbent.offer(start, "start"):
                self._setup.progress.emit(
                    Message, text="The start solution violates a lazy constraint, and is not used."
                )

    def run(self, duals: Floats | None = None) -> Outcome:
        """`duals` guesses those of the master rows, for declared blocks, which have no compact LP."""
        problem, options = self._problem, self._setup.options
        if _contradictory(problem):
            return Outcome(Status.INFEASIBLE, self._method, bound=math.inf, root_bound=math.inf)
        ending = None
        if not any(block.declared for block in problem.blocks):
            ending, _, duals = compact_relaxation(problem, self._setup.limits)
        if ending is lp.Outcome.UNBOUNDED:
            return self._unbounded_or_infeasible()
        self.search.current = OpenNode(-math.inf, self._engine.first_start(duals))
        nodes = min(
            1 if options.root_only else math.inf, math.inf if options.node_limit is None else options.node_limit
        )
        return self.outcome(self.search.run(Targets(nodes, options.gap)))

    def outcome(self, status: Status) -> Outcome:
        search, engine, root = self.search, self._engine, self.search.processor.root
        master = FinalMaster(self._problem, engine.master.pool.columns, root.subproblem.cuts if root else ())
        nodes = engine.progress.nodes
        return Outcome(
            status,
            self._method,
            engine.incumbent.x,
            search.bound,
            search.root_bound,
            nodes,
            self._root(),
            master,
            engine.incumbent.solution,
        )

    @property
    def _method(self) -> str:
        return "branch-and-price" if self._problem.blocks else "compact"

    def _unbounded_or_infeasible(self) -> Outcome:
        """With rational data and an unbounded LP relaxation, a model is unbounded as soon as it is feasible."""
        if self._setup.has_lazy_constraints:
            raise InputError("the model's relaxation is unbounded without its lazy constraints; bound its variables")
        self._setup.progress.emit(Message, text="The LP relaxation is unbounded; looking for any solution.")
        self._setup.progress.muted = True
        problem = self._problem.without_costs()
        outcome = DecomposedSolve(problem, self._setup).run()
        if outcome.status is Status.INFEASIBLE:
            return replace(outcome, root=None, master=None, root_bound=-math.inf)
        return Outcome(Status.UNBOUNDED if outcome.x is not None else outcome.status, self._method, nodes=outcome.nodes)

    def _root(self) -> RootSolution | None:
        problem, model, root = self._problem, self._problem.model, self.search.processor.root
        if root is None:
            return None
        shares = root.support.values / problem.copies
        x = problem.to_model(
            [np.tile(shares[b.span], (b.copies, 1)) for b in problem.blocks], shares[problem.components :]
        )
        duals = root.duals[: len(problem.row_names)] * (-1 if model.maximize else 1) + 0.0
        values = dict(zip(model.variable_names, x.tolist(), strict=True))
        return RootSolution(
            problem.model_objective(root.value), values, dict(zip(problem.row_names, duals.tolist(), strict=True))
        )


def _contradictory(problem: Reformulation) -> bool:
    model = problem.model
    return bool((problem.lower > problem.upper).any() or (model.row_lower > model.row_upper).any())
