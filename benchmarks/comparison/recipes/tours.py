"""Paths under time limits; a block is a vehicle or a crew."""

from __future__ import annotations

import math
from pathlib import Path

from ..compact import Compact, Terms, ones
from .tokens import decimals, integers, records


def time_windows(path: Path, customers: int, vehicles: int) -> Compact:
    """The first customers of a Solomon file: three indices, big-M times, distances cut to one decimal."""
    _, capacity, *data = decimals(path)
    sites = records(data, 7)[: customers + 1]
    end = customers + 1  # the depot again
    _, x, y, demand, ready, due, service = zip(*sites, sites[0], strict=True)
    arcs = {}
    for i in range(end):
        for j in range(1, end + 1):
            length = math.floor(10 * math.hypot(x[i] - x[j], y[i] - y[j])) / 10
            if i != j and ready[i] + service[i] + length <= due[j]:
                arcs[i, j] = length
    model = Compact()
    for k in range(vehicles):
        used = {(i, j): model.binary(f"x_{i}_{j}_{k}", length) for (i, j), length in arcs.items()}
        start = [model.continuous(f"t_{i}_{k}", lower=ready[i], upper=due[i]) for i in range(end + 1)]
        for v in range(end + 1):
            flow = [(1 if i == v else -1, name) for (i, j), name in used.items() if v in (i, j)]
            model.row(f"flow_{v}_{k}", flow, "=", (v == 0) - (v == end), k)
        model.row(f"load_{k}", [(demand[i], name) for (i, _), name in used.items() if i], "<=", capacity, k)
        for (i, j), name in used.items():
            big_m = due[i] + service[i] + arcs[i, j] - ready[j]
            if big_m > 0:
                terms = [(1, start[i]), (-1, start[j]), (big_m, name)]
                model.row(f"time_{i}_{j}_{k}", terms, "<=", due[i] - ready[j], k)
    for v in range(1, end):
        model.row(f"visit_{v}", ones(f"x_{i}_{j}_{k}" for i, j in arcs if i == v for k in range(vehicles)), "=", 1)
    return model


def crew_scheduling(path: Path, crews: int) -> Compact:
    """OR-Library's layout: the number of tasks, the longest duty, (start, end) pairs, (from, to, cost) triples."""
    tasks, longest, *data = integers(path)
    times = records(data[: 2 * tasks], 2)
    moves = records(data[2 * tasks :], 3)
    covers: list[Terms] = [[] for _ in range(tasks)]
    model = Compact()
    for k in range(crews):
        first = [model.binary(f"first_{i}_{k}") for i in range(tasks)]
        last = [model.binary(f"last_{i}_{k}") for i in range(tasks)]
        entering = [[(1, name)] for name in first]
        leaving = [[(-1, name)] for name in last]
        for tail, head, cost in moves:
            move = model.binary(f"x_{tail - 1}_{head - 1}_{k}", cost)
            leaving[tail - 1].append((-1, move))
            entering[head - 1].append((1, move))
        model.row(f"begin_{k}", ones(first), "=", 1, k)
        duty: Terms = []
        for i, (start, end) in enumerate(times):
            model.row(f"flow_{i}_{k}", entering[i] + leaving[i], "=", 0, k)
            covers[i] += entering[i]
            duty += [(end, last[i]), (-start, first[i])]
        model.row(f"span_{k}", duty, "<=", longest, k)
    for i, terms in enumerate(covers):
        model.row(f"task_{i}", terms, "=", 1)
    return model
