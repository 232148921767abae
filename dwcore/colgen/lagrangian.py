"""The Lagrangian function of the master: its bound and its subgradient."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..master.columns import Batch
from ..model.arrays import Floats, Ints
from ..model.tolerances import BOUND_ROUNDOFF, FAR, ROUNDOFF, ZERO
from ..pricing.round import Round


@dataclass(frozen=True, eq=False)
class Lagrangian:
    """The function at `duals`, given the pricing round there."""

    duals: Floats
    round: Round
    known: Batch
    known_values: Floats
    """The LP's columns at the time, and their values."""
    cost_weight: float
    master_guess: Floats
    """Values for those of the master's own variables whose reduced cost is zero."""

    @cached_property
    def bound(self) -> float:
        """A lower bound on the subproblem; `inf` if a block has no point."""
        block_bounds = np.minimum(self.round.bounds, self.round.best)
        value = self._value(block_bounds)
        if not np.isfinite(value):
            return value
        copies = self.round.rows.copies
        terms = np.abs(self._terms).sum() + copies @ np.where(copies > 0, np.abs(block_bounds), 0.0)
        return value - BOUND_ROUNDOFF * float(terms)

    @cached_property
    def estimate(self) -> float:
        """The value if no block has a better point than those known. It equals `bound` after exact pricing."""
        if self.round.found[0].ray.any():
            return -np.inf
        estimate = self._value(self.round.best)
        return estimate if estimate < np.inf else -np.inf

    @cached_property
    def subgradient(self) -> Floats:
        rows, (found, values) = self.round.rows, self.round.found
        stale = ~self.round.improved[self.known.block]
        chosen = [found.take(_minimisers(found, values, self.round.best))] if found.size else []
        chosen.append(
            self.known.take(_minimisers(self.known, np.where(stale, self.known_values, np.inf), self.round.best))
        )
        batch = Batch.join(chosen)
        weights = rows.copies[batch.block].astype(float)
        x = batch.total(weights, len(rows.problem.cost))
        x[rows.problem.components :] = np.where(
            np.isfinite(self._master_values), self._master_values, self.master_guess
        )
        activity = rows.activity(x, batch, weights)
        nearest = np.minimum(np.maximum(activity, rows.lower), rows.upper)
        return np.where(self.duals > 0, rows.lower, np.where(self.duals < 0, rows.upper, nearest)) - activity

    def _value(self, block_values: Floats) -> float:
        rows = self.round.rows
        block_values = np.where(rows.copies > 0, block_values, 0.0)
        if block_values.max(initial=0.0) == np.inf:
            return np.inf
        return float(self._terms.sum()) + float(rows.copies @ block_values)

    @cached_property
    def _terms(self) -> Floats:
        """Those that do not come from blocks: the fixed columns, the sides, and the master's own variables."""
        rows, duals = self.round.rows, self.duals
        sides = np.where(duals > 0, rows.lower, np.where(duals < 0, rows.upper, 0.0))
        return np.concatenate(([self.cost_weight * rows.fixed_cost], duals * sides, self._master_terms()))

    def _master_terms(self) -> Floats:
        """A reduced cost that is noise counts at the guess or at zero, whichever is less: the guess may lie far out."""
        if not len(self.master_guess):
            return self.master_guess
        own, subproblem = slice(self.round.rows.problem.components, None), self.round.rows.subproblem
        reduced = self.round.prices.cost[own]
        terms = reduced * self._master_values
        at_origin = reduced * np.clip(0.0, subproblem.lower[own], subproblem.upper[own])
        return np.minimum(terms, at_origin)

    @cached_property
    def master_reduced_costs(self) -> Floats:
        """Of the master's own variables; zero where they are noise. Only a far bound makes noise matter."""
        problem, subproblem = self.round.rows.problem, self.round.rows.subproblem
        own = slice(problem.components, None)
        reduced = self.round.prices.cost[own]
        noise = ROUNDOFF * np.abs(self.cost_weight * problem.cost[own]) + 1e-3 * ZERO * problem.cost_unit
        far = np.abs(np.where(reduced > 0, subproblem.lower[own], subproblem.upper[own]) - self.master_guess) >= FAR
        if (far & (reduced != 0)).any():
            noise = np.where(far, self.round.noise[own], noise)
        return np.where(np.abs(reduced) <= noise, 0.0, reduced)

    @cached_property
    def _master_values(self) -> Floats:
        own, subproblem = slice(self.round.rows.problem.components, None), self.round.rows.subproblem
        reduced = self.master_reduced_costs
        return np.where(
            reduced > 0, subproblem.lower[own], np.where(reduced < 0, subproblem.upper[own], self.master_guess)
        )


def _minimisers(batch: Batch, values: Floats, best: Floats) -> Ints:
    """One column for each block in which the batch attains the best value."""
    attaining = np.flatnonzero((values <= best[batch.block]) & (values < np.inf) & ~batch.ray)
    chosen = np.full(len(best), -1)
    chosen[batch.block[attaining]] = attaining
    return chosen[chosen >= 0]
