"""Fixing against enumeration: no solution below the cutoff leaves the bounds that it derives."""

import itertools
import math

import numpy as np
from scipy import sparse

import dwcore
from dwcore.tree.fixing import Fixing

BLOCKS = 2
UPPER = np.array([1, 1, 2, 1.5] * BLOCKS + [3, 2.5])
INTEGER = np.array([True, True, True, False] * BLOCKS + [True, False])
"""Each block has two binaries, a general integer and a continuous variable; the master has the last two kinds."""
GRID = np.array(list(itertools.product(*map(np.arange, 0 * UPPER, UPPER + 0.1, np.where(INTEGER, 1, 0.5)))))


def random_model(seed):
    """The first master row lets at most one of two binaries be 1."""
    random = np.random.default_rng(seed)
    weights = random.integers(1, 6, (BLOCKS, 1, 4)) * np.where(np.arange(4) < 3, 1, seed % 2)
    own = [np.vstack((row, [[-1.5, 0, 0, 1]])) if not seed % 2 else row for row in weights]
    blocks = np.pad(sparse.block_diag(own).toarray(), ((0, 0), (0, 2)))
    sides = np.concatenate([[random.integers(4, 9), 0][: len(rows)] for rows in own])
    choice = np.isin(np.arange(10), [0, 4])
    matrix = np.vstack((blocks, choice, random.integers(0, 4, 10), -random.integers(0, 3, 10)))
    cost = random.integers(-9, 6, 10) * 10.0 ** random.choice([-3, 0, 0, 5])
    model = dwcore.Model(cost, matrix, row_upper=[*sides, 1, 9, -3], upper=UPPER, integer=INTEGER)
    return model, dwcore.Decomposition(constraints=np.arange(len(blocks)).reshape(BLOCKS, -1).tolist())


def test_no_solution_below_any_cutoff_is_excluded(monkeypatch):
    """Every Lagrangian point of a solve is tried, with cutoffs just above each of the least costs."""
    real_init, fixings, points = Fixing.__init__, [], []
    tightened = np.zeros(len(UPPER), int)

    def init(fixing, *arguments, **options):
        real_init(fixing, *arguments, **options)
        fixings.append(fixing)

    def note(known, point):
        if point.cost_weight and (penalties := fixings[-1].penalties(point)):
            points.append(penalties)

    monkeypatch.setattr(Fixing, "__init__", init)
    monkeypatch.setattr("dwcore.tree.known.KnownSolution.check_lagrangian", note)
    for seed in range(30):
        model, blocks = random_model(seed)
        points.clear()
        dwcore.solve(model, blocks, heuristics="off", cuts="off", node_limit=5, threads=1, presolve=False)
        feasible = GRID[(model.matrix @ GRID.T <= model.row_upper[:, None]).all(axis=0)]
        feasible = feasible[np.argsort(feasible @ model.cost)[:500]]
        for penalties in points:
            assert np.array_equal(penalties.problem.cost, model.cost)
            inside = feasible[((penalties.lower <= feasible) & (feasible <= penalties.upper)).all(axis=1)]
            costs = inside @ model.cost
            for cost in np.unique(costs)[:12]:
                lower, upper = penalties.bounds(math.nextafter(cost, math.inf))
                below = inside[costs <= cost]
                assert ((lower <= below) & (below <= upper)).all(), seed
                tightened += (lower > penalties.lower) | (upper < penalties.upper)
    assert tightened[[0, 1, 2, 8, 9]].all()
