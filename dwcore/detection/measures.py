"""Measures a decomposition in a few passes over the nonzeros, without building its blocks."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..model.arrays import Floats, Ints
from ..model.ordering import balanced_rows, comparisons
from ..model.partition import LINKING, MASTER, Partition
from ..model.reformulation import reformulate
from .candidate import MIP, Candidate, pricers_of
from .graph import Graph

Codes = NDArray[np.uint64]

_SAMPLE = np.array([0.0, 0.5, 0.95])
"""Where the blocks to be sampled lie among the variables, from the largest block to the smallest."""


class Gauge:
    """What all candidates of one model share."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.model = graph.model
        values = graph.model.matrix.data
        integer = graph.model.integer[graph.entry_variable]
        self._unit = graph.count(np.abs(values) == 1) == graph.row_sizes
        positive = graph.count(values > 0)
        self._difference = self._unit & (positive <= 1) & (graph.row_sizes - positive <= 1)
        ones = np.maximum(graph.count(integer & (values == 1)), graph.count(integer & (values == -1)))
        # A plain sum may have one other term, such as a slack.
        self._plain_sum = (ones == graph.row_sizes) | ((ones == graph.row_sizes - 1) & (ones > 2))
        self._balanced = balanced_rows(graph.model)
        self._random = np.random.default_rng(0)

    def measure(self, partition: Partition, detector: str) -> Candidate:
        """A candidate with all figures but its score and `pricers`."""
        graph = self.graph
        blocks = partition.blocks
        master = partition.row_block == MASTER
        rows, variables = _tally(partition.row_block, blocks), _tally(partition.variable_block, blocks)
        ties = self._ties(partition)
        # Variables outside all blocks count as border, or else tiny blocks beside a huge master would look white.
        white = (rows.sum() * variables.sum() - rows @ variables) / max(graph.rows * graph.variables, 1)
        fingerprints = self._fingerprints(partition)
        compared = comparisons(self.model, partition, self._balanced)
        master[compared.rows[fingerprints[compared.first] == fingerprints[compared.second]]] = False
        # A row within one block couples nothing, and must not make the master look like set partitioning.
        first, last = graph.span(partition.variable_block[graph.entry_variable], blocks)
        master &= (first != last) | (first < 0)
        partitioning = (master & self._plain_sum).sum() / max(master.sum() + ties, 1)
        identical = 1 - len(np.unique(fingerprints)) / blocks
        strength = self._strength(partition, rows)
        return Candidate(
            self.model, partition, detector, 0.0, ties, float(white), float(partitioning), identical, strength
        )

    def with_pricers(self, candidate: Candidate) -> Candidate:
        """The candidate with `pricers` filled in from a sample of its blocks."""
        partition = candidate.partition
        sizes = _tally(partition.variable_block, partition.blocks)
        fingerprints = self._fingerprints(partition)
        order = np.lexsort((fingerprints, -sizes))
        sample = order[np.searchsorted(np.cumsum(sizes[order]), _SAMPLE * sizes.sum())]
        # Blocks that merge get bounds from their rows, which a kernel may need: sample them in pairs.
        kept = np.concatenate([np.flatnonzero(fingerprints == code)[:2] for code in np.unique(fingerprints[sample])])
        row_block = np.where(np.isin(partition.row_block, kept), partition.row_block, MASTER)
        pricers, searches = set(), False
        for pricer in pricers_of(reformulate(self.model, Partition.from_rows(self.model, row_block))):
            pricers.add(pricer.name)
            searches |= pricer.is_search
            if MIP in pricers:
                break
        return replace(candidate, pricers=tuple(sorted(pricers or {MIP})), _searches=searches)

    def _ties(self, partition: Partition) -> int:
        graph = self.graph
        linking = partition.variable_block == LINKING
        if not linking.any():
            return 0
        entries = linking[graph.entry_variable]
        block = partition.row_block[graph.entry_row[entries]]
        variable = graph.entry_variable[entries]
        return len(np.unique((block * graph.variables + variable)[block >= 0]))

    def _strength(self, partition: Partition, rows: Ints) -> float:
        """A block adds nothing to the bound if it is totally unimodular, as is a single row of ones and minus ones
        or a system of differences; and little that presolve would not if it has just one integer variable.
        """
        blocks = partition.blocks
        place = partition.variable_block[self.model.integer]
        integers = _tally(place, blocks)
        single_row = (rows <= 1) & (_tally(partition.row_block[~self._unit], blocks) == 0)
        trivial = single_row | (_tally(partition.row_block[~self._difference], blocks) == 0) | (integers < 2)
        # Each block convexifies its own copy of a linking variable, which counts half.
        inside = integers[~trivial].sum() + (place == LINKING).sum() / 2
        return float(inside / max(len(place), 1))

    def _fingerprints(self, partition: Partition) -> Codes:
        """Equal for identical blocks, and for others only by rare chance: one round of colour refinement."""
        coefficients, traits, sides, identity = self._codes
        master = partition.row_block == MASTER
        master[comparisons(self.model, partition, self._balanced).rows] = False  # these may only put copies in order
        colours = _scramble(traits + coefficients.T @ (identity * master))
        row_colours = _scramble(sides + coefficients @ colours)
        linking = partition.variable_block == LINKING
        if linking.any():
            # The ties of linking variables tell their blocks apart.
            row_colours += identity * (self.graph.count(linking[self.graph.entry_variable]) > 0)
        total = np.zeros(partition.blocks + 1, np.uint64)
        np.add.at(total, partition.row_block, row_colours)
        return total[:-1]

    @cached_property
    def _codes(self) -> tuple[sparse.csr_array, Codes, Codes, Codes]:
        """Random numbers that stand for each coefficient, kind of variable, pair of sides, and row."""
        model = self.model
        matrix = self.model.matrix
        return (
            sparse.csr_array((self._encode(matrix.data), matrix.indices, matrix.indptr), shape=matrix.shape),
            self._encode(model.cost, model.lower, model.upper, model.integer.astype(float)),
            self._encode(model.row_lower, model.row_upper),
            self._encode(np.arange(self.graph.rows, dtype=float)),
        )

    def _encode(self, *vectors: Floats) -> Codes:
        total = np.zeros(len(vectors[0]), np.uint64)
        for vector in vectors:
            distinct = np.unique(vector)
            total += self._random.integers(2**64, size=len(distinct), dtype=np.uint64)[distinct.searchsorted(vector)]
        return total


def _tally(labels: Ints, blocks: int) -> Ints:
    return np.bincount(labels[labels >= 0], minlength=blocks)


def _scramble(codes: Codes) -> Codes:
    """Break linearity, so that sums of codes tell which terms belong together."""
    return (codes ^ (codes >> np.uint64(32))) * (codes | np.uint64(1))
