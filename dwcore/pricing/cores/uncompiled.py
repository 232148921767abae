"""The search of the rest around pricers that are written in Python."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...model.arrays import Floats, Ints
from .rest import Rest

CorePricer = Callable[[Floats, Floats, Floats, float], tuple[Floats, float] | None]
"""From costs, bounds and a cutoff to points of the core, the best first, and a bound; None if it declines."""

_CALL = 2**40
"""The work of one call, beside which that of the compiled steps does not count."""


class _Declined(Exception):
    pass


def search_rest(
    loose: CorePricer, strict: CorePricer | None, rest: Rest, question: Floats, cutoff: float, calls: int, most: int
) -> tuple[Floats, float] | None:
    """Up to `most` points below the cutoff, and a bound. It ends after so many `calls`, or once it has a point."""
    from .search_compiled import enforce

    points = np.full((most, question.shape[1]), np.nan)

    def as_kernel(pricer: CorePricer) -> Callable[..., tuple[int, float]]:
        def solve(_: None, __: None, cost: Floats, low: Floats, high: Floats, goal: float, work: Ints, out: Floats):  # type: ignore[no-untyped-def]
            if points[0] @ question[0] < cutoff:
                work[0] = 0
            # Once the work is spent, only a bound that costs next to nothing is wanted.
            if (answer := pricer(cost, low, high, goal if work[0] > 0 else -math.inf)) is None:
                raise _Declined
            found = answer[0][: len(out)]
            out[: len(found)] = found
            work[0] -= _CALL if answer[1] > -math.inf else max(work[0], 0)  # a heuristic cannot close any box
            return len(found), answer[1]

        return solve

    kernels, work = (as_kernel(loose), as_kernel(strict or loose)), np.array([min(calls, 2**22) * _CALL])
    try:
        count, bound = enforce.py_func(*kernels, (None,) * 4, rest, question, cutoff, work, points)
    except _Declined:
        return None
    points = points[:count]
    return points[points @ question[0] < cutoff], bound
