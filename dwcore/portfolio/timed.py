"""The race on one thread: for detected blocks, the undecomposed solve takes its turns by the clock.

Detection may have chosen badly, and the solve must then not fall far behind the MIP solver alone. Effort cannot ensure
that, since it misjudges that solver's time by as much as ten times.
"""

from __future__ import annotations

import math

from ..engine.options import Options
from ..runtime.limits import Stopped
from . import shares
from .challenge import Challenge
from .leads import TreeLead
from .standing import Credit, likely_optimum
from .turns import PausedMip, Turns


class TimedTurns(Turns):
    _shortest_turn = shares.SHORTEST_TURN
    _frugal_below = 0.6

    def __init__(self, lead: TreeLead, options: Options, challenge: Challenge | None) -> None:
        super().__init__(lead, options)
        self._challenge = challenge
        self._head_start = self._limits.elapsed + shares.head_start(self._nonzeros, lead.advantage)
        self._began = self._stages["reading"].seconds
        self._credit = Credit()
        self._advantage = lead.advantage
        self._limits.before_long_calls(self._between_steps)

    def finish(self) -> None:
        self._limits.before_long_calls(None)
        super().finish()

    def _between_steps(self) -> None:
        """Also inside a step, where that enters a solver: a round of pricing may outlast the undecomposed solve."""
        if self._proof:
            raise Stopped(self._proof.status)
        if self._tree.bound >= self._tree.incumbent.cutoff:
            return
        self._limits.before_long_calls(None)
        if self._challenge:
            self._challenge.take_turn(self._bounds[-1] if self._bounds else -math.inf, self._spent)
        if self._is_due():
            self._take_turn(math.inf)
        self._limits.before_long_calls(self._between_steps)

    def _advance(self, rival: PausedMip) -> None:
        before = self._limits.elapsed
        rival.advance()
        seconds = self._limits.elapsed - before
        self._spent += seconds
        self._credit.seconds -= seconds

    def _start_cost(self) -> float:
        return 0.0

    def _is_due(self) -> bool:
        if self._limits.elapsed < self._head_start or (self._rival and self._rival.status is not None):
            return False
        self._credit.earn(self._limits.elapsed - self._began - self._spent, self._weight())
        return self._credit.seconds > 0

    def _weight(self) -> float:
        theirs = self._bounds[-1] if self._bounds else -math.inf
        if theirs == -math.inf:
            return shares.of_undecomposed(None, self._advantage)
        sides = [(self._tree.bound, self._tree.root_bound == -math.inf)]
        if self._challenge:
            sides.append((self._challenge.bound, self._challenge.is_in_root))
        optimum = likely_optimum(max(theirs, *(bound for bound, _ in sides)), self._lead.primal_bound)
        ratio = min(shares.hoped(self._judge.gap_ratio(bound, theirs, optimum), in_root) for bound, in_root in sides)
        if self._lead.may_overtake(theirs):
            ratio = min(ratio, shares.undecided(self._limits.elapsed - self._began - self._spent))
        return shares.of_undecomposed(ratio, self._advantage)
