"""What separators learn about a problem once, kept for as long as the problem lives."""

from __future__ import annotations

import functools
import weakref
from collections.abc import Callable
from typing import TypeVar

from ..model.reformulation import Reformulation

_Result = TypeVar("_Result")

STEP = 2e-9
"""The effort of one step of a compiled loop."""


def per_problem(analyse: Callable[[Reformulation], _Result]) -> Callable[[Reformulation], _Result]:
    """Cache a function of the problem, so that separators hold no state. Its result must not refer to the problem."""
    results: weakref.WeakKeyDictionary[Reformulation, _Result] = weakref.WeakKeyDictionary()

    @functools.wraps(analyse)
    def cached(problem: Reformulation) -> _Result:
        if problem not in results:
            results[problem] = analyse(problem)
        return results[problem]

    return cached
