"""What one node, or one step of a dive, asks of the master."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.reformulation import Reformulation
from .columns import EMPTY, Batch
from .mastercuts import Mastercut


@dataclass(frozen=True, eq=False)
class Subproblem:
    """Bounds on all variables, mastercuts, and columns that are fixed at a weight and use up copies of their block.

    The bounds hold for the copies that are not fixed.
    """

    lower: Floats
    upper: Floats
    cuts: tuple[Mastercut, ...] = ()
    fixed: Batch = EMPTY
    fixed_weights: Floats = field(default_factory=lambda: np.empty(0))

    def free_copies(self, problem: Reformulation) -> Ints:
        """For each block class, the copies that are not fixed."""
        copies = problem.copies[problem.starts[:-1]]
        if self.fixed.size:
            copies -= np.bincount(self.fixed.block, self.fixed_weights, len(copies)).round().astype(np.int64)
        return copies

    def fixed_values(self) -> Floats:
        """What the fixed columns add to each variable."""
        return self.fixed.total(self.fixed_weights, len(self.lower))
