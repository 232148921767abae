"""Seeded models for the benchmarks: each function returns a model and its decomposition."""

from __future__ import annotations

import numpy as np
from scipy import sparse

import dwcore

Instance = tuple[dwcore.Model, dwcore.Decomposition]


def _by_last_rows(model: dwcore.Model, blocks: int, rows: int = 1) -> Instance:
    names = model.row_names[-blocks * rows :]
    return model, dwcore.Decomposition(constraints=[names[k * rows : (k + 1) * rows] for k in range(blocks)])


def assignment(agents: int, jobs: int, seed: int = 0) -> Instance:
    """Generalized assignment in which cheap jobs are heavy (type D)."""
    random = np.random.default_rng(seed)
    weights = random.integers(1, 101, (agents, jobs))
    costs = 111 - weights + random.integers(-10, 11, (agents, jobs))
    matrix = sparse.vstack([sparse.hstack([sparse.eye(jobs)] * agents), sparse.block_diag(weights[:, None, :])])
    capacities = (0.8 * weights.sum(axis=1) / agents).astype(int)
    sides = np.r_[np.ones(jobs), np.full(agents, -np.inf)], np.r_[np.ones(jobs), capacities]
    return _by_last_rows(dwcore.Model(costs.ravel(), matrix, *sides, upper=1, integer=True), agents)


def shared_resources(blocks: int, items: int, rows: int = 1, resources: int = 10, seed: int = 0) -> Instance:
    """Knapsacks of `rows` dimensions each, whose items also draw on a few common resources."""
    random = np.random.default_rng(seed)
    weights = random.integers(1, 1001, (blocks, rows, items))
    usage = random.integers(1, 101, (resources, blocks * items))
    profits = weights.mean(axis=1).round().ravel() + random.integers(1, 501, blocks * items)
    matrix = sparse.vstack([sparse.csr_array(usage), sparse.block_diag(weights)])
    limits = np.r_[usage.sum(axis=1) // 4, weights.sum(axis=2).ravel() // 3]
    model = dwcore.Model(profits, matrix, row_upper=limits, upper=1, integer=True, maximize=True)
    return _by_last_rows(model, blocks, rows)
