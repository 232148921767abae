"""Stations, bounds, nodes and CPU time of line balancing, as a Markdown table."""

import argparse
import time
from pathlib import Path

import numpy as np

from dwcore.apps.balancing import balance

CYCLE_TIMES = {"BUXEY.IN2": 27, "JACKSON.IN2": 10}
"""These files hold none."""


def generated(tasks: int, mean: int) -> tuple[list[int], list[tuple[int, int]]]:
    """Normal times for a cycle time of 1000; each task waits for up to two of the 30 before it."""
    random = np.random.default_rng(0)
    times = random.normal(mean, mean / 3, tasks).clip(1, 1000).astype(int).tolist()
    return times, [(task - gap, task) for task in range(tasks) for gap in random.integers(1, 31, 2) if gap <= task]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="holds the files; without it, only generated lines")
    parser.add_argument("--time-limit", type=float, default=60.0, metavar="SECONDS")
    arguments = parser.parse_args()
    files = sorted(arguments.folder.iterdir()) if arguments.folder else []
    cases = [(file.name, (file,), CYCLE_TIMES.get(file.name)) for file in files]
    cases += [(f"generated, mean time {mean}", generated(n, mean), 1000) for n in (100, 1000) for mean in (150, 500)]
    balance([6, 5, 4, 5, 9, 1], [(0, 1), (1, 2), (2, 3), (3, 4)], cycle_time=10)  # loads the compiled code
    print("| Line | Tasks | Cycle time | Status | Stations | Bound | Nodes | CPU seconds |")
    print("|---|--:|--:|---|--:|--:|--:|--:|")
    for name, line, cycle_time in cases:
        started = time.process_time()
        result = balance(*line, cycle_time=cycle_time, time_limit=arguments.time_limit)
        figures = len(result.times), result.cycle_time, result.status, result.objective, result.bound, result.nodes
        print(f"| {name} | {' | '.join(map(str, figures))} | {time.process_time() - started:.2f} |", flush=True)


if __name__ == "__main__":
    main()
