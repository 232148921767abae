"""What a plug-in learns about a problem once, kept for as long as the problem lives."""

from __future__ import annotations

import functools
import weakref
from collections.abc import Callable
from typing import TypeVar

from .reformulation import Reformulation

_Analysis = TypeVar("_Analysis")


def per_problem(analyse: Callable[[Reformulation], _Analysis]) -> Callable[[Reformulation], _Analysis]:
    """Cache a function of `node.problem`, so that one plug-in can serve many solves without holding state.

    The result is dropped with the problem, and so must not refer to it.
    """
    known: weakref.WeakKeyDictionary[Reformulation, _Analysis] = weakref.WeakKeyDictionary()

    @functools.wraps(analyse)
    def cached(problem: Reformulation) -> _Analysis:
        if problem not in known:
            known[problem] = analyse(problem)
        return known[problem]

    return cached
