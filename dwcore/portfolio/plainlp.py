"""The LP relaxation as a participant, where it was too large to be solved before the root: it gives a first bound."""

from __future__ import annotations

import math
from collections.abc import Callable

from ..colgen.start import interior_bound
from ..engine.outcome import Outcome
from ..model.arrays import Floats
from ..model.reformulation import Reformulation
from ..model.solution import cutoff, round_up
from ..model.status import Status
from ..runtime.limits import Limits
from ..tree.solutions import cost_of
from .contract import Outlook
from .paused import Paused


class PlainLp(Paused):
    name = "compact LP"
    method = "compact"
    x = None

    def __init__(self, problem: Reformulation, limits: Limits, is_needed: Callable[[], bool], *, proves: bool) -> None:
        """Unless it `proves`, its bound never ends the main solve, whose path then does not depend on the clock."""
        super().__init__(limits)
        self.bound = -math.inf
        self.outlook = Outlook(hope=math.inf)
        self._problem = problem
        self._is_needed = is_needed
        self._proves = proves
        self._cost = math.inf

    def offer(self, x: Floats, source: str) -> None:
        self._cost = cost_of(self._problem.model, x)
        self.outcome = self.outcome and self._ending()

    def advance(self, seconds: float) -> None:
        if self._is_needed():
            super().advance(seconds)
        else:
            self.close()
            self.outcome = self._ending()

    def _work(self) -> Outcome:
        self.bound = round_up(self._problem, interior_bound(self._problem, self._limits))
        return self._ending()

    def _ending(self) -> Outcome:
        if self._proves and self._cost < math.inf and self.bound >= cutoff(self._problem, self._cost):
            return Outcome(Status.OPTIMAL, self.method, bound=max(self.bound, self._cost), root_bound=self.bound)
        return Outcome(Status.UNPROVEN, self.method)
