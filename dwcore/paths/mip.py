"""A node whose columns have all been enumerated, solved as a MIP over their weights."""

from __future__ import annotations

import numpy as np

from ..backends.proven import ProvenMip
from ..master.columnmip import column_mip
from ..master.columns import Batch
from ..master.subproblem import Subproblem
from ..master.support import Support
from ..model.arrays import Floats
from ..model.status import Status
from ..runtime import effort
from ..tree.engine import Engine

SOURCE = "enumeration"


def solve_over(engine: Engine, subproblem: Subproblem, columns: Batch, nodes: int) -> bool:
    """Offer the best solution that is made of these columns. True if it is proven that none beats the incumbent now."""
    problem, incumbent = engine.problem, engine.incumbent.solution
    if incumbent is None:
        return False
    best = Support.of(problem, incumbent)
    mip = ProvenMip(column_mip(problem, subproblem, columns, best), engine.limits)
    mip.offer(np.concatenate((np.zeros(columns.size), [1.0], incumbent.master_values)))
    before = engine.limits.effort
    try:
        status = mip.solve(nodes)
        engine.limits.effort += effort.COLUMN_MIP_SURCHARGE * (engine.limits.effort - before)
    finally:
        is_taken = mip.x is not None and _offer(engine, columns, best, mip.x)
    return is_taken and status is Status.OPTIMAL


def _offer(engine: Engine, columns: Batch, best: Support, x: Floats) -> bool:
    used = np.flatnonzero(x[: columns.size] > 0.5)
    batch, weights = (engine.generation.pricing.completed(columns.take(used)), x[used])
    if x[columns.size] > 0.5:
        batch, weights = best.batch, best.weights
    return engine.offer(Support(engine.problem, batch, weights, x[columns.size + 1 :]).solution(), SOURCE)
