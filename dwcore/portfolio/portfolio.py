"""Which solves go with the main one, and when they begin."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial

from ..engine.decomposed import DecomposedSolve
from ..engine.outcome import Outcome
from ..engine.wiring import Machinery, Setup
from ..model.status import Status
from ..prepare.algorithm import BENDERS, speaks_of_columns
from ..prepare.job import Job
from ..runtime import compile_notice
from ..runtime.gap import GapLimit
from ..runtime.statistics import name_of
from ..tree.events import Message
from .alternatives import alternatives
from .board import Board
from .contract import Solve
from .mains import TreeSolve
from .otherblocks import OtherBlocks
from .plainlp import PlainLp
from .scheduler import Entry, Scheduler
from .shares import CLEAR_LEAD
from .undecomposed import Undecomposed

HEAD_START = 0.5
"""The effort that a solve with given blocks has to itself: a few times what it takes to start another."""
_DOUBTED = 0.2
"""Detected blocks get this share of it."""
REPEATABLE = 5.0
"""For this much effort, a tree over given blocks takes no solution from others, and so the same path on every run."""


class Portfolio:
    def __init__(self, job: Job, setup: Setup) -> None:
        self._setup = setup
        self._began = setup.limits.elapsed - compile_notice.seconds(), setup.limits.effort
        self._undecomposed: Undecomposed | None = None
        self._board = Board(job.model, setup.options.cutoff)
        self._entries: list[Entry] = []
        options = setup.options
        is_eager = bool(options.race or job.plan.detection)
        self.shy_until = 0.0 if is_eager else setup.limits.effort + REPEATABLE
        self.tree_threads = options.thread_count
        if _wants_undecomposed(job, setup):
            is_spare = bool(options.race) or options.thread_count > 1
            self.tree_threads = max(1, options.thread_count - is_spare)
            self._undecomposed = Undecomposed(job.model, options, setup.limits, runs_freely=is_spare)
            is_due = partial(self._has_had, _DOUBTED if is_eager else 1.0)
            self._entries.append(Entry(self._undecomposed, is_due, has_own_thread=is_spare))
        if (detection := job.plan.detection) and _wants_other_blocks(job, setup):
            other = OtherBlocks(partial(alternatives, detection, presolves=options.presolve), self._board, setup)
            self._entries.append(entry := Entry(other, partial(self._has_had, 2.0), is_long_shot=True))
            other.is_behind = lambda: self._scheduler.is_behind(entry)
        gap = options.gap_limit if self._entries else GapLimit()  # alone, a solve stops at the same step on every run
        self._scheduler = Scheduler(self._board, self._entries, setup.progress, gap, lambda: setup.limits.elapsed)

    def lead(self, main: Solve) -> None:
        """The main solve is set up, and from now on shares its solutions and its bound."""
        self._scheduler.main = main
        if self._board.x is not None:
            main.offer(self._board.x, Undecomposed.name)

    def lead_tree(self, machinery: Machinery, solving: DecomposedSolve) -> None:
        """The same for branch-and-price, whose root may leave the LP relaxation to a participant."""
        narrow = self._undecomposed.narrow if self._undecomposed else None
        self.lead(main := TreeSolve(machinery, narrow, self.shy_until))

        def is_needed() -> bool:
            bound, hope, _ = main.outlook
            room = min(hope, self._board.primal_bound) - bound
            return solving.lacks_lp_bound and not room < CLEAR_LEAD * abs(bound) and hope > bound

        plain = PlainLp(solving.problem, self._setup.limits, is_needed, proves=self._undecomposed is not None)
        self._entries.append(Entry(plain, lambda: self._has_had(2.0) and is_needed(), share=0.5))

    def run(self, main: Callable[[], Outcome]) -> Outcome:
        """The first proof ends all solves."""
        scheduler, limits = self._scheduler, self._setup.limits
        is_alone, is_awaited = not self._entries, any(not entry.has_own_thread for entry in self._entries)
        with closing(scheduler), limits.taking_turns(scheduler.make_way, scheduler.is_over, is_awaited=is_awaited):
            outcome = main()
        if not (participants := scheduler.participants) or (is_alone and not limits.reached()):
            return outcome
        if outcome.status is Status.INTERRUPTED and limits.reached() is not Status.INTERRUPTED:
            # Unless there is a proof, the one that stopped it has since been refuted.
            outcome = replace(outcome, status=Status.GAP_LIMIT if scheduler.has_met_gap else Status.UNPROVEN)
        outcome = self._board.combine(outcome, participants)
        if outcome.x is not None:
            source = next((each.name for each in participants if each.x is outcome.x), None)
            if source:
                self._setup.progress.announce(self._board.model, outcome.x, source)
        return outcome

    def _has_had(self, share: float) -> bool:
        """Effort is the same on every run, but is charged only after a step; so the clock has a say too."""
        limits = self._setup.limits
        seconds, effort = limits.elapsed - compile_notice.seconds() - self._began[0], limits.effort - self._began[1]
        return effort >= share * HEAD_START or seconds >= (share + 0.4) * HEAD_START


def _wants_undecomposed(job: Job, setup: Setup) -> bool:
    options, plan = setup.options, job.plan
    if (job.problem is None and plan.stages is None) or not _allows_others(job, setup):
        return False
    if options.race:
        return True
    if options.algorithm == BENDERS or options.node_limit is not None:
        return False
    if (plan.detected and options.thread_count > 1) or not (setup.prescribes_tree or setup.prescribes_pricing):
        return True
    if plugins := setup.pricers or (setup.rules if setup.prescribes_branching else []):
        text = f"No undecomposed solve takes turns with the tree, because of the plug-in {name_of(plugins[0])}."
        setup.progress.emit(Message, text=text)
    return False


def _wants_other_blocks(job: Job, setup: Setup) -> bool:
    """Only where their choice, and what is done with them, was left to the solver."""
    options, detection = setup.options, job.plan.detection
    if detection is None or detection.model is not job.model or job.plan.stages or not job.model.integer.any():
        return False
    is_prescribed = setup.prescribes_tree or options.node_limit is not None
    return _allows_others(job, setup) and not is_prescribed and not speaks_of_columns(replace(options, race=None))


def _allows_others(job: Job, setup: Setup) -> bool:
    options = setup.options
    is_special = job.declared or setup.has_lazy_constraints or options.cluster is not None or options.root_only
    return options.race is not False and not is_special
