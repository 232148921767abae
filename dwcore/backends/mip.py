"""One run of a MIP solver: what it is asked, what it tells on the way, and what it claims at the end."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from ..model.arrays import Floats
from ..model.problem import Model
from ..runtime.limits import Limits


@dataclass(frozen=True, eq=False, kw_only=True)
class MipTask:
    """Minimise `cost`, which is in the solver's units, over a model's rows and these bounds."""

    model: Model
    cost: Floats
    lower: Floats
    upper: Floats
    start: Floats | None = None
    follows: bool = False
    """Whether the start is that of another solve, which goes on looking for better ones."""
    cutoff: float = math.inf
    nodes: float = math.inf
    seed: int = 0
    careful: bool = False
    """With the tightest tolerances."""
    presolve: bool = True
    isolated: bool = False
    """Whether the solve is worth a process of its own, in which it can be stopped at any moment."""


@dataclass(eq=False)
class Channel:
    """Between a solver's thread and the one that watches it. Nothing here is checked yet."""

    points: deque[Floats] = field(default_factory=deque)
    bound: float = -math.inf
    nodes: int = 0
    offer: Floats | None = None
    """A solution from elsewhere, for the solver to take."""
    on_wait: Callable[[], None] = lambda: None
    on_work: Callable[[float], None] = lambda effort: None
    """Called on the solver's thread with the effort since the last call. The solver waits while it runs."""


class MipStatus(Enum):
    FINISHED = auto()
    """The solver claims that nothing is below its bound: optimal, cut off, or infeasible."""
    UNBOUNDED = auto()
    """Or infeasible: solvers often cannot tell."""
    NODE_LIMIT = auto()
    FAILED = auto()


class MipClaim(NamedTuple):
    status: MipStatus
    bound: float = -math.inf
    point: Floats | None = None


MipSolver = Callable[[MipTask, Channel, Limits], MipClaim]
