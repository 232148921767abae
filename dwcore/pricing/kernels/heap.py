"""A compiled binary heap of items, the least key first, in two arrays of which the first `size` entries count."""

from __future__ import annotations

from ...model.arrays import Floats, Ints
from .scalars import leaf, uint64


@leaf
def push(keys: Floats, items: Ints, size: int, key: float, item: int) -> int:
    """Add an item, and return the new size."""
    i = uint64(size)
    while i > 0:
        parent = uint64(i - uint64(1)) >> uint64(1)
        if keys[parent] <= key:
            break
        keys[i] = keys[parent]
        items[i] = items[parent]
        i = parent
    keys[i] = key
    items[i] = item
    return size + 1


@leaf
def drop_first(keys: Floats, items: Ints, size: int) -> int:
    """Remove the first item, and return the new size."""
    last = size - 1
    i = 0
    while 2 * i + 1 < last:
        child = 2 * i + 1 + (keys[uint64(2 * i + 2)] < keys[uint64(2 * i + 1)])
        if keys[uint64(child)] >= keys[uint64(last)]:
            break
        keys[uint64(i)] = keys[uint64(child)]
        items[uint64(i)] = items[uint64(child)]
        i = child
    keys[i] = keys[last]
    items[i] = items[last]
    return last
