"""Lazy constraints: assign jobs to machines, and check only the solver's proposals against a rule that has no rows.

A machine can run its jobs only if they can all meet their deadlines.
"""

import numpy as np
from scipy import sparse

import dwcore
from dwcore.plugins import LinearCut, Separator

durations, deadlines = np.array([3, 2, 4, 2, 3, 1]), np.array([3, 4, 6, 7, 9, 9])
costs = np.array([[1, 1, 2, 3, 4, 4], [3, 4, 3, 1, 2, 1], [5, 5, 5, 5, 5, 5]])
machines, jobs = costs.shape

model = dwcore.Model(
    cost=costs.ravel(),
    matrix=sparse.vstack([np.tile(np.eye(jobs), machines), sparse.block_diag([[durations]] * machines)]),
    row_lower=[1] * jobs + [0] * machines,
    row_upper=[1] * jobs + [deadlines.max()] * machines,
    upper=1,
    integer=True,
)


def late(chosen):
    """The jobs up to the first that misses its deadline, or none. Running them by deadline is best."""
    misses = np.flatnonzero(np.cumsum(durations[chosen]) > deadlines[chosen])
    return chosen[: misses[0] + 1] if len(misses) else []


class Deadlines(Separator):
    lazy = True

    def separate(self, node):
        for block in node.blocks:
            if len(clash := late(np.flatnonzero(node.values[block.span] > 0.5))):
                yield LinearCut({block.variables[job]: 1 for job in clash}, upper=len(clash) - 1)


blocks = dwcore.Decomposition(constraints=[[jobs + machine] for machine in range(machines)])
relaxed, result = dwcore.solve(model, blocks), dwcore.solve(model, blocks, cuts=["auto", Deadlines()])
print(f"cost {relaxed.objective:g} without deadlines, {result.objective:g} with them")
for machine, values in enumerate(result.blocks):
    chosen = np.flatnonzero(np.array(list(values.values())) > 0.5)
    print(f"machine {machine}: jobs {chosen.tolist()}")
    assert not len(late(chosen))
assert result.objective > relaxed.objective
