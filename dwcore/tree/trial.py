"""When to run a separator that the user has not asked for by name."""

from __future__ import annotations

import math

from ..model.reformulation import Reformulation
from ..model.tolerances import ZERO
from .contracts import Separator
from .node import Node

_PAYS = 0.02
"""A round pays if it closes this share of its node's gap."""
_PAYS_WITH_BURDEN = 0.1
"""The same for cuts that change pricing: they slow a whole subtree, so they must be worth a level of branching."""
_GROWTH = 3


def closed(node: Node, value: float) -> float:
    """The share of a node's gap that a rise of its master to this value closes. Without an incumbent, 5% is assumed."""
    gap = node.cutoff - node.cost if node.cutoff < math.inf else 0.05 * abs(node.cost)
    return (value - node.cost) / max(gap, ZERO)


class Trial:
    """A separator runs at every chance while its cuts pay. Each failure in a row multiplies the rest that follows.

    It starts when the solve has spent its `start_effort`. If it `changes_pricing`, it also needs a kernel for every
    block and an incumbent to be judged by. Declared blocks get no cuts that their pricers were not written for.
    """

    def __init__(self, separator: Separator, problem: Reformulation, pricing_is_dear: bool) -> None:
        self._burdens: bool = getattr(separator, "changes_pricing", False)
        barred = (self._burdens and pricing_is_dear) or problem.is_declared
        self._start: float = math.inf if barred else getattr(separator, "start_effort", 0.0)
        self._failures = self._rest = 0

    def is_due(self, node: Node) -> bool:
        """Whether to take this chance."""
        if node.effort < self._start or (self._burdens and node.cutoff == math.inf):
            return False
        self._rest -= 1
        return self._rest < 0

    def pays(self, share: float) -> bool:
        return share >= (_PAYS_WITH_BURDEN if self._burdens else _PAYS)

    def record(self, share: float) -> None:
        """Note what share of the gap its last cuts closed: 0 if it had none."""
        self._failures = 0 if self.pays(share) else self._failures + 1
        self._rest = _GROWTH**self._failures - 1
