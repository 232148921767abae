"""One solve by Benders decomposition, on the tree that branch-and-price uses."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ..backends.highs import LpStatus
from ..benders.evaluation import Evaluators, LocalEvaluators
from ..benders.group import ScenarioGroup, groups_of
from ..benders.incumbent import CompleteIncumbent, Master
from ..benders.recourse import Recourse
from ..benders.separator import BendersCuts, RoundedFirstStage
from ..benders.start import Start, find_start, has_descent
from ..colgen.relaxation import WarmStart
from ..engine import registry
from ..engine.outcome import Outcome, unbounded_or_infeasible
from ..engine.snapshot import Document, capture, restore
from ..engine.wiring import Setup, assemble
from ..model.arrays import Floats
from ..model.problem import Model, without_costs
from ..model.solution import Solution
from ..model.stages import Stages
from ..model.status import Status
from ..model.tenders import Tenders
from ..portfolio.mains import BendersSolve
from ..portfolio.portfolio import Portfolio
from ..prepare.algorithm import BENDERS
from ..prepare.job import Job
from ..report.result import FinalMaster, RootSolution
from ..runtime.limits import Stopped
from ..runtime.threads import Threads
from ..tree.contracts import Heuristic, Separator
from ..tree.opennode import OpenNode
from ..tree.search import TreeSearch
from .checkpoint import Checkpoints
from .endless import EndlessWatch

_INFEASIBLE = Outcome(Status.INFEASIBLE, BENDERS, bound=math.inf, root_bound=math.inf)


def run_benders(job: Job, stages: Stages, setup: Setup, checkpoints: Checkpoints, portfolio: Portfolio) -> Outcome:
    if stages.model.has_crossed_bounds():
        return _INFEASIBLE
    with ExitStack() as stack:
        try:
            with setup.statistics.stages["set-up"].timed(0):
                solve = _set_up(stages, setup, job.known_x, portfolio.tree_threads, stack)
        except Stopped as stop:
            return Outcome(stop.status, BENDERS, job.start_x)
        if isinstance(solve, _BendersSolve):
            return solve.run(job, checkpoints, portfolio)
    if solve is LpStatus.UNBOUNDED:
        costless = replace(stages, model=without_costs(stages.model))
        search = partial(run_benders, job, costless, setup.without_cutoff(), checkpoints, portfolio)
        return unbounded_or_infeasible(setup.progress, search)
    return _INFEASIBLE if solve is LpStatus.INFEASIBLE else Outcome(Status.UNPROVEN, BENDERS, job.start_x)


def _set_up(
    stages: Stages, setup: Setup, known_x: Floats | None, threads: int, stack: ExitStack
) -> _BendersSolve | LpStatus:
    """Or how the LP relaxation has ended, if that leaves nothing to search."""
    if stages.tenders is not None:
        solve = _TenderSolve(stages, stages.tenders, setup, known_x)
        return LpStatus.UNBOUNDED if has_descent(solve.master.problem.model, setup.limits.with_grace()) else solve
    groups = groups_of(stages)
    evaluators = _evaluators(groups, setup, threads, stack)
    start = find_start(stages, groups, evaluators, setup.limits.with_grace())
    return _CutSolve(start, evaluators, setup, known_x) if isinstance(start, Start) else start


def _evaluators(groups: list[ScenarioGroup], setup: Setup, threads: int, stack: ExitStack) -> Evaluators:
    if setup.options.cluster is None:
        return LocalEvaluators(groups, setup.limits.with_grace(), stack.enter_context(closing(Threads(threads))))
    from ..cluster.connection import connect
    from ..cluster.pricing import RemoteEvaluators
    from ..cluster.workers import Workers

    client = stack.enter_context(connect(setup.options.cluster))
    return RemoteEvaluators(stack.enter_context(closing(Workers(client, groups))), setup.limits)


class _BendersSolve(ABC):
    """A tree over a master without blocks, whose incumbent is a point of the whole model."""

    def __init__(
        self,
        master: Master,
        incumbent: CompleteIncumbent,
        setup: Setup,
        known_x: Floats | None,
        separators: Sequence[Separator] = (),
        heuristics: Sequence[Heuristic] = (),
    ) -> None:
        self._model = master.stages.model
        self._has_costs = bool(self._model.cost.any())
        self._setup = setup
        self._incumbent = incumbent
        own = replace(
            setup,
            options=replace(setup.options, stabilization="none", branching="original", cuts="off"),
            rules=registry.plugins(registry.RULES, "original"),
            separators=list(separators),
            heuristics=list(heuristics),
        )
        known = None if known_x is None else Solution([], master.values_of(known_x))
        self._machinery = machinery = assemble(master.problem, own, known_solution=known, incumbent=incumbent)
        self._search = machinery.search
        machinery.tree.current = OpenNode(-math.inf, WarmStart(None, None, {}))
        machinery.monitor.subscribe(EndlessWatch(machinery.tree))
        if known is not None:
            machinery.monitor.subscribe(lambda: machinery.known.check_bound(machinery.tree.bound))

    def run(self, job: Job, checkpoints: Checkpoints, portfolio: Portfolio) -> Outcome:
        machinery, tree = self._machinery, self._machinery.tree
        if job.start_x is not None:
            self._incumbent.submit(job.start_x, "start")
        checkpoints.attach(self._capture, self._restore)
        machinery.monitor.subscribe(checkpoints.tick)
        if self._model is job.model:  # its costs may have been taken away
            portfolio.lead(BendersSolve(machinery, self._incumbent, job.model, portfolio.shy_until))
        status = self._search.run(self._setup.options.nodes)
        assert status is not None
        cuts = tree.root.subproblem.cuts if tree.root else ()
        return Outcome(
            status=status,
            method=BENDERS,
            x=self._incumbent.complete,
            bound=tree.bound,
            root_bound=tree.root_bound,
            nodes=self._setup.progress.nodes,
            root=self._root(),
            master=FinalMaster(tree.problem, machinery.engine.master.pool.columns, cuts),
        )

    def _capture(self) -> Document:
        state = {**capture(self._machinery), "x": self._incumbent.complete}
        return state if self._has_costs else {**state, "bound": "-inf"}  # they may have been taken away

    def _restore(self, document: Document) -> None:
        shape = self._model.cost.shape
        if document["x"] is not None and not self._incumbent.submit(document["x"].reshape(shape), "checkpoint"):
            raise ValueError("its incumbent is not feasible")
        restore(self._machinery, {**document, "x": None})

    @abstractmethod
    def _root(self) -> RootSolution | None: ...

    def _root_solution(self, stage: Model, cost: float, first: Floats, x: Floats | None, duals: Floats) -> RootSolution:
        """`x` completes the first stage to a point of the model, if that is known."""
        names, values = (stage.variable_names, first) if x is None else (self._model.variable_names, x)
        duals = duals[: len(stage.row_names)] * self._model._sign + 0.0
        return RootSolution(
            objective=self._model.from_cost(cost),
            values=dict(zip(names, (values + 0.0).tolist(), strict=True)),
            duals=dict(zip(stage.row_names, duals.tolist(), strict=True)),
        )


class _CutSolve(_BendersSolve):
    """The blocks' costs reach the master as cuts."""

    def __init__(self, start: Start, evaluators: Evaluators, setup: Setup, known_x: Floats | None) -> None:
        incumbent = CompleteIncumbent(start.master, setup.progress, setup.limits)
        self._recourse = Recourse(start.master, evaluators, incumbent, setup.limits, setup.statistics)
        heuristics = [RoundedFirstStage(self._recourse, setup.limits)] if setup.heuristics else []
        super().__init__(start.master, incumbent, setup, known_x, [BendersCuts(self._recourse, start.core)], heuristics)

    def _root(self) -> RootSolution | None:
        """The blocks' variables are those of their LPs under the root's first stage, if there is time to solve them."""
        root, stage = self._machinery.tree.root, self._recourse.master.first_stage
        if root is None:
            return None
        first = np.clip(root.support.values[: len(stage.cost)], stage.lower, stage.upper)
        x = None
        with suppress(Stopped):
            x = self._recourse.relaxed_point(first)
        return self._root_solution(stage, root.value, first, x, root.duals)


class _TenderSolve(_BendersSolve):
    """The blocks are tables, and the tree splits ranges of tenders."""

    def __init__(self, stages: Stages, tenders: Tenders, setup: Setup, known_x: Floats | None) -> None:
        from ..benders.tabulated.master import TenderMaster  # compiled, so imported only when needed
        from ..benders.tabulated.nodeloop import TenderLoop

        limits, statistics = setup.limits, setup.statistics
        self.master = TenderMaster(stages, tenders, limits)
        super().__init__(self.master, CompleteIncumbent(self.master, setup.progress, limits), setup, known_x)
        tree, plunge = self._machinery.tree, setup.plunges
        self._nodes = TenderLoop(self.master, tree, self._incumbent, limits, statistics)
        self._search = TreeSearch(tree, self._nodes, self._machinery.monitor, limits, statistics, plunge=plunge)

    def _root(self) -> RootSolution | None:
        """The blocks' variables are their cheapest under the root's first stage, if that leaves them any."""
        master, root = self.master, self._nodes.root
        if root is None:
            return None
        x = master.completed(root.first, root.at) if master.part_costs(root.at).max() < math.inf else None
        return self._root_solution(master.first_stage, root.bound, root.first, x, root.duals)
