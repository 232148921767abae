"""`solve`: from what the user has to a result."""

from __future__ import annotations

import math
from contextlib import ExitStack, closing
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from ..io.output import check_writable
from ..model.solution import relative_gap
from ..report.history import History
from ..report.log import ProgressLog
from ..report.result import Result
from ..runtime.limits import Limits
from ..runtime.signals import stop_on_signals
from ..tree.events import Message
from . import registry
from .job import Job, prepare
from .options import Options
from .outcome import Outcome
from .run import run
from .wiring import Setup


def solve(model: Any, decomposition: Any = None, **options: Any) -> Result:
    """Solve a mixed-integer program to proven optimality.

    `model` is the path of an MPS or LP file, a `Model`, a `DeclaredModel`, or a PySCIPOpt, highspy, PuLP or Pyomo
    model. `decomposition` is the path of a block file, a `Decomposition`, or a result of `detect`; without one, blocks
    are detected. docs/options.md lists the options. Bad input raises `InputError`.
    """
    chosen, history = Options.of(options), History()
    limits = Limits(chosen.seconds, chosen.memory_limit)
    if chosen.checkpoint is not None:
        check_writable(chosen.checkpoint)
    with ExitStack() as stack:
        stack.enter_context(stop_on_signals(limits))
        # Our products are small: BLAS's own threads would only spin, and make sums depend on their number.
        stack.enter_context(_blas().limit(limits=1))
        observers = [*registry.plugins(registry.OBSERVERS, chosen.observers), history]
        if chosen.verbose:
            observers.append(stack.enter_context(closing(ProgressLog())))
        setup = Setup.of(chosen, limits, observers)
        job = prepare(model, decomposition, setup)
        setup.progress.emit(Message, text=job.plan.summary)
        outcome = run(job, setup)
        if outcome.x is not None:
            job.write_back(outcome.x)
        return _result(job, setup, outcome, history)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _result(job: Job, setup: Setup, outcome: Outcome, history: History) -> Result:
    model, x, partition = job.model, outcome.x, job.plan.partition
    objective = None if x is None else model.objective(x) + 0.0
    bound = model.from_cost(outcome.bound)
    if objective is not None and math.isclose(bound, objective, rel_tol=1e-14):
        bound = objective
    solution, blocks, names = None, None, model.variable_names
    if x is not None:
        solution = dict(zip(names, (x + 0.0).tolist(), strict=True))
        members = partition.members(model) if partition else []
        blocks = [{names[j]: solution[names[j]] for j in variables.tolist()} for variables in members]
    return Result(
        status=outcome.status,
        objective=objective,
        bound=bound,
        gap=relative_gap(objective, bound),
        root_bound=model.from_cost(outcome.root_bound),
        nodes=outcome.nodes,
        seconds=setup.limits.elapsed,
        method=outcome.method,
        decomposition=job.plan.summary,
        solution=solution,
        blocks=blocks,
        columns=job.declared.used_columns(outcome.solution) if job.declared and outcome.solution else None,
        root=outcome.root,
        statistics=setup.statistics,
        _history=history,
        _model=model,
        _partition=partition,
        _master=outcome.master,
    )
