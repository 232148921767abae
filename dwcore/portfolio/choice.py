"""Which rivals a search gets, and whose outcome counts."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from ..engine.outcome import Outcome
from ..engine.wiring import Setup
from ..prepare.algorithm import speaks_of_columns
from ..prepare.job import Job
from .challenge import Challenge
from .leads import BendersLead, TreeLead
from .race import Race
from .timed import TimedTurns
from .turns import Turns


def run_with_rivals(search: Callable[[], Outcome], lead: TreeLead, job: Job, setup: Setup) -> Outcome:
    options, is_benders = setup.options, isinstance(lead, BendersLead)
    challenge = Challenge(lead, job, setup) if is_challenged(job, setup) and not is_benders else None
    rival: Race | Turns
    if races(job, setup) and not is_benders:
        rival = Race(lead.machinery, options, challenge)
    elif not _takes_turns(job, setup):
        return search()
    elif job.plan.detected:
        rival = TimedTurns(lead, options, challenge)
    else:
        rival = Turns(lead, options)
    try:
        outcome = search()
    finally:
        rival.finish()
        if challenge:
            challenge.finish()
    outcome = rival.verdict(outcome)
    return challenge.verdict(outcome) if challenge else outcome


def is_challenged(job: Job, setup: Setup) -> bool:
    """Other blocks are tried only where their choice, and what is done with them, was left to the solver."""
    options, detection = setup.options, job.plan.detection
    if detection is None or detection.model is not job.model:
        return False
    if options.race is False or speaks_of_columns(replace(options, race=None)):
        return False
    return _may_go_undecomposed(job, setup) and _leaves_the_search_open(job, setup)


def races(job: Job, setup: Setup) -> bool:
    options = setup.options
    if not _may_go_undecomposed(job, setup):
        return False
    if options.race is None:
        return job.plan.detected and options.thread_count > 1 and options.node_limit is None
    return options.race


def _takes_turns(job: Job, setup: Setup) -> bool:
    if job.plan.stages is not None and (setup.options.algorithm != "auto" or job.plan.detection is None):
        return False
    return _may_go_undecomposed(job, setup) and setup.options.race is None and _leaves_the_search_open(job, setup)


def _leaves_the_search_open(job: Job, setup: Setup) -> bool:
    """Not where the options ask for a tree of some kind, or for the user's own pricing: then those do the work."""
    options = setup.options
    own_tree = (options.branching, options.search, options.strong_branching) != ("auto",) * 3 or options.contour
    is_own = own_tree or options.node_limit is not None or setup.pricers or options.graphs
    return bool(job.model.integer.any()) and not is_own


def _may_go_undecomposed(job: Job, setup: Setup) -> bool:
    options = setup.options
    return not (job.declared or setup.has_lazy_constraints or options.cluster is not None or options.root_only)
