"""Decides which blocks a solve uses."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

from ..detection.account import Detection
from ..detection.detect import find_blocks, with_scenarios
from ..detection.normal import in_normal_form
from ..detection.scenarios import around_integers, stages_for_benders
from ..engine.decomposed import DecomposedSolve
from ..engine.options import Options
from ..engine.wiring import Setup, assemble
from ..io.archive import read_archive
from ..io.load import Loaded
from ..model.errors import InputError
from ..model.extensive import ExtensiveForm
from ..model.names import counted
from ..model.partition import LINKING, MASTER, Partition
from ..model.problem import Model
from ..model.reformulation import reformulate
from ..model.stages import Stages
from ..model.status import Status
from ..runtime.limits import Stopped
from ..tree.events import Message
from .algorithm import AUTO, BENDERS, SavedSolve, allowed_algorithm, implies_dantzig_wolfe, option_of_dantzig_wolfe
from .digests import ANY_BLOCKS, blocks_digest

_PLUGINS = ("branching", "cuts", "heuristics", "pricers")
_TRIAL_EFFORT = 0.1
"""Column generation on each decomposition that detection tries: enough to tell a hopeless one."""


@dataclass(frozen=True, eq=False)
class Plan:
    partition: Partition | None
    """None for an undecomposed solve."""
    summary: str
    detected: bool = False
    stages: Stages | None = None
    """For Benders decomposition."""
    detection: Detection | None = None
    """If the built-in detection alone chose the blocks, or none: what else it has to offer."""


def make_plan(
    loaded: Loaded,
    setup: Setup,
    detection: Detection | None = None,
    saved: SavedSolve | None = None,
    *,
    is_normal: bool = False,
) -> Plan:
    """The blocks, and the method for them. A solve that is resumed goes on as it began.

    A model that `is_normal` is known to be its own normal form.
    """
    saved = None if saved and saved.blocks == ANY_BLOCKS else saved
    algorithm = allowed_algorithm(setup.options, saved.algorithm if saved else None)
    if saved and saved.blocks is None and loaded.partition is None:
        return Plan(None, "Solving undecomposed, as the solve that made the checkpoint did.")

    @cache
    def needs_blocks() -> bool:
        """Whether an older checkpoint has its solution and bound only in the terms of its blocks."""
        state = read_archive(setup.options.resume).get("state") if saved else None
        return isinstance(state, dict) and "bound" not in state

    def stop() -> bool:
        return setup.limits.reached() is not None and not needs_blocks()

    plan = _blocks(loaded, setup, detection, algorithm, saved, stop, is_normal)
    is_known = loaded.open_rows is None if loaded.partition is not None else isinstance(loaded.model, ExtensiveForm)
    if not is_known and (saved or algorithm == BENDERS) and stop():
        return Plan(None, "Stopped before the blocks were set up.")
    check = setup.limits.with_grace().check
    if algorithm == BENDERS:
        return _for_benders(loaded, plan, check)
    if algorithm == AUTO and plan.partition is not None:
        return _by_benders(plan, stages_for_benders(loaded.model, plan.partition, check))
    option = option_of_dantzig_wolfe(setup.options) if implies_dantzig_wolfe(setup.options) else None
    if option in _PLUGINS and plan.partition is not None and stages_for_benders(loaded.model, plan.partition, check):
        setup.progress.emit(Message, text=f"Benders decomposition is not used, because of the option {option}.")
    return plan


def _blocks(
    loaded: Loaded,
    setup: Setup,
    detection: Detection | None,
    algorithm: str,
    saved: SavedSolve | None,
    stop: Callable[[], bool],
    is_normal: bool,
) -> Plan:
    """Given blocks are always used. Detection places the rows that they leave open, or all rows if there are none."""
    given, model, options = loaded.partition, loaded.model, setup.options
    if given is not None and loaded.open_rows is None:
        if not given.blocks:
            return Plan(None, f"Solving undecomposed: no block is in {loaded.source}.")
        return Plan(given, f"Blocks from {loaded.source}: {outline(given)}.")
    seeks_scenarios = given is None and options.score is None
    if seeks_scenarios and isinstance(model, ExtensiveForm) and (scenarios := model.scenario_blocks()).blocks:
        return Plan(scenarios, f"Blocks from the scenarios: {outline(scenarios)}.", detected=True)

    def find(model: Model) -> Detection:
        found = detection
        if seeks_scenarios and algorithm == BENDERS:
            found = with_scenarios(Detection(model, (), None, "no scenarios"), smallest=0)
        found = found or find_blocks(
            model,
            partial=given,
            open_rows=loaded.open_rows,
            detectors=options.detectors,
            score=options.score,
            trial=partial(_trial, model, setup),
            stop=stop,
        )
        wants_scenarios = seeks_scenarios and not stop() and (saved or not implies_dantzig_wolfe(options))
        return with_scenarios(found) if wants_scenarios else found

    # A checkpoint is resumed with the blocks that detection finds again, so those must not change between releases.
    keeps_spelling = is_normal or detection or options.detectors or options.checkpoint or options.resume
    with setup.statistics.stages["detection"].timed():
        detection = in_normal_form(model, find) if seeks_scenarios and not keeps_spelling else find(model)
        if saved and saved.algorithm != BENDERS and not stop():
            detection = _as_saved(detection, saved, setup)
    own = detection if seeks_scenarios and not options.detectors else None
    if detection.best is None:
        return Plan(None, f"Solving undecomposed: {detection.reason}.", detection=own)
    partition = detection.best.partition
    origin = "detection" if given is None else f"{loaded.source}, completed by detection"
    return Plan(partition, f"Blocks from {origin}: {detection.reason}.", given is None, detection=own)


def _as_saved(detection: Detection, saved: SavedSolve, setup: Setup) -> Detection:
    """The candidate that the checkpoint was made with comes first, whichever is ranked best today."""
    aggregate = setup.options.reformulation == "discretization"
    for candidate in detection.candidates:
        problem = reformulate(detection.model, candidate.partition, aggregate=aggregate, reorder=saved.reordered)
        if blocks_digest(problem) == saved.blocks:
            if candidate is detection.best:
                break
            return replace(detection, best=candidate, reason=f"{outline(candidate.partition)}, as in the checkpoint")
    return detection


def _for_benders(loaded: Loaded, plan: Plan, check: Callable[[], None]) -> Plan:
    """Without given or stated blocks, and without scenarios that suit it, the integer variables are the first stage."""
    model, partition = loaded.model, plan.partition
    stages = None if partition is None else Stages.stated(model, partition) or Stages.of(model, partition)
    stages = stages and replace(stages, check=check)
    is_open = loaded.partition is None and not isinstance(model, ExtensiveForm)
    if stages is None or (is_open and stages.benders_obstacle()):
        stages = Stages.of(model, around_integers(model))
        partition = Partition.from_rows(model, stages.row_block, stages.variable_block)
        plan = Plan(partition, f"Blocks from the continuous variables: {outline(partition)}.")
        if not stages.blocks:
            raise InputError("algorithm benders cannot solve this model: it has no scenarios or continuous variables")
    if obstacle := stages.benders_obstacle():
        raise InputError(f"algorithm benders cannot solve this model exactly: {obstacle}; use dantzig-wolfe")
    return _by_benders(plan, stages)


def _by_benders(plan: Plan, stages: Stages | None) -> Plan:
    if stages is None:
        return plan
    summary = f"{plan.summary} Benders decomposition, with a first stage of {counted(len(stages.first), 'variable')}."
    return replace(plan, summary=summary, stages=stages)


def _trial(model: Model, setup: Setup, partition: Partition) -> float:
    """The bound that a short stretch of column generation proves with these blocks."""
    limits = setup.limits.branch()

    def stop_when_spent() -> None:
        if limits.effort > _TRIAL_EFFORT:
            raise Stopped(Status.TIME_LIMIT)

    trial = Setup.of(Options(root_only=True), limits, [])
    try:
        machinery = assemble(reformulate(model, partition, check=limits.check), trial)
    except Stopped:
        return -math.inf
    machinery.monitor.subscribe(stop_when_spent)
    return DecomposedSolve(machinery, trial).run().root_bound


def outline(partition: Partition) -> str:
    counts = (
        (partition.blocks, "block"),
        (int((partition.row_block == MASTER).sum()), "master row"),
        (int((partition.variable_block == LINKING).sum()), "linking variable"),
        (int((partition.variable_block == MASTER).sum()), "master-only variable"),
    )
    return ", ".join(counted(count, noun) for count, noun in counts if count)
