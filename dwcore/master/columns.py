"""Batches of columns, and the pool that keeps them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from scipy import sparse

from ..model.arrays import LARGE, Bools, Floats, Ints, sparse_zeros, starts
from ..model.block import Block
from ..model.solution import Narrow
from ..model.tolerances import FEASIBILITY
from .varhistory import VarHistory


class Batch(NamedTuple):
    """Points and rays of blocks, as compressed sparse rows over the reformulation's variables."""

    block: Ints
    ray: Bools
    indptr: Ints
    index: Ints  # type: ignore[assignment]
    value: Floats

    @classmethod
    def of(cls, block: Block, points: Floats, ray: bool = False) -> Batch:
        rows, components = np.nonzero(points)
        indptr = np.searchsorted(rows, np.arange(len(points) + 1))
        count, values = len(points), points[rows, components]
        return cls(np.full(count, block.index), np.full(count, ray), indptr, components + block.variables.start, values)

    @classmethod
    def of_sparse(cls, block: Block, points: Any) -> Batch:
        rows = sparse.csr_array(points, dtype=float, copy=True)
        rows.sum_duplicates()
        rows.eliminate_zeros()
        count, index = rows.shape[0], rows.indices.astype(np.int64) + block.variables.start
        return cls(np.full(count, block.index), np.full(count, False), rows.indptr.astype(np.int64), index, rows.data)

    @classmethod
    def of_narrow(cls, block: Block, part: Narrow) -> Batch:
        batch = cls.of(block, np.asarray(part.points, dtype=float))
        if isinstance(part.components, slice):
            return batch
        return batch._replace(index=part.components[batch.index - block.variables.start] + block.variables.start)

    @classmethod
    def join(cls, batches: Sequence[Batch]) -> Batch:
        if len(batches) == 1:
            return batches[0]
        block, ray, _, index, value = (np.concatenate(parts) for parts in zip(EMPTY, *batches, strict=True))
        sizes = np.concatenate([np.diff(batch.indptr) for batch in (EMPTY, *batches)])
        return cls(block, ray, starts(sizes), index, value)

    @property
    def size(self) -> int:
        return len(self.block)

    def take(self, chosen: Ints) -> Batch:
        return Batch(self.block[chosen], self.ray[chosen], *_take(self.indptr, self.index, self.value, chosen))

    def dot(self, vector: Floats) -> Floats:
        """Each column times a vector over the variables."""
        return _dot(self.indptr, self.index, self.value, vector)

    def total(self, weights: Floats, variables: int) -> Floats:
        """The weighted sum of the columns."""
        return _total(self.indptr, self.index, self.value, weights, variables)

    def largest(self) -> Floats:
        """The largest magnitude in each column, and at least 1."""
        largest = np.ones(self.size)
        if np.abs(self.value).max(initial=0.0) > 1:
            np.maximum.at(largest, np.repeat(np.arange(self.size), np.diff(self.indptr)), np.abs(self.value))
        return largest

    def dense(self, block: Block) -> Floats:
        """The columns, which must all belong to the block, as rows over its components."""
        points = sparse_zeros(self.size, block.size)
        points[np.repeat(np.arange(self.size), np.diff(self.indptr)), self.index - block.variables.start] = self.value
        return points

    def narrow(self, block: Block, weights: Floats) -> Narrow:
        """The same with their weights; if that would be large, only over the components that they use."""
        if self.size * block.size < LARGE:
            return Narrow(self.dense(block), weights, slice(None), block.size)
        variables, place = np.unique(self.index, return_inverse=True)
        points = np.zeros((self.size, len(variables)))
        points[np.repeat(np.arange(self.size), np.diff(self.indptr)), place] = self.value
        return Narrow(points, weights, variables - block.variables.start, block.size)

    def within(self, lower: Floats, upper: Floats, block_of: Ints) -> Bools:
        """Which columns respect the bounds. A ray does if it leads to no finite bound."""
        return _within(*self, lower, upper, block_of)


EMPTY = Batch(np.empty(0, np.int64), np.empty(0, bool), np.zeros(1, np.int64), np.empty(0, np.int64), np.empty(0))


