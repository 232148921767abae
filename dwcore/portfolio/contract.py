"""What the solves of a portfolio show to each other. Costs and bounds are minimised, and those of the user's model."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

from ..engine.outcome import Outcome
from ..model.arrays import Floats


class Outlook(NamedTuple):
    """What a solve is judged by. It proves nothing."""

    bound: float = -math.inf
    hope: float = -math.inf
    """How high the bound may yet rise before the root is done."""
    is_aggregated: bool = False
    """Whether it has merged identical blocks, among which the other solves must branch."""

    @classmethod
    def of_mip(cls, claimed: float) -> Outlook:
        """Until a MIP solver claims a bound, anything may be hoped of it."""
        return cls(claimed, claimed if claimed > -math.inf else math.inf)


class Solve(Protocol):
    @property
    def bound(self) -> float:
        """No solution costs less."""

    @property
    def x(self) -> Floats | None:
        """Its incumbent, which has passed the check against the model."""

    @property
    def outlook(self) -> Outlook: ...

    def offer(self, x: Floats, source: str) -> None:
        """A checked solution from another solve, which it takes as soon as it safely can."""


class Participant(Solve, Protocol):
    """A solve beside the main one."""

    name: str
    """In the statistics, and as the source of its solutions."""
    method: str
    outcome: Outcome | None
    """Once it has ended."""

    def advance(self, seconds: float) -> None:
        """Work for about this long. One with a thread to itself returns at once."""

    def close(self) -> None: ...
