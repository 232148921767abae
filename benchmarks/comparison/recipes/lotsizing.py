"""Capacitated lot sizing with setup times; a block is an item."""

from __future__ import annotations

import math
import random
from pathlib import Path
from typing import NamedTuple

from ..compact import Compact, Terms
from .tokens import decimals, records

_ITEMS_PER_TABLE = 15


class Item(NamedTuple):
    unit_time: float
    holding_cost: float
    setup_time: float
    setup_cost: float
    demands: list[float]


def trigeiro(path: Path) -> Compact:
    """The files of Trigeiro, Thomas and McClain, whose demands stand in tables of 15 items. There is no overtime."""
    data = decimals(path)
    count, periods = map(int, data[:2])
    capacity = data[3]
    tables = data[4 + 4 * count :]
    items = []
    for i, figures in enumerate(records(data[4 : 4 + 4 * count], 4)):
        first = i - i % _ITEMS_PER_TABLE
        table = records(tables[first * periods :], min(_ITEMS_PER_TABLE, count - first))
        items.append(Item(*figures, demands=[table[t][i - first] for t in range(periods)]))
    model = Compact()
    for t, load in enumerate(_add_items(model, items, capacity)):
        model.row(f"cap_{t}", load, "<=", capacity)
    return model


def random_lot_sizing(count: int, periods: int, seed: int) -> Compact:
    """Overtime can be bought, so every instance is feasible."""
    generator = random.Random(seed)
    items = []
    for _ in range(count):
        demands = [generator.randint(0, 180) * (t > 3 or generator.random() > 0.25) for t in range(periods)]
        setup_cost = generator.randint(200, 1000)
        holding_cost = generator.randint(1, 5)
        setup_time = generator.randint(10, 50)
        items.append(Item(1, holding_cost, setup_time, setup_cost, demands))
    model = Compact()
    for t, load in enumerate(_add_items(model, items, math.inf)):
        model.row(f"cap_{t}", [*load, (-1, model.continuous(f"over_{t}", 100))], "<=", 112 * count)
    return model


def _add_items(model: Compact, items: list[Item], capacity: float) -> list[Terms]:
    """Add the blocks, and return the time that they use in each period."""
    loads: list[Terms] = [[] for _ in items[0].demands]
    for i, item in enumerate(items):
        carried: Terms = []
        for t, demand in enumerate(item.demands):
            made = model.continuous(f"x_{i}_{t}")
            stock = model.continuous(f"s_{i}_{t}", item.holding_cost)
            setup = model.binary(f"y_{i}_{t}", item.setup_cost)
            largest_lot = min(max(1, sum(item.demands[t:])), capacity - item.setup_time)
            model.row(f"flow_{i}_{t}", [*carried, (1, made), (-1, stock)], "=", demand, i)
            model.row(f"setup_{i}_{t}", [(1, made), (-largest_lot, setup)], "<=", 0, i)
            loads[t] += [(item.unit_time, made), (item.setup_time, setup)]
            carried = [(1, stock)]
    return loads
