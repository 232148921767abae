"""The coefficients of the active mastercuts, kept in step with the column pool through the varhistory."""

from __future__ import annotations

import weakref
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.reformulation import Reformulation
from .columns import ColumnPool
from .mastercuts import Mastercut
from .terms import PackedCuts
from .varhistory import Cursor


class _DormantRow:
    """The nonzeros that a cut knew when it left the LP, and where it stopped reading the varhistory."""

    __slots__ = ("cursor", "ids", "values")

    def __init__(self, ids: Ints, values: Floats, cursor: Cursor) -> None:
        self.ids, self.values, self.cursor = ids, values, cursor

    def __del__(self) -> None:
        self.cursor.release()


class CutRows:
    """Each coefficient of a cut and a column is computed once.

    Active cuts share one cursor. A cut that leaves takes a cursor of its own, which is released when the cut returns
    or when the last node that holds the cut is gone.
    """

    def __init__(self, problem: Reformulation, pool: ColumnPool) -> None:
        self._problem, self._pool = problem, pool
        self._cursor = pool.history.cursor()
        self._dormant: weakref.WeakKeyDictionary[Mastercut, _DormantRow] = weakref.WeakKeyDictionary()
        self._table = np.zeros((0, 0))
        self._line_of: dict[Mastercut, int] = {}
        self._lines: Ints = np.empty(0, np.int64)
        self.active = PackedCuts(problem, ())

    def activate(self, cuts: Sequence[Mastercut]) -> None:
        """Make exactly these cuts active, each with the coefficient of every column in the pool."""
        if tuple(cuts) == self.active.cuts:
            return
        self.catch_up()
        for cut in self._line_of.keys() - set(cuts):
            row = self._table[self._line_of.pop(cut), : len(self._pool)]
            slots = np.flatnonzero(row)
            self._dormant[cut] = _DormantRow(self._pool.ids[slots], row[slots], self._pool.history.cursor())
        self._reserve(len(cuts))
        entering = [cut for cut in cuts if cut not in self._line_of]
        free = sorted(set(range(len(cuts))) - set(self._line_of.values()))
        self._line_of.update(zip(entering, free, strict=False))
        self._wake(entering)
        self.active = PackedCuts(self._problem, cuts)
        self._lines = np.array([self._line_of[cut] for cut in cuts], dtype=np.int64)

    def catch_up(self) -> None:
        """Teach the active cuts the columns born since the last call."""
        unseen = self._cursor.catch_up()
        if unseen and len(self.active):
            self._reserve(len(self.active))
            self._learn(self.active, self._pool.slots(np.array(unseen))[0])

    def coefficients(self, slots: Ints, cuts: Ints | None = None) -> Floats:
        """Active cuts (or some of them) x the given columns."""
        lines = self._lines if cuts is None else self._lines[cuts]
        return self._table[lines[:, None], slots] if len(lines) else np.empty((0, len(slots)))

    def keep(self, slots: Ints) -> None:
        """Follow a deletion from the pool."""
        self._table = self._table[:, slots] if len(self.active) else np.zeros((0, 0))

    def _wake(self, cuts: Sequence[Mastercut]) -> None:
        # Cuts that fell asleep together have missed the same columns, and learn them in one call.
        missed: dict[int | None, Ints] = {None: np.arange(len(self._pool))}
        learners: dict[int | None, list[Mastercut]] = defaultdict(list)
        for cut in cuts:
            row, count = self._table[self._line_of[cut]], None
            if dormant := self._dormant.pop(cut, None):
                slots, alive = self._pool.slots(dormant.ids)
                row[:] = 0.0
                row[slots] = dormant.values[alive]
                unseen = dormant.cursor.catch_up()
                if (count := len(unseen)) not in missed:
                    missed[count] = self._pool.slots(np.array(unseen, dtype=np.int64))[0]
            learners[count].append(cut)
        for count, group in learners.items():
            if len(missed[count]):
                self._learn(PackedCuts(self._problem, group), missed[count])

    def _learn(self, cuts: PackedCuts, slots: Ints) -> None:
        lines = self._lines if cuts is self.active else np.array([self._line_of[cut] for cut in cuts.cuts])
        columns = self._pool.columns if len(slots) == len(self._pool) else self._pool.columns.take(slots)
        self._table[lines[:, None], slots] = cuts.coefficients(columns)

    def _reserve(self, lines: int) -> None:
        old = self._table
        if lines > old.shape[0] or len(self._pool) > old.shape[1]:
            wanted = zip(old.shape, (lines, len(self._pool)), strict=True)
            self._table = np.zeros([have if have >= need else need + need // 2 + 8 for have, need in wanted])
            self._table[: old.shape[0], : old.shape[1]] = old
