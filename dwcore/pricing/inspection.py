"""Pricing by inspection: where all columns that can matter have been listed, a round only looks them over."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ..master.columns import Batch
from ..master.mastercuts import Mastercut, StructuredCut
from ..master.rows import MasterRows
from ..master.subproblem import Subproblem
from ..master.terms import PackedCuts
from ..model.arrays import Bools, Floats, Ints
from ..model.reformulation import Reformulation
from .round import Round

_CELLS = 4_000_000
"""The size of the tables in which cut coefficients are computed."""
_MOST_LISTS = 40
_MOST_COLUMNS = 1_000_000


class ColumnList:
    """If a subproblem has a solution below the cutoff, then one as good is made of these columns.

    They have only their integer components. The list also serves each subproblem that lies within its own, as long as
    no bound or cut there concerns a continuous component.
    """

    def __init__(
        self, problem: Reformulation, columns: Batch, subproblem: Subproblem, decided: Collection[Mastercut]
    ) -> None:
        """`decided` are the cuts by which branching has led to the subproblem."""
        self.columns = columns
        self._problem = problem
        self._is_continuous = ~problem.integer & (problem.block_of >= 0)
        self._lower = subproblem.lower
        self._upper = subproblem.upper
        self._decided = frozenset(decided)
        self._rows: dict[Mastercut, tuple[Ints, Floats]] = {}
        self._visible_for: MasterRows | None = None
        self._visible: Bools = np.empty(0, bool)

    def covers(self, subproblem: Subproblem) -> bool:
        inside = (subproblem.lower >= self._lower).all() and (subproblem.upper <= self._upper).all()
        return bool(inside) and self._decided <= set(subproblem.cuts) and not self._reads_continuous(subproblem)

    def values(self, round_: Round) -> Floats:
        """Of each column in its pricing problem; infinite for those that the round's subproblem rules out."""
        rows = round_.rows
        if self._visible_for is not rows:
            self._learn(rows)
        values = np.where(self._visible, self.columns.dot(round_.prices.cost), np.inf)
        for c in np.flatnonzero(round_.cut_duals).tolist():
            columns, coefficients = self._rows[rows.cuts.cuts[c]]
            values[columns] -= round_.cut_duals[c] * coefficients
        return values

    def _reads_continuous(self, subproblem: Subproblem) -> bool:
        if not self._is_continuous.any():
            return False
        read = (subproblem.lower > self._problem.lower) | (subproblem.upper < self._problem.upper)
        for cut in subproblem.cuts:
            if isinstance(cut, StructuredCut):
                read[cut.terms[:, 0].astype(np.int64)] = True
        return bool((read & self._is_continuous).any())

    def _learn(self, rows: MasterRows) -> None:
        problem, subproblem, cuts = rows.problem, rows.subproblem, rows.cuts
        lower = np.where(problem.integer, subproblem.lower, -np.inf)
        upper = np.where(problem.integer, subproblem.upper, np.inf)
        self._visible = self.columns.within(lower, upper, problem.block_of) & (rows.copies > 0)[self.columns.block]
        wanted = [cuts.cuts[c] for c in (*np.flatnonzero(cuts.divisor).tolist(), *cuts.custom)]
        if len(self._rows) > 4 * len(wanted) + 100:
            self._rows = {cut: self._rows[cut] for cut in wanted if cut in self._rows}
        new = [cut for cut in wanted if cut not in self._rows]
        step = max(1, _CELLS // max(1, self.columns.size))
        for start in range(0, len(new), step):
            table = PackedCuts(problem, new[start : start + step]).coefficients(self.columns)
            for cut, row in zip(new[start : start + step], table, strict=True):
                self._rows[cut] = (columns := np.flatnonzero(row)), row[columns]
        self._visible_for = rows


class ColumnLists:
    """The lists that were of use most recently. A subproblem whose list has been dropped is priced as usual."""

    def __init__(self) -> None:
        self._lists: list[ColumnList] = []
        self._asked: Subproblem | None = None
        self._answer: ColumnList | None = None

    def add(self, new: ColumnList) -> None:
        self._lists.append(new)
        self._asked = None
        while len(self._lists) > _MOST_LISTS or sum(kept.columns.size for kept in self._lists[:-1]) > _MOST_COLUMNS:
            del self._lists[0]

    def covering(self, subproblem: Subproblem) -> ColumnList | None:
        """The shortest list that serves a subproblem."""
        if self._asked is not subproblem:
            serving = [kept for kept in self._lists if kept.covers(subproblem)]
            self._lists.sort(key=serving.__contains__)
            self._asked = subproblem
            self._answer = min(serving, key=lambda kept: kept.columns.size, default=None)
        return self._answer
