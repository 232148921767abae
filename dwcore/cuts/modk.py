"""Maximally violated mod-k cuts (Caprara, Fischetti and Letchford)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numba import njit

from ..model.arrays import Floats, Ints
from ..model.reformulation import Reformulation
from ..model.tolerances import FEASIBILITY
from ..plugins import LinearCut, Node, Separator, per_problem
from ..runtime import effort
from .inequalities import LARGEST_INTEGER, LONG_SETUP_START, Inequalities, all_inequalities, sum_bounds

_PRIMES = (2, 3, 5)
_MOST_ROWS = 1000
_MOST_STEPS = 5_000_000
_MOST_CUTS = 10
"""For each prime."""


class ModKCuts(Separator):
    """Adds tight rows and bounds, with multipliers below k, so that k divides every coefficient and leaves k - 1 of the
    side. Dividing by k and rounding the side down gives a cut that is violated by (k - 1) / k.

    A tight bound can mend any coefficient, so the congruences concern only the variables between their bounds.
    """

    name = "mod-k"
    start_effort = LONG_SETUP_START

    def separate(self, node: Node) -> Iterator[LinearCut]:
        rows = _rows(node.problem)
        x = node.values
        if not len(rows.side) or not len(node.fractional_variables):
            return
        lower, upper = sum_bounds(node.problem)
        at_upper = node.problem.integer & (np.abs(x - upper) < FEASIBILITY)
        between = node.problem.integer & ~at_upper & (np.abs(x - lower) >= FEASIBILITY)
        resting = np.where(between | ~node.problem.integer, 0.0, np.round(x))
        if np.abs(resting).max() > LARGEST_INTEGER:
            return
        tight = np.flatnonzero(np.abs(rows.matrix @ x - rows.side) < FEASIBILITY)
        inner = rows.matrix[tight][:, np.flatnonzero(between)]
        sizes = np.diff(inner.indptr)
        order = np.argsort(sizes, kind="stable")[np.count_nonzero(sizes == 0) :][:_MOST_ROWS]
        inner = inner[order]
        matrix = rows.matrix[tight[order]]
        sides = rows.side[tight[order]] - matrix @ resting
        variables, columns = np.unique(inner.indices, return_inverse=True)
        node.spend(effort.of_mod_k_setup(rows.matrix.nnz))
        for k in _PRIMES:
            system = inner.indptr.astype(np.int64), columns.astype(np.int64), inner.data % k, sides % k
            multipliers, steps = _congruences(*system, len(variables), k)
            node.spend(effort.of_mod_k_round(steps, len(multipliers)))
            for multiplier in multipliers:
                summed = multiplier @ matrix / k
                coefficients = np.where(at_upper, np.ceil(summed), np.floor(summed))
                side = multiplier @ sides // k + coefficients @ resting
                terms = np.flatnonzero(coefficients)
                if len(terms) and max(abs(side), np.abs(coefficients).max()) <= LARGEST_INTEGER:
                    yield LinearCut(dict(zip(terms.tolist(), coefficients[terms].tolist(), strict=True)), upper=side)


@per_problem
def _rows(problem: Reformulation) -> Inequalities:
    rows = all_inequalities(problem)
    # Modulo k, the two halves of an equation have the same multiples.
    twice = rows.mirror & (rows.total(~problem.integer[rows.matrix.indices]) == 0)
    return rows.take(~twice).without(~problem.integer, *sum_bounds(problem)).integral()


@njit(cache=True, nogil=True)
def _congruences(indptr: Ints, column: Ints, entry: Floats, sides: Floats, width: int, k: int) -> tuple[Floats, int]:
    """Multipliers of the rows that sum the columns to 0 and the sides to k - 1, modulo the prime k; and the steps.

    Gaussian elimination, row by row. A line holds a row's entries, its side, and how it was combined.
    """
    height = len(sides)
    lines = np.zeros((height, width + 1 + height), np.uint8)
    pivot_line = np.full(width, -1)
    multipliers = np.zeros((_MOST_CUTS, height))
    found = 0
    steps = 0
    prime = np.uint8(k)
    for row in range(height):
        if found == _MOST_CUTS or steps > _MOST_STEPS:
            break
        line = lines[row]
        lead = width
        for e in range(indptr[row], indptr[row + 1]):
            line[column[e]] = int(entry[e])
        line[width] = int(sides[row])
        line[width + 1 + row] = 1
        for j in range(width):
            if line[j] and pivot_line[j] < 0:
                lead = j
                break
            while line[j]:  # repeated addition vectorises, where a remainder would not
                source = lines[pivot_line[j], j : width + 2 + row]
                target = line[j : width + 2 + row]
                for i in range(len(target)):
                    total = np.uint8(target[i] + source[i])
                    target[i] = min(total, np.uint8(total - prime))
                steps += 20 + len(target) // 8
        steps += width
        if lead < width:
            pivot_line[lead] = row
        elif line[width]:
            factor = 1
            while factor * line[width] % k != k - 1:
                factor += 1
            for i in range(row + 1):
                multipliers[found, i] = factor * line[width + 1 + i] % k
            found += 1
    return multipliers[:found], steps
