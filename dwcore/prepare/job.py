"""What is to be solved, whichever way it came in."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ..backends.rounding import exact_point
from ..detection.account import Detection
from ..detection.candidate import Candidate
from ..engine.declared import Declared
from ..engine.handover import Handover
from ..engine.wiring import Machinery, Setup
from ..io.load import load
from ..io.start import read_columns, read_start
from ..master.columns import Batch
from ..model.arrays import Floats
from ..model.declared import DeclaredModel
from ..model.errors import InputError
from ..model.partition import MASTER, Partition
from ..model.problem import Model, find_violation, is_nearly_feasible
from ..model.reformulation import Reformulation, reformulate
from ..model.solution import Solution
from ..model.status import Status
from ..runtime.limits import Limits, Stopped
from .algorithm import BENDERS, SavedSolve
from .initial import InitialValues
from .logic import searched_start
from .plan import Plan, make_plan


@dataclass(frozen=True, eq=False)
class Job:
    model: Model
    plan: Plan
    problem: Reformulation | None
    """None for an undecomposed solve, and for Benders decomposition."""
    start_x: Floats | None = None
    start: Solution | None = None
    columns: Sequence[Batch] = ()
    declared: Declared | None = None
    write_back: Callable[[Floats], None] = field(default=lambda x: None)
    known_x: Floats | None = None
    known: Solution | None = None
    """The option `known_solution`, in the same two forms as the start."""
    handover: Handover | None = None
    follow: Callable[[Machinery], None] = field(default=lambda machinery: None)
    """Is shown the parts of a branch-and-price solve before that begins."""


class Unfinished(Exception):
    """A limit was met before the model was ready to be solved."""

    def __init__(self, status: Status, job: Job | None) -> None:
        """`job` has the model and its start, if they were read."""
        super().__init__(status)
        self.status = status
        self.job = job


def prepare(model: Any, decomposition: Any, setup: Setup) -> Job:
    """Read the model and the start, find the blocks, and reformulate. May raise `Unfinished`."""
    if isinstance(model, DeclaredModel):
        return prepare_declared(model, decomposition, setup)
    # A small model is set up whatever the limit, so that its start, or its checkpoint, is in the result.
    options, limits = setup.options, setup.limits
    candidate = decomposition.best if isinstance(decomposition, Detection) else decomposition
    unplanned = Plan(None, "Stopped before the blocks were set up.")
    job = Job(model, unplanned, None) if isinstance(model, Model) else None
    try:
        with setup.statistics.stages["reading"].timed():
            blocks = candidate.partition if isinstance(candidate, Candidate) else candidate
            loaded = load(model, blocks, limits.with_grace())
        model = loaded.model
        setup.progress.to_model = model.from_cost
        job = Job(
            model,
            unplanned,
            None,
            start_x=given_point(model, options.start, "start", limits),
            known_x=given_point(model, options.known_solution, "known_solution", limits),
            write_back=loaded.write_back,
        )
        columns = [] if options.columns is None else read_columns(options.columns, model)
        detection = decomposition if isinstance(decomposition, Detection) else None
        saved = SavedSolve.of(options)
        plan = make_plan(loaded, setup, detection, saved)
        with setup.statistics.stages["set-up"].timed():
            return reformulated(replace(job, plan=plan), columns, setup, saved)
    except Stopped as stop:
        raise Unfinished(stop.status, job) from None


def reformulated(
    job: Job,
    columns: Sequence[dict[int, float]],
    setup: Setup,
    saved: SavedSolve | None,
    reformulate: Callable[..., Reformulation] = reformulate,
) -> Job:
    """The job with its reformulation, if its plan needs one."""
    model = job.model
    if job.plan.stages is not None or (job.plan.partition is None and not setup.has_lazy_constraints):
        return job
    partition = job.plan.partition or Partition.from_rows(model, np.full(len(model.row_names), MASTER))
    aggregate = setup.options.reformulation == "discretization"
    build = partial(reformulate, model, partition, aggregate=aggregate, check=setup.limits.with_grace().check)
    # A lazy constraint may tell apart the copies that rows put in order.
    problem = build(reorder=not setup.has_lazy_constraints)
    if problem._ordering_rows and saved and not saved.reordered:
        problem = build(reorder=False)
    start, known = (None if x is None else Solution.from_model(problem, x) for x in (job.start_x, job.known_x))
    return replace(job, problem=problem, start=start, known=known, columns=start_columns(problem, columns))


def prepare_declared(model: DeclaredModel, decomposition: Any, setup: Setup, *, strict: bool = True) -> Job:
    """Unless it is `strict`, a start or a start column that breaks a bound or a row is passed on unchecked."""
    options = setup.options
    if decomposition is not None or options.columns is not None:
        raise InputError("a declared model has its blocks and start columns already: give them to add_block")
    if options.algorithm == BENDERS:
        raise InputError("algorithm benders cannot solve a declared model: its cuts need the rows of the blocks")
    with setup.statistics.stages["set-up"].timed():
        declared = Declared(model)
    problem = declared.problem
    setup.progress.to_model = problem.model.from_cost
    setup.pricers.extend(declared.pricers)
    start = None if options.start is None else declared.start_solution(options.start, strict=strict)
    copies = sum(block.copies for block in problem.blocks)
    plan = Plan(
        None, f"Declared blocks: {copies} in {len(problem.blocks)} classes, {len(problem.row_names)} master rows."
    )
    known = None if options.known_solution is None else declared.start_solution(options.known_solution)
    x = start.values() if start else None
    return Job(problem.model, plan, problem, x, start, declared.start_columns(strict=strict), declared, known=known)


def exact_start(model: Model, x: Floats, limits: Limits) -> Floats | None:
    """A given point with its integers rounded, and with continuous values that suit them if its own do not."""
    return exact_point(model, model._minimised, x, limits.with_grace())


def given_point(model: Model, start: Any, option: str, limits: Limits) -> Floats | None:
    """The point that an option gives, which must be feasible."""
    if start is None:
        return None
    if isinstance(start, InitialValues):
        return start.start(model, limits)
    x = read_start(start, model)
    exact = exact_start(model, x, limits) if model.integer.any() or is_nearly_feasible(model, x) else None
    if exact is None:
        exact = searched_start(model, x, limits.with_grace())
    if exact is None and not (option == "start" and is_nearly_feasible(model, x)):
        rounded = np.where(model.integer, np.round(x), x)
        where, noun = option if hasattr(start, "items") else start, option.removesuffix("_solution")
        raise InputError(
            f"{where}: the {noun} solution is infeasible: {model.violation(x) or model.violation(rounded)}"
        )
    return exact


def start_columns(problem: Reformulation, columns: Sequence[dict[int, float]], *, strict: bool = True) -> list[Batch]:
    """Points of blocks, from values of the model's variables. Unless it is `strict`, they are not checked."""
    homes: dict[int, set[tuple[int, int]]] = {}
    for block, members in zip(problem.blocks, problem.members, strict=True) if columns else ():
        for copy, variables in enumerate(members.tolist()):
            for variable in variables:
                homes.setdefault(variable, set()).add((block.index, copy))
    batches = []
    for number, column in enumerate(columns, 1):
        shared = set.intersection(*(homes.get(variable, set()) for variable in column)) if column else set()
        if not shared:
            raise InputError(f"columns, column {number}: it must name variables of one block")
        index, copy = min(shared)
        x = np.zeros(len(problem.model.cost))
        x[list(column)] = list(column.values())
        block, point = problem.blocks[index], problem.model._added.completed(x)[problem.members[index][copy]]
        if strict and (violation := find_violation(block, point)):
            culprit = (
                "a row" if violation[0] == "row" else f"the {violation[0]} condition of {block.names[violation[1]]}"
            )
            raise InputError(f"columns, column {number}: it is not a point of its block: it violates {culprit}")
        batches.append(Batch.of(block, np.where(block.integer, np.round(point), point)[None]))
    return batches
