"""How one way of solving ended, before it is put into the model's terms."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ..master.support import Mixture
from ..model.arrays import Floats
from ..model.partition import Partition
from ..model.solution import Solution
from ..model.status import Status
from ..report.result import FinalMaster, RootSolution
from ..tree.events import Message
from ..tree.progress import Progress


@dataclass(frozen=True, eq=False)
class Outcome:
    """Bounds are in the minimising sense, without the objective's constant."""

    status: Status
    method: str
    x: Floats | None = None
    bound: float = -math.inf
    root_bound: float = -math.inf
    nodes: int = 0
    root: RootSolution | None = None
    master: FinalMaster | None = None
    solution: Solution | None = None
    root_mixture: Mixture | None = None
    """The columns of `root`, in the problem of `master`."""
    blocks: tuple[Partition, str] | None = None
    """If other blocks than the job's gave the proof: those, and where they came from."""
    duals: Mapping[str, float] | None = None
    """Those of all rows, if an LP was solved undecomposed."""


def unbounded_or_infeasible(progress: Progress, solve_without_costs: Callable[[], Outcome]) -> Outcome:
    """With rational data and an unbounded LP relaxation, a model is unbounded as soon as it is feasible."""
    progress.emit(Message, text="The LP relaxation is unbounded; looking for any solution.")
    progress.muted = True
    found = solve_without_costs()
    if found.status is Status.INFEASIBLE:
        return Outcome(found.status, found.method, bound=math.inf, root_bound=math.inf, nodes=found.nodes)
    return Outcome(found.status if found.x is None else Status.UNBOUNDED, found.method, nodes=found.nodes)
