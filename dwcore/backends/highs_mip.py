"""A MIP in HiGHS, under the limits of a solve."""

from __future__ import annotations

import math
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from ..model import tolerances
from ..model.arrays import Floats
from ..model.scaling import divided, row_units
from ..model.status import Status
from ..runtime import effort
from ..runtime.limits import Limits, Stopped
from ..runtime.watch import POLL
from .highs import COMMON
from .highs_process import HighsCalls
from .mip import Channel, MipClaim, MipStatus, MipTask

_STATUSES = {
    "kOptimal": MipStatus.FINISHED,
    "kInfeasible": MipStatus.FINISHED,
    "kObjectiveBound": MipStatus.FINISHED,
    "kUnbounded": MipStatus.UNBOUNDED,
    "kUnboundedOrInfeasible": MipStatus.UNBOUNDED,
    "kSolutionLimit": MipStatus.NODE_LIMIT,
}


def solve_with_highs(task: MipTask, channel: Channel, limits: Limits) -> MipClaim:
    nonzeros = task.model.matrix.nnz
    with closing(HighsCalls(limits, nonzeros * task.isolated, partial(_take_note, task, channel))) as highs:
        answer = highs.call("solve_mip", on_wait=channel.on_wait) if load(highs, task, limits) else None
    if answer is None:
        return MipClaim(MipStatus.FAILED)
    ending = answer["status"]
    if ending == "kTimeLimit":
        raise Stopped(Status.TIME_LIMIT)
    channel.nodes = answer["nodes"]
    limits.effort += effort.of_mip_solve(nonzeros + len(task.cost), answer["pivots"], channel.nodes)
    status = _STATUSES.get(ending, MipStatus.FAILED)
    if status in (MipStatus.FAILED, MipStatus.UNBOUNDED):
        return MipClaim(status)
    bound = answer["bound"] if status is MipStatus.NODE_LIMIT else answer["cost"] if ending == "kOptimal" else math.inf
    return MipClaim(status, min(bound, task.cutoff), None if ending == "kInfeasible" else answer["point"])


def load(highs: HighsCalls, task: MipTask, limits: Limits) -> bool:
    model = task.model
    options = {
        **COMMON,
        "threads": 1,
        "time_limit": min(limits.remaining + POLL, tolerances.INFINITE),
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 0.1 * tolerances.OPTIMALITY,
        "mip_feasibility_tolerance": tolerances.CAREFUL_MIP if task.careful else tolerances.FEASIBILITY,
        "mip_max_nodes": int(min(task.nodes, 2**31 - 1)),
        "objective_bound": task.cutoff,
        "random_seed": task.seed % 2**31,
        "presolve": "choose" if task.presolve else "off",
    }
    units = row_units(model.matrix)
    matrix = sparse.csc_array(divided(model.matrix, units))
    sides = model.row_lower / units, model.row_upper / units
    entries = matrix.indptr, matrix.indices, matrix.data
    arrays = task.cost, task.lower, task.upper, *sides, *entries, model.integer.astype(np.int32)
    return highs.load(options, arrays, task.start, task.follows)


def _take_note(task: MipTask, channel: Channel, kind: str, *figures: Any) -> Floats | None:
    """Pass it on to the channel, and take from there what is on offer."""
    if kind == "point":
        channel.points.append(*figures)
        return None
    bound, channel.nodes = min(figures[0], task.cutoff), figures[1]
    channel.bound = bound
    channel.on_work(effort.of_highs_poll(task.model.matrix.nnz, not channel.nodes))
    offer, channel.offer = channel.offer, None
    return offer
