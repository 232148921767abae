"""Find the words of an LP file in its bytes, making a Python string only of those that have not been seen before."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..model.arrays import Bools, Ints, starts
from .lp_words import Vocabulary

_CHUNK = 8
"""Words are hashed and compared so many bytes at a time."""
_LONGEST = 128
"""Longer words are always looked up as strings."""
_MASKS = np.array([256**size - 1 for size in range(_CHUNK + 1)], np.uint64)
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class Scanner:
    """A cache in front of the vocabulary: each slot has the place and the number of the last word that hashed to it.

    A hit is confirmed byte for byte, so a collision costs only time.
    """

    def __init__(self, batches: list[bytes], vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self._edges = starts(list(map(len, batches))).tolist()
        data = b"".join([b" ", *batches, b" " * (_LONGEST + _CHUNK)])
        self._bytes = np.frombuffer(data, np.uint8)
        self._chunk_at = np.ndarray(len(data) - _CHUNK, "<u8", data, strides=(1,))
        bits = min(22, (len(data) // 8).bit_length())
        self._shift = np.uint64(64 - bits)
        self._slots = np.zeros((2**bits, 4), np.int32)  # start, length and number, padded for a faster copy

    def __iter__(self) -> Iterator[tuple[NDArray[np.int32], NDArray[np.int32]]]:
        """For each batch, the numbers of its words and their lines."""
        line = 1
        for begin, end in pairwise(self._edges):
            codes = self._bytes[begin : end + 2].copy()
            codes[-1] = ord(" ")
            blank = codes <= ord(" ")
            changes = np.flatnonzero(blank[1:] != blank[:-1]) + 1
            start = changes[0::2].copy()
            before_breaks = np.searchsorted(start, np.flatnonzero(codes[1:] == ord("\n")) + 1)
            sizes = np.diff(before_breaks, prepend=0, append=len(start))
            lines = np.repeat(np.arange(line, line + len(sizes), dtype=np.int32), sizes)
            line += len(before_breaks)
            yield self._numbers(start + begin, changes[1::2] - start), lines

    def _numbers(self, start: Ints, length: Ints) -> NDArray[np.int32]:
        slot = self._hashes(start, length)
        known = self._slots.take(slot, axis=0)
        numbers = known[:, 2].copy()
        missed = np.flatnonzero(~self._same(start, length, known[:, 0], known[:, 1]))
        start, length, slot = start[missed], length[missed], slot[missed]
        # One missed word wins each slot, and is looked up on behalf of its repetitions.
        own = np.arange(len(missed))
        self._slots[slot, 2] = own
        winner = self._slots[slot, 2]
        source = np.where(self._same(start, length, start[winner], length[winner]), winner, own)
        distinct = np.flatnonzero(source == own)
        found = np.zeros(len(missed), np.int32)
        found[distinct] = self._vocabulary.enter(self._strings(start[distinct], length[distinct]))
        numbers[missed] = found[source]
        won = np.flatnonzero(winner == own)
        self._slots[slot[won], :3] = np.column_stack((start[won], length[won], found[won]))
        return numbers

    def _hashes(self, start: Ints, length: Ints) -> Ints:
        hashes = (self._chunk_at[start] & _MASKS.take(length, mode="clip")) * _MULTIPLIER
        for offset, longer, mask in _later_chunks(length):
            mixed = hashes[longer]
            mixed ^= mixed >> np.uint64(29)
            hashes[longer] = (mixed + (self._chunk_at[start[longer] + offset] & mask)) * _MULTIPLIER
        return (hashes >> self._shift).view(np.int64)

    def _same(self, start: Ints, length: Ints, other: np.ndarray, other_length: np.ndarray) -> Bools:
        chunk_at = self._chunk_at
        same = (length == other_length) & (length <= _LONGEST)
        same &= (chunk_at[start] ^ chunk_at[other]) & _MASKS.take(length, mode="clip") == 0
        for offset, longer, mask in _later_chunks(length):
            same[longer] &= (chunk_at[start[longer] + offset] ^ chunk_at[other[longer] + offset]) & mask == 0
        return same

    def _strings(self, start: Ints, length: Ints) -> list[str]:
        first = starts(length + 1)
        codes = self._bytes.take(np.repeat(start - first[:-1], length + 1) + np.arange(first[-1]))
        codes[first[1:] - 1] = ord("\n")
        return codes.tobytes().decode().split("\n")[:-1]


def _later_chunks(length: Ints) -> Iterator[tuple[int, Ints, NDArray[np.uint64]]]:
    """For the second chunk and those after it: its offset, the words that reach it, and the masks of their bytes."""
    longer = np.flatnonzero(length > _CHUNK)
    for offset in range(_CHUNK, _LONGEST, _CHUNK):
        if not len(longer):
            return
        rest = length[longer] - offset
        yield offset, longer, _MASKS.take(rest, mode="clip")
        longer = longer[rest > _CHUNK]
