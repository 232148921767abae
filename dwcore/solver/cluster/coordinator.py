"""The side of a cluster solve that owns the tree.

A task is a pure function of its message, and the coordinator keeps a node open until the report on it has arrived. So
when a worker is lost, Dask runs its task again elsewhere and nothing else needs repair.
"""

from __future__ import annotations

import contextlib
import math
import threading
import uuid
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import cloudpickle
import distributed

from ...master.columns import EMPTY
from ...model.errors import SolverError
from ...model.status import Status
from ...pricing.contract import Priced, PricingProblem
from ...pricing.general import Account
from ...runtime.limits import Stopped
from ...runtime.statistics import Statistics
from ...tree.events import Event
from ...tree.opennode import OpenNode
from ...tree.search import Targets, TreeSearch
from . import worker
from .worker import Assignment, Blueprint, Report

_TASK_SECONDS = 1.0
"""Long against the cost of a task, short against the life of an incumbent."""
_POLL_SECONDS = 0.1


class _Task(NamedTuple):
    node: OpenNode
    nodes: float
    """How many nodes it may solve."""
    address: str


class Coordinator:
    def __init__(self, client: Any, search: TreeSearch, blueprint: Blueprint) -> None:
        self._client, self._search, self._engine, self._declared = client, search, search.engine, blueprint.declared
        self._token = uuid.uuid4().hex
        # As the result of a task, the blueprint is made again if every worker that holds it is lost.
        self._blueprint = client.submit(bytes, cloudpickle.dumps(blueprint), key=f"dwcore-blueprint-{self._token}")
        self._tasks: dict[Any, _Task] = {}
        self._statistics: dict[Any, Statistics] = {}
        self._workers: list[str] = []
        self._next_census = 0.0
        self._arrival = threading.Event()
        self._engine.pricing.remote = self._price

    def run(self, targets: Targets) -> Status:
        """Search alone, with pricing on the workers, until there are nodes to share out; then share them out."""
        search = self._search
        try:
            status = search.run(replace(targets, open_nodes=2))
            return self._share_out(targets) if status is None else status
        except Stopped as stop:
            return search.stopped(stop)
        except distributed.client.FutureCancelledError as error:
            raise SolverError(f"the connection to the cluster is lost: {error}".splitlines()[0]) from None
        finally:
            for statistics in self._statistics.values():
                self._engine.statistics.add(statistics)
            self._tasks.clear()
            with contextlib.suppress(OSError, RuntimeError, TimeoutError):
                self._client.run(worker.forget, self._token, on_error="ignore")

    def _share_out(self, targets: Targets) -> Status:
        search, progress = self._search, self._engine.progress
        if search.current:
            search.frontier.push(search.current)
            search.current = None
        while True:
            search.frontier.prune(self._engine.incumbent.cutoff)
            left = targets.nodes - progress.nodes - sum(t.nodes for t in self._tasks.values() if t.nodes < math.inf)
            while search.frontier and left > 0 and len(self._tasks) < len(self._census()):
                nodes = left if left == math.inf else math.ceil(left / len(self._workers))
                self._assign(search.frontier.pop(), nodes)
                left -= nodes if nodes < math.inf else 0
            if not self._tasks and not (search.frontier and left > 0):
                return Status.NODE_LIMIT if search.frontier else search.final_status()
            for task in self._wait(self._tasks):
                self._receive(task)
            progress.emit(Event)

    def _assign(self, node: OpenNode, nodes: float) -> None:
        search, engine = self._search, self._engine
        scarce = len(search.frontier) + len(self._tasks) + 1 < len(self._workers)
        assignment = Assignment(
            node=worker.portable(node),
            whole=search.processor.whole,
            incumbent=engine.incumbent.solution,
            columns=engine.master.pool.columns if len(self._statistics) < len(self._workers) else EMPTY,
            seconds=0.0 if scarce else _TASK_SECONDS,
            deadline=engine.limits.remaining,
            nodes=nodes,
        )
        # Left to itself, Dask would queue every task where the blueprint already is.
        address = next(iter(Counter(self._workers) - Counter(task.address for task in self._tasks.values())))
        self._tasks[self._submit(worker.explore, assignment, address)] = _Task(node, nodes, address)
        search.away.append(node)

    def _receive(self, task: Any) -> None:
        search, engine = self._search, self._engine
        report: Report = task.result()
        if report.solution:
            if self._declared and report.payloads:
                self._declared.start_solution(
                    [*report.payloads, *[report.solution.master_values] * bool(len(report.solution.master_values))]
                )
            if not engine.incumbent.offer(report.solution, "worker"):
                raise SolverError(
                    "a worker's solution is rejected here; its plug-ins or versions must differ from ours"
                )
        for node in report.open_nodes:
            search.frontier.push(node)
        search.away.remove(self._tasks.pop(task).node)
        search.unsolved_bound = min(search.unsolved_bound, report.unsolved_bound)
        engine.progress.nodes += report.nodes
        self._statistics[report.worker] = report.statistics

    def _price(self, problems: Sequence[PricingProblem], ray_tolerance: float) -> list[tuple[Priced, Account]]:
        """Each block goes to the same worker every time, for as long as the workers stay."""
        workers = self._census() or [None]
        shares: dict[Any, list[PricingProblem]] = {}
        for problem in problems:
            shares.setdefault(workers[problem.block.index % len(workers)], []).append(problem)
        tasks = {
            self._submit(worker.price, ([(p.block.index, _stripped(p)) for p in share], ray_tolerance), address): share
            for address, share in shares.items()
        }
        pending = set(tasks)
        while pending:
            pending -= set(self._wait(pending))
        answers = {}
        for share, replies in zip(tasks.values(), self._client.gather(list(tasks)), strict=True):
            for problem, (points, rays, bound, account) in zip(share, replies, strict=True):
                answers[problem.block] = Priced(points.dense(problem.block), bound, rays.dense(problem.block)), account
        return [answers[problem.block] for problem in problems]

    def _submit(self, function: Any, message: Any, address: str | None = None) -> Any:
        place = {"workers": [address], "allow_other_workers": True} if address else {}
        key = f"dwcore-{function.__name__}-{uuid.uuid4().hex}"
        task = self._client.submit(function, self._token, self._blueprint, cloudpickle.dumps(message), key=key, **place)
        task.add_done_callback(lambda _: self._arrival.set())
        return task

    def _wait(self, tasks: Collection[Any]) -> list[Any]:
        """The tasks that are done, after a short wait for one. Limits, checkpoints and the gap are seen to here."""
        self._arrival.clear()
        if not any(task.done() for task in tasks):
            self._arrival.wait(_POLL_SECONDS)
        self._engine.limits.check()
        self._search.step()
        done = [task for task in tasks if task.done()]
        for task in [
            task for task in done if task.status == "error" and isinstance(task.exception(), distributed.KilledWorker)
        ]:
            raise SolverError(f"one task has been on several workers that died: {task.key}")
        return done

    def _census(self) -> list[Any]:
        """An address for each thread of each worker."""
        if not self._workers or self._engine.limits.elapsed > self._next_census:
            self._next_census = self._engine.limits.elapsed + 2.0
            self._workers = [
                address for address, threads in sorted(self._client.nthreads().items()) for _ in range(threads)
            ]
        return self._workers


def _stripped(problem: PricingProblem) -> PricingProblem:
    """Without what the worker has already: the block, and bounds that are the block's own."""
    known = [
        "block",
        *(side for side in ("lower", "upper") if (getattr(problem, side) == getattr(problem.block, side)).all()),
    ]
    blanks: dict[str, Any] = dict.fromkeys(known)
    return replace(problem, **blanks)
