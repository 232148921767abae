"""Multicommodity flows and network design."""

from __future__ import annotations

import random
from pathlib import Path

from ..compact import Compact, Terms, ones
from .tokens import integers, records


def multicommodity_flow(path: Path) -> Compact:
    """A linear program; a block is a commodity."""
    arcs, commodities = _read_network(path, numbers_per_arc=4)
    model = Compact()
    for k, commodity in enumerate(commodities):
        _conserve_flow(model, arcs, k, commodity, block=k)
    for a, (_, _, cost, capacity) in enumerate(arcs):
        flows = [model.continuous(f"x_{a}_{k}", cost) for k in range(len(commodities))]
        model.row(f"arc_{a}", ones(flows), "<=", capacity)
    return model


def network_design(path: Path) -> Compact:
    """Fixed charges, in the strong form; a block is an arc."""
    arcs, commodities = _read_network(path, numbers_per_arc=7)
    model = Compact()
    for a, (_, _, cost, capacity, fixed, *_) in enumerate(arcs):
        built = model.binary(f"y_{a}", fixed)
        flows = [model.continuous(f"x_{a}_{k}", cost) for k in range(len(commodities))]
        model.row(f"arc_{a}", [*ones(flows), (-capacity, built)], "<=", 0, a)
        for name, (_, _, demand) in zip(flows, commodities, strict=True):
            model.row(f"open_{name}", [(1, name), (-min(demand, capacity), built)], "<=", 0, a)
    for k, commodity in enumerate(commodities):
        _conserve_flow(model, arcs, k, commodity, block=None)
    return model


def random_unsplittable_flow(nodes: int, commodities: int, seed: int) -> Compact:
    """A commodity takes one path or is rejected; a block is a commodity."""
    generator = random.Random(seed)
    arcs = {(v, (v + 1) % nodes) for v in range(nodes)}
    while len(arcs) < 4 * nodes:
        tail, head = generator.sample(range(nodes), 2)
        arcs.add((tail, head))
    lengths = {arc: generator.randint(1, 20) for arc in sorted(arcs)}
    loads: dict[tuple[int, int], Terms] = {arc: [] for arc in lengths}
    model = Compact()
    for k in range(commodities):
        source, sink = generator.sample(range(nodes), 2)
        size = generator.randint(5, 25)
        balances: list[Terms] = [[] for _ in range(nodes)]
        for (tail, head), length in lengths.items():
            used = model.binary(f"x_{k}_{tail}_{head}", length * size)
            balances[tail].append((1, used))
            balances[head].append((-1, used))
            loads[tail, head].append((size, used))
        rejected = model.binary(f"r_{k}", 100 * size)
        balances[source].append((1, rejected))
        balances[sink].append((-1, rejected))
        for v, terms in enumerate(balances):
            model.row(f"flow_{k}_{v}", terms, "=", (v == source) - (v == sink), k)
    for (tail, head), terms in loads.items():
        model.row(f"arc_{tail}_{head}", terms, "<=", generator.randint(30, 60))
    return model


def _read_network(path: Path, numbers_per_arc: int) -> tuple[list[list[int]], list[list[int]]]:
    """The arcs, which start with tail and head, and the commodities as source, sink and demand."""
    _, arcs, _, *data = integers(path)
    end = numbers_per_arc * arcs
    return records(data[:end], numbers_per_arc), records(data[end:], 3)


def _conserve_flow(model: Compact, arcs: list[list[int]], k: int, commodity: list[int], block: int | None) -> None:
    source, sink, demand = commodity
    balances: dict[int, Terms] = {}
    for a, (tail, head, *_) in enumerate(arcs):
        balances.setdefault(tail, []).append((1, f"x_{a}_{k}"))
        balances.setdefault(head, []).append((-1, f"x_{a}_{k}"))
    for v, terms in balances.items():
        model.row(f"flow_{v}_{k}", terms, "=", demand * ((v == source) - (v == sink)), block)
