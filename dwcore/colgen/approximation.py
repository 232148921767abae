"""Nodes without an LP: subgradient steps give the duals, and the average of their points stands in for the solution.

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
from .ascent import Ascent, Summit
from .lagrangian import Lagrangian
from .relaxation import Goal, MasterStatus, Relaxation, WarmStart

_NOISE = 0.03
"""An averaged value this near to an integer is taken as that integer."""
_CLEARLY_FRACTIONAL = 0.2
"""Unless some value is this far from an integer, the node may be integral, which only the LP can tell."""


class Approximation:
    def __init__(self, ascent: Ascent, price: Callable[[MasterRows, Floats], Lagrangian]) -> None:
        self._ascent = ascent
        self._price = price
        self._exact = _Account()
        self._approximate = _Account()

    @property
    def pays(self) -> bool:
        """Once a climb has gained: whether this costs less than the LP. Few samples get the benefit of the doubt."""
        exact, approximate = self._exact, self._approximate
        if not self._ascent.has_gained or not exact.count:
            return self._ascent.has_gained
        mean = approximate.mean if approximate.count else 0.3 * self._ascent.expected_effort(0.0)
        return mean < effort.LP_OVERHEAD * exact.mean * (1 + 3 / exact.count)

    @property
    def is_due(self) -> bool:
        """Some nodes still get their LP, which heuristics and separators need."""
        return self.pays and self._exact.total > effort.for_exact_nodes(self._approximate.total)

    def note_exact(self, spent: float) -> None:
        self._exact.add(spent)

    def note_approximate(self, spent: float) -> None:
        self._approximate.add(spent)

    def relax(self, rows: MasterRows, warm: WarmStart, goal: Goal, scale: Floats, width: float) -> Relaxation | None:
        """None if the steps come to no conclusion."""
        subproblem = rows.subproblem
        guess = warm.centre(subproblem)
        if guess is None or not self._ascent.suits(rows):
            return None
        summit = self._ascent.estimate(
            rows, rows.clip(guess), scale, width, goal.cutoff, is_probe=goal.rounds < math.inf
        )
        if summit is None:
            return None
        point = self._price(rows, summit.duals)
        bound, support = max(goal.bound, point.bound), _averaged(rows, summit)
        if bound < goal.cutoff and (point.bound == -math.inf or not _is_clearly_fractional(support)):
            return None
        cut_duals = zip(subproblem.cuts, summit.duals[rows.first_cut :].tolist(), strict=True)
        return Relaxation(
            status=MasterStatus.APPROXIMATE if bound < goal.cutoff else MasterStatus.CUT_OFF,
            subproblem=subproblem,
            bound=bound,
            value=point.bound if bound < goal.cutoff else math.inf,
            support=support,
            duals=summit.duals,
            warm=WarmStart(warm.basis, summit.duals[: rows.first_cut], {cut: dual for cut, dual in cut_duals if dual}),
            centre=point,
        )


class _Account:
    def __init__(self) -> None:
        self.total = 0.0
        self.count = 0

    def add(self, spent: float) -> None:
        self.total += spent
        self.count += 1

    @property
    def mean(self) -> float:
        return self.total / self.count


def _averaged(rows: MasterRows, summit: Summit) -> Support:
    """One column of weight 1 for each block."""
    problem, subproblem = rows.problem, rows.subproblem
    x = np.clip(summit.average, subproblem.lower, subproblem.upper)
    x = np.where(problem.integer & (np.abs(x - np.round(x)) < _NOISE), np.round(x), x)
    variables, blocks = np.flatnonzero(x[: problem.components]), len(problem.blocks)
    batch = Batch(
        np.arange(blocks), np.zeros(blocks, bool), np.searchsorted(variables, problem.starts), variables, x[variables]
    )
    return Support(problem, batch, np.ones(blocks), x[problem.components :])


def _is_clearly_fractional(support: Support) -> bool:
    values = support.values[support.fractional_variables]
    return bool((np.abs(values - np.round(values)) > _CLEARLY_FRACTIONAL).any())
