"""Find the blocks of a bin packing model that comes as bare arrays, then steer the choice."""

import numpy as np
from scipy import sparse

import dwcore

sizes, capacity, bins = [2, 3, 3, 4, 5, 6, 7, 8], 13, 4
items = len(sizes)

# Each bin has a variable for each item, and one that opens it.
loads = sparse.kron(sparse.eye_array(bins), [[*sizes, -capacity]])
packed = sparse.hstack([sparse.eye_array(items, items + 1)] * bins)
model = dwcore.Model(
    cost=np.tile([0] * items + [1], bins),
    matrix=sparse.vstack([loads, packed]),
    row_lower=[-np.inf] * bins + [1] * items,
    row_upper=[0] * bins + [1] * items,
    upper=1,
    integer=True,
    name="packing",
)

detection = dwcore.detect(model)
print(detection)


def pairs_of_bins(model):
    """A detector: the block of each row, and -1 for the master."""
    row = np.arange(len(model.row_names))
    yield np.where(row < bins, row // 2, -1)


coarse = dwcore.detect(model, detectors=[pairs_of_bins], score=lambda candidate: -candidate.blocks)
print(coarse.best)
print(dwcore.solve(model, detection).objective)
