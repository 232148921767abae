"""The undecomposed solve."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..backends.checked import CheckedLp
from ..backends.highs import LpStatus
from ..backends.proven import ProvenMip
from ..backends.rounding import exact_point
from ..model import tolerances
from ..model.arrays import Floats
from ..model.cutoff import cutoff_cost
from ..model.problem import Model
from ..model.status import Status
from ..report.result import RootSolution
from ..runtime.limits import Limits, Stopped
from .options import Options
from .outcome import Outcome


class CompactSolve:
    """Other threads may read `mip`, and offer it solutions."""

    def __init__(
        self, model: Model, options: Options, limits: Limits, bounds: tuple[Floats, Floats] | None = None
    ) -> None:
        """`bounds` are as in `ProvenMip`."""
        self.model = model
        self.limits = limits
        self._options = options
        cutoff = cutoff_cost(model, options.cutoff)
        self.mip = ProvenMip(model, limits, seed=options.seed, bounds=bounds, cutoff=cutoff, isolated=True)
        self._root: RootSolution | None = None
        self._root_bound = -math.inf

    def run(self, on_wait: Callable[[], None] = lambda: None) -> Outcome:
        """`on_wait` is called several times a second."""
        mip = self.mip
        try:
            self.limits.check()
            if self._is_solved_as_lp() and (root := self._root):
                return Outcome(Status.OPTIMAL, "compact", mip.x, mip.cost, mip.cost, 1, root, duals=root.duals)
            status = mip.solve(self._options.nodes, lambda: self._wait(on_wait))
        except Stopped as stop:
            status = stop.status
        root_bound = mip.bound if mip.nodes <= 1 else min(self._root_bound, mip.bound)
        return Outcome(status, "compact", mip.x, mip.bound, root_bound, mip.nodes, self._root)

    def _wait(self, on_wait: Callable[[], None]) -> None:
        mip, model = self.mip, self.model
        if mip.nodes <= 1:
            self._root_bound = mip.bound
        on_wait()
        self._options.gap_limit.check(model, mip.cost, mip.bound)

    def _is_solved_as_lp(self) -> bool:
        """Solve the LP relaxation if that is the whole model or all that was asked for, and keep it as the root."""
        model, options = self.model, self._options
        if (model.integer.any() and not options.root_only) or model.has_crossed_bounds() or not options.nodes:
            return False
        sign = model._sign
        cost = sign * model.cost
        unit = tolerances.cost_unit(cost)
        lp = CheckedLp(model.matrix, model.row_lower, model.row_upper, self.limits, unit)
        answer = lp.solve_once(cost, model.lower, model.upper)
        if answer.status is not LpStatus.OPTIMAL:
            return False
        self._root = RootSolution(
            objective=model.objective(answer.x),
            values=dict(zip(model.variable_names, (answer.x + 0.0).tolist(), strict=True)),
            duals=dict(zip(model.row_names, (sign * answer.duals + 0.0).tolist(), strict=True)),
        )
        if model.integer.any() or (x := exact_point(model, cost, answer.x, self.limits)) is None:
            return False
        self.mip.offer(x)
        if self.mip.x is None:  # it does not beat the cutoff
            return False
        slack = tolerances.optimality_slack(self.mip.cost, model.objective(x), unit)
        return bool(np.less_equal(self.mip.cost - slack, lp.bound(cost, model.lower, model.upper, answer)))
