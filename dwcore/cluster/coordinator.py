"""The side of a cluster solve that owns the tree.

A task is a pure function of its message, and the coordinator keeps a node open until the report on it has arrived. So
when a worker is lost, Dask runs its task again elsewhere and nothing else needs repair.
"""

from __future__ import annotations

import math
from collections import Counter
from typing import Any, NamedTuple

from ..engine.declared import Declared
from ..engine.wiring import Machinery
from ..master.columns import EMPTY
from ..model.errors import SolverError
from ..model.status import Status
from ..runtime.limits import Stopped
from ..runtime.statistics import Statistics
from ..tree.events import Event
from ..tree.opennode import OpenNode
from . import worker
from .worker import Assignment, Report
from .workers import Workers

_TASK_SECONDS = 1.0
"""Long against the cost of a task, short against the life of an incumbent."""


class _Task(NamedTuple):
    node: OpenNode
    nodes: float
    """How many nodes it may solve."""
    address: str


class Coordinator:
    def __init__(self, workers: Workers, machinery: Machinery, declared: Declared | None) -> None:
        self._workers = workers
        self._machinery = machinery
        self._tree = machinery.tree
        self._engine = machinery.engine
        self._progress = machinery.monitor.progress
        self._declared = declared
        self._tasks: dict[Any, _Task] = {}
        self._statistics: dict[Any, Statistics] = {}

    def run(self, node_limit: float) -> Status:
        """Search alone, with pricing on the workers, until there are nodes to share out; then share them out."""
        search = self._machinery.search
        try:
            return search.run(node_limit, pause=lambda: self._tree.size > 1) or self._share_out(node_limit)
        except Stopped as stop:
            return search.stopped(stop)
        finally:
            for statistics in self._statistics.values():
                self._machinery.statistics.add(statistics)
            self._tasks.clear()

    def _share_out(self, node_limit: float) -> Status:
        tree = self._tree
        tree.replace_current([tree.current] if tree.current else [])
        while True:
            tree.frontier.prune(tree.incumbent.cutoff)
            granted = sum(task.nodes for task in self._tasks.values() if task.nodes < math.inf)
            left = node_limit - self._progress.nodes - granted
            while tree.frontier and left > 0 and len(self._tasks) < len(addresses := self._workers.addresses()):
                nodes = left if left == math.inf else math.ceil(left / len(addresses))
                self._assign(tree.send_away(), nodes, addresses)
                left -= nodes if nodes < math.inf else 0
            if not self._tasks and not (tree.frontier and left > 0):
                return Status.NODE_LIMIT if tree.frontier else tree.final_status()
            done = self._workers.wait(self._tasks)
            self._engine.limits.check()
            self._machinery.monitor.step()
            for task in done:
                self._receive(task)
            self._progress.emit(Event)

    def _assign(self, node: OpenNode, nodes: float, addresses: list[str]) -> None:
        tree, engine = self._tree, self._engine
        scarce = len(tree.frontier) + len(self._tasks) + 1 < len(addresses)
        assignment = Assignment(
            node=worker.portable(node),
            whole=tree.whole,
            incumbent=tree.incumbent.solution,
            columns=engine.master.pool.columns if len(self._statistics) < len(addresses) else EMPTY,
            duals=engine.generation.stabilization.duals,
            seconds=0.0 if scarce else _TASK_SECONDS,
            deadline=engine.limits.remaining,
            nodes=nodes,
        )
        # Left to itself, Dask would queue every task where the blueprint already is.
        address = next(iter(Counter(addresses) - Counter(task.address for task in self._tasks.values())))
        self._tasks[self._workers.submit(worker.explore, assignment, address)] = _Task(node, nodes, address)

    def _receive(self, task: Any) -> None:
        """The solution comes first: the worker has dropped the nodes that it cuts off."""
        report: Report = self._workers.gather([task])[0]
        if report.solution:
            if self._declared and report.payloads:
                own = report.solution.master_values
                self._declared.start_solution([*report.payloads, own] if len(own) else report.payloads)
            if not self._engine.offer(report.solution, "worker"):
                raise SolverError("a worker's solution is rejected here; its plug-ins or versions differ from ours")
        self._tree.take_back(self._tasks.pop(task).node, report.open_nodes, report.unsolved_bound)
        self._progress.nodes += report.nodes
        self._statistics[report.worker] = report.statistics
