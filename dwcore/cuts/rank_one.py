"""Chvátal-Gomory rounding over the columns: which rows can take part, and the cut that multipliers give."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..master.columns import Batch
from ..model.arrays import Floats, Ints
from ..model.reformulation import Reformulation
from ..model.solution import Narrow
from ..plugins import Node, RankOneCut, per_problem
from ..runtime import effort
from .inequalities import Inequalities, master_inequalities

_WIDEST = 64
"""A component takes a term for each of its values but one, so rows with a wider one are left out."""
_MOST_CUTS = 20
_CUTS_PER_ROW = 2


@per_problem
def rounding_rows(problem: Reformulation) -> Inequalities:
    """The master rows, relaxed to integer entries on bounded integer components. Rays have no such components."""
    rows = master_inequalities(problem)
    width = problem.upper - problem.lower
    discrete = problem.integer & (problem.block_of >= 0) & np.isfinite(width)
    variable = rows.matrix.indices
    twice = rows.mirror & (rows.total(~discrete[variable]) == 0)
    rows = rows.take(~twice & (rows.total(discrete[variable] & (width[variable] > _WIDEST)) == 0))
    return rows.without(~discrete, problem.copies * problem.lower, problem.copies * problem.upper).integral()


class ColumnTable(NamedTuple):
    """Some rows x the columns of a node's solution, with each column's weight and block."""

    entries: Floats
    weights: Floats
    blocks: Ints

    @classmethod
    def of(cls, node: Node, rows: Inequalities) -> ColumnTable:
        problem = node.problem
        split = {block.index for block in node.fractional_blocks}
        parts = [
            Narrow(node.values[None, block.span], np.ones(1), slice(None), block.size)
            if block.copies == 1 and block.index not in split
            else node._support.narrow(block)  # noqa: SLF001 (`node.columns` is dense)
            for block in node.blocks
        ]
        batch = Batch.join(list(map(Batch.of_narrow, node.blocks, parts)))
        points = sparse.csr_array((batch.value.round(), batch.index, batch.indptr), (batch.size, len(problem.cost)))
        cells = sum(part.points.size for part in parts)
        node.spend(effort.of_rank_one_setup(len(node.blocks), cells + batch.size * len(rows.side)))
        return cls((rows.matrix @ points.T).toarray(), np.concatenate([part.weights for part in parts]), batch.block)


def best_cuts(
    node: Node, rows: Inequalities, chosen: Ints, multipliers: Ints, divisors: Ints, scores: Floats
) -> Iterator[RankOneCut]:
    """The cuts of the best candidates, spread over the rows. Each line of `chosen` has rows, padded with -1."""
    uses = Counter[int]()
    seen = set()
    for k in np.argsort(-scores, kind="stable")[: 50 * _MOST_CUTS].tolist():
        pairs = zip(chosen[k].tolist(), multipliers[k].tolist(), strict=True)
        combination = {row: multiplier for row, multiplier in pairs if row >= 0}
        if (key := frozenset(combination)) not in seen and all(uses[row] < _CUTS_PER_ROW for row in key):
            seen.add(key)
            uses.update(key)
            cut = rounded(node.problem, rows, combination, int(divisors[k]))
            node.spend(effort.of_rank_one_cut(len(cut.terms)))
            yield cut
            if len(seen) == _MOST_CUTS:
                return


def rounded(problem: Reformulation, rows: Inequalities, multipliers: dict[int, int], divisor: int) -> RankOneCut:
    """Sum the rows, divide, and round down each column's coefficient and the side.

    Row `len(rows.side) + b` is the convexity row of block `b`. A term `c x` is its least value plus `|c|` for each step
    that `x` takes from there. Whole multiples of the divisor in a block's least value go to the side, by its convexity
    row; the remainder is the weight of a bound that always holds.
    """
    matrix = rows.matrix
    copies = problem.copies[problem.starts[:-1].clip(max=len(problem.cost) - 1)]
    summed = np.zeros(len(problem.cost))
    least = np.zeros(len(problem.blocks))
    side = 0.0
    for row, multiplier in multipliers.items():
        if (block := row - len(rows.side)) >= 0:
            least[block] += multiplier
            side += multiplier * copies[block]
        else:
            span = slice(matrix.indptr[row], matrix.indptr[row + 1])
            summed[matrix.indices[span]] += multiplier * matrix.data[span]
            side += multiplier * rows.side[row]
    variables = np.flatnonzero(summed)
    slope = summed[variables]
    lower = problem.lower[variables]
    upper = problem.upper[variables]
    least += np.bincount(problem.block_of[variables], slope * np.where(slope > 0, lower, upper), len(least))
    weights: dict = {
        (j, ">=", value + 1) if c > 0 else (j, "<=", value): abs(c)
        for j, c, low, high in zip(*(a.astype(int).tolist() for a in (variables, slope, lower, upper)), strict=True)
        for value in range(low, high)
    }
    for j in variables[np.unique(problem.block_of[variables], return_index=True)[1]].tolist():
        if offset := least[problem.block_of[j]] % divisor:
            weights[j, ">=", problem.lower[j]] = offset
    return RankOneCut(weights, divisor, upper=side // divisor - copies @ (least // divisor))
