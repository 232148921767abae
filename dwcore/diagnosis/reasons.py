"""A conflict for an infeasible model, and a ray for an unbounded one. Neither is reported without its own proof."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from ..backends.checked import RayFinder
from ..backends.housekeeping import borrowed_solvers
from ..engine.wiring import Setup
from ..model import tolerances
from ..model.arrays import Ints
from ..model.logic import Logic
from ..model.partition import Partition
from ..model.problem import Model
from ..model.reformulation import Reformulation
from ..model.status import Status
from ..prepare.job import Job
from ..report.deferred import Deferred
from ..report.fields import Conflict
from ..runtime.limits import Limits, Stopped
from ..runtime.signals import stop_on_signals
from ..tree.certificates import Multipliers
from .budget import Budget
from .by_blocks import BlockConflict, BlockSearch
from .by_logic import LogicSearch
from .by_rows import RowSearch, crossed_bounds
from .conditions import Conditions, Reduced

_ROWS_SHARE = 0.2
"""This much of a decomposed solve's effort counts towards the undecomposed search for a conflict."""
_Reason = TypeVar("_Reason")


class _Sequel(Limits):
    """What a solve has left of its limits, for work that may come much later. It hears the solve's Ctrl-C too."""

    def __init__(self, solve: Limits, seconds: float, megabytes: float | None) -> None:
        super().__init__(seconds, megabytes)
        self._solve_requests = solve._requests

    def reached(self) -> Status | None:
        return Status.INTERRUPTED if Status.INTERRUPTED in self._solve_requests else super().reached()


def conflict_of(job: Job, setup: Setup) -> Deferred[Conflict | None]:
    """The user's pricers are asked at once, since they may depend on data that changes after the solve."""
    pricers = list(setup.pricers) if job.declared else []
    conflict = _later(partial(_conflict, job, pricers, setup.certificates.refutation, setup.limits.effort), setup)
    if job.declared:
        conflict.get()
    return conflict


def ray_of(model: Model, setup: Setup) -> Deferred[dict[str, float] | None]:
    return _later(partial(_ray, model), setup)


def _later(search: Callable[[Limits], _Reason | None], setup: Setup) -> Deferred[_Reason | None]:
    sequel = partial(_Sequel, setup.limits, setup.limits.remaining, setup.options.memory_limit)

    def run() -> _Reason | None:
        limits = sequel()
        with stop_on_signals(limits), borrowed_solvers(), suppress(Stopped):
            return search(limits)
        return None

    return Deferred(run)


def _conflict(
    job: Job, pricers: list[object], refutation: Multipliers | None, spent: float, limits: Limits
) -> Conflict | None:
    """Rows and bounds say more than whole blocks, unless they span blocks and could not be reduced to the end."""
    problem = job.problem if job.problem and job.problem.blocks else None
    partition = job.plan.partition
    reduced = crossed_bounds(job.model)
    if reduced is None and not (problem and problem.is_declared):
        share = _ROWS_SHARE if problem else 1.0
        reduced = _by_rows(job, refutation, Budget(limits, _for_conflict(share * spent)))
    stated, logic = job.model._stated, job.model._added.logic
    if stated is not None and (reduced is None or _rests_on_logic(job.model, reduced)):
        reduced = LogicSearch(stated, logic, Budget(limits, _for_conflict(spent))).find()
        return reduced and _named_logic(stated, logic, partition, reduced)
    by_rows = _named_rows(job.model, partition, reduced) if reduced else None
    if problem is None or logic or (by_rows and (by_rows.is_minimal or len(by_rows.blocks) <= 1)):
        return by_rows
    columns = job.declared.start_columns() if job.declared else []
    search = BlockSearch(problem, pricers, columns, Budget(limits, _for_conflict(spent)))
    with suppress(Stopped):
        found = search.find(_refuted_rows(job, refutation))
        if found and (by_rows is None or len(found.conditions.rows) <= len(by_rows.rows)):
            return _named_blocks(problem, partition, found)
    return by_rows


def _rests_on_logic(model: Model, found: Reduced) -> bool:
    """The bounds of a semi-continuous variable are not the stated ones: they take in 0."""
    added, (rows, _, lower, upper) = model._added, found.conditions
    on_semis = np.isin(np.append(lower, upper), [semi.variable for semi in added.logic.semis]).any()
    return bool(on_semis) or any(model.row_names[row] in added.constraints for row in rows.tolist())


