"""The master as a MIP over the weights of some columns."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..model.problem import Model
from ..model.reformulation import Reformulation
from .columns import Batch
from .subproblem import Subproblem
from .support import Support
from .terms import PackedCuts


def column_mip(problem: Reformulation, subproblem: Subproblem, columns: Batch, best: Support | None = None) -> Model:
    """Its variables are the columns' weights, a binary for all columns of `best` if given, and the master's own.

    The binary makes `best` a solution, by which a solver can prune. For that, it meets the subproblem's cuts whatever
    `best` does to them, and the master's variables may take its values.
    """
    own, cuts = slice(problem.components, None), PackedCuts(problem, subproblem.cuts)
    count, size = len(problem.master_members), len(problem.cost)
    copies = np.array([block.copies for block in problem.blocks], dtype=float)
    is_integer = np.array([block.integer.any() for block in problem.blocks])
    cut, variable, coefficient = cuts.master_terms()
    on_own = sparse.csr_array((coefficient, (cut, variable - problem.components)), shape=(len(cuts), count))
    points = sparse.csr_array((columns.value, columns.index, columns.indptr), shape=(columns.size, size))
    table, convexity = cuts.coefficients(columns), sparse.eye_array(len(copies), format="csc")[:, columns.block]
    lower, upper = subproblem.lower[own], subproblem.upper[own]
    most, integer = copies[columns.block], is_integer[columns.block]
    if best is not None:
        reached = cuts.activity(cuts.coefficients(best.batch), best.weights, best.values)
        points = sparse.vstack((points, np.where(problem.block_of >= 0, best.values, 0.0)[None]))
        table = np.column_stack((table, np.clip(reached, cuts.lower, cuts.upper) - on_own @ best.values[own]))
        convexity = sparse.hstack((convexity, copies[:, None]))
        lower, upper = np.minimum(lower, best.values[own]), np.maximum(upper, best.values[own])
        most, integer = np.append(most, 1.0), np.ones(columns.size + 1, bool)
    lift = sparse.csr_array(sparse.vstack((points, sparse.eye_array(count, size, k=problem.components))).T)
    added = sparse.block_array([[sparse.csr_array(table), on_own], [convexity, None]])
    return Model(
        problem.cost @ lift,
        sparse.vstack((problem.matrix @ lift, added)),
        np.concatenate((problem.row_lower, cuts.lower, copies)),
        np.concatenate((problem.row_upper, cuts.upper, copies)),
        lower=np.append(np.zeros(len(most)), lower),
        upper=np.append(most, upper),
        integer=np.append(integer, problem.integer[own]),
        constant=0.0 if best is None else problem.model._sign * problem.model.constant,
    )
