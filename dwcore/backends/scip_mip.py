"""A whole MIP in SCIP: solved to the end, or searched briefly."""

from __future__ import annotations

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING, SCIP_STAGE

from ..model.arrays import Floats
from ..model.problem import Model
from ..model.tolerances import CAREFUL_SCIP, INFINITE
from ..runtime.limits import Limits
from .mip import Channel, MipClaim, MipStatus, MipTask
from .scip import Scip

_QUICK_NODES = (1, 10, 40, 100, 200)
"""After each of these, a short search looks at what it has cost."""
_QUICK_EFFORT, _QUICK_SHARE = 0.05, 0.1
"""It may take this effort, and this share of the solve's."""
_LONGEST_LP = 5
"""Times that."""
_STATUSES = {
    "optimal": MipStatus.FINISHED,
    "infeasible": MipStatus.FINISHED,
    "unbounded": MipStatus.UNBOUNDED,
    "inforunbd": MipStatus.UNBOUNDED,
    "totalnodelimit": MipStatus.NODE_LIMIT,
}


def solve_with_scip(task: MipTask, channel: Channel, limits: Limits) -> MipClaim:
    scip = Scip(SimpleNamespace(**vars(task.model) | {"lower": task.lower, "upper": task.upper}), limits)
    model = scip.model
    scip.minimize(task.cost)
    model.setObjlimit(min(task.cutoff, INFINITE))
    model.setParam("limits/totalnodes", int(min(task.nodes, 2**62)))
    model.setParam("randomization/randomseedshift", task.seed % 2**31)
    if task.careful:
        model.setParam("numerics/feastol", CAREFUL_SCIP)
    if not task.presolve:
        model.setPresolve(SCIP_PARAMSETTING.OFF)

    def submit(x: Floats, add: Callable[[Any], Any]) -> None:
        solution = model.createOrigSol()
        for variable, value in zip(scip.variables, x.tolist(), strict=True):
            model.setSolVal(solution, variable, value)
        add(solution)

    charged = 0.0

    def on_event(_: Any, event: Any) -> None:
        nonlocal charged
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            channel.points.append(scip.point(model.getBestSol()))
        elif model.getStage() == SCIP_STAGE.SOLVING:
            channel.bound = min(scip.bound(), task.cutoff)
            channel.nodes = model.getNTotalNodes()
            before, charged = charged, scip.effort()
            channel.on_work(charged - before)
            offer, channel.offer = channel.offer, None
            if offer is not None:
                submit(offer, lambda solution: model.trySol(solution, printreason=False))

    events = [SCIP_EVENTTYPE.BESTSOLFOUND, SCIP_EVENTTYPE.NODESOLVED, SCIP_EVENTTYPE.FIRSTLPSOLVED]
    model.attachEventHandlerCallback(on_event, events)
    if task.start is not None:
        submit(task.start, model.addSol)
    ending = scip.optimize(limits, channel.on_wait)
    status = _STATUSES.get(ending, MipStatus.FAILED)
    if status in (MipStatus.FAILED, MipStatus.UNBOUNDED):
        return MipClaim(status)
    channel.nodes = model.getNTotalNodes()
    limits.effort += scip.effort()
    point = scip.point(model.getBestSol()) if model.getNSols() and ending != "infeasible" else None
    return MipClaim(status, task.cutoff if ending == "infeasible" else min(scip.bound(), task.cutoff), point)


def quick_search(mip: Model, cutoff: float, limits: Limits, cost_unit: float) -> Floats | None:
    """The best solution below the cutoff that SCIP finds within a few nodes, if any."""
    scip = Scip(mip, limits)
    scip.minimize(mip.cost / cost_unit)
    scip.model.setPresolve(SCIP_PARAMSETTING.FAST)
    if mip.integer.all():
        scip.model.setSeparating(SCIP_PARAMSETTING.OFF)
    else:  # setups bound continuous variables too weakly for a search without cuts
        scip.model.setParams({"separating/maxroundsroot": 10, "separating/maxrounds": 0})
    scip.model.setParams(
        {
            "misc/usesymmetry": 0,
            "presolving/maxrestarts": 0,
            "branching/pscost/priority": 100_000,
        }
    )
    scip.model.setObjlimit(min(cutoff / cost_unit, INFINITE))
    # The budget is looked at between nodes, and one LP of a large master could outlast the whole solve.
    pivots = scip.pivots_for(_LONGEST_LP * (_QUICK_EFFORT + _QUICK_SHARE * limits.effort))
    scip.model.setParams({"lp/iterlim": pivots, "lp/rootiterlim": pivots})
    for nodes in _QUICK_NODES:
        scip.model.setParam("limits/nodes", nodes)
        ending = scip.optimize(limits)
        if ending == "failed":
            return None
        if ending != "nodelimit" or scip.effort() > _QUICK_EFFORT + _QUICK_SHARE * limits.effort:
            break
    limits.effort += scip.effort()
    if not scip.model.getNSols():
        return None
    x = scip.point(scip.model.getBestSol())
    x = np.where(mip.integer, np.round(x), x)
    return x if mip.cost @ x < cutoff else None  # SCIP also keeps solutions beyond its objective limit
