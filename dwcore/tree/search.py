"""The tree loop."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from ..colgen.stabilization import T
from ..model.limits import Stopped
from ..model.solution import round_up, slack
from ..model.status import Status
from .engine import Engine
from .events import NodeSolved, RoundPriced
from .frontier import Frontier
from .opennode import OpenNode
from .processing import NodeProcessor, Verdict

_PLUNGE = T("PLUNGE", 0.4)
"""A plunge goes on while the child's bound is within this share of the gap from the global bound."""


def relative_gap(objective: float | None, bound: float) -> float:
    """The distance between the two, as a share of the objective's magnitude."""
    if objective is not None and objective == bound:
        return 0.0
    return abs(objective - bound) / abs(objective) if objective else math.inf


@dataclass(frozen=True)
class Targets:
    nodes: float = math.inf
    gap: float = 0.0


class TreeSearch:
    def __init__(self, engine: Engine, processor: NodeProcessor, frontier: Frontier[OpenNode], plunge: bool) -> None:
        self.engine, self.processor, self.frontier, self._plunge = engine, processor, frontier, plunge
        self.current: OpenNode | None = None
        """The node that is being solved, or is next in a plunge."""
        self.unsolved_bound = math.inf
        """The least bound of the nodes that were given up."""
        self.root_bound = -math.inf
        self.on_step: Callable[[], None] = lambda: None
        """Called between nodes and between pricing rounds, when the state above is consistent."""
        self._targets = Targets()
        processor.on_round = self._on_round

    @property
    def bound(self) -> float:
        """No solution costs less."""
        least = min(self.frontier.bound, self.current.bound if self.current else math.inf, self.unsolved_bound)
        incumbent = self.engine.incumbent
        return (
            incumbent.cost if least >= incumbent.cutoff else min(round_up(self.engine.problem, least), incumbent.cost)
        )

    def run(self, targets: Targets) -> Status:
        engine, self._targets = self.engine, targets
        try:
            while node := self._select():
                self._check_targets()
                if engine.progress.nodes >= targets.nodes:
                    return Status.NODE_LIMIT
                engine.limits.check()
                engine.master.purge()
                self.settle(node, self.processor.process(node, engine.progress.nodes + 1))
                self.on_step()
        except Stopped as stop:
            if self.bound < engine.incumbent.cost:
                return stop.status
        finally:
            if self.current and not self.current.depth:
                self._finish_root(self.current)
            self._publish()
        return self.final_status()

    def final_status(self) -> Status:
        """How the search ended, once no node is left."""
        incumbent = self.engine.incumbent
        if incumbent.solution is None:
            return Status.INFEASIBLE if self.unsolved_bound == math.inf else Status.UNPROVEN
        if self.unsolved_bound < incumbent.cutoff - 10 * slack(self.engine.problem, incumbent.cost):
            return Status.UNPROVEN
        self.unsolved_bound = math.inf
        return Status.OPTIMAL

    def settle(self, node: OpenNode, verdict: Verdict) -> None:
        """Replace a node by its children."""
        engine, self.current = self.engine, None
        engine.progress.nodes += 1
        if not node.depth:
            self._finish_root(node)
        if verdict.outcome == "unsolved":
            self.unsolved_bound = min(self.unsolved_bound, node.bound)
            engine.statistics.unsolved_nodes += 1
        children = [child for child in verdict.children if child.bound < engine.incumbent.cutoff]
        children.sort(key=lambda child: not (child.decisions and child.decisions[-1].child.positive))
        if children and self._plunges_into(children[0]):
            self.current = children.pop(0)
        for child in children:
            self.frontier.push(child)
        self._publish()
        place = {"number": engine.progress.nodes, "parent": node.parent, "depth": node.depth}
        node_bound = engine.problem.model_objective(node.bound)
        engine.progress.emit(NodeSolved, **place, node_bound=node_bound, outcome=verdict.outcome, rule=verdict.rule)

    def _select(self) -> OpenNode | None:
        cutoff = self.engine.incumbent.cutoff
        self.frontier.prune(cutoff)
        if self.current is None or self.current.bound >= cutoff:
            self.current = self.frontier.pop() if self.frontier else None
        return self.current

    def _plunges_into(self, child: OpenNode) -> bool:
        least, cost = min(self.frontier.bound, child.bound), self.engine.incumbent.cost
        if not self._plunge or cost == math.inf or round_up(self.engine.problem, least) >= child.bound:
            return self._plunge
        return child.bound <= least + _PLUNGE * (cost - least)

    def _finish_root(self, root: OpenNode) -> None:
        self.root_bound = min(root.bound, self.engine.incumbent.cost)
        self.engine.statistics.finish_root()

    def _check_targets(self) -> None:
        engine = self.engine
        if self._targets.gap and engine.incumbent.solution is not None:
            objective, bound = map(engine.problem.model_objective, (engine.incumbent.cost, self.bound))
            if relative_gap(objective, bound) <= self._targets.gap:
                raise Stopped(Status.GAP_LIMIT)

    def _publish(self) -> None:
        progress = self.engine.progress
        progress.bound, progress.open_nodes = self.bound, len(self.frontier) + bool(self.current)

    def _on_round(self, value: float | None) -> None:
        engine = self.engine
        if engine.progress.observers:
            self._publish()
            master_value = None if value is None else engine.problem.model_objective(value)
            engine.progress.emit(RoundPriced, master_value=master_value, cuts=len(engine.master.rows.cuts))
        self.on_step()
        self._check_targets()
