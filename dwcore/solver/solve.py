"""`solve`: from what the user has to a result."""

from __future__ import annotations

import copy
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cache, partial
from typing import Any

from threadpoolctl import ThreadpoolController

from ..backends.housekeeping import borrowed_solvers
from ..detection.account import Detection
from ..detection.candidate import Candidate
from ..engine import registry
from ..engine.options import Options
from ..engine.wiring import Setup
from ..io.output import check_writable
from ..model.partition import Partition
from ..model.problem import Model, detached
from ..normal.model import NormalModel
from ..prepare.job import Job, Unfinished, prepare
from ..prepare.library import LibrarySolve, writer_for
from ..prepare.normal import describe
from ..prepare.starts import strict_solution
from ..report.history import History
from ..report.log import ProgressLog
from ..report.result import Result
from ..report.summary import MOST_LISTED, reason
from ..report.transcript import Transcript
from ..runtime.limits import Limits
from ..runtime.signals import stop_on_signals
from ..tree.events import Message
from .checkpoint import Checkpoints, stopped_early
from .cutoff import under_cutoff
from .results import result_of, unread_result
from .run import run
from .written import as_written


def solve(model: Any, decomposition: Any = None, **options: Any) -> Result:
    """Solve a mixed-integer program to proven optimality.

    `model` is the path of an MPS, LP or SMPS core file, a `Model`, a `DeclaredModel`, or a PySCIPOpt, highspy, PuLP or
    Pyomo model. `decomposition` is the path of a block file, a `Decomposition`, or a result of `detect`; without one,
    blocks are detected. docs/options.md lists the options. Bad input raises `InputError`.
    """
    chosen = Options.of(options)
    model, decomposition = _snapshot(model, decomposition)
    if write := writer_for(model):
        solving = LibrarySolve(model, decomposition)
        result = solve_job(solving.job, chosen)
        write(model, replace(solving.answer(result), clears=False))
        return result
    return solve_job(partial(prepare, model, decomposition), chosen)


def _snapshot(model: Any, decomposition: Any) -> tuple[Any, Any]:
    """Copies of the caller's arrays that a result would keep, and read when it is asked. All else is read at once."""
    own = detached(model) if isinstance(model, Model) else model
    if isinstance(decomposition, Detection | Candidate | Partition):
        detected = getattr(decomposition, "model", None)
        decomposition = copy.deepcopy(decomposition, {id(detected): own if detected is model else detected})
    return own, decomposition


def solve_job(make_job: Callable[[Setup], Job], chosen: Options) -> Result:
    """Make a job and run it, both within the limits and before the observers. `make_job` may raise `Unfinished`."""
    history = History()
    limits = Limits(chosen.seconds, chosen.memory_limit)
    if chosen.checkpoint is not None:
        check_writable(chosen.checkpoint)
    with ExitStack() as stack:
        stack.enter_context(stop_on_signals(limits))
        # Our products are small: BLAS's own threads would only spin, and make sums depend on their number.
        stack.enter_context(_blas().limit(limits=1))
        stack.enter_context(borrowed_solvers())
        transcript = stack.enter_context(Transcript(chosen.log_file))
        observers = [*registry.plugins(registry.OBSERVERS, chosen.observers), history, transcript]
        if chosen.verbose:
            observers.append(stack.enter_context(closing(ProgressLog())))
        setup = Setup.of(chosen, limits, observers)
        result = _solved(make_job, setup, history)
        if chosen.verbose and (why := reason(result, MOST_LISTED)):
            for line in str(why).splitlines():
                setup.progress.emit(Message, text=line)
        transcript.summarise(result)
        return result


def _solved(make_job: Callable[[Setup], Job], setup: Setup, history: History) -> Result:
    try:
        job = make_job(setup)
    except Unfinished as stop:
        if stop.job is None:
            return unread_result(stop, setup, history)
        job = stop.job
        checkpoints = Checkpoints(job, setup)
        outcome = checkpoints.merged(stopped_early(stop.status, job, setup))
        checkpoints.save()
    else:
        setup.progress.emit(Message, text=(job.written or job).plan.summary)
        if isinstance(job.model, NormalModel):
            setup.progress.to_model = job.model.from_cost
            setup.progress.emit(Message, text=describe(job.model))
        outcome = run(job, setup)
    outcome = under_cutoff(outcome, job.model, setup.options.cutoff)
    fields: dict[str, Any] = {}
    if job.written is not None:
        if (restored := as_written(job, setup, outcome)) is None:
            setup.progress.emit(Message, text="Round-off spoils the solution of the normal form; solving as written.")
            again = Setup.of(setup.options, setup.limits, list(setup.progress.observers))
            return _solved(make_job, replace(again, keeps_spelling=True), history)
        job, outcome, fields = restored
    if outcome.x is not None:
        x = strict_solution(job.model, outcome.x, setup.limits.with_grace())
        outcome = replace(outcome, x=x)
        job.write_back(x)
    return result_of(job, setup, outcome, history, **fields)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
