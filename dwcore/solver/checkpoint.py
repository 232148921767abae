"""Saving a solve at intervals, and going on from what was saved."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from scipy import sparse

from ..engine.outcome import Outcome
from ..engine.snapshot import Document, storable, upgraded
from ..engine.wiring import Setup
from ..io.archive import damaged, read_archive, write_archive
from ..io.text import shown
from ..model.arrays import Floats
from ..model.cutoff import cutoff_cost
from ..model.errors import InputError
from ..model.problem import find_violation
from ..model.status import PROOFS, Status
from ..prepare.algorithm import BENDERS
from ..prepare.digests import ANY_BLOCKS, blocks_digest, digest
from ..prepare.job import Job
from ..runtime.notices import warn
from ..runtime.statistics import name_of
from ..tree.solutions import cost_of

_LEAST_PAUSE = 4
"""Between two saves the solve runs at least this many times as long as a save takes."""
_NO_SEARCH = {"blocks": ANY_BLOCKS, "reordered": True}


class Checkpoints:
    """Does nothing unless the options name a file.

    Every state has the best solution `x` and the `bound` in the model's terms, so these need no blocks to be read.
    """

    def __init__(self, job: Job | None, setup: Setup) -> None:
        """Without a job, the model was not read."""
        self._job = job
        self._setup = setup
        self._options = options = setup.options
        self._due = time.perf_counter() + options.checkpoint_interval
        self._is_late = job is None or setup.limits.reached() is not None
        """No search will begin, and the blocks may be those of a detection that was cut short."""
        self._resumed = None if options.resume is None else self._read(options.resume)
        self._capture: Callable[[], Document] | None = None
        self._has_warned = False
        self._x: Floats | None = None
        self._bound = -math.inf
        if job is not None and not setup.has_lazy_constraints:
            self._note(job.start_x, -math.inf)
        if job is not None and (resumed := self._resumed) is not None:
            with self._checked():
                if job.problem and self._fits(resumed) and "bound" not in resumed["state"]:
                    resumed["state"] = upgraded(job.problem, resumed["state"])
                x = resumed["state"].get("x")
                is_sound = x is not None and not find_violation(job.model, x.reshape(job.model.cost.shape))
                self._note(x if is_sound else None, float(resumed["state"].get("bound", -math.inf)))

    def attach(self, capture: Callable[[], Document], restore: Callable[[Document], None]) -> None:
        """Restore what is to be resumed, and from now on save what `capture` returns."""
        if (resumed := self._resumed) is not None:
            with self._checked():
                restore(resumed["state"] if self._fits(resumed) else {"x": self._x})
        if self._setup.has_lazy_constraints and not self._is_late:  # these have the last word on a solution
            self._x = None
        self._capture = None if self._is_late else capture

    def merged(self, outcome: Outcome) -> Outcome:
        """Keep an outcome's solution and bound for the next save, and give one without a proof the best of both."""
        if self._job is None or not (self._options.checkpoint or self._resumed):
            return outcome
        self._note(outcome.x, min(outcome.bound, cutoff_cost(self._job.model, self._options.cutoff)))
        if outcome.status in PROOFS:
            return outcome
        if self._cost(self._x) < self._cost(outcome.x) and not self._job.declared:
            outcome = replace(outcome, x=self._x, solution=None)
        if self._resumed is not None and self._capture is None and "nodes" in (state := self._resumed["state"]):
            with self._checked():
                outcome = replace(outcome, root_bound=float(state["root_bound"]), nodes=int(state["solved_nodes"]))
        return replace(outcome, bound=min(self._bound, self._cost(outcome.x)))

    def tick(self) -> None:
        if (start := time.perf_counter()) >= self._due:
            self.save()
            end = time.perf_counter()
            self._due = end + max(self._options.checkpoint_interval, _LEAST_PAUSE * (end - start))

    def save(self) -> None:
        """A write that fails must not end the solve: it warns, once, and is tried again at the next save."""
        if not self._options.checkpoint or (document := self._latest()) is None:
            return
        try:
            write_archive(self._options.checkpoint, document)
        except (InputError, BrokenPipeError) as error:
            if not self._has_warned:
                self._has_warned = True
                warn(f"the checkpoint is not saved: {error}")

    def _latest(self) -> Document | None:
        """Before a search begins, that is what was to be resumed; or None, if the file has more to offer."""
        if self._capture is not None:
            identity, state = self._identity, self._capture()
            self._note(state["x"], float(state.get("bound", -math.inf)))
        elif self._resumed is None:
            if self._would_lose_work():
                return None
            identity, state = {part: self._identity[part] for part in ("model", "lazy")} | _NO_SEARCH, {}
        elif self._job is None or "bound" not in self._resumed["state"]:
            return self._resumed
        else:
            identity, state = self._resumed["identity"], self._resumed["state"]
        return {"identity": identity, "state": {**state, "x": self._x, "bound": storable(self._bound)}}

    def _would_lose_work(self) -> bool:
        """Whether the file is a checkpoint that may be of this model, and has a search or as good a solution."""
        with suppress(InputError, ValueError, TypeError):
            if os.path.isfile(self._options.checkpoint):
                identity, state = _parts(self._options.checkpoint)
                if self._job is None:
                    return True
                is_as_good = identity.get("blocks") != ANY_BLOCKS or self._cost(state.get("x")) <= self._cost(self._x)
                return identity.get("model") == self._identity["model"] and is_as_good
        return False

    def _fits(self, document: Document) -> bool:
        return bool(document["identity"].get("blocks") == self._identity["blocks"])

    def _note(self, x: Floats | None, bound: float) -> None:
        if x is not None and self._cost(x) <= self._cost(self._x):
            self._x = x
        self._bound = max(self._bound, bound)

    def _cost(self, x: Floats | None) -> float:
        return math.inf if x is None or self._job is None else cost_of(self._job.model, x)

    @contextmanager
    def _checked(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise damaged(shown(self._options.resume), error) from None

    def _read(self, path: Any) -> Document:
        saved, state = _parts(path)
        for part, complaint, is_open in (
            ("model", "belongs to another model", self._job is None or saved.get("model", "") is None),
            (
                "blocks",
                "was made with other blocks, or another reformulation, of this model",
                self._is_late or saved.get("blocks") == ANY_BLOCKS,
            ),
            ("lazy", f"was made with other lazy separators: {saved.get('lazy') or 'none'}", False),
        ):
            if not is_open and saved.get(part) != self._identity[part]:
                raise InputError(f"{shown(path)}: the checkpoint {complaint}")
        return {"identity": saved | {"model": self._identity["model"] or saved.get("model")}, "state": state}

    @cached_property
    def _identity(self) -> Document:
        lazy = sorted(name_of(separator) for separator in self._setup.separators if getattr(separator, "lazy", False))
        return {"model": None, "lazy": lazy} | ({} if self._job is None else _digests(self._job))


def stopped_early(status: Status, job: Job, setup: Setup) -> Outcome:
    """Before any search, only the start is known; and not even that, unless the lazy constraints have seen it."""
    if setup.has_lazy_constraints:
        return Outcome(status, "branch-and-price")
    return Outcome(status, "branch-and-price", job.start_x, solution=job.start)


def _parts(path: Any) -> tuple[Document, Document]:
    document = read_archive(path)
    if not isinstance(document, dict) or not all(
        isinstance(document.get(part), dict) for part in ("identity", "state")
    ):
        raise damaged(shown(path), "it holds no state")
    return document["identity"], document["state"]


def _digests(job: Job) -> Document:
    model, problem = job.model, job.problem
    matrix = sparse.csr_array(model.matrix).sorted_indices()
    rows = matrix.indptr, matrix.indices, matrix.data, model.row_lower, model.row_upper
    variables = model.cost, model.lower, model.upper, model.integer, [model.maximize, model.constant]
    blocks = None if problem is None else blocks_digest(problem)
    reordered = problem is not None and bool(problem._ordering_rows)
    identity = {"model": digest([*rows, *variables]), "blocks": blocks, "reordered": reordered}
    if (stages := job.plan.stages) is not None:
        return {**identity, "blocks": digest([stages.variable_block, stages.row_block]), "algorithm": BENDERS}
    return identity
