"""The stable set kernel: tabu search, then branch-and-bound over bitsets with weighted clique covers.

`ints` is the adjacency matrix, 64 vertices a word. `reals` holds the capacity (`inf` if there is none) and for each
vertex whether its component is complemented, its bounds, and its weight in the capacity row.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from ...model.arrays import Floats, Ints
from ...model.tolerances import INTEGRALITY, ROUNDOFF, ZERO
from .contract import SOLVE
from .ranking import offer, sort_descending
from .roundoff import margin
from .scalars import int64, trailing_zeros, uint64

_RESOLUTION = 1024


@njit(cache=True, nogil=True)
def _record(members: Ints, size: int, profit: float, sets: Floats, costs: Floats, found: int) -> int:
    """Offer a set; the last row of `sets` is scratch."""
    if found == len(costs) and -profit >= costs[found - 1]:
        return found
    x = sets[-1]
    for v in range(len(x)):
        x[v] = 0.0
    for i in range(size):
        x[members[i]] = 1.0
    return offer(sets[:-1], costs, found, x, -profit)


@njit(cache=True, nogil=True)
def _tabu(graph: Ints, profit: Floats, moves: int, sets: Floats, costs: Floats, found: int) -> int:
    """Keep adding the vertex that gains most once its neighbours are thrown out; those stay out for a while."""
    m = len(profit)
    gain = profit.copy()
    barred = np.zeros(m, np.int64)
    members = np.empty(m, np.int64)
    size = int64(0)
    total = 0.0
    random = 12345
    rising = False
    for move in range(moves):
        random = (random * 1103515245 + 12345) & 0x7FFFFFFF
        v = -1
        top = -np.inf
        for u in range(m):
            if gain[u] > top and barred[u] <= move:
                v = u
                top = gain[u]
        if rising and top <= 0:
            total = 0.0
            for i in range(size):
                total += profit[members[i]]
            found = _record(members, size, total, sets, costs, found)
        if top <= 0 and (random >> 8) % 16 == 0 and barred[(random >> 12) % m] < moves:
            v = (random >> 12) % m
        rising = top > 0
        if v < 0:
            continue
        members[size], barred[v] = v, moves
        size += 1
        for i in range(size - 1, -1, -1):
            u = members[i]
            if u == v or graph[v, u >> 6] >> (u & 63) & 1:
                change = -profit[u] if u == v else profit[u]
                for k in range(graph.shape[1]):
                    word = graph[u, k]
                    while word:
                        gain[uint64(64 * k + trailing_zeros(word))] += change
                        word &= word - 1
                if u != v:
                    size -= 1
                    members[i] = members[size]
                    barred[u] = min(move + 4 + (random >> 16) % 7, moves - 1)
    return found


@njit(cache=True, nogil=True, inline="always")
def _cover(
    graph: Ints,
    profit: Floats,
    free: Ints,
    depth: int,
    goal: float,
    bits: Ints,
    rest: Floats,
    clique: Ints,
    queue: Ints,
    labels: Floats,
    top: int,
) -> tuple[int, int]:
    """Cover the profits of `free[depth]` by weighted cliques. Returns the new top of the queue, and the steps taken.

    A vertex's label is the weight of the cliques up to the last that it needs, which bounds the stable sets among it
    and the vertices covered before it. Vertices with labels above `goal` are queued.
    """
    words = graph.shape[1]
    total = 0.0
    steps = 0
    for k in range(words):
        word = bits[0, k] = free[depth, k]
        while word:
            v = uint64(64 * k + trailing_zeros(word))
            rest[v] = profit[v]
            word &= word - 1
    for first in range(words):
        while bits[0, first]:
            for k in range(first, words):
                bits[1, k] = bits[0, k]
            size = 0
            least = np.inf
            for k in range(first, words):
                word = bits[1, k]
                while word:
                    v = uint64(64 * k + trailing_zeros(word))
                    clique[uint64(size)] = v
                    size += 1
                    least = min(least, rest[v])
                    word &= graph[v, uint64(k)]
                    for later in range(uint64(k + 1), uint64(words)):
                        bits[1, later] &= graph[v, later]
            total += least
            steps += size + 2
            for i in range(size):
                v = uint64(clique[i])
                rest[v] -= least
                if rest[v] <= 0:
                    bits[0, v >> uint64(6)] ^= 1 << (clique[i] & 63)
                    if total > goal:
                        queue[top], labels[top] = v, total
                        top += 1
    return top, steps


@njit(cache=True, nogil=True)
def _completions(profit: Floats, weight: Floats, room: float) -> tuple[Floats, float]:
    """`table[v, int(c * scale)]` bounds the profit of vertices from `v` on within `c`, conflicts aside.

    Weights are scaled and rounded down, which relaxes the row.
    """
    m = len(profit)
    scale = min(1.0, _RESOLUTION / room) if room >= 16 else 16.0
    for v in range(m):
        if abs(weight[v] - np.rint(weight[v])) > INTEGRALITY:
            scale = _RESOLUTION / max(room, ZERO)
    width = int(room * scale + INTEGRALITY) + 1
    table = np.empty((m + 1, width))
    for c in range(width):
        table[m, c] = 0.0
    for v in range(m - 1, -1, -1):
        w = uint64(min(int(weight[v] * scale + 0.1 * ZERO), width))
        p = profit[v]
        for c in range(uint64(0), w):
            table[v, c] = table[v + 1, c]
        for c in range(w, uint64(width)):
            table[v, c] = max(table[v + 1, c], table[v + 1, c - w] + p)
    return table, scale


@njit(cache=True, nogil=True)
def _search(
    graph: Ints,
    profit: Floats,
    weight: Floats,
    room: float,
    goal: float,
    work: Ints,
    sets: Floats,
    costs: Floats,
    found: int,
) -> tuple[int, float]:
    """Look for sets with a profit above `goal`. Returns the number of sets and a bound on the profit."""
    m, words = graph.shape
    free = np.zeros((m + 1, words), np.int64)
    bits = np.empty((2, words), np.int64)
    rest = np.empty(m)
    clique = np.empty(m, np.int64)
    members = np.empty(m + 1, np.int64)
    queue = np.empty(m * (m + 1) // 2, np.int64)
    labels = np.empty(m * (m + 1) // 2)
    bottom = np.zeros(m + 1, np.int64)
    gained = np.zeros(m + 1)
    left = np.empty(m + 1)
    limited = room < np.inf
    table, scale = _completions(profit, weight, room) if limited else (np.empty((0, 0)), 0.0)
    work[0] -= table.size // 3
    for v in range(m):
        free[0, v >> 6] |= 1 << (v & 63)
    left[0] = room
    depth = top = 0
    credit = 64
    while True:
        bottom[depth] = top
        needed = goal + ROUNDOFF * abs(goal) - gained[depth]
        # Under a capacity, covers are computed only while they prune often enough to pay.
        covered = not limited or credit > 0 or depth == 0
        credit += 1
        if covered:
            top, steps = _cover(graph, profit, free, depth, needed, bits, rest, clique, queue, labels, top)
            work[0] -= 30 + steps * (4 + words)
            credit = min(credit + (32 if top == bottom[depth] else -16), 512)
        if limited and (top > bottom[depth] or not covered):
            cover = labels[top - 1] if covered else np.inf
            top = bottom[depth]
            c = int(left[depth] * scale + INTEGRALITY)
            for k in range(words):
                word = free[depth, k]
                while word:
                    v = 64 * k + trailing_zeros(word)
                    word &= word - 1
                    work[0] -= 4
                    if weight[v] > left[depth]:
                        free[depth, k] ^= 1 << (v & 63)
                    elif table[v, c] > needed:
                        queue[top] = v
                        labels[top] = min(cover, table[v, c])
                        top += 1
            for i in range((top - bottom[depth]) // 2):
                a, b = bottom[depth] + i, top - 1 - i
                queue[a], queue[b] = queue[b], queue[a]
                labels[a], labels[b] = labels[b], labels[a]
        if work[0] <= 0:
            bound = goal
            for d in range(depth + 1):
                end = top if d == depth else bottom[d + 1]
                if end > bottom[d]:
                    bound = max(bound, gained[d] + labels[end - 1])
            return found, bound
        while True:
            if top == bottom[depth] or gained[depth] + labels[top - 1] <= goal + ROUNDOFF * abs(goal):
                if depth == 0:
                    return found, goal
                top = bottom[depth]
                depth -= 1
                continue
            top -= 1
            v = members[depth] = queue[top]
            free[depth, v >> 6] &= ~(1 << (v & 63))
            gained[depth + 1] = gained[depth] + profit[v]
            left[depth + 1] = left[depth] - weight[v]
            remaining = 0
            work[0] -= 8
            if limited and gained[depth + 1] + table[v + 1, int(left[depth + 1] * scale + INTEGRALITY)] <= goal:
                continue
            for k in range(words):
                free[depth + 1, k] = free[depth, k] & ~graph[v, k]
                remaining |= free[depth + 1, k]
            if gained[depth + 1] > goal:
                goal = gained[depth + 1]
                found = _record(members, depth + 1, goal, sets, costs, found)
            if remaining:
                depth += 1
                break


@njit(SOLVE, cache=True, nogil=True)
def solve(
    ints: Ints, reals: Floats, cost: Floats, lower: Floats, upper: Floats, cutoff: float, work: Ints, points: Floats
) -> tuple[int, float]:
    """The best stable set, and good ones that the heuristic met."""
    n = len(cost)
    words = (n + 63) // 64
    room = reals[0]
    base = 0.0
    flipped, weights = reals[1 : 1 + n], reals[1 + 3 * n :]
    gains = np.empty(n)
    x = np.zeros(n)
    key = np.zeros(n)
    blocked = np.zeros(words, np.int64)
    useful = np.zeros(words, np.int64)
    vertices = np.empty(n, np.int64)
    for j in range(n):
        low, high = (1 - upper[j], 1 - lower[j]) if flipped[j] else (lower[j], upper[j])
        low, high = max(low, reals[1 + n + j]), min(high, reals[1 + 2 * n + j])
        if low > high or (low > 0 and blocked[j >> 6] >> (j & 63) & 1):
            return 0, np.inf
        gains[j] = 0.0 if low == high else cost[j] if flipped[j] else -cost[j]
        x[j] = 1 - low if flipped[j] else low
        base += cost[j] * x[j]
        if low > 0:
            room -= weights[j]
            for k in range(words):
                blocked[k] |= ints[j * words + k]
    if room < 0:
        return 0, np.inf
    m = int64(0)
    for j in range(n):
        if gains[j] > 0 and weights[j] <= room and not blocked[j >> 6] >> (j & 63) & 1:
            useful[j >> 6] |= 1 << (j & 63)
            vertices[m] = j
            m += 1
    # A vertex adjacent to all others, such as a setup, is a set by itself and stays out of the search.
    universal = -1
    kept = int64(0)
    load = cancelled = 0.0
    for i in range(m):
        j = vertices[i]
        non_neighbours = 0
        for k in range(words):
            word = useful[k] & ~ints[j * words + k]
            while word:
                non_neighbours += 1
                key[j] += gains[64 * k + trailing_zeros(word)]
                word &= word - 1
        if non_neighbours > 1:
            vertices[kept] = j
            kept += 1
            load += weights[j]
            cancelled += gains[j] * flipped[j]
        elif universal < 0 or gains[j] > gains[universal]:
            universal = j
    # The search branches on the last vertices: those that leave least profit. Under a capacity it goes by ratio.
    m = kept
    room = room if load > room else np.inf
    for i in range(m):
        j = vertices[i]
        key[j] = gains[j] / max(weights[j], 1e-100) if room < np.inf else key[j]
    sort_descending(vertices, m, key)
    graph = np.zeros((m, (m + 63) // 64), np.int64)
    profit = np.empty(m)
    weight = np.empty(m)
    for a in range(m):
        profit[a] = gains[vertices[a]]
        weight[a] = weights[vertices[a]]
        row = vertices[a] * words
        for b in range(m):
            graph[a, b >> 6] |= (ints[uint64(row + (vertices[b] >> 6))] >> (vertices[b] & 63) & 1) << (b & 63)
    work[0] -= 500 + 10 * n + 2 * m * m
    sets, costs = np.empty((len(points) + 1, m)), np.empty(len(points))
    count = _record(vertices, int64(0), 0.0, sets, costs, int64(0))
    if room == np.inf and m > 0:
        moves = min(m * m // 16 + m, 20 * m, max(work[0] // (8 * m), m))
        count = _tabu(graph, profit, moves, sets, costs, count)
        work[0] -= moves * 2 * m
    goal = max(-costs[0], base - cutoff, gains[universal] if universal >= 0 else 0.0)
    count, most = _search(graph, profit, weight, room, goal, work, sets, costs, count)
    found = int64(0)
    values = np.empty(len(points))
    point = np.empty(n)
    for k in range(count + (universal >= 0)):
        for j in range(n):
            point[j] = 1 - x[j] if k == count and j == universal else x[j]
        for a in range(m if k < count else 0):
            if sets[k, a]:
                point[vertices[a]] = 1 - x[vertices[a]]
        found = offer(points, values, found, point, base + costs[k] if k < count else base - gains[universal])
    return found, (cutoff if most == base - cutoff else base - most) - margin(cancelled)
