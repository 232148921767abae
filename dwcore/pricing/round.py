"""One round of pricing: the question for all blocks, and the answers so far."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..master.columns import EMPTY, Batch
from ..master.rows import MasterRows, Prices
from ..model.arrays import Bools, Floats, read_only
from ..model.block import Block
from ..model.tolerances import REDUCED_COST, RELATIVE_PRICING, ZERO
from .contract import PricingProblem

_BEST_KNOWN = 10
"""So many columns differ enough to be combined anew, and still agree on most components."""


class Round:
    """Looks for columns whose value is below the threshold of their block: that of its best column in the LP."""

    def __init__(self, rows: MasterRows, prices: Prices, thresholds: Floats, cost_unit: float) -> None:
        self.rows = rows
        self.prices = prices
        self.thresholds = thresholds
        self.ray_tolerance = REDUCED_COST * cost_unit
        magnitude = np.where(thresholds < np.inf, np.abs(thresholds), 0.0)
        # The bound loses the tolerance once for each copy, so many copies must share it.
        share = min(1.0, max(0.01, 20 / max(1, rows.copies.sum())))
        self.tolerances = share * self.ray_tolerance + RELATIVE_PRICING * magnitude
        self.cut_duals = np.where(np.abs(prices.cut_duals) > 1e-3 * ZERO * cost_unit, prices.cut_duals, 0.0)
        self.cut_duals[rows.forbidding] = -np.inf
        self.best = thresholds.copy()
        """For each block, the least value of a known point."""
        self.bounds = np.where(rows.copies > 0, -np.inf, np.inf)
        """For each block, what the pricers have proven."""
        self.improved: Bools = np.zeros(len(thresholds), bool)
        self.is_provisional = False
        """Whether the duals are a guess or held in a box, so that the loop goes on even if nothing is found."""
        self.labelled: Bools = np.zeros(len(thresholds), bool)
        self.declined: Bools = np.zeros(len(thresholds), bool)
        """The blocks of paths whose problem labelling has taken, and those whose problem does not fit it."""
        self.known: tuple[Batch, Floats] = EMPTY, np.empty(0)
        """The columns in the LP, and their values."""
        self._batches: list[Batch] = []
        self._values: list[Floats] = []

    @cached_property
    def noise(self) -> Floats:
        """For each variable, by how much round-off may have moved its cost."""
        return self.rows.noise(self.prices)

    def unsettled(self) -> Bools:
        """The blocks that have neither an improving column nor a proof that there is none."""
        return ~self.improved & (self.bounds < self.thresholds - 2 * self.tolerances)

    def record(self, batch: Batch, values: Floats) -> None:
        """Note improving columns."""
        if batch.size:
            self._batches.append(batch)
            self._values.append(values)
            self.improved[batch.block] = True
            np.minimum.at(self.best, batch.block, np.where(batch.ray, np.inf, values))

    @cached_property
    def found(self) -> tuple[Batch, Floats]:
        """All improving columns and their values, once the round is over."""
        return (Batch.join(self._batches), np.concatenate(self._values)) if self._batches else (EMPTY, np.empty(0))

    def best_known(self, block: Block) -> Floats | None:
        """The least and the greatest value of each component in the block's best columns, if it has integers."""
        columns, values = self.known
        if not block.integer.any():
            return None
        own = np.flatnonzero((columns.block == block.index) & (values < np.inf))
        if not len(own):
            return None
        points = columns.take(own[np.argsort(values[own], kind="stable")[:_BEST_KNOWN]]).dense(block)
        return np.array([points.min(axis=0), points.max(axis=0)])

    def problem(self, block: Block, exact: bool, seconds: float) -> PricingProblem:
        """The question for one block, as a pricer gets it."""
        cuts, subproblem = self.rows.cuts, self.rows.subproblem
        priced = ((cuts.cuts[c], float(self.cut_duals[c])) for c in np.flatnonzero(self.cut_duals).tolist())
        return PricingProblem(
            block=block,
            cost=read_only(self.prices.cost[block.span]),
            lower=read_only(subproblem.lower[block.span]),
            upper=read_only(subproblem.upper[block.span]),
            cuts=tuple((cut, dual) for cut, dual in priced if cut.touches(block)),
            threshold=float(self.thresholds[block.index] - self.tolerances[block.index]),
            exact=exact,
            seconds=seconds,
        )
