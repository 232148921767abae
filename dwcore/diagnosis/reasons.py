"""A conflict for an infeasible model, and a ray for an unbounded one. Neither is reported without its own proof."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

import numpy as np

from ..backends.checked import RayFinder
from ..backends.housekeeping import borrowed_solvers
from ..engine.wiring import Setup
from ..model import tolerances
from ..model.arrays import Ints
from ..model.problem import Model
from ..model.status import Status
from ..prepare.job import Job
from ..report.conflict import Conflict
from ..report.deferred import Deferred
from ..runtime.limits import Limits, Stopped
from ..runtime.signals import stop_on_signals
from ..tree.certificates import Multipliers
from . import naming
from .budget import Budget
from .by_blocks import BlockSearch
from .by_logic import LogicSearch
from .by_rows import RowSearch, crossed_bounds
from .deletion import Reduced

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
        return reduced and naming.of_logic(stated, logic, partition, reduced)
    by_rows = naming.of_rows(job.model, partition, reduced) if reduced else None
    if problem is None or logic or (by_rows and (by_rows.is_minimal or len(by_rows.blocks) <= 1)):
        return by_rows
    columns = job.declared.start_columns() if job.declared else []
    search = BlockSearch(problem, pricers, columns, Budget(limits, _for_conflict(spent)))
    with suppress(Stopped):
        found = search.find(_refuted_rows(job, refutation))
        if found and (by_rows is None or len(found.conditions.rows) <= len(by_rows.rows)):
            return naming.of_blocks(problem, partition, found)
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
    blocks = naming.blocks_of(refutation.problem, partition, refutation.empty_blocks[:1])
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
