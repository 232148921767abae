"""When to separate: how many rounds a node gets, and when to run a separator that the user has not named."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from ..model.reformulation import Reformulation
from ..model.tolerances import ZERO
from .contracts import Separator
from .node import Node

_ROOT_ROUNDS = 20
_NODE_ROUNDS = 1
_STALLS = 2
_PROGRESS = 0.03
"""A round that closes less than this share of the gap counts as a stall."""
_PAYS = 0.02
"""A round pays if it closes this share of its node's gap."""
_PAYS_IF_NON_ROBUST = 0.1
"""The same for cuts that change pricing: they slow a whole subtree, so they must be worth a level of branching."""
_BACKOFF = 3
_NARROW_GAP = 0.005
_BOUND_S_SHARE = 0.3


@dataclass
class CutRounds:
    """The rounds of cuts at one node."""

    left: int
    is_thorough: bool = False
    """Whether each is priced to optimality, and `ThoroughSeparator`s take part. One that is taken back ends them."""
    stalls: int = 0
    first_value: float | None = None

    @classmethod
    def at_depth(cls, depth: int) -> CutRounds:
        return cls(_NODE_ROUNDS if depth else _ROOT_ROUNDS)

    @property
    def tailed_off(self) -> bool:
        return self.left <= 0 or self.stalls >= _STALLS

    def stop(self) -> None:
        self.left = 0

    def judge(self, before: float, after: float, cutoff: float) -> None:
        """Note the master's value before and after a round."""
        if self.first_value is None:
            self.first_value = before
        gap = likely_gap(before, cutoff) if cutoff < math.inf else 3 * (after - self.first_value) + 1e-3 * abs(before)
        self.stalls += after - before <= _PROGRESS * gap


def likely_gap(value: float, cutoff: float) -> float:
    """From a master's value to the optimum. A wide gap is mostly the incumbent's fault, which no cut can mend."""
    gap = cutoff - value
    return min(gap, max(_NARROW_GAP * abs(value), _BOUND_S_SHARE * gap))


def gap_closed(node: Node, value: float) -> float:
    """The share of a node's gap that a rise of its master to this value closes. Without an incumbent, 5% is assumed."""
    gap = likely_gap(node.cost, node.cutoff) if node.cutoff < math.inf else 0.05 * abs(node.cost)
    return (value - node.cost) / max(gap, ZERO)


class Backoff:
    """A separator runs at every chance while its cuts pay. Each failure in a row multiplies the rest that follows.

    It starts when the solve has spent its `start_effort`. If it `changes_pricing`, it also needs an incumbent to
    be judged by, and waits while `robust_only` says that such cuts would cost too much.
    Declared blocks get no cuts that their pricers were not written for.
    """

    def __init__(self, separator: Separator, problem: Reformulation, robust_only: Callable[[], bool]) -> None:
        self._non_robust: bool = getattr(separator, "changes_pricing", Separator.changes_pricing)
        self._robust_only = robust_only
        self._start: float = (
            math.inf if problem.is_declared else getattr(separator, "start_effort", Separator.start_effort)
        )
        self._failures = 0
        self._rest = 0

    def is_due(self, node: Node) -> bool:
        """Whether to take this chance."""
        if node.effort < self._start or (self._non_robust and (node.cutoff == math.inf or self._robust_only())):
            return False
        self._rest -= 1
        return self._rest < 0

    def pays(self, share: float) -> bool:
        return share >= (_PAYS_IF_NON_ROBUST if self._non_robust else _PAYS)

    def record(self, share: float) -> None:
        """Note what share of the gap its last cuts closed: 0 if it had none."""
        self._failures = 0 if self.pays(share) else self._failures + 1
        self._rest = _BACKOFF**self._failures - 1
