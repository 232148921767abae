"""Saving a solve at intervals, and going on from what was saved."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from scipy import sparse

from ..engine.snapshot import Document
from ..engine.wiring import Setup
from ..io.archive import damaged, read_archive, write_archive
from ..io.text import shown
from ..model.errors import InputError
from ..prepare.algorithm import BENDERS
from ..prepare.digests import blocks_digest, digest
from ..prepare.job import Job
from ..runtime.statistics import name_of

_LEAST_PAUSE = 4
"""Between two saves the solve runs at least this many times as long as a save takes."""


class Checkpoints:
    """Does nothing unless the options name a file."""

    def __init__(self, job: Job, setup: Setup) -> None:
        self._options = options = setup.options
        self._due = time.perf_counter() + options.checkpoint_interval
        self._identity = _identity(job, setup) if options.checkpoint or options.resume else {}
        self._resumed = None if options.resume is None else self._read(options.resume)
        self._capture: Callable[[], Document] | None = None

    def attach(self, capture: Callable[[], Document], restore: Callable[[Document], None]) -> None:
        """Restore what is to be resumed, and from now on save what `capture` returns."""
        if self._resumed is not None:
            try:
                restore(self._resumed)
            except (ValueError, LookupError, TypeError, AttributeError) as error:
                raise damaged(shown(self._options.resume), error) from None
        self._capture = capture

    def tick(self) -> None:
        if (start := time.perf_counter()) >= self._due:
            self.save()
            end = time.perf_counter()
            self._due = end + max(self._options.checkpoint_interval, _LEAST_PAUSE * (end - start))

    def save(self) -> None:
        """Before `attach`, what was to be resumed is still the latest state."""
        state = self._options.checkpoint and (self._capture() if self._capture else self._resumed)
        if state:
            write_archive(self._options.checkpoint, {"identity": self._identity, "state": state})

    def _read(self, path: Any) -> Document:
        document = read_archive(path)
        if not isinstance(document, dict) or not all(
            isinstance(document.get(part), dict) for part in ("identity", "state")
        ):
            raise damaged(shown(path), "it holds no state")
        for part, complaint in (
            ("model", "belongs to another model"),
            ("blocks", "was made with other blocks, or another reformulation, of this model"),
            ("lazy", f"was made with other lazy separators: {document['identity'].get('lazy') or 'none'}"),
        ):
            if document["identity"].get(part) != self._identity[part]:
                raise InputError(f"{shown(path)}: the checkpoint {complaint}")
        return dict(document["state"])


def _identity(job: Job, setup: Setup) -> Document:
    model, problem = job.model, job.problem
    matrix = sparse.csr_array(model.matrix).sorted_indices()
    rows = matrix.indptr, matrix.indices, matrix.data, model.row_lower, model.row_upper
    variables = model.cost, model.lower, model.upper, model.integer, [model.maximize, model.constant]
    blocks = None if problem is None else blocks_digest(problem)
    lazy = sorted(name_of(separator) for separator in setup.separators if getattr(separator, "lazy", False))
    reordered = problem is not None and bool(problem._ordering_rows)
    identity = {"model": digest([*rows, *variables]), "blocks": blocks, "lazy": lazy, "reordered": reordered}
    if (stages := job.plan.stages) is not None:
        return {**identity, "blocks": digest([stages.variable_block, stages.row_block]), "algorithm": BENDERS}
    return identity
