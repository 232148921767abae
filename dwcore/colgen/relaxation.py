"""What column generation is asked to do for a subproblem, and what it finds out."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ..master.columns import Batch
from ..master.mastercuts import Mastercut
from ..master.restricted import Basis
from ..master.subproblem import Subproblem
from ..master.support import Support
from ..model.arrays import Floats
from .lagrangian import Lagrangian


class Stage(Enum):
    """Where in the solve a subproblem stands. Each stage has its own idea of how far the duals will move."""

    ROOT = auto()
    """The root's first solve."""
    TREE = auto()
    DIVE = auto()


@dataclass(frozen=True, kw_only=True)
class Goal:
    """When column generation may stop."""

    stage: Stage = Stage.TREE
    cutoff: float = math.inf
    """Stop as soon as the bound reaches this."""
    bound: float = -math.inf
    """What is already proven."""
    lp_free: bool = False
    """An `LP_FREE` relaxation will do."""
    early: bool = True
    """Stop when more columns could not raise the rounded bound."""
    rounds: float = math.inf
    """Stop at the first LP solution without artificial variables after this many rounds."""
    effort: float = math.inf
    """Stop at the first solution of the LP, whatever it is worth, once the solve's effort has reached this."""


@dataclass(frozen=True, eq=False)
class WarmStart:
    """What a subproblem inherits from the last one solved on its path."""

    basis: Basis | None
    duals: Floats | None
    """The centre, on the master rows."""
    cut_duals: dict[Mastercut, float]

    def centre(self, subproblem: Subproblem) -> Floats | None:
        """On the master rows and the subproblem's cuts."""
        if self.duals is None:
            return None
        return np.append(self.duals, [self.cut_duals.get(cut, 0.0) for cut in subproblem.cuts])


class MasterStatus(Enum):
    """The status of a relaxation."""

    RUNNING = auto()
    """A round has ended, and more will follow."""
    CONVERGED = auto()
    """Pricing at the LP's own duals found nothing."""
    EARLY = auto()
    """The LP has a solution, and the goal asked for no more rounds."""
    LP_FREE = auto()
    """No LP was solved. The solution is an average that nearly keeps the rows, and is clearly fractional."""
    CUT_OFF = auto()
    INFEASIBLE = auto()
    EXHAUSTED = auto()
    """The goal's effort is spent. The record has the LP's last solution, which may use artificial variables."""
    FAILED = auto()
    """The LP solver failed, or feasibility could be neither reached nor refuted."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Relaxation:
    """What is known about the master LP of a subproblem."""

    status: MasterStatus
    subproblem: Subproblem
    bound: float
    """Proven; `inf` if the subproblem is infeasible."""
    value: float = math.inf
    """The cost of the master's solution; `inf` while there is none without artificial variables."""
    support: Support
    """That solution, without the fixed columns. Empty while there is none; between rounds, only the root has it."""
    duals: Floats
    warm: WarmStart
    centre: Lagrangian | None = None

    @property
    def is_solved(self) -> bool:
        return self.status in (MasterStatus.CONVERGED, MasterStatus.EARLY, MasterStatus.LP_FREE)

    @property
    def estimate(self) -> float:
        """The master's value if it was solved, and otherwise its bound."""
        return self.value if self.is_solved else self.bound

    def full_support(self) -> Support:
        """The solution with the fixed columns."""
        fixed, free = self.subproblem, self.support
        if not fixed.fixed.size:
            return free
        batch = Batch.join([free.batch, fixed.fixed])
        weights = np.append(free.weights, fixed.fixed_weights)
        return Support(free.problem, batch, weights, free.values[free.problem.components :])
