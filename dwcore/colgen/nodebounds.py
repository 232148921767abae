"""Lagrangian node bounds: subgradient steps give the duals, and the average of their points replaces an LP's solution.

The bound is as safe as any, since it is the Lagrangian function at those duals. The averaged point only nearly keeps
the master's rows, and is not made of columns: it can be branched on by its values, and serves nothing else.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..master.columns import Batch
from ..master.rows import MasterRows
from ..master.support import Support
from ..model.arrays import Floats
from ..runtime import effort
from .lagrangian import Lagrangian
from .relaxation import Goal, MasterStatus, Relaxation, WarmStart
from .volume import BestIterate, VolumeAlgorithm

_NOISE = 0.03
"""An averaged value this near to an integer is taken as that integer."""
_CLEARLY_FRACTIONAL = 0.2
"""Unless some value is this far from an integer, the node may be integral, which only the LP can tell."""
_LP_SHARE = 0.1
"""The effort of nodes with an LP, for each unit of those without."""


class NodeBounds:
    def __init__(self, volume: VolumeAlgorithm, price: Callable[[MasterRows, Floats], Lagrangian]) -> None:
        self._volume = volume
        self._price = price
        self._spent = {False: 0.0, True: 0.0}
        """The effort of the nodes so far, by whether they were free of an LP."""
        self._nodes = {False: 0, True: 0}

    @property
    def pays(self) -> bool:
        """Once the steps have gained: whether this costs less than the LP. Few samples get the benefit of the doubt."""
        exact, free = self._nodes[False], self._nodes[True]
        if not self._volume.has_gained or not exact:
            return self._volume.has_gained
        mean = self._spent[True] / free if free else 0.3 * self._volume.expected_effort(0.0)
        return mean < effort.LP_OVERHEAD * (self._spent[False] / exact) * (1 + 3 / exact)

    @property
    def is_due(self) -> bool:
        """Some nodes still get their LP, which heuristics and separators need."""
        return self.pays and self._spent[False] > _LP_SHARE * self._spent[True]

    def note(self, spent: float, *, lp_free: bool) -> None:
        self._spent[lp_free] += spent
        self._nodes[lp_free] += 1

    def relax(self, rows: MasterRows, warm: WarmStart, goal: Goal, scale: Floats, width: float) -> Relaxation | None:
        """None if the steps come to no conclusion."""
        subproblem = rows.subproblem
        guess = warm.centre(subproblem)
        if guess is None or not self._volume.suits(rows):
            return None
        iterate = self._volume.estimate(
            rows, rows.clip(guess), scale, width, goal.cutoff, is_probe=goal.rounds < math.inf
        )
        if iterate is None:
            return None
        point = self._price(rows, iterate.duals)
        bound, support = max(goal.bound, point.bound), _averaged(rows, iterate)
        if bound < goal.cutoff and (point.bound == -math.inf or not _is_clearly_fractional(support)):
            return None
        cut_duals = zip(subproblem.cuts, iterate.duals[rows.first_cut :].tolist(), strict=True)
        return Relaxation(
            status=MasterStatus.LP_FREE if bound < goal.cutoff else MasterStatus.CUT_OFF,
            subproblem=subproblem,
            bound=bound,
            value=point.bound if bound < goal.cutoff else math.inf,
            support=support,
            duals=iterate.duals,
            warm=WarmStart(warm.basis, iterate.duals[: rows.first_cut], {cut: dual for cut, dual in cut_duals if dual}),
            centre=point,
        )


def _averaged(rows: MasterRows, iterate: BestIterate) -> Support:
    """One column of weight 1 for each block."""
    problem, subproblem = rows.problem, rows.subproblem
    x = np.clip(iterate.average, subproblem.lower, subproblem.upper)
    x = np.where(problem.integer & (np.abs(x - np.round(x)) < _NOISE), np.round(x), x)
    variables, blocks = np.flatnonzero(x[: problem.components]), len(problem.blocks)
    batch = Batch(
        np.arange(blocks), np.zeros(blocks, bool), np.searchsorted(variables, problem.starts), variables, x[variables]
    )
    return Support(problem, batch, np.ones(blocks), x[problem.components :])


def _is_clearly_fractional(support: Support) -> bool:
    values = support.values[support.fractional_variables]
    return bool((np.abs(values - np.round(values)) > _CLEARLY_FRACTIONAL).any())
