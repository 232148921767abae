"""Compares the branching rules for identical blocks, with and without stabilisation, and prints a Markdown table.

    python benchmarks/branching.py

The instances are generated. Primal heuristics, cuts and strong branching are off, so the rule alone shapes the tree.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import dwcore
from dwcore.branching.compbnd import ComponentBoundBranching

Instance = tuple[dwcore.Model, dwcore.Decomposition]

SEEDS = range(3)
NODE_LIMIT = 100
BARE: dict[str, Any] = {"heuristics": "off", "cuts": "off", "strong_branching": "off", "threads": 1}


def identical_blocks(rows: Any, costs: Any, least: Any, most: Any, upper: Any, copies: int) -> Instance:
    """Copies of the block `rows @ x <= 0`, whose first variables sum over all copies to between `least` and `most`."""
    items, (height, width) = len(least), np.shape(rows)
    sides = np.append(least, np.full(height, -np.inf)), np.append(np.broadcast_to(most, items), np.zeros(height))
    model = dwcore.Model(costs, np.vstack((np.eye(items, width), rows)), *sides, upper=upper, integer=True)
    return model, dwcore.Decomposition(constraints=[range(items, items + height)], copies=copies)


def bins(sizes: Any, capacity: int, demands: Any, most: Any) -> Instance:
    costs, upper = np.append(np.zeros(len(sizes)), 1), np.append(np.minimum(demands, capacity // sizes), 1)
    copies = math.ceil(1.2 * (sizes @ demands) / capacity) + 1
    return identical_blocks([np.append(sizes, -capacity)], costs, demands, most, upper, copies)


def packing(random: np.random.Generator) -> Instance:
    """56 items that fill 14 bins exactly, four to a bin, each packed exactly once."""
    sizes = 40 + random.multinomial(240, random.dirichlet(np.full(4, 3.0), 14))
    return bins(sizes.ravel(), 400, np.ones(56), 1)


def covering(random: np.random.Generator) -> Instance:
    """40 items, each packed at least once. The bins have room to spare, so the master may cover an item twice."""
    return bins(random.integers(20, 76, 40), 150, np.ones(40), np.inf)


def cutting_stock(random: np.random.Generator) -> Instance:
    """15 lengths, each wanted up to 12 times."""
    demands = random.integers(1, 13, 15)
    return bins(random.integers(100, 450, 15), 1000, demands, demands)


def colouring(random: np.random.Generator) -> Instance:
    """A random graph of 30 vertices and density 0.3."""
    unit = np.eye(31)
    edges = np.argwhere(np.triu(random.random((30, 30)) < 0.3, 1))
    rows = [unit[u] + unit[v] - unit[30] for u, v in edges] + [unit[v] - unit[30] for v in range(30) if v not in edges]
    return identical_blocks(rows, unit[30], np.ones(30), 1, 1, 10)


def knapsacks(random: np.random.Generator) -> Instance:
    """The most profitable choice among 24 items for 6 equal knapsacks. Here the tree must also move the bound."""
    sizes = random.integers(200, 600, 24)
    profits = sizes // 4 + random.integers(0, 30, 24)
    return identical_blocks([np.append(sizes, -1000)], np.append(-profits, 0), np.zeros(24), 1, 1, 6)


FAMILIES: list[Callable[[np.random.Generator], Instance]] = [packing, covering, cutting_stock, colouring, knapsacks]
RULES: dict[str, Any] = {
    "`compbnd`, midrange": ComponentBoundBranching(heuristics="max-range-midrange"),
    "`compbnd`, median": ComponentBoundBranching(heuristics="most-distinct-median"),
    "`generic`": "generic",
    "`ryan-foster`": "ryan-foster",
}


def cell(family: Callable[[np.random.Generator], Instance], optima: dict[Any, float], **options: Any) -> str:
    """Nodes and CPU seconds, summed over the seeds, with a star for each run that met the node limit."""
    nodes, seconds, stars = 0, 0.0, ""
    for seed in SEEDS:
        instance, start = family(np.random.default_rng(seed)), time.process_time()
        result = dwcore.solve(*instance, node_limit=NODE_LIMIT, **BARE, **options)
        nodes, seconds = nodes + result.nodes, seconds + time.process_time() - start
        if result.status != "optimal":
            stars += "\\*"
        elif abs(optima.setdefault((family, seed), result.objective) - result.objective) > 1e-6:
            raise SystemExit(f"the rules disagree on the optimum of {family.__name__}, seed {seed}")
    return f"{nodes}{stars} / {seconds:.2f}"


def main() -> None:
    for family in FAMILIES:  # loads the compiled kernels outside the clock
        dwcore.solve(*family(np.random.default_rng(0)), node_limit=3, **BARE)
    optima: dict[Any, float] = {}
    print("| Rule | Stabilisation |", " | ".join(family.__name__.replace("_", " ") for family in FAMILIES), "|")
    print("|---|---|" + "--:|" * len(FAMILIES))
    for label, rule in RULES.items():
        for stabilization in ("auto", "none"):
            cells = [cell(family, optima, branching=rule, stabilization=stabilization) for family in FAMILIES]
            print(f"| {label} | `{stabilization}` |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
