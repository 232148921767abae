"""A short SCIP run on a restriction of the problem."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from pyscipopt import SCIP_PARAMSETTING

from ..backends.scip import Scip
from ..model.arrays import Floats
from ..model.problem import Model
from ..model.tolerances import INFINITE
from ..tree.node import Node

_NODES = 200
_QUICK_SOLVE = 0.3


def worthwhile(node: Node, nonzeros: float = 0) -> bool:
    """A sub-MIP takes as long as dozens of nodes, so it waits until the solve has cost several times as much."""
    return node.effort > _QUICK_SOLVE * (1 + nonzeros / 2000)


def improve(mip: Model, node: Node, cutoff: float) -> Iterator[Floats]:
    """The best solution below the cutoff that SCIP finds within a few nodes, if any."""
    limits, unit = node._engine.limits, node.problem.cost_unit
    scip = Scip(mip, limits)
    scip.minimize(mip.cost / unit)
    scip.model.setPresolve(SCIP_PARAMSETTING.FAST)
    scip.model.setSeparating(SCIP_PARAMSETTING.OFF)
    scip.model.setParams(
        {
            "limits/nodes": _NODES,
            "misc/usesymmetry": 0,
            "presolving/maxrestarts": 0,
            "branching/pscost/priority": 100_000,
        }
    )
    scip.model.setObjlimit(min(cutoff / unit, INFINITE))
    if scip.optimize(limits) == "failed":
        return
    limits.effort += scip.effort()
    if scip.model.getNSols():
        x = scip.point(scip.model.getBestSol())
        yield np.where(mip.integer, np.round(x), x)
