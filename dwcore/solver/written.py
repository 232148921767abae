"""The result of a solve of a model's normal form, in the rows and variables that the user wrote."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..backends.rounding import exact_point
from ..engine.outcome import Outcome
from ..engine.wiring import Setup
from ..model.arrays import Floats, Ints
from ..model.partition import MASTER, Partition
from ..model.problem import Model
from ..model.status import Status
from ..model.tolerances import ZERO, cost_tolerance
from ..normal.model import NormalModel
from ..prepare.job import Job, reformulated
from ..report.deferred import Deferred
from ..report.fields import RootSolution, WeightedColumn
from ..runtime.limits import Stopped
from .results import lazy_fields
from .root import DantzigWolfeRoot

ByBlock = list[list[WeightedColumn]]


def as_written(job: Job, setup: Setup, outcome: Outcome) -> tuple[Job, Outcome, dict[str, Any]] | None:
    """The job and the outcome for the written model, and the fields of the result that they cannot give.

    None if round-off keeps the solution from being one of that model.
    """
    normal, written, z = job.model, job.written, outcome.x
    assert isinstance(normal, NormalModel) and written is not None and written.plan.partition is not None
    model, offset, x = written.model, normal.form.constant, None
    if z is not None:
        x = exact_point(model, model._minimised, normal.restored(z), setup.limits.with_grace())
        if x is None or abs(model.objective(x) - normal.objective(z)) > cost_tolerance(np.abs(model.cost * x).sum()):
            return None
    if outcome.status is Status.INFEASIBLE and job.problem is not None:
        with suppress(Stopped):
            written = reformulated(written, (), setup, None)  # its blocks may be the conflict
    partition, blocks = written.plan.partition, outcome.blocks
    if blocks is not None:
        job = replace(job, plan=replace(job.plan, partition=blocks[0]), problem=None)
        blocks = (partition := normal.written_partition(blocks[0])), blocks[1]
    assert partition is not None and job.plan.partition is not None
    is_detected = job.plan.detected or job.plan.partition.blocks == partition.blocks
    origins = np.arange(partition.blocks) if is_detected else normal.partition()[1]
    columns = partial(_columns, normal, job.plan.partition, partition, origins)
    fields, root = lazy_fields(job, setup, outcome), outcome.root and _root(job, written, outcome.root)
    weighted, of_root = fields.pop("_weighted_columns"), fields.pop("_root_columns")
    if z is not None and not normal.form.relaxed.any():
        fields["_weighted_columns"] = Deferred(lambda: columns(weighted.get(), z))
    if root and outcome.root:
        values = _vector(normal, outcome.root.values)
        fields["_root_columns"] = Deferred(lambda: columns(of_root.get(), values))
    elif outcome.root:
        fields["root"] = fields["_late_root"] = DantzigWolfeRoot(
            model, partition, setup.options.seconds, setup.options.memory_limit
        )
    bound = outcome.bound + offset
    if x is not None and z is not None and outcome.bound >= normal._minimised @ z:
        bound = float(model._minimised @ x)
    changes: dict[str, Any] = {
        "bound": bound,
        "root_bound": outcome.root_bound + offset,
        "root": root,
        "blocks": blocks,
    }
    return written, replace(outcome, x=x, solution=None, root_mixture=None, duals=None, **changes), fields


def _vector(model: Model, values: dict[str, float], otherwise: float = 0.0) -> Floats:
    return np.array([values.get(name, otherwise) for name in model.variable_names])


def _root(job: Job, written: Job, root: RootSolution) -> RootSolution | None:
    """None if a row of the written master has become a bound or a tie, so that its dual is not known."""
    normal, model, plan = job.model, written.model, written.plan
    assert isinstance(normal, NormalModel) and plan.partition is not None and job.plan.partition is not None
    known = np.array([root.duals.get(name, np.nan) for name in normal.row_names])
    duals = normal.form.duals(known * model._sign) * model._sign + 0.0
    rows = np.flatnonzero((plan.stages or plan.partition).row_block == MASTER)
    if plan.stages is None and np.isnan(duals[rows]).any():
        return None
    values = zip(
        model.variable_names, (normal.form.lifted(_vector(normal, root.values, np.nan)) + 0.0).tolist(), strict=True
    )
    named = {model.row_names[row]: float(duals[row]) for row in rows[~np.isnan(duals[rows])].tolist()}
    own_rows = set(normal.row_names)
    ties = {name: dual for name, dual in root.duals.items() if name not in own_rows}
    if plan.stages is None and ties and not normal.keeps_links(job.plan.partition, plan.partition):
        return None
    return RootSolution(root.objective, {name: value for name, value in values if value == value}, named | ties)


def _columns(
    normal: NormalModel, own: Partition, partition: Partition, origins: Ints, columns: ByBlock | None, z: Floats
) -> ByBlock | None:
    """Columns of the blocks `own`, which mix to `z`, as those of the written `partition`."""
    if columns is None:
        return None
    place, names = {name: j for j, name in enumerate(normal.variable_names)}, normal.written.variable_names
    by_origin = dict(zip(origins.tolist(), zip(own.members(normal), columns, strict=True), strict=True))
    found, lone = [], (np.empty(0, np.int64), [WeightedColumn(1.0, {}, None, False)])
    for block, members in enumerate(partition.members(normal.written)):
        lift, (components, mixed) = normal.form.lift[members], by_origin.get(block, lone)
        around = np.array(z)
        around[components] = 0.0
        origin, lifted = lift @ around + normal.form.shift[members], []
        for column in mixed:
            point = np.zeros(len(z))
            point[[place[name] for name in column.values]] = list(column.values.values())
            x = lift @ point + origin * (not column.is_ray)
            x = np.where(np.abs(x - np.round(x)) <= 1e-3 * ZERO, np.round(x), x)
            lifted.append(replace(column, values={names[members[k]]: float(x[k]) for k in np.flatnonzero(x).tolist()}))
        found.append(lifted)
    return found
