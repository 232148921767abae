"""A list of mastercuts packed into arrays, for compiled code."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numba import njit

from ..model.arrays import Bools, Floats, Ints, read_only, starts
from ..model.reformulation import Reformulation
from .columns import Batch
from .mastercuts import BatchedCut, ComponentBounds, Mastercut, StructuredCut

_NO_TERMS = np.empty((0, 4))
_DENSE_CELLS = 10_000_000
"""Custom cuts see dense points, about so many numbers at a time."""


class PackedCuts:
    """Mastercuts in a fixed order.

    The terms of cut `c` in block `b` are `terms[offsets[c, b]:offsets[c, b + 1]]`; the master's own variables count as
    the last block. Cuts that are not structured have no terms, and are listed in `custom`.
    """

    def __init__(self, problem: Reformulation, cuts: Sequence[Mastercut]) -> None:
        self.problem, self.cuts = problem, tuple(cuts)
        parts = [cut.terms if isinstance(cut, StructuredCut) else _NO_TERMS for cut in cuts]
        self.terms = np.concatenate([_NO_TERMS, *parts])
        self.variable = self.terms[:, 0].astype(np.int64)
        self.owner = np.repeat(np.arange(len(cuts)), [len(part) for part in parts])
        self.divisor = np.array([getattr(cut, "divisor", 0) for cut in cuts], dtype=float)
        self.custom = [c for c, cut in enumerate(cuts) if not isinstance(cut, StructuredCut)]
        self.divisor[self.custom] = 0
        self._batched: dict[type[BatchedCut], list[int]] = {}
        for c, cut in enumerate(cuts):
            if isinstance(cut, BatchedCut):
                self._batched.setdefault(type(cut), []).append(c)
        self._one_by_one = [c for c in self.custom if not isinstance(cuts[c], BatchedCut)]
        self.lower = np.array([cut.lower for cut in cuts], dtype=float)
        self.upper = np.array([cut.upper for cut in cuts], dtype=float)
        width = len(problem.blocks) + 1
        cells = self.owner * width + problem.block_of[self.variable] % width
        edges = starts(np.bincount(cells, minlength=len(cuts) * width))
        self.offsets = edges[np.arange(len(cuts))[:, None] * width + np.arange(width + 1)]

    def __len__(self) -> int:
        return len(self.cuts)

    def coefficients(self, batch: Batch) -> Floats:
        """Cuts x columns."""
        if not self.cuts or not batch.size:
            return np.empty((len(self), batch.size))
        table = _table(*batch, self.terms, self.offsets, self.divisor, len(self.problem.cost))
        for kind, members in self._batched.items():
            table[members] = kind.table([self.cuts[c] for c in members], batch)
        for block in self.problem.blocks if self._one_by_one else ():
            chosen = np.flatnonzero((batch.block == block.index) & ~batch.ray)
            if len(chosen) and (touching := [c for c in self._one_by_one if self.cuts[c].touches(block)]):
                for some in np.array_split(chosen, 1 + len(chosen) * block.size // _DENSE_CELLS):
                    points = read_only(batch.take(some).dense(block))
                    for c in touching:
                        table[c, some] = self.cuts[c].coefficients(block, points)
        return table

    def master_terms(self) -> tuple[Ints, Ints, Floats]:
        """The entries on the master's own variables: cut, variable, coefficient."""
        own = self.variable >= self.problem.components
        return self.owner[own], self.variable[own], self.terms[own, 3]

    def activity(self, coefficients: Floats, weights: Floats, values: Floats) -> Floats:
        """The left-hand sides for weighted columns with these coefficients, and values of the variables."""
        activity = coefficients @ weights
        if len(self.problem.master_members) and self.cuts:
            cut, variable, coefficient = self.master_terms()
            activity += np.bincount(cut, coefficient * values[variable], len(self))
        return activity


def misuse(problem: Reformulation, cut: object) -> str | None:
    """Why an object cannot serve as a mastercut of this problem, if there is a reason."""
    if not isinstance(cut, Mastercut):
        return f"{cut!r} is not a Mastercut"
    if not hasattr(cut, "local"):
        return f"{type(cut).__name__}.__init__ does not call Mastercut.__init__"
    if np.isnan(cut.lower) or np.isnan(cut.upper) or cut.lower == np.inf or cut.upper == -np.inf:
        return f"{cut!r} has impossible sides"
    if not isinstance(cut, StructuredCut):
        return None
    variables = cut.terms[:, 0].astype(np.int64)
    if not np.isfinite(cut.terms).all() or ((variables < 0) | (variables >= len(problem.cost))).any():
        return f"{cut!r} has a term that is not finite or names none of the {len(problem.cost)} variables"
    if cut.divisor:
        blocks, bounded = problem.block_of[variables], np.isfinite(problem.upper[variables] - problem.lower[variables])
        if not (problem.integer[variables] & (blocks >= 0) & bounded).all():
            return f"{cut!r} has a bound on a variable that is not a bounded integer component of a block"
        if isinstance(cut, ComponentBounds) and blocks[0] != blocks[-1]:
            return f"{cut!r} has bounds in several blocks"
    return None


@njit(cache=True, nogil=True)
def _table(
    block: Ints,
    ray: Bools,
    indptr: Ints,
    index: Ints,
    value: Floats,
    terms: Floats,
    offsets: Ints,
    divisor: Floats,
    variables: int,
) -> Floats:
    """Cuts x columns. Columns are sparse, so each count starts as at the zero point, and the entries change it."""
    first = np.zeros(variables + 2, np.int64)
    for term in range(len(terms)):
        first[int(terms[term, 0]) + 2] += 1
    for j in range(variables):
        first[j + 2] += first[j + 1]
    by_variable = np.empty((len(terms), 2), np.int64)
    at_zero = np.zeros((offsets.shape[1], len(divisor)))
    for cut in range(len(divisor)):
        for owner in range(offsets.shape[1] - 1):
            for term in range(offsets[cut, owner], offsets[cut, owner + 1]):
                j = int(terms[term, 0])
                by_variable[first[j + 1], 0] = term
                by_variable[first[j + 1], 1] = cut
                first[j + 1] += 1
                if divisor[cut] and terms[term, 1] * -terms[term, 2] > -0.5:
                    at_zero[owner, cut] += terms[term, 3]
    table, totals = np.zeros((len(divisor), len(block))), np.zeros(len(divisor))
    for column in range(len(block)):
        for cut in range(len(divisor)):
            totals[cut] = at_zero[block[column], cut]
        for entry in range(indptr[column], indptr[column + 1]):
            for place in range(first[index[entry]], first[index[entry] + 1]):
                term, cut = by_variable[place, 0], by_variable[place, 1]
                change = value[entry]
                if divisor[cut]:
                    holds = terms[term, 1] * (value[entry] - terms[term, 2]) > -0.5
                    change = 1.0 * holds - 1.0 * (terms[term, 1] * -terms[term, 2] > -0.5)
                totals[cut] += terms[term, 3] * change
        for cut in range(len(divisor)):
            if totals[cut] and not (divisor[cut] and ray[column]):
                table[cut, column] = np.floor(totals[cut] / divisor[cut]) if divisor[cut] else totals[cut]
    return table
