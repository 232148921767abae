"""Seeded models that are larger than those of the test kit."""

import numpy as np
from scipy import sparse

import dwcore


def _with_blocks(model, blocks):
    return model, dwcore.Decomposition(constraints=[[model.row_names[-blocks + k]] for k in range(blocks)])


def assignment(agents, jobs, seed=0):
    """Generalized assignment in which cheap jobs are heavy, with a block for each agent."""
    random = np.random.default_rng(seed)
    weights = random.integers(1, 101, (agents, jobs))
    costs = 111 - weights + random.integers(-10, 11, (agents, jobs))
    matrix = sparse.vstack([sparse.hstack([sparse.eye(jobs)] * agents), sparse.block_diag(weights[:, None, :])])
    capacities = (0.8 * weights.sum(axis=1) / agents).astype(int)
    sides = np.r_[np.ones(jobs), np.full(agents, -np.inf)], np.r_[np.ones(jobs), capacities]
    return _with_blocks(dwcore.Model(costs.ravel(), matrix, *sides, upper=1, integer=True), agents)


def cutting_stock(width, sizes, demands, rolls):
    """Kantorovich's model, without upper bounds on the pieces."""
    items = len(sizes)
    matrix = sparse.vstack(
        [sparse.hstack([sparse.eye(items, items + 1)] * rolls), sparse.block_diag([[[*sizes, -width]]] * rolls)]
    )
    sides = np.r_[demands, np.full(rolls, -np.inf)], np.r_[np.full(items, np.inf), np.zeros(rolls)]
    cost, upper = np.tile([0] * items + [1], rolls), np.tile([np.inf] * items + [1], rolls)
    return _with_blocks(dwcore.Model(cost, matrix, *sides, upper=upper, integer=True), rolls)


def write(folder, model, decomposition):
    """The paths of an LP file and a block file."""
    import highspy

    highs, matrix = highspy.Highs(), model.matrix
    highs.silent()
    every = np.arange(len(model.cost))
    highs.addVars(len(every), model.lower, model.upper)
    highs.changeColsCost(len(every), every, model.cost)
    highs.changeColsIntegrality(len(every), every, model.integer.astype(np.uint8))
    highs.addRows(
        matrix.shape[0], model.row_lower, model.row_upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    )
    for j, name in enumerate(model.variable_names):
        highs.passColName(j, name)
    for i, name in enumerate(model.row_names):
        highs.passRowName(i, name)
    highs.writeModel(str(folder / "model.lp"))
    dwcore.detect(model, decomposition).best.write(folder / "model.dec")
    return str(folder / "model.lp"), str(folder / "model.dec")
