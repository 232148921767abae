"""Models whose blocks are known by construction. Each function returns the model and the block of each row."""

import numpy as np
from scipy import sparse

from dwcore.model.problem import Model


def assignment(agents=4, jobs=12, identical=False, **names):
    random = np.random.default_rng(1)
    weights, costs = random.integers(5, 30, (2, 1 if identical else agents, jobs)) + np.zeros((agents, 1), int)
    matrix = sparse.vstack([sparse.block_diag(list(weights[:, None])), np.tile(np.eye(jobs), agents)])
    sides = np.repeat([-np.inf, 1], [agents, jobs]), np.repeat([25 * jobs // agents, 1], [agents, jobs])
    model = Model(costs.ravel(), matrix, *sides, upper=1, integer=True, **names)
    return model, np.append(np.arange(agents), np.full(jobs, -1))


def colouring(vertices=9, colours=5):
    edges = np.zeros((2 * vertices, vertices + 1))
    for row, (v, step) in enumerate(np.ndindex(vertices, 2)):
        edges[row, [v, (v + step + 1) % vertices, -1]] = 1, 1, -1
    matrix = sparse.vstack([sparse.block_diag([edges] * colours), np.tile(np.eye(vertices, vertices + 1), colours)])
    counts = [len(edges) * colours, vertices]
    sides = np.repeat([-np.inf, 1], counts), np.repeat([0, 1], counts)
    model = Model(np.tile(np.eye(vertices + 1)[-1], colours), matrix, *sides, upper=1, integer=True)
    return model, np.append(np.repeat(np.arange(colours), len(edges)), np.full(vertices, -1))


def lot_sizing(items=6, periods=5):
    one = np.eye(periods)
    item = np.block([[one, np.eye(periods, k=-1) - one, 0 * one], [one, 0 * one, -90 * one]])
    matrix = sparse.vstack([sparse.block_diag([item] * items), np.tile(np.hstack([one, 0 * one, 3 * one]), items)])
    demand = np.random.default_rng(2).integers(1, 18, (items, periods))
    lower = np.append(np.hstack([demand, np.full_like(demand, -np.inf, float)]), np.full(periods, -np.inf))
    upper = np.append(np.hstack([demand, 0 * demand]), np.full(periods, 20 * items))
    kind = np.tile(np.repeat([0, 1, 2], periods), items)
    cost, bound = np.array([0, 1, 40])[kind], np.where(kind == 2, 1, np.inf)
    model = Model(cost, matrix, lower, upper, upper=bound, integer=kind == 2)
    return model, np.append(np.repeat(np.arange(items), 2 * periods), np.full(periods, -1))


def _general(pattern, **names):
    values = np.random.default_rng(3).integers(2, 20, pattern.shape)
    return Model(-1, pattern * values, row_upper=900, upper=50, integer=True, **names)


def two_stage(scenarios=5):
    pattern = np.hstack([np.kron(np.eye(scenarios), np.ones((4, 6))), np.ones((4 * scenarios, 2))])
    return _general(pattern), np.repeat(np.arange(scenarios), 4)


def staircase(stages=8):
    """Neighbouring stages share a variable, which is as dense as any other."""
    pattern = np.zeros((20 * stages, 8 * stages + 1))
    for stage in range(stages):
        top, left = 20 * stage, 8 * stage
        pattern[top : top + 20, left + 1 : left + 8] = 1
        pattern[top : top + 10, left] = pattern[top + 10 : top + 20, left + 8] = 1
    return _general(pattern), np.repeat(np.arange(stages), 20)


def camouflaged(blocks=4, named=False):
    """The master's rows have the type and the length of all others."""
    random, rows, width, master = np.random.default_rng(4), 40, 20, 12
    pattern = np.zeros((blocks * rows + master, blocks * width))
    for row in range(blocks * rows):
        pattern[
            row, row // rows * width + (row + np.append(0, 1 + random.choice(width - 1, blocks - 1, False))) % width
        ] = 1
    for row in range(master):
        pattern[blocks * rows + row, np.arange(blocks) * width + random.integers(width, size=blocks)] = 1
    row_block = np.append(np.repeat(np.arange(blocks), rows), np.full(master, -1))
    names = [f"{'share' if block < 0 else 'own'}[{row}]" for row, block in enumerate(row_block)] if named else None
    return _general(pattern, row_names=names), row_block


def shuffled(model, row_block, seed=0):
    """Rows and variables in random order, some rows negated, and no names."""
    random = np.random.default_rng(seed)
    rows, columns = (random.permutation(size) for size in model.matrix.shape)
    sign = random.choice([-1, 1], len(rows))
    sides = np.sort(sign * np.array([model.row_lower[rows], model.row_upper[rows]]), axis=0)
    matrix = sign[:, None] * model.matrix.toarray()[rows][:, columns]
    traits = {name: getattr(model, name)[columns] for name in ("lower", "upper", "integer")}
    return Model(model.cost[columns], matrix, *sides, **traits), row_block[rows]


def blocks_of(row_block):
    """The blocks as sets of rows, whatever their numbers."""
    return {frozenset(np.flatnonzero(row_block == block).tolist()) for block in set(row_block.tolist()) - {-1}}
