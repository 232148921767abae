"""Decides which blocks a solve uses."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

from ..detection.account import Detection
from ..detection.detect import find_blocks
from ..io.load import Loaded
from ..model.names import counted
from ..model.partition import LINKING, MASTER, Partition
from ..model.problem import Model
from ..model.reformulation import reformulate
from ..model.status import Status
from ..runtime import effort
from ..runtime.limits import Stopped
from .decomposed import DecomposedSolve
from .options import Options
from .wiring import Setup, assemble


@dataclass(frozen=True, eq=False)
class Plan:
    partition: Partition | None
    """None for an undecomposed solve."""
    summary: str
    detected: bool = False


def make_plan(loaded: Loaded, setup: Setup, detection: Detection | None = None) -> Plan:
    """Given blocks are always used. Detection places the rows that they leave open, or all rows if there are none."""
    given, options = loaded.partition, setup.options
    if given is not None and loaded.open_rows is None:
        if not given.blocks:
            return Plan(None, f"Solving undecomposed: no block is in {loaded.source}.")
        return Plan(given, f"Blocks from {loaded.source}: {_outline(given)}.")
    detection = detection or find_blocks(
        loaded.model,
        partial=given,
        open_rows=loaded.open_rows,
        detectors=options.detectors,
        score=options.score,
        trial=partial(_trial, loaded.model, setup),
        stop=lambda: setup.limits.reached() is not None,
    )
    if detection.best is None:
        return Plan(None, f"Solving undecomposed: {detection.reason}.")
    partition = detection.best.partition
    origin = "detection" if given is None else f"{loaded.source}, completed by detection"
    return Plan(partition, f"Blocks from {origin}: {detection.reason}.", given is None)


def _trial(model: Model, setup: Setup, partition: Partition) -> float:
    """The bound that a short stretch of column generation proves with these blocks."""
    limits = setup.limits.branch()

    def stop_when_spent() -> None:
        if limits.effort > effort.DETECTION_TRIAL:
            raise Stopped(Status.TIME_LIMIT)

    trial = Setup.of(Options(root_only=True), limits, [])
    try:
        machinery = assemble(reformulate(model, partition, check=limits.check), trial)
    except Stopped:
        return -math.inf
    machinery.monitor.subscribe(stop_when_spent)
    return DecomposedSolve(machinery, trial).run().root_bound


def _outline(partition: Partition) -> str:
    counts = (
        (partition.blocks, "block"),
        (int((partition.row_block == MASTER).sum()), "master row"),
        (int((partition.variable_block == LINKING).sum()), "linking variable"),
        (int((partition.variable_block == MASTER).sum()), "master-only variable"),
    )
    return ", ".join(counted(count, noun) for count, noun in counts if count)
