"""What runs on a worker. It keeps the blocks, the pricers and its own column pool from one task to the next."""

from __future__ import annotations

import pickle
import threading
import uuid
from dataclasses import dataclass, replace

import numpy as np

from ..benders.evaluation import Answer, LocalEvaluators
from ..engine.declared import Declared
from ..engine.options import Options
from ..engine.wiring import Machinery, Setup, assemble
from ..master.columns import Batch
from ..master.subproblem import Subproblem
from ..model.arrays import Floats
from ..model.declared import Column
from ..model.reformulation import Reformulation
from ..model.solution import Solution
from ..model.status import Status
from ..pricing.general import Account, LocalPricers, Question
from ..runtime.limits import Limits, Stopped
from ..runtime.statistics import Statistics
from ..runtime.threads import Threads
from ..tree.opennode import OpenNode


@dataclass(frozen=True, eq=False)
class Blueprint:
    """All that a worker needs to build the coordinator's machinery. It travels once."""

    problem: Reformulation
    options: Options
    declared: Declared | None
    known: Solution | None


@dataclass(frozen=True, eq=False)
class Assignment:
    node: OpenNode
    whole: Subproblem
    incumbent: Solution | None
    columns: Batch
    duals: Floats
    """Those that give the scale for stabilisation."""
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
        self.blueprint = blueprint
        self.limits = Limits()
        self.name = uuid.uuid4().hex
        self.setup = Setup.of(blueprint.options, self.limits, [])
        self.setup.pricers.extend(blueprint.declared.pricers if blueprint.declared else ())
        self.pricers = LocalPricers(self.limits, blueprint.problem.cost_unit, Threads())
        self.machinery: Machinery | None = None


_workshops: dict[tuple[str, int], _Workshop] = {}
_evaluators: dict[tuple[str, int], tuple[LocalEvaluators, Limits]] = {}


def _workshop(token: str, blueprint: bytes) -> _Workshop:
    key = token, threading.get_ident()
    if key not in _workshops:
        _workshops[key] = _Workshop(pickle.loads(blueprint))
    return _workshops[key]


def forget(token: str) -> None:
    """Stop and free what this worker holds for one solve."""
    for key in [key for key in list(_workshops) if key[0] == token]:
        _workshops.pop(key).limits.request_stop(Status.INTERRUPTED)
    for key in [key for key in list(_evaluators) if key[0] == token]:
        _evaluators.pop(key)[1].request_stop(Status.INTERRUPTED)


def evaluate(token: str, groups: bytes, message: bytes) -> list[Answer] | None:
    """The answers to the questions of a Benders master. None if the solve is over."""
    key = token, threading.get_ident()
    if key not in _evaluators:
        limits = Limits()
        _evaluators[key] = LocalEvaluators(pickle.loads(groups), limits, Threads()), limits
    try:
        return _evaluators[key][0].answer(pickle.loads(message))
    except Stopped:
        return None


def price(token: str, blueprint: bytes, message: bytes) -> list[tuple[Batch, Batch, float | None, Account]] | None:
    """For each pricing problem: points, rays, bound and what it cost. None if the solve is over."""
    workshop = _workshop(token, blueprint)
    problem, replies = workshop.blueprint.problem, []
    questions: list[tuple[int, Question]] = pickle.loads(message)
    for index, question in questions:
        block, asked = problem.blocks[index], question.problem
        bounds = {side: getattr(block, side) for side in ("lower", "upper") if getattr(asked, side) is None}
        try:
            ((answer, account),) = workshop.pricers.price(
                [question._replace(problem=replace(asked, block=block, **bounds))]
            )
        except Stopped:
            return None
        points, rays = (Batch.of(block, np.array(x).reshape(-1, block.size)) for x in (answer.points, answer.rays))
        replies.append((points, rays, answer.bound, account))
    return replies


def explore(token: str, blueprint: bytes, message: bytes) -> Report:
    """Search below one node for a while, with the same code as a local solve."""
    workshop = _workshop(token, blueprint)
    assignment: Assignment = pickle.loads(message)  # only now: its cuts may be of a class that the workshop has loaded
    machinery = _prepared(workshop, assignment)
    tree, progress, limits = machinery.tree, machinery.monitor.progress, workshop.limits
    improvements, start = tree.incumbent.improvements, limits.elapsed

    def report_is_due() -> bool:
        has_news = tree.incumbent.improvements > improvements or limits.elapsed - start > assignment.seconds
        return progress.nodes > 0 and has_news

    alarm = threading.Timer(min(assignment.deadline, threading.TIMEOUT_MAX), limits.request_stop, [Status.TIME_LIMIT])
    alarm.daemon = True
    alarm.start()
    try:
        machinery.search.run(assignment.nodes, pause=report_is_due)
    finally:
        alarm.cancel()
    left = [portable(node) for node in tree.open_nodes()]
    solution, declared = tree.incumbent.solution, workshop.blueprint.declared
    payloads = declared.used_columns(solution) if declared and solution else None
    return Report(left, solution, payloads, tree.unsolved_bound, progress.nodes, workshop.name, machinery.statistics)


def _prepared(workshop: _Workshop, assignment: Assignment) -> Machinery:
    """The worker's machinery, with the assigned node as its whole tree."""
    if workshop.machinery is None:
        blueprint = workshop.blueprint
        workshop.machinery = assemble(blueprint.problem, workshop.setup, known_solution=blueprint.known)
        workshop.machinery.engine.generation.stabilization.calibrate(assignment.duals)
    machinery = workshop.machinery
    machinery.engine.master.remember(assignment.columns)
    if assignment.incumbent:
        machinery.engine.offer(assignment.incumbent, "coordinator")
    tree = machinery.tree
    tree.frontier.prune(-np.inf)
    tree.whole = assignment.whole
    tree.current = assignment.node
    tree.unsolved_bound = np.inf
    machinery.monitor.progress.nodes = 0
    return machinery
