"""Decompositions to try when the first proves weak: that of the presolved model, and further candidates."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..backends.presolve import Presolved, presolve
from ..detection import ranking
from ..detection.account import Detection
from ..detection.candidate import MIP, Candidate, outline
from ..detection.detect import find_blocks
from ..detection.graph import Graph
from ..detection.measures import Gauge
from ..model.arrays import Floats
from ..model.partition import MASTER, Partition
from ..model.problem import Model
from ..runtime.limits import Limits

_SMALLER = 0.8
"""A presolved model with more than this share of the nonzeros is worth a try only for other blocks."""
_ALIKE = 1.3
"""Candidates whose numbers of blocks and of master rows are both within this factor count as the same."""
_MOST_CANDIDATES = 2


@dataclass(frozen=True, eq=False)
class Alternative:
    """Blocks of a model that has the same optimum as the user's."""

    candidate: Candidate
    summary: str
    partition: Partition
    """The same blocks in the user's model, as far as their rows are there."""
    restore: Callable[[Floats], Floats | None] | None = None
    """From its solutions to the user's variables; None if the model is the user's own."""
    offset: float = 0.0
    """A cost in the user's model, less the same in this one."""


def alternatives(detection: Detection, limits: Limits, *, presolves: bool) -> Generator[Alternative, None, None]:
    """Each is worked out only when it is asked for, and can be used until the next is."""
    model, tried = detection.model, detection.best
    if presolves:
        with presolve(model, limits) as presolved:
            if presolved and (alternative := _of_presolved(model, presolved, tried, limits)):
                yield alternative
    for candidate in islice(_promising(model, tried, detection.candidates), _MOST_CANDIDATES):
        limits.check()
        yield Alternative(candidate, f"Blocks from a further candidate: {outline(candidate)}.", candidate.partition)


def _of_presolved(model: Model, presolved: Presolved, tried: Candidate | None, limits: Limits) -> Alternative | None:
    if not presolved.model.integer.any():
        return None

    def never() -> bool:
        limits.check()  # others have their turns here
        return False

    best = find_blocks(presolved.model, stop=never).best
    if best is None:
        return None
    if tried and _are_alike(best, tried) and presolved.model.matrix.nnz > _SMALLER * model.matrix.nnz:
        return None
    row_block, kept = np.full(len(model.row_names), MASTER), presolved.rows >= 0
    row_block[presolved.rows[kept]] = best.partition.row_block[kept]
    offset = presolved.model.constant - model._sign * model.constant
    summary = f"Blocks from detection on the presolved model: {outline(best)}."
    return Alternative(best, summary, Partition.from_rows(model, row_block), presolved.restore, offset)


def _promising(model: Model, tried: Candidate | None, candidates: Sequence[Candidate]) -> Iterator[Candidate]:
    """Those that differ from all before them, could raise the bound, and need no MIP solver for their pricing."""
    seen = [tried] if tried else []
    gauge = Gauge(Graph(model))
    for candidate in candidates:
        if any(_are_alike(candidate, earlier) for earlier in seen) or not ranking.is_worth_a_trial(candidate):
            continue
        seen.append(candidate)
        if MIP not in (candidate.pricers or gauge.with_pricers(candidate).pricers or ()):
            yield candidate


def _are_alike(one: Candidate, other: Candidate) -> bool:
    pairs = (one.blocks, other.blocks), (one.master_rows + one.ties, other.master_rows + other.ties)
    return all(max(pair) <= _ALIKE * min(pair) for pair in pairs)
