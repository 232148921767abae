"""How the time is shared: about evenly, except that a solve which has fallen behind gets a trickle.

With even shares, a solve takes at most twice as long as it would alone, whichever is right about its prospects.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Sequence

from .board import Board
from .contract import Outlook

AHEAD = 4 / 3
"""For the best bound. The other side then takes less than 2.5 times as long as it would alone."""
TRIAL = 0.1
"""For a long shot, until it has left all others behind."""
TRICKLE = 0.05
"""A solve that is behind may still catch up, or find solutions."""
CLEAR_LEAD = 0.01
"""A bound that is higher by this share is clearly better, however poor the incumbent."""
_RESOLUTION = 1.01
"""Times within this factor count as one, so that a long solve keeps few bounds."""
_FORGIVEN = 1.0
"""Seconds. A head start of up to this length does not count as more time."""


class Course:
    """The bounds of one solve over its own time."""

    def __init__(self) -> None:
        self.outlook = Outlook()
        self.joined = 0.0
        """The main solve's seconds at that moment."""
        self.seconds = 0.0
        self._times = [-math.inf]
        self._bounds = [-math.inf]

    def note(self, outlook: Outlook) -> None:
        self.outlook = outlook
        if outlook.bound <= self._bounds[-1]:
            return
        if self.seconds <= _RESOLUTION * self._times[-1]:
            self._bounds[-1] = outlook.bound
        else:
            self._times.append(self.seconds)
            self._bounds.append(outlook.bound)

    def mark(self, other: Course) -> float:
        """The other's bound when it had had as much time, since a lead that more time has bought would only grow."""
        return min(other._bound_at(self.seconds + min(self.joined - other.joined, _FORGIVEN)), other.outlook.bound)

    def trails(self, other: Course, board: Board) -> bool:
        """Whether its bound is short of the other's by a third of the gap, and by more than half its time has gained.

        Among identical blocks, a search that has not merged them is behind even with the same bound.
        """
        theirs = self.mark(other)
        if theirs == -math.inf or board.refutes(theirs):
            return False
        deficit, slack = theirs - self.outlook.hope, 10 * board.slack(theirs)
        if other.outlook.is_aggregated and not self.outlook.is_aggregated and deficit >= -slack:
            return True
        earlier = self._bound_at(self.seconds / 2)
        gain = self._bounds[-1] - earlier if earlier > -math.inf else math.inf
        return deficit > max(min((board.primal_bound - theirs) / 3, CLEAR_LEAD * abs(theirs)), gain, slack)

    def _bound_at(self, seconds: float) -> float:
        return self._bounds[bisect.bisect(self._times, seconds) - 1]


def weight(own: Course, others: Sequence[Course], board: Board, *, is_long_shot: bool = False) -> float:
    """While there is no solution, any of them may be the one to find it."""
    if (is_long_shot or board.primal_bound < math.inf) and any(own.trails(other, board) for other in others):
        return TRICKLE
    if is_long_shot and not all(other.trails(own, board) for other in others):
        return TRIAL
    return AHEAD if all(own.outlook.bound > own.mark(other) > -math.inf for other in others) else 1.0
