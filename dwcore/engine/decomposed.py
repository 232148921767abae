"""One branch-price-and-cut solve of a reformulation, from the compact LP to the outcome."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..backends.highs import LpStatus
from ..colgen.relaxation import WarmStart
from ..colgen.start import compact_relaxation, has_descent_ray
from ..master.columns import Batch
from ..master.support import Support
from ..model.arrays import Floats
from ..model.errors import InputError
from ..model.solution import Solution
from ..model.status import Status
from ..report.result import FinalMaster, RootSolution
from ..runtime.limits import Stopped
from ..tree.events import Message
from ..tree.opennode import OpenNode, Restrictions
from .handover import Handover
from .outcome import Outcome, unbounded_or_infeasible
from .wiring import Machinery, Setup, assemble


def compact_lp_budget(pricing_is_slow: bool) -> float:
    """The LP of the whole model gives a good first centre, which is worth more the dearer pricing is."""
    return 2.0 if pricing_is_slow else 0.15


class DecomposedSolve:
    def __init__(self, machinery: Machinery, setup: Setup, duals: Floats | None = None) -> None:
        """`duals` guesses those of the master rows, for declared blocks, which have no compact LP."""
        self.problem = problem = machinery.tree.problem
        self._machinery = machinery
        self._tree = machinery.tree
        self._engine = machinery.engine
        self._setup = setup
        self._method = "branch-and-price" if problem.blocks else "compact"
        self._tree.current = OpenNode(
            -math.inf, self._centre(np.zeros(len(problem.row_lower)) if duals is None else duals)
        )
        self._handover: Handover | None = None
        self.lacks_lp_bound = False
        """Whether the compact LP has been given up."""

    def take_over(self, handover: Handover) -> None:
        """Begin where an earlier solve left its root."""
        engine, master = self._engine, self._engine.master
        slots = master.remember(handover.columns)
        for cut, separator in handover.pooled_cuts:
            self._machinery.known.check_cuts(self._tree.whole, [cut], f"{separator}, in an earlier solve,")
            self._machinery.separation.restore(cut, separator)
        if not self._setup.named(self._setup.heuristics):  # one that the user names is promised its run at the root
            self._machinery.primal.earlier = handover.search
        if handover.pseudo_costs is not None:
            engine.pseudo_costs.adopt(handover.pseudo_costs)
        if (warm := handover.warm) is None or warm.duals is None:
            return
        if (basis := warm.basis) is not None:
            ids, first = np.unique(master.pool.ids[slots[basis.ids]], return_index=True)
            warm = replace(warm, basis=replace(basis, ids=ids, basic=basis.basic[first]))
        engine.generation.stabilization.calibrate(handover.scale)
        engine.generation.learn_from(handover.experience)
        engine.generation.root_start = warm
        self._tree.current = OpenNode(-math.inf, warm, Restrictions(handover.root_cuts))
        self._handover = handover

    def start_from(self, columns: Sequence[Batch], start: Solution | None) -> None:
        """Fill the pool, and take a start solution as the incumbent and its points as columns."""
        for batch in columns:
            self._engine.master.remember(batch)
        if start is not None:
            self._engine.master.remember(Support.of(self.problem, start).batch)
            if not self._engine.offer(start, "start"):
                self._setup.progress.emit(
                    Message, text="The start solution violates a lazy constraint and is not used."
                )

    def run(self, explore: Callable[[float], Status] | None = None) -> Outcome:
        """`explore` takes the place of the local tree search; it is given the node limit."""
        problem, search = self.problem, self._machinery.search
        if problem.model.has_crossed_bounds():
            return Outcome(Status.INFEASIBLE, self._method, bound=math.inf, root_bound=math.inf)
        try:
            if not problem.is_declared and not self._start_root():
                return self._unbounded_or_infeasible()
            self._machinery.monitor.step()
        except Stopped as stop:
            return self._outcome(search.stopped(stop))
        status = (explore or search.run)(self._setup.options.nodes)
        assert status is not None
        return self._outcome(status)

    def _start_root(self) -> bool:
        """Duals that were handed over are better than the compact LP's. False if that LP is unbounded."""
        if (handover := self._handover) is None:
            return self._start_from_compact_lp()
        if has_descent_ray(self.problem, self._setup.limits):
            return self._start_from_compact_lp()
        assert handover.warm is not None and handover.warm.duals is not None
        self._machinery.primal.before_root(handover.warm.duals, handover.bound)
        return True

    def _start_from_compact_lp(self) -> bool:
        """Centre the root on the LP's duals, and run the start heuristics. False if the LP is unbounded."""
        budget = compact_lp_budget(self._engine.generation.pricing.is_slow) if self.problem.blocks else math.inf
        with self._setup.statistics.stages["compact LP"].timed():
            ending, value, bound, duals = compact_relaxation(self.problem, self._setup.limits, budget)
        self.lacks_lp_bound = ending is LpStatus.FAILED
        warm = self._centre(duals)
        # A resumed root is taken from the frontier first, which is sorted by bounds.
        if (root := self._tree.select()) and not root.depth and root.bound == -math.inf:
            root.warm, root.bound = warm, bound
            if ending in (LpStatus.OPTIMAL, LpStatus.FAILED):
                self._machinery.primal.before_root(duals, value)
        return ending is not LpStatus.UNBOUNDED

    def _centre(self, duals: Floats) -> WarmStart:
        self._engine.generation.stabilization.calibrate(duals)
        return WarmStart(None, duals, {})

    def _outcome(self, status: Status) -> Outcome:
        tree, engine, root = self._tree, self._engine, self._tree.root
        if engine.incumbent.solution:
            engine.master.remember(Support.of(self.problem, engine.incumbent.solution).batch)
        return Outcome(
            status=status,
            method=self._method,
            x=engine.incumbent.x,
            bound=tree.bound,
            root_bound=tree.root_bound,
            nodes=self._setup.progress.nodes,
            root=self._root(),
            master=FinalMaster(self.problem, engine.master.pool.columns, root.subproblem.cuts if root else ()),
            solution=engine.incumbent.solution,
            root_mixture=root.support.mixture if root else None,
        )

    def _unbounded_or_infeasible(self) -> Outcome:
        if self._setup.has_lazy_constraints:
            raise InputError("the model's relaxation is unbounded without its lazy constraints; bound its variables")
        setup = self._setup.without_cutoff()
        return unbounded_or_infeasible(
            setup.progress, lambda: DecomposedSolve(assemble(self.problem.without_costs(), setup), setup).run()
        )

    def _root(self) -> RootSolution | None:
        problem, model, root = self.problem, self.problem.model, self._tree.root
        if root is None:
            return None
        shares = root.support.values / problem.copies
        points = [np.broadcast_to(shares[block.span], (block.copies, block.size)) for block in problem.blocks]
        x = root.support.values if problem.is_declared else problem.to_model(points, shares[problem.components :])
        duals = root.duals[: len(problem.row_names)] * model._sign + 0.0
        return RootSolution(
            objective=problem.model_objective(
                root.value if root.is_solved else float(problem.cost @ root.support.values)
            ),
            values=dict(zip(model.variable_names, x.tolist(), strict=True)),
            duals=dict(zip(problem.row_names, duals.tolist(), strict=True))
            | dict.fromkeys(problem._ordering_rows, 0.0),
        )
