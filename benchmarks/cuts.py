"""Root gap closed, nodes and CPU time for each family of instances, with and without cuts and fixing.

python benchmarks/cuts.py FOLDER SUITE.tsv   the models and block files in FOLDER, by the table's families
python benchmarks/cuts.py                    generated instances
"""

from __future__ import annotations

import argparse
import csv
import gc
import math
import re
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

import dwcore

SETTINGS: dict[str, dict[str, Any]] = {
    "neither": {"cuts": "off", "fixing": False},
    "fixing": {"cuts": "off"},
    "cuts": {"fixing": False},
    "both": {},
}


class Run(NamedTuple):
    result: dwcore.Result
    seconds: float

    @property
    def solved(self) -> bool:
        return self.result.status in ("optimal", "infeasible")


def listed(folder: Path, table: Path) -> Iterator[tuple[str, str, tuple]]:
    with table.open() as file:
        for row in csv.DictReader(file, delimiter="\t"):
            kind, *files = row["recipe"].split()
            names = files if kind == "file" else [f"{row['name']}.lp", f"{row['name']}.dec"]
            yield row["family"], row["name"], tuple(folder / Path(name).name.removesuffix(".gz") for name in names)


def knapsack_blocks(cost: Any, master: Any, lower: Any, upper: Any, weights: Any, capacities: Any) -> tuple:
    matrix = sparse.vstack((sparse.csr_array(master), sparse.block_diag([[line] for line in weights])))
    sides = np.append(lower, np.full(len(weights), -np.inf)), np.append(upper, capacities)
    blocks = dwcore.Decomposition(constraints=[[len(master) + k] for k in range(len(weights))])
    return dwcore.Model(np.ravel(cost), matrix, *sides, upper=1, integer=True), blocks


def assignment(seed: int, agents: int = 8, jobs: int = 48) -> tuple:
    random = np.random.default_rng(seed)
    weights, ones = random.integers(1, 101, (agents, jobs)), np.ones(jobs)
    cost, capacities = 111 - weights + random.integers(-10, 11, weights.shape), 0.8 * weights.sum(axis=1) // agents
    return knapsack_blocks(cost, np.tile(np.eye(jobs), agents), ones, ones, weights, capacities)


def medians(seed: int, sites: int = 40, chosen: int = 10) -> tuple:
    random = np.random.default_rng(seed)
    places, demands = random.uniform(0, 100, (sites, 2)), random.integers(1, 21, sites)
    cost = np.pad(np.linalg.norm(places[:, None] - places, axis=2).round(), ((0, 0), (0, 1)))
    line, sides = np.append(demands, -max(20, math.ceil(demands.sum() / chosen / 0.9))), [1] * sites + [chosen]
    return knapsack_blocks(cost, np.tile(np.eye(sites + 1), sites), sides, sides, [line] * sites, np.zeros(sites))


def generated() -> Iterator[tuple[str, str, tuple]]:
    for make in (assignment, medians):
        for seed in range(3):
            yield make.__name__, str(seed), make(seed)


def run(arguments: tuple, **options: Any) -> Run:
    gc.collect()
    start = time.process_time()
    return Run(dwcore.solve(*arguments, threads=1, **options), time.process_time() - start)


def gap_closed(runs: dict[str, Run], setting: str) -> float | None:
    """Of the gap from the root bound with neither to the best solution of any run. None if there is no such gap."""
    base = runs["neither"].result.root_bound
    gaps = [each.result.objective - base for each in runs.values() if each.result.objective is not None]
    gap, rise = min(gaps, key=abs, default=math.inf), runs[setting].result.root_bound - base
    return min(1.0, rise / gap) if math.isfinite(gap + rise) and abs(gap) > 1e-6 * (1 + abs(base)) else None


def cells(instances: list[dict[str, Run]], setting: str, limit: float) -> list[str]:
    runs = [each[setting] for each in instances]
    closed = [share for each in instances if (share := gap_closed(each, setting)) is not None]
    seconds = geometric_mean((each.seconds if each.solved else limit) + 0.5 for each in runs) - 0.5
    return [
        f"{sum(each.solved for each in runs)} of {len(runs)}",
        f"{fmean(closed) + 0.0:.0%}" if closed else "no gap",
        f"{geometric_mean(each.result.nodes + 10 for each in runs) - 10:.0f}",
        f"{seconds:.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("suite", type=Path, nargs="?", help="default: suite.tsv in the folder")
    parser.add_argument("--time-limit", type=float, default=10, metavar="SECONDS")
    parser.add_argument("--only", default="", metavar="REGEX", help='matched against "family name"')
    given = parser.parse_args()
    table = given.folder and (given.suite or given.folder / "suite.tsv")
    if table and not table.is_file():
        parser.error(f"{table}: no such file")
    families = defaultdict(list)
    for family, name, arguments in listed(given.folder, table) if table else generated():
        if re.search(given.only, f"{family} {name}"):
            families[family].append(arguments)
    run(assignment(0, 4, 20), cuts="cover,clique,mod-k,subset-row,chvatal-gomory")  # loads compiled code
    print("| Family | With | Solved | Root gap closed | Nodes | Seconds |\n|---|---|--:|--:|--:|--:|")
    everything = []
    for family, members in families.items():
        instances = [
            {name: run(arguments, time_limit=given.time_limit, **options) for name, options in SETTINGS.items()}
            for arguments in members
        ]
        everything += instances
        for setting in SETTINGS:
            print("|", " | ".join([family, setting, *cells(instances, setting, given.time_limit)]), "|", flush=True)
    for setting in SETTINGS if everything else ():
        print("|", " | ".join(["all", setting, *cells(everything, setting, given.time_limit)]), "|")


if __name__ == "__main__":
    main()
