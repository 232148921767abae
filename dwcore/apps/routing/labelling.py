"""The cheapest ng-routes, by labelling up to half the capacity and joining two halves at a middle customer.

A label is a path from the depot with its load, its cost and its memory: the customers that it may not visit next. On
moving to customer v it forgets those outside v's neighbourhood. Costs are symmetric, so one set of labels serves for
both halves. Sets of customers are rows of 64-bit words.
"""

from __future__ import annotations

import heapq
from typing import Any

import numpy as np
from numba import njit

DONE, NO_ROOM, NO_STEPS = 0, 1, 2
_BUCKETS = 64


@njit(cache=True, nogil=True)
def cheapest_routes(
    cost: Any,
    loads: Any,
    capacity: int,
    neighbourhoods: Any,
    alone: Any,
    exact: bool,
    room: int,
    steps: int,
    routes: Any,
    values: Any,
) -> int:
    """Fill the rows of `routes`, ended by 0, with routes that are cheaper than their `values`, which start out equal.

    Only the customers that `alone` marks may have a route to themselves. Unless `exact`, a label beats another whatever
    they remember. `room` limits the labels at a customer, and `steps` the work.
    """
    n, words = neighbourhoods.shape
    # A customer's labels are sorted by cost. A label's number leads to its last customer and to its parent.
    price = np.empty((n, room))
    memory = np.empty((n, room, words), np.int64)
    weight, number = np.empty((n, room), np.int64), np.empty((n, room), np.int64)
    last = np.empty(n * room, np.int64)
    parent = np.empty(n * room, np.int64)
    remembered = np.empty((n * room, words), np.int64)
    count = np.zeros(n, np.int64)
    mine = np.zeros(words, np.int64)
    labels = 0
    waiting = [(0, 0.0, 0, 0)]
    remembered[0] = 0
    while waiting:
        load, value, before, i = heapq.heappop(waiting)
        if steps < 0:
            return NO_STEPS
        if count[i] == room:
            return NO_ROOM
        if i:
            _move(remembered, before, neighbourhoods, i, mine)
            steps -= 30 + count[i]
            if _is_beaten(price, memory, number, parent, count, i, value, mine, alone[i], exact):
                continue
        k = count[i]
        while k and price[i, k - 1] > value:
            price[i, k] = price[i, k - 1]
            weight[i, k] = weight[i, k - 1]
            number[i, k] = number[i, k - 1]
            for w in range(words):
                memory[i, k, w] = memory[i, k - 1, w]
            k -= 1
        price[i, k] = value
        weight[i, k] = load
        number[i, k] = labels
        last[labels] = i
        parent[labels] = before
        for w in range(words):
            memory[i, k, w] = remembered[labels, w] = mine[w]
        count[i] += 1
        for j in range(1, n):
            if (
                2 * (load + loads[j]) <= capacity
                and cost[i, j] < np.inf
                and not remembered[labels, j >> 6] >> (j & 63) & 1
            ):
                _move(remembered, labels, neighbourhoods, j, mine)
                steps -= 5 + count[j] // 4
                if not _is_beaten(price, memory, number, parent, count, j, value + cost[i, j], mine, alone[j], exact):
                    steps -= 50
                    heapq.heappush(waiting, (load + loads[j], value + cost[i, j], labels, j))
        labels += 1

    width = capacity // 2 // _BUCKETS + 1
    cheapest, completion = _completions(cost, price, weight, count, width)
    worst = 0
    for i in range(n):
        for a in range(count[i]):
            if steps < 0:
                return NO_STEPS
            head = number[i, a]
            steps -= n
            for v in range(1, n):
                left = capacity - weight[i, a] - loads[v]
                value = price[i, a] + cost[i, v]
                if left < 0 or memory[i, a, v >> 6] >> (v & 63) & 1:
                    continue
                bucket = min(left // width, _BUCKETS - 1)
                if value + completion[v, bucket] >= values[worst]:
                    continue
                _move(remembered, head, neighbourhoods, v, mine)
                steps -= n
                # A path within half the capacity is a label itself, or is beaten by one, so it only returns home here.
                for j in range(0 if i or alone[v] else 1, n if 2 * left < capacity else 1):
                    for b in range(count[j] if value + cost[v, j] + cheapest[j, bucket] < values[worst] else 0):
                        if value + cost[v, j] + price[j, b] >= values[worst]:
                            break
                        steps -= 2
                        shared = 0
                        for w in range(words):
                            shared |= mine[w] & memory[j, b, w]
                        if not shared and weight[j, b] <= left:
                            if not _write(routes, worst, last, parent, head, v, number[j, b]):
                                return NO_ROOM
                            values[worst] = value + cost[v, j] + price[j, b]
                            for k in range(len(values)):
                                if values[k] > values[worst]:
                                    worst = k
    return DONE


@njit(cache=True, nogil=True, inline="always")
def _move(remembered: Any, label: int, neighbourhoods: Any, j: int, out: Any) -> None:
    for w in range(len(out)):
        out[w] = remembered[label, w] & neighbourhoods[j, w]
    out[j >> 6] |= 1 << (j & 63)


@njit(cache=True, nogil=True, inline="always")
def _is_beaten(
    price: Any,
    memory: Any,
    number: Any,
    parent: Any,
    count: Any,
    i: int,
    value: float,
    mine: Any,
    alone: bool,
    exact: bool,
) -> bool:
    """Labels are settled in order of load, so only cost and memory are left to compare.

    The path straight from the depot beats nothing where it may not go straight back.
    """
    beaten = False
    for k in range(count[i]):
        if price[i, k] > value:
            break
        more = 0
        for w in range(len(mine)):
            more |= memory[i, k, w] & ~mine[w]
        if not (more and exact) and (alone or parent[number[i, k]]):
            beaten = True
            break
    return beaten


@njit(cache=True, nogil=True)
def _completions(cost: Any, price: Any, weight: Any, count: Any, width: int) -> tuple[Any, Any]:
    """For each place and bucket of loads or below: the cheapest label there, and the cheapest way on to a label."""
    n = len(count)
    cheapest, completion = np.full((n, _BUCKETS), np.inf), np.full((n, _BUCKETS), np.inf)
    for j in range(n):
        for k in range(count[j]):
            cheapest[j, weight[j, k] // width] = min(cheapest[j, weight[j, k] // width], price[j, k])
        for bucket in range(1, _BUCKETS):
            cheapest[j, bucket] = min(cheapest[j, bucket], cheapest[j, bucket - 1])
        for v in range(n):
            for bucket in range(_BUCKETS):
                completion[v, bucket] = min(completion[v, bucket], cost[v, j] + cheapest[j, bucket])
    return cheapest, completion


@njit(cache=True, nogil=True)
def _write(routes: Any, row: int, last: Any, parent: Any, head: int, middle: int, tail: int) -> bool:
    """False if the route is too long for its row."""
    size = 0
    for side, label in enumerate((head, tail)):
        while label:
            if size + 2 >= routes.shape[1]:
                return False
            routes[row, size], label = last[label], parent[label]
            size += 1
        if not side:
            for k in range(size // 2):
                routes[row, k], routes[row, size - 1 - k] = routes[row, size - 1 - k], routes[row, k]
            routes[row, size] = middle
            size += 1
    routes[row, size] = 0
    return True
