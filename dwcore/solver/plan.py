"""Decides which blocks a solve uses."""

from __future__ import annotations

from dataclasses import dataclass

from ..io.load import Loaded
from ..model.partition import LINKING, MASTER, Partition
from .wiring import Setup


@dataclass(frozen=True, eq=False)
class Plan:
    partition: Partition | None
    """None for an undecomposed solve."""
    summary: str
    detected: bool = False


def make_plan(loaded: Loaded, setup: Setup) -> Plan:
    """Given blocks are always used. Detection places the rows that they leave open, or all rows if there are none."""
    given, options = loaded.partition, setup.options
    if given is not None and loaded.open_rows is None:
        if not given.blocks:
            return Plan(None, f"Solving undecomposed: {loaded.source} has no blocks.")
        return Plan(given, f"Blocks from {loaded.source}: {_outline(given)}.")
    from ..detection.detect import find_blocks

    detection = find_blocks(
        loaded.model,
        partial=given,
        open_rows=loaded.open_rows,
        detectors=options.detectors,
        score=options.score,
        stop=lambda: setup.limits.reached() is not None,
    )
    if detection.best is None:
        return Plan(None, f"Solving undecomposed: {detection.reason}.")
    partition = detection.best.partition
    origin = "detection" if given is None else f"{loaded.source}, completed by detection"
    return Plan(partition, f"Blocks from {origin}: {_outline(partition)} ({detection.reason}).", given is None)


def _outline(partition: Partition) -> str:
    counts = (
        (partition.blocks, "block"),
        (int((partition.row_block == MASTER).sum()), "master row"),
        (int((partition.variable_block == LINKING).sum()), "linking variable"),
        (int((partition.variable_block == MASTER).sum()), "master-only variable"),
    )
    return ", ".join(f"{count} {noun}{'s' * (count != 1)}" for count, noun in counts if count)
