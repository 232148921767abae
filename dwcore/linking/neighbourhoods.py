"""Large-neighbourhood search along chains of blocks, in which each variable shares rows with its neighbours only.

A neighbourhood is the variables that are nearest to some row. It is searched briefly, with all other variables held.
Neighbourhoods ignore the borders of the blocks, so they mend what the blocks have got wrong about their links.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..model.arrays import Bools, Floats, Ints
from ..model.problem import rounded_inwards
from ..model.reformulation import Reformulation
from ..model.restriction import restricted
from ..model.solution import slack
from ..pricing.kernels import small_mip
from ..pricing.kernels.contract import Work
from ..runtime import effort

_FIRST_SIZE = 50
_GROWTH = 1.05
_SHRINKAGE = 0.85
"""The size adapts until about one search in four is left unfinished."""
_STEPS = 3_000_000
_NOISE = 0.5
"""Of the nearness of a variable, so that no two neighbourhoods are alike."""
_CENTRAL = 0.5
"""This share of a neighbourhood, the nearest variables, count as searched."""


class NeighbourhoodSearch:
    def __init__(self, problem: Reformulation, random: np.random.Generator) -> None:
        self.problem = problem
        self._random = random
        self._model = model = problem.model
        self._cost = model._minimised
        self._columns = sparse.csc_array(model.matrix)
        self._pattern = sparse.csr_array((model.matrix != 0) * 1.0)
        self._transposed = sparse.csr_array(self._pattern.T)
        self._degrees = np.maximum(np.diff(self._columns.indptr), 1)
        self._size = float(_FIRST_SIZE)

    def improve(self, x: Floats, wanted: Bools, spend: Callable[[float], None]) -> Bools:
        """Search neighbourhoods until each wanted variable has been central in one. Improves the point `x` in place.

        Returns the variables of the neighbourhoods that gained.
        """
        model = self._model
        waiting = wanted & (np.diff(self._columns.indptr) > 0)
        gained = np.zeros(len(x), bool)
        while waiting.any():
            seed = self._random.choice(np.flatnonzero(waiting))
            chosen = self._neighbourhood(seed)
            waiting[seed] = waiting[chosen[: int(_CENTRAL * len(chosen))]] = False
            before = float(self._cost @ x)
            steps = self._search(x, np.bincount(chosen, minlength=len(x)) > 0)
            gained[chosen] |= self._cost @ x < before - slack(self.problem, before)
            self._size = min(max(self._size * (_GROWTH if steps < _STEPS else _SHRINKAGE), 2.0), len(x))
            spend(effort.of_neighbourhood(model.matrix.nnz, steps))
        return gained

    def _neighbourhood(self, seed: int) -> Ints:
        """By falling nearness to one of a variable's rows."""
        rows = self._columns.indices[self._columns.indptr[seed] : self._columns.indptr[seed + 1]]
        weights = np.zeros(self._pattern.shape[0])
        weights[self._random.choice(rows)] = 1.0
        nearness = self._transposed @ weights / self._degrees
        reached = 0
        while reached < np.count_nonzero(nearness) < 2 * self._size:
            reached = int(np.count_nonzero(nearness))
            nearness = self._transposed @ (self._pattern @ nearness) / self._degrees
            nearness /= nearness.max()
        near = np.flatnonzero(nearness)
        order = np.argsort(-nearness[near] * self._random.uniform(1 - _NOISE, 1, len(near)), kind="stable")
        return near[order[: int(self._size)]]

    def _search(self, x: Floats, free: Bools) -> int:
        """Move to the best point found that is no worse, and return the steps of that."""
        part = restricted(self._model, x, free)
        lower, upper = rounded_inwards(part.lower, part.upper, part.integer)
        traits = {name: getattr(part, name) for name in ("matrix", "row_lower", "row_upper", "integer")}
        block = replace(self.problem.blocks[0], variables=range(len(lower)), lower=lower, upper=upper, **traits)
        if (kernel := small_mip.recognise(block)) is None:
            return _STEPS
        value, work = float(part.cost @ x[free]), Work(_STEPS)
        points, _ = kernel.run(part.cost, lower, upper, value + slack(self.problem, value), work=work)
        if len(points) and part.cost @ points[0] <= value:
            x[free] = points[0]
        return work.spent
