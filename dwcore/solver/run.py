"""Runs a prepared job: undecomposed, or by branch-and-price with its threads, race, cluster and checkpoints."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

from ..model.reformulation import Reformulation
from ..model.status import Status
from ..runtime.limits import Stopped
from ..tree.events import Event, SolutionFound
from ..tree.search import Targets
from .checkpoint import Checkpoints
from .compact import CompactSolve
from .decomposed import DecomposedSolve
from .job import Job
from .outcome import Outcome
from .race import Race
from .snapshot import Document, capture, restore
from .wiring import Setup


def run(job: Job, setup: Setup) -> Outcome:
    checkpoints = Checkpoints(job, setup)
    try:
        if job.problem is None:
            return _compact(job, setup, checkpoints)
        with ExitStack() as stack:
            return _decomposed(job, job.problem, setup, checkpoints, stack)
    except Stopped as stop:  # while the blocks were being examined
        if setup.has_lazy_constraints:
            return Outcome(stop.status, "branch-and-price")
        return Outcome(stop.status, "branch-and-price", job.start_x, solution=job.start)
    finally:
        checkpoints.save()


def _compact(job: Job, setup: Setup, checkpoints: Checkpoints) -> Outcome:
    """SCIP's tree cannot be saved, so a checkpoint holds just the incumbent."""
    compact, progress, model = CompactSolve(job.model, setup.options, setup.limits), setup.progress, job.model

    def resume(state: Document) -> None:
        if (x := state["x"]) is not None:
            if model.violation(x.reshape(model.cost.shape)):
                raise ValueError("its incumbent is not feasible")
            compact.offer(x)

    def on_wait() -> None:
        improved = compact.cost < progress.cost
        progress.cost, progress.bound, progress.nodes = compact.cost, compact.bound, compact.nodes
        progress.emit(SolutionFound, source="SCIP") if improved else progress.emit(Event)
        checkpoints.tick()

    if job.start_x is not None:
        compact.offer(job.start_x)
    checkpoints.attach(lambda: {"x": compact.x}, resume)
    outcome = compact.run(on_wait)
    on_wait()
    return outcome


def _decomposed(job: Job, problem: Reformulation, setup: Setup, checkpoints: Checkpoints, stack: ExitStack) -> Outcome:
    options, races = setup.options, _races(job, setup)
    threads = max(1, options.thread_count - races)
    executor = stack.enter_context(ThreadPoolExecutor(threads)) if threads > 1 else None
    solving = DecomposedSolve(problem, setup, job.declared.duals if job.declared else None, executor, threads)
    search = solving.search
    solving.start_from(job.columns, job.start)
    checkpoints.attach(partial(capture, search), partial(restore, search))
    search.listeners.append(checkpoints.tick)
    if options.cluster is not None:
        from .cluster.connection import connect

        client = stack.enter_context(connect(options.cluster))
        return solving.run(lambda targets: _on_cluster(client, job, solving, setup, targets))
    if not races:
        return solving.run()
    race = Race(search, options)
    try:
        outcome = solving.run()
    finally:
        race.finish()
    return race.verdict(outcome)


def _on_cluster(client: Any, job: Job, solving: DecomposedSolve, setup: Setup, targets: Targets) -> Status:
    from .cluster.coordinator import Coordinator
    from .cluster.worker import Blueprint

    local: dict[str, Any] = dict.fromkeys(
        ("cluster", "observers", "detectors", "score", "start", "columns", "checkpoint", "resume")
    )
    blueprint = Blueprint(solving.problem, replace(setup.options, **local), job.declared, solving.duals)
    return Coordinator(client, solving.search, blueprint).run(targets)


def _races(job: Job, setup: Setup) -> bool:
    options = setup.options
    if job.declared or setup.has_lazy_constraints or options.cluster is not None or options.root_only:
        return False
    if options.race is None:
        return job.plan.detected and options.thread_count > 1 and options.node_limit is None
    return options.race
