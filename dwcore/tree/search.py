"""The tree loop."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from ..model.solution import round_up, slack
from ..model.status import Status
from ..runtime.limits import Stopped
from .engine import Engine
from .events import NodeSolved, RoundPriced
from .frontier import Frontier
from .opennode import OpenNode
from .processing import NodeProcessor, Verdict

_PLUNGE = 0.4
"""A plunge goes on while the child's bound is within this share of the gap from the global bound."""
_LONGEST_PLUNGE = 500


def relative_gap(objective: float | None, bound: float) -> float:
    """The distance between the two, as a share of the objective's magnitude."""
    if objective is not None and objective == bound:
        return 0.0
    return abs(objective - bound) / abs(objective) if objective else math.inf


@dataclass(frozen=True)
class Targets:
    nodes: float = math.inf
    gap: float = 0.0
    open_nodes: float = math.inf
    """Pause, without a status, when this many nodes are open."""


class TreeSearch:
    def __init__(self, engine: Engine, processor: NodeProcessor, frontier: Frontier[OpenNode], plunge: bool) -> None:
        self.engine, self.processor, self.frontier, self._plunge = engine, processor, frontier, plunge
        self.current: OpenNode | None = None
        """The node that is being solved, or is next in a plunge."""
        self.away: list[OpenNode] = []
        """The nodes that are being solved in other processes."""
        self.unsolved_bound = math.inf
        """The least bound of the nodes that were given up."""
        self.root_bound = -math.inf
        self.listeners: list[Callable[[], None]] = []
        """Called after every node and every pricing round; the state above is consistent then."""
        self.is_between_nodes = False
        self._targets = Targets()
        engine.on_round = self._on_round

    @property
    def bound(self) -> float:
        """No solution costs less."""
        busy = (node.bound for node in (self.current, *self.away) if node)
        least, incumbent = min(self.frontier.bound, self.unsolved_bound, *busy), self.engine.incumbent
        if least >= incumbent.cutoff:
            return incumbent.cost
        return min(round_up(self.engine.problem, least), incumbent.cost)

    def open_nodes(self) -> list[OpenNode]:
        return [node for node in (self.current, *self.away, *self.frontier) if node]

    def run(self, targets: Targets) -> Status | None:
        engine, self._targets = self.engine, targets
        try:
            while node := self._select():
                self._check_gap()
                if engine.progress.nodes >= targets.nodes:
                    return Status.NODE_LIMIT
                if len(self.frontier) + 1 >= targets.open_nodes:
                    return None
                engine.limits.check()
                engine.master.purge()
                self.is_between_nodes = False
                self._settle(node, self.processor.process(node, engine.progress.nodes + 1))
                self.is_between_nodes = True
                self.step()
        except Stopped as stop:
            return self.stopped(stop)
        return self.final_status()

    def step(self) -> None:
        """Publish the state, let the listeners act, and stop if the gap is small enough."""
        self._publish()
        for listener in self.listeners:
            listener()
        self._check_gap()

    def stopped(self, stop: Stopped) -> Status:
        """How the search ended, given that it was told to stop."""
        if self.current and not self.current.depth:
            self._finish_root(self.current)
        return stop.status if self.bound < self.engine.incumbent.cost else self.final_status()

    def final_status(self) -> Status:
        """How the search ended, once no node is left."""
        incumbent = self.engine.incumbent
        if incumbent.solution is None:
            return Status.INFEASIBLE if self.unsolved_bound == math.inf else Status.UNPROVEN
        if self.unsolved_bound < incumbent.cutoff - 10 * slack(self.engine.problem, incumbent.cost):
            return Status.UNPROVEN
        self.unsolved_bound = math.inf
        return Status.OPTIMAL

    def _settle(self, node: OpenNode, verdict: Verdict) -> None:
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
        if self.current is None or (self.current.bound >= cutoff and self.current.depth):
            self.current = self.frontier.pop() if self.frontier else None
        return self.current

    def _plunges_into(self, child: OpenNode) -> bool:
        least, cost = min(self.frontier.bound, child.bound), self.engine.incumbent.cost
        if child.depth % _LONGEST_PLUNGE == 0:  # among unbounded variables, a plunge need not end
            return False
        if not self._plunge or cost == math.inf or round_up(self.engine.problem, least) >= child.bound:
            return self._plunge
        return child.bound <= least + _PLUNGE * (cost - least)

    def _finish_root(self, root: OpenNode) -> None:
        bound = root.bound if self.processor.policy.root_only else round_up(self.engine.problem, root.bound)
        self.root_bound = min(bound, self.engine.incumbent.cost)
        self.engine.statistics.finish_root()

    def _check_gap(self) -> None:
        engine = self.engine
        if self._targets.gap and engine.incumbent.solution is not None:
            objective, bound = map(engine.problem.model_objective, (engine.incumbent.cost, self.bound))
            if relative_gap(objective, bound) <= self._targets.gap:
                raise Stopped(Status.GAP_LIMIT)

    def _publish(self) -> None:
        progress = self.engine.progress
        progress.bound, progress.open_nodes = self.bound, len(self.frontier) + len(self.away) + bool(self.current)

    def _on_round(self, value: float | None) -> None:
        engine = self.engine
        self.step()
        master_value = None if value is None else engine.problem.model_objective(value)
        engine.progress.emit(RoundPriced, master_value=master_value, cuts=len(engine.master.rows.cuts))
