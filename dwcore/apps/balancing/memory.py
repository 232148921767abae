"""Every subproblem that the search has met: its set of assigned tasks, its number of stations and its parent."""

from __future__ import annotations

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ..aliases import Bools, Ints

Slots = NDArray[np.int32]

STATIONS, PARENT, SET = 0, 1, 2
"""The fields of a record. The set takes 64 tasks to a word."""

SUPERSEDED = -1
"""Stands for the stations of a record whose tasks have since been assigned to fewer."""


class Memory:
    """Record 0 is the root. `slots` is a hash table of the other records' numbers, at most half full."""

    def __init__(self, tasks: int) -> None:
        self._tasks = tasks
        self.records, self.slots = np.zeros((1, SET + (tasks + 63) // 64), np.int64), np.zeros(2, np.int32)
        self.count = 1

    def reserve(self, more: int, most_bytes: int) -> bool:
        """Make room for more records, unless that takes too much space."""
        if self.count + more > len(self.records):
            size = 1 << (self.count + more).bit_length()
            if size * (self.records[0].nbytes + 2 * self.slots.itemsize) > most_bytes:
                return False
            records = np.zeros((size, self.records.shape[1]), np.int64)
            records[: self.count] = self.records[: self.count]
            self.records, self.slots = records, np.zeros(2 * size, np.int32)
            _index(self.records, self.slots, self.count)
        return True

    def assigned(self, record: int) -> Bools:
        octets = self.records[record, SET:].astype("<i8").view(np.uint8)
        return np.unpackbits(octets, count=self._tasks, bitorder="little").view(bool)

    def loads(self, record: int) -> list[Bools]:
        """The tasks of each station, from the first on."""
        loads = []
        while record:
            parent = int(self.records[record, PARENT])
            loads.append(self.assigned(record) & ~self.assigned(parent))
            record = parent
        return loads[::-1]


@njit(cache=True, nogil=True)
def remember(records: Ints, slots: Slots, new: int) -> bool:
    """Enter a record in the table, unless one with the same tasks and no more stations is there."""
    code = 0
    for word in range(SET, records.shape[1]):
        code = (code ^ records[new, word] ^ records[new, word] >> 32) * 0x2545F4914F6CDD1D
        code ^= code >> 29
    slot = code & (len(slots) - 1)
    while slots[slot]:
        old, same = slots[slot], True
        for word in range(SET, records.shape[1]):
            same &= records[old, word] == records[new, word]
        if same:
            if records[old, STATIONS] <= records[new, STATIONS]:
                return False
            records[old, STATIONS] = SUPERSEDED
            break
        slot = (slot + 1) & (len(slots) - 1)
    slots[slot] = new
    return True


@njit(cache=True, nogil=True)
def _index(records: Ints, slots: Slots, count: int) -> None:
    for record in range(1, count):
        if records[record, STATIONS] != SUPERSEDED:
            remember(records, slots, record)
