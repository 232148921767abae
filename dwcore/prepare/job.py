"""What is to be solved, whichever way it came in."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ..detection.account import Detection
from ..detection.candidate import Candidate
from ..engine.declared import Declared
from ..engine.handover import Handover
from ..engine.wiring import Machinery, Setup
from ..io.files import note_model
from ..io.inputs import note_inputs, protect_files
from ..io.load import load
from ..io.start import read_columns
from ..master.columns import Batch
from ..model.arrays import Floats
from ..model.declared import DeclaredModel
from ..model.errors import InputError
from ..model.partition import MASTER, Partition
from ..model.problem import Model
from ..model.reformulation import Reformulation, reformulate
from ..model.solution import Solution
from ..model.status import Status
from ..normal.model import implied_step
from ..runtime.limits import Stopped
from ..runtime.notices import warn
from .algorithm import BENDERS, SavedSolve
from .normal import plan_normal_form
from .plan import Plan, make_plan
from .starts import given_point, start_columns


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
    written: Job | None = None
    """If `model` is the normal form of the user's: the job for that one."""


class Unfinished(Exception):
    """A limit was met before the model was ready to be solved."""

    def __init__(self, status: Status, job: Job | None) -> None:
        """`job` has the model and its start, if they were read."""
        super().__init__(status)
        self.status = status
        self.job = job


def prepare(model: Any, decomposition: Any, setup: Setup) -> Job:
    """Read the model and the start, find the blocks, and reformulate. May raise `Unfinished`."""
    check_files(model, decomposition, setup)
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
        if saved or (detection and not detection.best):
            plan, normal = make_plan(loaded, setup, detection, saved), None
        else:
            plan, normal = plan_normal_form(loaded, [job.start_x, job.known_x], setup)
        planned = replace(job, plan=plan)
        if normal:
            start_x, known_x = normal.points
            planned = Job(normal.model, normal.plan, None, start_x, known_x=known_x, written=planned)
        with setup.statistics.stages["set-up"].timed():
            return reformulated(planned, columns, setup, saved)
    except Stopped as stop:
        raise Unfinished(stop.status, job) from None


def check_files(model: Any, decomposition: Any, setup: Setup) -> None:
    """No output may replace another, or an input. Before those are read, since an error or a limit may come first."""
    options = setup.options
    note_model(model)
    note_inputs(decomposition, options.start, options.known_solution, options.columns)
    note_inputs(options.resume, resumed=True)
    protect_files({"log_file": options.log_file, "checkpoint": options.checkpoint})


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
        if columns:
            warn("The start columns are not used, since this solve has no Dantzig-Wolfe master.")
        return job
    partition = job.plan.partition or Partition.from_rows(model, np.full(len(model.row_names), MASTER))
    aggregate = setup.options.reformulation == "discretization"
    build = partial(reformulate, model, partition, aggregate=aggregate, check=setup.limits.with_grace().check)
    # A lazy constraint may tell apart the copies that rows put in order.
    problem = build(reorder=not setup.has_lazy_constraints)
    if problem._ordering_rows and saved and not saved.reordered:
        problem = build(reorder=False)
    if problem._step != (step := 0.0 if setup.has_lazy_constraints else implied_step(model)):
        problem = replace(problem, _step=step)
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
