"""What runs on a worker. It keeps the blocks, the pricers and its own column pool from one task to the next."""

from __future__ import annotations

import pickle
import threading
import uuid
from dataclasses import dataclass, replace

import numpy as np

from ...master.columns import Batch
from ...master.subproblem import Subproblem
from ...model.arrays import Floats
from ...model.declared import Column
from ...model.reformulation import Reformulation
from ...model.solution import Solution
from ...model.status import Status
from ...pricing.contract import PricingProblem
from ...pricing.general import Account, GeneralPricer
from ...runtime.limits import Limits, Stopped
from ...runtime.statistics import Statistics
from ...tree.opennode import OpenNode
from ...tree.search import Targets, TreeSearch
from ..declared import Declared
from ..options import Options
from ..wiring import Setup, build_search


@dataclass(frozen=True, eq=False)
class Blueprint:
    """All that a worker needs to build the coordinator's machinery. It travels once."""

    problem: Reformulation
    options: Options
    declared: Declared | None
    duals: Floats | None


@dataclass(frozen=True, eq=False)
class Assignment:
    node: OpenNode
    whole: Subproblem
    incumbent: Solution | None
    columns: Batch
    seconds: float
    """The worker reports back after the node in hand once this has passed."""
    deadline: float
    """Seconds after which it drops the node in hand."""
    nodes: float


@dataclass(frozen=True, eq=False)
class Report:
    open_nodes: list[OpenNode]
    solution: Solution | None
    payloads: list[list[Column]] | None
    unsolved_bound: float
    nodes: int
    worker: str
    statistics: Statistics
    """Of all the tasks of this worker so far."""


def portable(node: OpenNode) -> OpenNode:
    """A basis names the columns of one process's pool, so it stays behind."""
    return replace(node, warm=replace(node.warm, basis=None))


class _Workshop:
    def __init__(self, blueprint: Blueprint) -> None:
        self.blueprint, self.limits, self.name = blueprint, Limits(), uuid.uuid4().hex
        self.setup = Setup.of(blueprint.options, self.limits, [])
        self.setup.pricers.extend(blueprint.declared.pricers if blueprint.declared else ())
        self.pricers: dict[int, GeneralPricer] = {}
        self.search: TreeSearch | None = None


_workshops: dict[tuple[str, int], _Workshop] = {}


def _workshop(token: str, blueprint: bytes) -> _Workshop:
    key = token, threading.get_ident()
    if key not in _workshops:
        _workshops[key] = _Workshop(pickle.loads(blueprint))
    return _workshops[key]


def forget(token: str) -> None:
    """Stop and free what this worker holds for one solve."""
    for key in [key for key in list(_workshops) if key[0] == token]:
        _workshops.pop(key).limits.request_stop(Status.INTERRUPTED)


def price(token: str, blueprint: bytes, message: bytes) -> list[tuple[Batch, Batch, float | None, Account]] | None:
    """For each pricing problem: points, rays, bound and what it cost. None if the solve is over."""
    workshop = _workshop(token, blueprint)
    problem, replies = workshop.blueprint.problem, []
    questions: list[tuple[int, PricingProblem]]
    questions, ray_tolerance = pickle.loads(message)
    for index, question in questions:
        block = problem.blocks[index]
        if index not in workshop.pricers:
            workshop.pricers[index] = GeneralPricer(block, workshop.limits, problem.cost_unit)
        bounds = {side: getattr(block, side) for side in ("lower", "upper") if getattr(question, side) is None}
        try:
            answer, account = workshop.pricers[index].price(replace(question, block=block, **bounds), ray_tolerance)
        except Stopped:
            return None
        points, rays = (Batch.of(block, np.array(x).reshape(-1, block.size)) for x in (answer.points, answer.rays))
        replies.append((points, rays, answer.bound, account))
    return replies


def explore(token: str, blueprint: bytes, message: bytes) -> Report:
    """Search below one node for a while, with the same code as a local solve."""
    workshop = _workshop(token, blueprint)
    assignment: Assignment = pickle.loads(message)  # only now: its cuts may be of a class that the workshop has loaded
    if workshop.search is None:
        workshop.search = build_search(workshop.blueprint.problem, workshop.setup)
        workshop.search.engine.first_start(workshop.blueprint.duals)
    search, engine = workshop.search, workshop.search.engine
    engine.master.remember(assignment.columns)
    if assignment.incumbent:
        engine.incumbent.offer(assignment.incumbent, "coordinator")
    search.processor.whole, search.current, search.unsolved_bound = assignment.whole, assignment.node, np.inf
    engine.progress.nodes, improvements, start = 0, engine.incumbent.improvements, workshop.limits.elapsed

    def report_back_if_due() -> None:
        news = engine.incumbent.improvements > improvements or workshop.limits.elapsed - start > assignment.seconds
        if news and search.is_between_nodes:
            raise Stopped(Status.NODE_LIMIT)

    search.is_between_nodes = False
    search.listeners[:] = [report_back_if_due]
    alarm = threading.Timer(
        min(assignment.deadline, threading.TIMEOUT_MAX), workshop.limits.request_stop, [Status.TIME_LIMIT]
    )
    alarm.daemon = True
    alarm.start()
    try:
        search.run(Targets(assignment.nodes))
    finally:
        alarm.cancel()
    left = [portable(node) for node in search.open_nodes()]
    search.frontier.prune(-np.inf)
    solution, declared = engine.incumbent.solution, workshop.blueprint.declared
    payloads = declared.used_columns(solution) if declared and solution else None
    return Report(
        left, solution, payloads, search.unsolved_bound, engine.progress.nodes, workshop.name, engine.statistics
    )
