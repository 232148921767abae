"""The items of a set packing, partitioning or covering master, and which of them one column is enough for."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..plugins import Child, ComponentBounds, LinearCut, Node, RankOneCut, per_problem
from .rows import master_counting_rows


class Items(NamedTuple):
    """Master rows that want one unit, or allow one, and have at most one bounded integer component in each block."""

    variables: NDArray[np.int64]
    """Blocks x items: the component by which a column of the block takes the item, or -1."""
    single: NDArray[np.bool_]
    """No solution takes the item twice."""
    droppable: NDArray[np.bool_]
    """A column can give up a surplus unit of the item at no cost, as far as the model's rows tell."""


@per_problem
def items_of(problem: Any) -> Items:
    rows = master_counting_rows(problem)
    discrete = np.concatenate([*(block.discrete for block in problem.blocks), np.zeros(len(problem.master_members))])
    entries = sparse.coo_array(rows.members)
    counted = (discrete[entries.col] > 0) & ((rows.most == 1) | (rows.least == 1))[entries.row]
    row, variable = entries.row[counted], entries.col[counted]
    kept, item = np.unique(row, return_inverse=True)
    variables = np.full((len(problem.blocks), len(kept)), -1)
    variables[problem.block_of[variable], item] = variable
    good = (variables >= 0).sum(axis=0) == np.bincount(item, minlength=len(kept))
    locks = _down_locks(problem.matrix, problem.row_lower, problem.row_upper) + _down_locks(*problem.block_rows[:3])
    # The item's own row is the one lock that is allowed.
    free = np.append((locks == 1) & (problem.cost >= 0) & (problem.lower == 0), True)
    single = rows.most[kept] == 1
    droppable = free[variables].all(axis=0) & rows.one_suffices[kept] & ~single
    return Items(variables[:, good], single[good], droppable[good])


def _down_locks(matrix: sparse.csr_array, lower: Any, upper: Any) -> NDArray[np.int64]:
    """For each variable, the number of rows that lowering it may violate."""
    entries = sparse.coo_array(matrix)
    side = np.where(entries.data > 0, lower[entries.row], upper[entries.row])
    return np.bincount(entries.col[np.isfinite(side)], minlength=matrix.shape[1])


def held_up(node: Node, children: list[Child]) -> NDArray[np.bool_]:
    """The variables that cannot be lowered without the risk of leaving one of the children."""
    held = np.zeros(len(node.values), bool)
    for child in children:
        held[[bound.variable for bound in child.bounds if bound.sense == ">="]] = True
        for cut in child.cuts:
            if isinstance(cut, LinearCut | ComponentBounds | RankOneCut):
                variable, sense, _, weight = cut.terms.T
                rising = np.where(sense == 0, weight, sense) > 0
                held[variable[np.where(rising, cut.lower > -math.inf, cut.upper < math.inf)].astype(int)] = True
            else:
                for block in filter(cut.touches, node.blocks):
                    held[block.span] = True
    return held
