"""Runs a prepared job: undecomposed, or by branch-and-price with its threads, portfolio, cluster and checkpoints."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import Any

from ..engine.compact import CompactSolve
from ..engine.decomposed import DecomposedSolve
from ..engine.outcome import Outcome
from ..engine.snapshot import Document, capture, restore
from ..engine.wiring import Machinery, Setup, assemble
from ..model.problem import is_nearly_feasible
from ..model.reformulation import Reformulation
from ..model.status import Status
from ..portfolio.mains import MipSolve
from ..portfolio.portfolio import Portfolio
from ..prepare.job import Job
from ..prepare.starts import exact_start
from ..runtime.limits import Stopped
from ..runtime.threads import Threads
from ..tree.events import Event, Message
from ..tree.known import check_compact_bound
from .benders import run_benders
from .checkpoint import Checkpoints, stopped_early
from .endless import EndlessWatch
from .results import prepare_pool


def run(job: Job, setup: Setup) -> Outcome:
    checkpoints = Checkpoints(job, setup)
    prepare_pool(job, setup.progress.solutions)
    try:
        portfolio = Portfolio(job, setup)
        outcome = portfolio.run(partial(_main_solve, job, setup, checkpoints, portfolio))
        if job.problem is not None or job.plan.stages is not None:
            outcome = _second_opinion(job, setup, outcome)
        if job.known_x is not None and outcome.method == "compact":
            check_compact_bound(job.model, job.known_x, outcome.bound)
        return checkpoints.merged(outcome)
    finally:
        checkpoints.save()


def _main_solve(job: Job, setup: Setup, checkpoints: Checkpoints, portfolio: Portfolio) -> Outcome:
    try:
        if job.plan.stages is not None:
            return run_benders(job, job.plan.stages, setup, checkpoints, portfolio)
        if job.problem is None:
            return _compact(job, setup, checkpoints, portfolio)
        with ExitStack() as stack:
            return _decomposed(job, job.problem, setup, checkpoints, portfolio, stack)
    except Stopped as stop:  # while the blocks were being examined
        return stopped_early(stop.status, job, setup)


def _compact(job: Job, setup: Setup, checkpoints: Checkpoints, portfolio: Portfolio) -> Outcome:
    """A MIP solver's tree cannot be saved, so a checkpoint holds just the incumbent."""
    model = job.model
    compact = CompactSolve(model, setup.options, setup.limits)

    def resume(state: Document) -> None:
        if state["x"] is not None:
            x = state["x"].reshape(model.cost.shape)
            if (exact := exact_start(model, x, setup.limits)) is not None:
                compact.mip.offer(exact)
            elif not is_nearly_feasible(model, x):
                raise ValueError("its incumbent is not feasible")

    if job.start_x is not None:
        compact.mip.offer(job.start_x)
    checkpoints.attach(lambda: {"x": compact.mip.x}, resume)
    portfolio.lead(MipSolve(compact.mip))
    return _run_compact(compact, setup, checkpoints.tick)


def _second_opinion(job: Job, setup: Setup, unproven: Outcome) -> Outcome:
    """Where numerical trouble has left nodes without a proof, the undecomposed model may still give one."""
    if unproven.status is not Status.UNPROVEN or job.declared or setup.has_lazy_constraints or setup.options.root_only:
        return unproven
    setup.progress.emit(Message, text="Some nodes are left without a proof; solving undecomposed.")
    options = setup.options
    if options.node_limit is not None:
        options = replace(options, node_limit=max(0, options.node_limit - unproven.nodes))
    compact = CompactSolve(job.model, options, setup.limits)
    if unproven.x is not None:
        compact.mip.offer(unproven.x)
    outcome = _run_compact(compact, setup, lambda: None, unproven)
    bound = min(max(outcome.bound, unproven.bound), compact.mip.cost)
    nodes = unproven.nodes + outcome.nodes
    return replace(unproven, status=outcome.status, method="compact", x=outcome.x, bound=bound, nodes=nodes)


def _run_compact(
    compact: CompactSolve, setup: Setup, tick: Callable[[], None], before: Outcome | None = None
) -> Outcome:
    """Run it, and keep the observers informed. `before` is how far an earlier part of the solve got."""
    mip, model, progress = compact.mip, compact.model, setup.progress

    def on_wait() -> None:
        progress.bound = max(mip.bound, before.bound) if before else mip.bound
        progress.nodes = mip.nodes + (before.nodes if before else 0)
        if mip.x is not None and mip.cost < progress.cost:
            progress.announce(model, mip.x, "undecomposed")
        else:
            progress.emit(Event)
        while mip.passed_over:
            progress.solutions.add_runner_up(model, mip.passed_over.popleft())
        tick()

    outcome = compact.run(on_wait)
    on_wait()
    return outcome


def _decomposed(
    job: Job, problem: Reformulation, setup: Setup, checkpoints: Checkpoints, portfolio: Portfolio, stack: ExitStack
) -> Outcome:
    threads = stack.enter_context(closing(Threads(portfolio.tree_threads)))
    if setup.options.cluster is not None:
        return _on_cluster(job, problem, setup, checkpoints, threads, stack)
    recognised = job.handover.pricers if job.handover else None
    machinery = assemble(problem, setup, threads, job.known, recognised=recognised)
    for line in machinery.engine.generation.pricing.explained():
        setup.progress.emit(Message, text=line)
    solving = _started(job, machinery, setup, checkpoints)
    portfolio.lead_tree(machinery, solving)
    return solving.run()


def _started(job: Job, machinery: Machinery, setup: Setup, checkpoints: Checkpoints) -> DecomposedSolve:
    """The solve with the user's start, or the checkpoint, in place."""
    solving = DecomposedSolve(machinery, setup, job.declared.duals if job.declared else None)
    if job.handover is not None:
        solving.take_over(job.handover)
    solving.start_from(job.columns, job.start)
    job.follow(machinery)
    checkpoints.attach(partial(capture, machinery), partial(restore, machinery))
    machinery.monitor.subscribe(checkpoints.tick)
    if not (job.declared or setup.has_lazy_constraints):
        machinery.monitor.subscribe(EndlessWatch(machinery.tree))
    if job.known is not None:
        machinery.monitor.subscribe(lambda: machinery.known.check_bound(machinery.tree.bound))
    return solving


def _on_cluster(
    job: Job, problem: Reformulation, setup: Setup, checkpoints: Checkpoints, threads: Threads, stack: ExitStack
) -> Outcome:
    from ..cluster.connection import connect
    from ..cluster.coordinator import Coordinator
    from ..cluster.pricing import RemotePricers
    from ..cluster.worker import Blueprint
    from ..cluster.workers import Workers

    local = ("cluster", "observers", "detectors", "score", "start", "known_solution", "columns")
    blanks: dict[str, Any] = dict.fromkeys((*local, "checkpoint", "resume", "log_file"))
    blueprint = Blueprint(problem, replace(setup.options, gap=0.0, absolute_gap=0.0, **blanks), job.declared, job.known)
    client = stack.enter_context(connect(setup.options.cluster))
    workers = stack.enter_context(closing(Workers(client, blueprint)))
    machinery = assemble(problem, setup, threads, job.known, partial(RemotePricers, workers, limits=setup.limits))
    return _started(job, machinery, setup, checkpoints).run(Coordinator(workers, machinery, job.declared).run)
