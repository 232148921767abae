"""Runs a prepared job: undecomposed, or by branch-and-price with its threads, race, cluster and checkpoints."""

from __future__ import annotations

from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import Any

from ..model.reformulation import Reformulation
from ..runtime.limits import Stopped
from ..runtime.threads import Threads
from ..tree.events import Event, SolutionFound
from .checkpoint import Checkpoints
from .compact import CompactSolve
from .decomposed import DecomposedSolve
from .job import Job
from .outcome import Outcome
from .race import Race
from .snapshot import Document, capture, restore
from .wiring import Machinery, Setup, assemble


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
    threads = stack.enter_context(closing(Threads(max(1, options.thread_count - races))))
    if options.cluster is not None:
        return _on_cluster(job, problem, setup, checkpoints, threads, stack)
    machinery = assemble(problem, setup, threads, job.known)
    solving = _started(job, machinery, setup, checkpoints)
    if not races:
        return solving.run()
    race = Race(machinery, options)
    try:
        outcome = solving.run()
    finally:
        race.finish()
    return race.verdict(outcome)


def _started(job: Job, machinery: Machinery, setup: Setup, checkpoints: Checkpoints) -> DecomposedSolve:
    """The solve with the user's start, or the checkpoint, in place."""
    solving = DecomposedSolve(machinery, setup, job.declared.duals if job.declared else None)
    solving.start_from(job.columns, job.start)
    checkpoints.attach(partial(capture, machinery), partial(restore, machinery))
    machinery.monitor.subscribe(checkpoints.tick)
    if job.known is not None:
        machinery.monitor.subscribe(lambda: machinery.known.check_bound(machinery.tree.bound))
    return solving


def _on_cluster(
    job: Job, problem: Reformulation, setup: Setup, checkpoints: Checkpoints, threads: Threads, stack: ExitStack
) -> Outcome:
    from .cluster.connection import connect
    from .cluster.coordinator import Coordinator
    from .cluster.pricing import RemotePricers
    from .cluster.worker import Blueprint
    from .cluster.workers import Workers

    local = ("cluster", "observers", "detectors", "score", "start", "known_solution", "columns", "checkpoint", "resume")
    blanks: dict[str, Any] = dict.fromkeys(local)
    blueprint = Blueprint(problem, replace(setup.options, gap=0.0, **blanks), job.declared, job.known)
    client = stack.enter_context(connect(setup.options.cluster))
    workers = stack.enter_context(closing(Workers(client, blueprint)))
    machinery = assemble(problem, setup, threads, job.known, partial(RemotePricers, workers, limits=setup.limits))
    return _started(job, machinery, setup, checkpoints).run(Coordinator(workers, machinery, job.declared).run)


def _races(job: Job, setup: Setup) -> bool:
    options = setup.options
    if job.declared or setup.has_lazy_constraints or options.cluster is not None or options.root_only:
        return False
    if options.race is None:
        return job.plan.detected and options.thread_count > 1 and options.node_limit is None
    return options.race
