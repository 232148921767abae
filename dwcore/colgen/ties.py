"""The duals of ties, which are free but must sum to the cost of their link.

Where they do not, the Lagrangian function puts the link at a bound, which the blocks' copies have too: so nothing is
gained there, and a subgradient zigzags between the bounds. Steps therefore stay on the balanced duals, and along these
the subgradient of a tie is how far its copy is from the mean of all copies.
"""

from __future__ import annotations

import numpy as np

from ..master.rows import MasterRows
from ..model.arrays import Floats


def balanced(rows: MasterRows, duals: Floats) -> Floats:
    """The duals with the reduced cost of each link shared evenly among its copies."""
    ties = rows.problem.ties
    if not len(ties.row) or not rows.copies.all():
        return duals
    moved = np.array(duals)
    moved[ties.row] -= rows.prices(duals).cost[ties.link] / np.bincount(ties.link)[ties.link]
    return moved
