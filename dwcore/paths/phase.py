"""The phase of a node whose blocks are paths: fix arcs, enumerate, cut, and again, while that closes the gap."""

from __future__ import annotations

import math
from functools import partial

from ..colgen.relaxation import Relaxation
from ..runtime import effort
from ..tree.activenode import ActiveNode
from ..tree.cutting import CutLoop
from ..tree.engine import Engine
from ..tree.nodeloop import Phase
from ..tree.schedule import CutRounds
from .enumeration import Enumeration

_MOST_ROUNDS = 60
"""Rounds end sooner by stalling, unless each closes just enough of what is left of the gap."""
_FIRST_SEARCH = 1.5
"""The effort before which a search among the best columns would cost more than the rest of the solve."""
_SEARCH_SHARE = 0.25
"""Of the effort from then on."""
_SLOW_LABELLING = 0.4
"""Once exact labelling takes this effort, branching is a better way on than more cuts."""


class PathPhase(Phase):
    def __init__(self, engine: Engine, cutting: CutLoop, enumeration: Enumeration | None) -> None:
        self._limits = engine.limits
        self._paths = engine.generation.pricing.paths
        self._cutting = cutting
        self._enumeration = enumeration
        self._next_search = _FIRST_SEARCH
        """The effort at which to look for a better solution among the best columns."""
        self._searched: Relaxation | None = None

    def before_branching(self, node: ActiveNode) -> None:
        started = self._limits.effort - node.first_effort
        node.cut_rounds = CutRounds(_MOST_ROUNDS, is_thorough=True)
        self._prepare_round(node, started, may_search=False)
        self._cutting.run(node, lazy_only=False, after_round=partial(self._prepare_round, node, started))
        if self._limits.effort >= (_FIRST_SEARCH if node.is_root else self._next_search):
            self._search(node, started)
            self._reduce(node, started)
        if self._enumeration and node.is_open:
            self._enumeration.finish(node)

    def _prepare_round(self, node: ActiveNode, started: float, may_search: bool = True) -> None:
        """Draw on the gap that is left, and end the cuts once they have made labelling slow."""
        if may_search and self._limits.effort >= self._next_search:
            self._search(node, started)
        self._reduce(node, started)
        labelling = effort.KERNEL_STEP * max(paths.search.exact_work for paths in self._paths.values())
        is_enumerated = self._enumeration and self._enumeration.is_enumerated(node)
        if _SLOW_LABELLING < labelling < math.inf and not is_enumerated:
            node.cut_rounds.stop()

    def _search(self, node: ActiveNode, started: float) -> None:
        if self._enumeration and node.is_open and node.relaxation is not self._searched:
            self._searched = node.relaxation
            before = self._limits.effort
            self._enumeration.search(node, _for_enumeration(before - started))
            self._next_search = before + (self._limits.effort - before) / _SEARCH_SHARE

    def _reduce(self, node: ActiveNode, started: float) -> None:
        if self._enumeration and node.is_open:
            self._enumeration.reduce(node, _for_enumeration(self._limits.effort - started))


def _for_enumeration(spent: float) -> float:
    """For one attempt to fix arcs, and again for one to enumerate: either may fail, so less than the node has had."""
    return 0.3 + 0.5 * spent
