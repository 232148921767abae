"""The contract of a compiled kernel.

A kernel is a cached, GIL-free function of signature `SOLVE`:

    solve(ints, reals, cost, lower, upper, cutoff, work, points) -> (count, bound)

It minimises `cost @ x` over the points of its block with `lower <= x <= upper`. `ints` and `reals` are the block's
data as its recogniser packed them. The bounds are at least as tight as the block's own, `lower <= upper`, and those of
integer components are integral. Costs have any sign and scale. Only `work` and `points` are written.

- `points[:count]` pass `find_violation` and are within the bounds, the best first. `points` has at least one row and
  holds junk.
- `bound` is proven, in the sense of `model/tolerances.py`. It is `inf` if there is no point, and `-inf` if the kernel
  cannot tell, as for bounds that it cannot honour or an unbounded problem. The MIP pricer then takes over.
- A finished search has `bound >= min(cost @ points[0], cutoff)`: points that cost `cutoff` or more may be ignored.
- The kernel subtracts its effort from `work[0]`, in steps of about a nanosecond. A kernel that searches stops when
  `work[0]` is spent, and returns what it has.

A kernel may also have a function of signature `PENALTIES`, which lets the Lagrangian bound fix variables:

    penalties(ints, reals, cost, lower, upper, above, below)

It may raise `above[j]` to a lower bound on the cost of points with `x[j] > lower[j]`, and `below[j]` to one for
`x[j] < upper[j]`, for integer components `j`. It leaves the entries of continuous components alone.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import types

from ...model.arrays import Floats, Ints
from ...runtime import effort

VECTOR, INTS, MATRIX = types.float64[::1], types.int64[::1], types.float64[:, ::1]

SOLVE = types.Tuple((types.int64, types.float64))(INTS, VECTOR, VECTOR, VECTOR, VECTOR, types.float64, INTS, MATRIX)
KERNEL = types.FunctionType(SOLVE)
PENALTIES = types.void(INTS, VECTOR, VECTOR, VECTOR, VECTOR, VECTOR, VECTOR)


class Work:
    """A budget of steps for one run of a kernel."""

    def __init__(self, steps: int) -> None:
        self._granted = steps
        self.left = np.array([steps])

    @property
    def spent(self) -> int:
        return self._granted - int(self.left[0])

    @property
    def effort(self) -> float:
        return effort.KERNEL_CALL + effort.KERNEL_STEP * self.spent


@dataclass(frozen=True, eq=False)
class Kernel:
    """A compiled function with the data of one block."""

    name: str
    solve: Any
    ints: Ints
    reals: Floats
    penalties: Any = None
    budget: int = 300_000_000
    """The work after which an exact solve is better left to the MIP pricer."""
    is_general: bool = False
    """Whether it is a search that exploits no structure. Only that honours any bound on a continuous component."""

    def run(
        self,
        cost: Floats,
        lower: Floats,
        upper: Floats,
        cutoff: float = np.inf,
        most: int = 1,
        work: Work | None = None,
    ) -> tuple[Floats, float]:
        """Call the kernel once, by default within its `budget`: up to `most` points, and the bound."""
        points = np.full((most, len(cost)), np.nan)
        vectors = (np.array(vector, dtype=float) for vector in (cost, lower, upper))
        count, bound = self.solve(self.ints, self.reals, *vectors, cutoff, (work or Work(self.budget)).left, points)
        return points[:count], bound
