"""The jobs of a `Solver`: each is made from the model as it stands, and from what the solves before it have left."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..engine.declared import Declared
from ..engine.wiring import Machinery, Setup
from ..io.load import Loaded
from ..io.start import read_columns, start_values
from ..master.columns import Batch
from ..model.arrays import Floats
from ..model.declared import DeclaredModel
from ..model.partition import LINKING, Partition
from ..model.problem import Model
from ..model.reformulation import Reformulation, reformulate
from ..model.revision import revise
from ..model.status import Status
from ..prepare.algorithm import BENDERS, SavedSolve
from ..prepare.job import Job, Unfinished, check_files, prepare_declared, reformulated
from ..prepare.plan import Plan, make_plan
from ..prepare.starts import given_point, start_columns
from ..report.result import Result
from ..runtime.limits import Stopped
from ..runtime.statistics import name_of
from .columns import repair_columns
from .declarations import Declarations
from .memory import Memory, Recorder
from .rows import Found, RowModel
from .starts import best_declared_start, best_start, with_idle_blocks
from .transfer import hand_over


@dataclass(frozen=True, eq=False)
class Kept:
    """What the solves so far have left. The memory may be older than the last solve, and the solution older still."""

    memory: Memory | None = None
    settings: tuple[bool, bool] | None = None
    """Whether the memory's reformulation was allowed to merge blocks, and to leave out the rows that order them."""
    partition: Partition | None = None
    """The one behind the memory's reformulation."""
    x: Floats | None = None
    declared: Declared | None = None


class NextSolve:
    """Makes one job. Once that has run, `version_after` and `kept` give what the solve after it starts from."""

    def __init__(self, version: RowModel | Declarations, kept: Kept) -> None:
        self._version = version
        self._detected: Plan | None = None
        self._kept = kept
        self._settings = kept.settings
        self._partition = kept.partition
        self._recorder: Recorder | None = None

    def job(self, setup: Setup) -> Job:
        check_files(None, None, setup)
        if setup.options.resume is not None:  # a checkpoint brings its own blocks, pool and root
            self._kept = replace(self._kept, memory=None)
        version = self._version
        job = self._of_rows(version, setup) if isinstance(version, RowModel) else self._of_declared(version, setup)
        if job.problem is None:
            return job
        handover = None
        if (memory := self._kept.memory) is not None:
            with setup.statistics.stages["set-up"].timed(0):
                handover = hand_over(memory, job.problem, [name_of(separator) for separator in setup.separators])

        def follow(machinery: Machinery) -> None:
            if machinery.tree.problem is job.problem:
                self._recorder = Recorder(machinery)

        return replace(job, handover=handover, follow=follow)

    def version_after(self, result: Result) -> RowModel | Declarations:
        """Detected blocks that were outdone, or ran out of time, are sought again: that brings their rivals back."""
        version, plan = self._version, self._detected
        if plan is None or not isinstance(version, RowModel):
            return version
        is_outdone = result._partition is not plan.partition or (plan.stages is not None and result.method != BENDERS)
        return replace(version, found=None) if is_outdone or result.status is Status.TIME_LIMIT else version

    def kept(self) -> Kept:
        if self._recorder is None:
            return self._kept
        return replace(self._kept, memory=self._recorder.memory(), settings=self._settings, partition=self._partition)

    def _of_rows(self, version: RowModel, setup: Setup) -> Job:
        options, limits = setup.options, setup.limits
        setup.progress.to_model = version.model.from_cost

        def write_back(x: Floats) -> None:
            self._kept = replace(self._kept, x=x[: len(version.model.cost)])
            version.loaded.write_back(x)

        job = Job(version.model, Plan(None, "Stopped before the blocks were set up."), None, write_back=write_back)
        try:
            loaded, blocks = version.linearized(limits.with_grace())
            model = loaded.model
            job = replace(job, model=model)
            columns = [] if options.columns is None else read_columns(options.columns, model)
            job = replace(job, known_x=given_point(model, options.known_solution, "known_solution", limits))
            given = None if options.start is None else start_values(options.start, model)
            saved = SavedSolve.of(options)
            job = replace(job, start_x=self._start(model, given, setup))
            job = replace(job, plan=self._plan(version, loaded, blocks, setup, saved))
            with setup.statistics.stages["set-up"].timed():
                job = reformulated(job, (), setup, saved, self._reformulate)
        except Stopped as stop:
            raise Unfinished(stop.status, job) from None
        if job.problem is None:
            return job
        return replace(job, columns=_repaired(job.problem, start_columns(job.problem, columns, strict=False)))

    def _start(self, model: Model, given: Floats | None, setup: Setup) -> Floats | None:
        """A repair is a heuristic. If a limit ends it, a point that needs none is still taken."""
        kept = self._kept
        # The columns hold the last solution of an LP, and its root is to be solved for the duals, not cut off.
        is_in_columns = kept.memory is not None and not model.integer.any()
        old = None if is_in_columns else kept.x
        if given is None and old is None:
            return None
        with setup.statistics.stages["start"].timed():
            with suppress(Stopped):
                return best_start(model, given, old, setup.limits, repair=given is not None or bool(setup.heuristics))
            return best_start(model, given, old, setup.limits, repair=False)

    def _plan(
        self, version: RowModel, loaded: Loaded, blocks: Partition | None, setup: Setup, saved: SavedSolve | None
    ) -> Plan:
        """Blocks are sought once, and again only under other options for that."""
        options, found = setup.options, version.found
        choice = options.algorithm, options.detectors, options.score
        if found is None or found.options != choice or saved is not None:
            plan = make_plan(loaded, setup, version.detection, saved)
            self._detected = None if plan.detection is None else plan
        elif blocks is None:
            return Plan(None, "Solving undecomposed, as the solve before did.")
        else:
            source = "the solve before" if loaded.partition is None else loaded.source
            plan = make_plan(replace(loaded, partition=blocks, open_rows=None, source=source), setup)
            plan = replace(plan, detected=found.detected)
        if not setup.limits.reached():  # else the search for blocks may have been cut short
            settled = Found(plan.partition, plan.detected, plan.stages is not None, choice)
            self._version = version.with_found(loaded.model, settled)
        return plan

    def _reformulate(
        self, model: Model, partition: Partition, *, aggregate: bool, reorder: bool, check: Callable[[], None]
    ) -> Reformulation:
        memory, old = self._kept.memory, self._kept.partition
        if memory and old and not (_has_old_entries(model, memory.problem.model) and _extends(partition, old)):
            self._kept = replace(self._kept, memory=None)
        memory, self._settings, self._partition = self._kept.memory, (aggregate, reorder), partition
        revised = None
        if memory is not None and self._kept.settings == self._settings:
            revised = revise(memory.problem, model, partition, aggregate=aggregate)
        return revised or reformulate(model, partition, aggregate=aggregate, reorder=reorder, check=check)

    def _of_declared(self, version: Declarations, setup: Setup) -> Job:
        start = _with_new_blocks(setup.options.start, version.model)
        lenient = replace(setup, options=replace(setup.options, start=start))
        job, kept = prepare_declared(version.model, None, lenient, strict=False), self._kept
        assert job.problem is not None and job.declared is not None
        if kept.declared is not None:
            job.declared.inherit(kept.declared)
        self._kept = replace(kept, declared=job.declared)
        solutions = [] if job.start is None else [job.start]
        old = kept.memory.solution if kept.memory and job.problem.integer.any() else None
        if old is not None and all(block.optional for block in version.model._blocks[len(old.columns) :]):
            solutions.append(with_idle_blocks(job.problem, old))
        start = None
        with suppress(Stopped):
            start = best_declared_start(job.problem, solutions, setup.limits)
        columns = list(job.columns)
        if job.start is not None:
            parts = zip(job.problem.blocks, job.start.columns, strict=True)
            columns += [Batch.of(block, points) for block, (points, _) in parts]
        return replace(job, start=start, start_x=start and start.values(), columns=_repaired(job.problem, columns))


