"""Rank-1 Chvátal-Gomory cuts on the columns, from a few master and convexity rows each."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numba import njit
from scipy import sparse

from ..model.arrays import Floats, Ints
from ..plugins import Node, RankOneCut, Separator, fractional
from ..runtime import effort
from .rank_one import ColumnTable, best_cuts, rounding_rows

_DIVISORS = (2, 3, 4)
_MOST_ROWS = 5
"""In one cut: each makes pricing harder."""
_LEAST_VIOLATION = 0.05
_MOST_STEPS = 1_500_000
"""For each divisor."""


class ChvatalGomoryCuts(Separator):
    """Searches greedily for multipliers in halves, thirds and quarters. Covering rows take part with their sign turned,
    which rounds their coefficients up."""

    name = "chvatal-gomory"
    changes_pricing = True

    def separate(self, node: Node) -> Iterator[RankOneCut]:
        rows = rounding_rows(node.problem)
        if not len(rows.side) or not node.fractional_blocks:
            return
        table = ColumnTable.of(node, rows)
        entries = np.vstack((table.entries, table.blocks == np.arange(len(node.blocks))[:, None]))
        sides = np.append(rows.side, [block.copies for block in node.blocks])
        slacks = sides - entries @ table.weights
        useful = np.flatnonzero((slacks < 1) & entries[:, fractional(table.weights)].any(axis=1))
        if not len(useful):
            return
        matrix = sparse.csr_array(entries[useful])
        arrays = [array.astype(np.int64) for array in (matrix.indptr, matrix.indices, matrix.data, sides[useful])]
        seeds = node.random.permutation(np.flatnonzero(useful < len(rows.side)))
        found = []
        for divisor in _DIVISORS:
            chosen, multipliers, violations, steps = _grow(*arrays, slacks[useful], table.weights, seeds, divisor)
            node.spend(effort.COMPILED_STEP * steps)
            scores = violations / np.sqrt((chosen >= 0).sum(axis=1))
            found.append(
                (np.where(chosen >= 0, useful[chosen], -1), multipliers, np.full(len(chosen), divisor), scores)
            )
        yield from best_cuts(node, rows, *map(np.concatenate, zip(*found, strict=True)))


@njit(cache=True, nogil=True)
def _grow(
    indptr: Ints, column: Ints, entry: Ints, sides: Ints, slacks: Floats, weights: Floats, seeds: Ints, k: int
) -> tuple[Ints, Ints, Floats, int]:
    """From each seed row, add the row and multiplier that lose least, and keep the most violated cut on the way.

    k times the violation is the remainder of the side modulo k, less the loss: the slacks times their multipliers, and
    the columns' weights times their remainders. Returns rows (padded with -1), multipliers, violations and steps.
    """
    chosen = np.full((len(seeds), _MOST_ROWS), -1)
    multipliers = np.zeros((len(seeds), _MOST_ROWS), np.int64)
    violations = np.zeros(len(seeds))
    found = 0
    steps = 0
    path = np.empty(_MOST_ROWS, np.int64)
    factors = np.empty(_MOST_ROWS, np.int64)
    taken = np.zeros(len(sides), np.bool_)
    shifts = np.empty((k, len(entry)), np.int64)
    remainder = np.empty(len(weights), np.int64)
    for factor in range(k):
        for e in range(len(entry)):
            shifts[factor, e] = factor * entry[e] % k
    for seed in seeds:
        if steps > _MOST_STEPS:
            break
        remainder[:] = 0
        taken[:] = False
        loss = 0.0
        side = 0
        best = _LEAST_VIOLATION
        for depth in range(_MOST_ROWS):
            next_row = -1
            next_factor = 0
            next_loss = 0.0
            least = np.inf
            for row in range(len(sides)):
                for factor in range(1, 1 if taken[row] or (depth == 0 and row != seed) else k):
                    new_loss = loss + factor * slacks[row]
                    overlap = 0.0
                    for e in range(indptr[row], indptr[row + 1]):
                        old = remainder[column[e]]
                        shift = shifts[factor, e]
                        new_loss += weights[column[e]] * (shift - k * (old + shift >= k))
                        overlap += weights[column[e]] * old
                    steps += 5 + indptr[row + 1] - indptr[row]
                    violation = ((side + factor * sides[row]) % k - new_loss) / k
                    if violation > best + 1e-3:
                        best = violation
                        path[depth] = row
                        factors[depth] = factor
                        for i in range(_MOST_ROWS):
                            chosen[found, i] = path[i] if i <= depth else -1
                            multipliers[found, i] = factors[i]
                    # A row that shares columns with those taken brings their remainders nearer to wrapping round.
                    if new_loss - 0.1 * overlap < least:
                        next_row = row
                        next_factor = factor
                        next_loss = new_loss
                        least = new_loss - 0.1 * overlap
            if next_row < 0:
                break
            path[depth] = next_row
            factors[depth] = next_factor
            taken[next_row] = True
            loss = next_loss
            side += next_factor * sides[next_row]
            for e in range(indptr[next_row], indptr[next_row + 1]):
                remainder[column[e]] = (remainder[column[e]] + shifts[next_factor, e]) % k
        if best > _LEAST_VIOLATION:
            violations[found] = best
            found += 1
    return chosen[:found], multipliers[:found], violations[:found], steps