class ColumnPool:
    """Every column that is still kept, oldest first. Identifiers never change; slots close up after a deletion."""

    def __init__(self) -> None:
        self.history = VarHistory()
        self.columns = EMPTY
        self.ids: Ints = np.empty(0, np.int64)
        self.last_used: Ints = np.empty(0, np.int64)
        self.born = 0
        self._known: dict[int, int] = {}
        self._storage = [np.array(array) for array in (*EMPTY, self.ids, self.last_used)]

    def __len__(self) -> int:
        return len(self.ids)

    def add(self, batch: Batch) -> Ints:
        """The slot of each column of the batch; those not known yet are appended."""
        ids, new = [], []
        for position, key in enumerate(_keys(*batch).tolist()):
            ids.append(self._known.setdefault(key, self.born))
            if ids[-1] == self.born:
                new.append(position)
                self.born += 1
        if new:
            self._append(batch if len(new) == batch.size else batch.take(np.array(new)))
            self.history.extend(range(self.born - len(new), self.born))
        return np.searchsorted(self.ids, ids)

    def slots(self, ids: Ints) -> tuple[Ints, Bools]:
        """The slots of those of the columns that have not been deleted, and which these are."""
        slots = np.searchsorted(self.ids, ids)
        alive = slots < len(self.ids)
        alive[alive] = self.ids[slots[alive]] == ids[alive]
        return slots[alive], alive

    def keep(self, slots: Ints) -> None:
        """Delete all other columns."""
        self.columns, self.ids, self.last_used = self.columns.take(slots), self.ids[slots], self.last_used[slots]
        self._storage = [*self.columns, self.ids, self.last_used]
        self._known = dict(zip(_keys(*self.columns).tolist(), self.ids.tolist(), strict=True))

    def _append(self, batch: Batch) -> None:
        ids = np.arange(self.born - batch.size, self.born)
        old = (*self.columns, self.ids, self.last_used)
        new = (batch.block, batch.ray, batch.indptr[1:] + self.columns.indptr[-1], batch.index, batch.value, ids, ids)
        views: list[Any] = []
        for k, (head, tail) in enumerate(zip(old, new, strict=True)):
            size = len(head) + len(tail)
            if size > len(self._storage[k]):
                self._storage[k] = np.concatenate((head, np.empty(size + 1000, head.dtype)))
            self._storage[k][len(head) : size] = tail
            views.append(self._storage[k][:size])
        self.columns, self.ids, self.last_used = Batch(*views[:5]), views[5], views[6]


@njit(cache=True, nogil=True)
def _take(indptr: Ints, index: Ints, value: Floats, chosen: Ints) -> tuple[Ints, Ints, Floats]:
    new_indptr = np.zeros(len(chosen) + 1, np.int64)
    for k, column in enumerate(chosen):
        new_indptr[k + 1] = new_indptr[k] + indptr[column + 1] - indptr[column]
    new_index, new_value = np.empty(new_indptr[-1], np.int64), np.empty(new_indptr[-1])
    for k, column in enumerate(chosen):
        for entry in range(indptr[column], indptr[column + 1]):
            place = new_indptr[k] + entry - indptr[column]
            new_index[place], new_value[place] = index[entry], value[entry]
    return new_indptr, new_index, new_value


@njit(cache=True, nogil=True)
def _dot(indptr: Ints, index: Ints, value: Floats, vector: Floats) -> Floats:
    result = np.empty(len(indptr) - 1)
    for column in range(len(result)):
        total = 0.0
        for entry in range(indptr[column], indptr[column + 1]):
            total += value[entry] * vector[index[entry]]
        result[column] = total
    return result


@njit(cache=True, nogil=True)
def _total(indptr: Ints, index: Ints, value: Floats, weights: Floats, variables: int) -> Floats:
    result = np.zeros(variables)
    for column, weight in enumerate(weights):
        if weight:
            for entry in range(indptr[column], indptr[column + 1]):
                result[index[entry]] += weight * value[entry]
    return result


@njit(cache=True, nogil=True)
def _within(
    block: Ints, ray: Bools, indptr: Ints, index: Ints, value: Floats, lower: Floats, upper: Floats, block_of: Ints
) -> Bools:
    # A point must have an entry for each of its block's components that may not be zero.
    needed = np.zeros(len(block_of) + 1, np.int64)
    for j in range(len(block_of)):
        needed[block_of[j]] += lower[j] > FEASIBILITY or upper[j] < -FEASIBILITY
    result = np.empty(len(block), np.bool_)
    for column in range(len(block)):
        inside, present = True, 0
        for entry in range(indptr[column], indptr[column + 1]):
            j, x = index[entry], value[entry]
            if ray[column]:
                inside &= upper[j] == np.inf if x > 0 else lower[j] == -np.inf
            else:
                inside &= lower[j] - FEASIBILITY <= x <= upper[j] + FEASIBILITY
                present += lower[j] > FEASIBILITY or upper[j] < -FEASIBILITY
        result[column] = inside and (ray[column] or present == needed[block[column]])
    return result


@njit(cache=True, nogil=True)
def _keys(block: Ints, ray: Bools, indptr: Ints, index: Ints, value: Floats) -> Ints:
    """64-bit fingerprints. Bounds come from pricing alone, so a collision could stall a node but not falsify it."""
    keys, bits = np.empty(len(block), np.int64), value.view(np.int64)
    for column in range(len(block)):
        key = 2 * block[column] + ray[column] + 1
        for entry in range(indptr[column], indptr[column + 1]):
            for word in (index[entry], bits[entry] >> 32, bits[entry]):
                key = (key ^ (key >> 29)) * 0x2545F4914F6CDD1D + word
        keys[column] = key
    return keys
