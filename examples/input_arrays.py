"""Assign three jobs to two machines, with the model as SciPy-style arrays and the blocks as row indices."""

import numpy as np
from scipy import sparse

import dwcore

cost, hours, capacity = [[4, 2, 5], [3, 6, 1]], [[2, 3, 4], [3, 2, 3]], [6, 5]
each_job_once = sparse.hstack([sparse.eye(3), sparse.eye(3)])
machine_hours = sparse.block_diag([[row] for row in hours])
model = dwcore.Model(
    np.ravel(cost),
    sparse.vstack([each_job_once, machine_hours]),
    row_lower=[1, 1, 1, -np.inf, -np.inf],
    row_upper=[1, 1, 1, *capacity],
    upper=1,
    integer=True,
)

result = dwcore.solve(model, dwcore.Decomposition(constraints=[[3], [4]]))
print(result.status, result.objective, result.solution)
assert round(result.objective) == 7