def _by_rows(job: Job, refutation: Multipliers | None, budget: Budget) -> Reduced | None:
    partition, suspects = job.plan.partition, []
    if partition is not None:
        block_rows = np.flatnonzero(partition.row_block >= 0)
        with_master_rows = [np.union1d(rows, block_rows) for rows in _refuted_rows(job, refutation)]
        suspects = _empty_block_rows(job, refutation) + (with_master_rows or [block_rows])
    with suppress(Stopped):
        return RowSearch(job.model, budget).find(suspects)
    return None


def _empty_block_rows(job: Job, refutation: Multipliers | None) -> list[Ints]:
    """The rows of a block in which pricing found no point, if there was one."""
    partition = job.plan.partition
    if refutation is None or partition is None or refutation.problem.model is not job.model:
        return []
    blocks = _blocks_of(refutation.problem, partition, refutation.empty_blocks[:1])
    return [np.flatnonzero(partition.row_block == block) for block in blocks[:1]]


def _refuted_rows(job: Job, refutation: Multipliers | None) -> list[Ints]:
    """The model's rows that phase 1 of the master has combined, if it got that far."""
    if refutation is None or len(refutation.empty_blocks):
        return []
    names = {refutation.problem.row_names[row] for row in np.flatnonzero(refutation.rows).tolist()}
    return [np.flatnonzero([name in names for name in job.model.row_names])]


def _ray(model: Model, limits: Limits) -> dict[str, float] | None:
    cost = model._minimised
    ray = RayFinder(model.matrix, model.row_lower, model.row_upper, limits).find(cost, model.lower, model.upper)
    if ray is None or not tolerances.is_descent(cost, ray):
        return None
    return model._named_nonzeros(ray / np.abs(ray).max())


def _for_conflict(spent: float) -> float:
    """The effort of the search for a conflict. One that is as hard to prove as the whole model is not small."""
    return 0.5 + 0.5 * spent


def _named_rows(model: Model, partition: Partition | None, found: Reduced) -> Conflict:
    places = np.unique(partition.row_block[found.conditions.rows]) if partition else np.empty(0, np.int64)
    blocks = places[places >= 0]
    is_empty = len(places) == len(blocks) == 1
    return _named(model, found.conditions, blocks, is_empty, found.is_minimal)


def _named_logic(stated: Model, logic: Logic, partition: Partition | None, found: Reduced) -> Conflict:
    """Indicators and sets are rows of the stated model. Semi-continuous variables are listed after those."""
    conflict = _named_rows(stated, partition, found)
    names = (stated.variable_names[semi.variable] for semi in logic.semis)
    semis = (f"{name} is semi-continuous" for name in names if name in conflict.lower or name in conflict.upper)
    return replace(conflict, rows=(*conflict.rows, *semis))


def _named_blocks(problem: Reformulation, partition: Partition | None, found: BlockConflict) -> Conflict:
    """Without a partition, the blocks are declared, and each class is one."""
    blocks = found.classes if partition is None else _blocks_of(problem, partition, found.classes)
    is_empty = not found.conditions.size and len(found.classes) == 1
    return _named(problem.model, found.conditions, blocks[:1] if is_empty else blocks, is_empty, found.is_minimal)


def _blocks_of(problem: Reformulation, partition: Partition, classes: Ints) -> Ints:
    """The blocks of the partition that are in some classes."""
    wanted = {frozenset(variables) for k in classes.tolist() for variables in problem.members[k].tolist()}
    return np.flatnonzero([frozenset(members.tolist()) in wanted for members in partition.members(problem.model)])


def _named(model: Model, conditions: Conditions, blocks: Ints, is_empty: bool, is_minimal: bool) -> Conflict:
    names = model.variable_names
    return Conflict(
        rows=tuple(model.row_names[row] for row in conditions.rows.tolist()),
        lower={names[j]: float(model.lower[j]) for j in conditions.lower.tolist()},
        upper={names[j]: float(model.upper[j]) for j in conditions.upper.tolist()},
        integers=tuple(names[j] for j in conditions.integers.tolist()),
        blocks=tuple(blocks.tolist()),
        empty_block=int(blocks[0]) if is_empty else None,
        is_minimal=is_minimal,
    )
