"""A node whose columns have all been enumerated, solved as a MIP over their weights."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..backends.proven import ProvenMip
from ..master.columns import Batch
from ..master.subproblem import Subproblem
from ..master.support import Support
from ..master.terms import PackedCuts
from ..model.arrays import Floats
from ..model.problem import Model
from ..model.reformulation import Reformulation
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
    mip = ProvenMip(_model(problem, subproblem, columns, best), engine.limits)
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


def _model(problem: Reformulation, subproblem: Subproblem, columns: Batch, best: Support) -> Model:
    """Its variables are the columns' weights, a binary for all columns of the incumbent, and the master's own.

    The binary makes the incumbent a solution, by which the solver can prune. For that, it meets the node's cuts
    whatever the incumbent does to them, and the master's variables may take the incumbent's values.
    """
    own, cuts = slice(problem.components, None), PackedCuts(problem, subproblem.cuts)
    count, size = len(problem.master_members), len(problem.cost)
    points = sparse.csr_array((columns.value, columns.index, columns.indptr), shape=(columns.size, size))
    whole = sparse.csr_array(np.where(problem.block_of >= 0, best.values, 0.0)[None])
    singles = sparse.eye_array(count, size, k=problem.components)
    lift = sparse.csr_array(sparse.vstack((points, whole, singles)).T)
    cut, variable, coefficient = cuts.master_terms()
    on_own = sparse.csr_array((coefficient, (cut, variable - problem.components)), shape=(len(cuts), count))
    table = cuts.coefficients(columns)
    reached = cuts.activity(cuts.coefficients(best.batch), best.weights, best.values)
    on_whole = np.clip(reached, cuts.lower, cuts.upper) - on_own @ best.values[own]
    copies = np.array([block.copies for block in problem.blocks], dtype=float)
    convexity = sparse.csr_array(
        (np.ones(columns.size), (columns.block, np.arange(columns.size))), shape=(len(copies), columns.size)
    )
    rows = (
        problem.matrix @ lift,
        sparse.hstack((sparse.csr_array(table), sparse.csr_array(on_whole[:, None]), on_own)),
        sparse.hstack((convexity, sparse.csr_array(copies[:, None]), sparse.csr_array((len(copies), count)))),
    )
    return Model(
        problem.cost @ lift,
        sparse.vstack(rows),
        np.concatenate((problem.row_lower, cuts.lower, copies)),
        np.concatenate((problem.row_upper, cuts.upper, copies)),
        lower=np.append(np.zeros(columns.size + 1), np.minimum(subproblem.lower[own], best.values[own])),
        upper=np.concatenate((copies[columns.block], [1.0], np.maximum(subproblem.upper[own], best.values[own]))),
        integer=np.append(np.ones(columns.size + 1, bool), problem.integer[own]),
        constant=problem.model._sign * problem.model.constant,
    )
