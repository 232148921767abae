"""`solve`: from what the user has to a result."""

from __future__ import annotations

import math
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from ..backends.housekeeping import borrowed_solvers
from ..io.output import check_writable
from ..model.arrays import Floats
from ..model.extensive import ExtensiveForm
from ..model.partition import LINKING
from ..model.problem import Model
from ..model.solution import relative_gap
from ..model.stages import Stages
from ..model.tolerances import ROUNDOFF
from ..report.history import History
from ..report.log import ProgressLog
from ..report.result import Result
from ..runtime.limits import Limits
from ..runtime.signals import stop_on_signals
from ..tree.events import Message
from . import registry
from .job import Job, Unfinished, prepare
from .options import Options
from .outcome import Outcome
from .plan import Plan
from .run import run
from .wiring import Setup


def solve(model: Any, decomposition: Any = None, **options: Any) -> Result:
    """Solve a mixed-integer program to proven optimality.

    `model` is the path of an MPS, LP or SMPS core file, a `Model`, a `DeclaredModel`, or a PySCIPOpt, highspy, PuLP or
    Pyomo model. `decomposition` is the path of a block file, a `Decomposition`, or a result of `detect`; without one,
    blocks are detected. docs/options.md lists the options. Bad input raises `InputError`.
    """
    chosen = Options.of(options)
    history = History()
    limits = Limits(chosen.seconds, chosen.memory_limit)
    if chosen.checkpoint is not None:
        check_writable(chosen.checkpoint)
    with ExitStack() as stack:
        stack.enter_context(stop_on_signals(limits))
        # Our products are small: BLAS's own threads would only spin, and make sums depend on their number.
        stack.enter_context(_blas().limit(limits=1))
        stack.enter_context(borrowed_solvers())
        observers = [*registry.plugins(registry.OBSERVERS, chosen.observers), history]
        if chosen.verbose:
            observers.append(stack.enter_context(closing(ProgressLog())))
        setup = Setup.of(chosen, limits, observers)
        try:
            job = prepare(model, decomposition, setup)
        except Unfinished as stop:
            if stop.job is None:
                return _unread(stop, setup, history)
            job = stop.job
            outcome = Outcome(stop.status, "branch-and-price", None if setup.has_lazy_constraints else job.start_x)
        else:
            setup.progress.emit(Message, text=job.plan.summary)
            outcome = run(job, setup)
        if outcome.x is not None:
            job.write_back(outcome.x)
        return _result(job, setup, outcome, history)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _unread(stop: Unfinished, setup: Setup, history: History) -> Result:
    """Not even the sense of the objective is known, so the bounds are not numbers."""
    job = Job(Model([], np.empty((0, 0))), Plan(None, "Stopped while the model was being read."), None)
    return replace(_result(job, setup, Outcome(stop.status, "compact"), history), bound=math.nan, root_bound=math.nan)


def _by_stage(job: Job, x: Floats) -> tuple[dict[str, float], dict[str, float]] | tuple[None, None]:
    """The first stage of a solution and the costs of its scenarios, if the model or its blocks have two stages."""
    model, partition, stages = job.model, job.plan.partition, job.plan.stages
    if stages is None and partition is not None and (partition.variable_block == LINKING).any():
        stages = Stages.of(model, partition)
        stages = None if stages.promoted else stages
    if isinstance(model, ExtensiveForm):
        owners, names, costs = model.by_scenario.variable_block, model.scenario_names, model.scenario_costs(x)
    elif stages is not None:
        owners, names = stages.variable_block, tuple(str(k + 1) for k in range(stages.blocks))
        costs = np.bincount(owners[owners >= 0], (model.cost * x)[owners >= 0], stages.blocks).astype(float)
    else:
        return None, None
    first = {model.variable_names[j]: float(x[j]) + 0.0 for j in np.flatnonzero(owners < 0).tolist()}
    return first, dict(zip(names, (costs + 0.0).tolist(), strict=True))


def _result(job: Job, setup: Setup, outcome: Outcome, history: History) -> Result:
    model, x, partition = job.model, outcome.x, job.plan.partition
    objective = None if x is None else model.objective(x) + 0.0
    bound = model.from_cost(outcome.bound)
    if objective is not None and math.isclose(bound, objective, rel_tol=ROUNDOFF):
        bound = objective
    solution, blocks, names = None, None, model.variable_names
    if x is not None:
        solution = dict(zip(names, (x + 0.0).tolist(), strict=True))
        members = partition.members(model) if partition else []
        blocks = [{names[j]: solution[names[j]] for j in variables.tolist()} for variables in members]
    first_stage, scenario_costs = (None, None) if x is None else _by_stage(job, x)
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
        first_stage=first_stage,
        scenario_costs=scenario_costs,
        root=outcome.root,
        statistics=setup.statistics,
        _history=history,
        _model=model,
        _partition=partition,
        _master=outcome.master,
    )
