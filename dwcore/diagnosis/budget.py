"""The effort of a search for a conflict, which is spent on one trial after another."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from ..model.status import Status
from ..runtime import effort
from ..runtime.limits import Limits, Stopped

_Answer = TypeVar("_Answer")
_SPENT = Status.NODE_LIMIT
"""Stands for a limit on effort, which has no status of its own."""


class Trial:
    """The limits of one LP or MIP."""

    def __init__(self, limits: Limits, most: float) -> None:
        self.limits = limits
        self.most = most
        self.unbilled = 0.0
        """What a running MIP solver has reported. It adds its effort to the limits only when it ends."""

    def check(self, more: float = 0.0) -> None:
        """Ask for a stop once the effort is spent. May be called on a solver's thread."""
        self.unbilled += more
        if self.spent > self.most:
            self.limits.request_stop(_SPENT)

    @property
    def spent(self) -> float:
        return max(self.limits.effort, self.unbilled)


class Budget:
    def __init__(self, limits: Limits, total: float) -> None:
        self._limits = limits
        self._left = total

    def attempt(self, work: Callable[[Trial], _Answer], nonzeros: int, share: float) -> _Answer | None:
        """The answer, unless it takes more than a share of what is left. Raises `Stopped` when nothing is."""
        self._limits.check()
        if self._left <= effort.CONFLICT_TRIAL:
            raise Stopped(_SPENT)
        load = effort.of_lp_load(nonzeros)
        if load >= share * self._left:
            self._left -= effort.CONFLICT_TRIAL
            return None
        trial = Trial(self._limits.branch(), share * self._left - load)
        try:
            return work(trial)
        except Stopped:
            self._limits.check()
            return None
        finally:
            self._left -= effort.CONFLICT_TRIAL + load + trial.spent
