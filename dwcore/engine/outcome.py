"""How one way of solving ended, before it is put into the model's terms."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..master.support import Mixture
from ..model.arrays import Floats
from ..model.partition import Partition
from ..model.solution import Solution
from ..model.status import Status
from ..report.result import FinalMaster, RootSolution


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