def _with_new_blocks(start: Any, model: DeclaredModel) -> Any:
    """A start from before some blocks were added leaves these idle, or is dropped if they cannot be."""
    if not isinstance(start, list | tuple):
        return start
    count = max(0, len(start) - any(len(part.cost) for part in model._variables))
    new = model._blocks[count:]
    return [*start[:count], *([] for _ in new), *start[count:]] if all(block.optional for block in new) else None


def _repaired(problem: Reformulation, batches: list[Batch]) -> list[Batch]:
    """Each batch has columns of one block."""
    return [repair_columns(problem.blocks[batch.block[0]], batch)[0] for batch in batches if batch.size]


def _has_old_entries(model: Model, old: Model) -> bool:
    """Only the rows for logical constraints can move, or get other coefficients."""
    if not (model._added or old._added):
        return True
    rows, variables = old.matrix.shape
    if model.row_names[:rows] != old.row_names or model.variable_names[:variables] != old.variable_names:
        return False
    return not (model.matrix[:rows, :variables] != old.matrix).nnz


def _extends(partition: Partition, old: Partition) -> bool:
    """Whether the old rows and variables have their old places. Only new rows may have made a variable linking."""
    rows, variables = partition.row_block[: len(old.row_block)], partition.variable_block[: len(old.variable_block)]
    has_new_block_rows = (partition.row_block[len(rows) :] >= 0).any()
    moved = (variables != old.variable_block) & ~((variables == LINKING) & has_new_block_rows)
    return np.array_equal(rows, old.row_block) and not moved.any()
