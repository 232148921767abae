"""CVRPLIB instances by each method. Prints a Markdown table of CPU seconds, and checks the published optima.

    python benchmarks/routing.py FOLDER [NAME ...] [--methods columns,pgm,graphs] [--time-limit 15]

The folder holds NAME.vrp and NAME.sol. The fleet has as many vehicles as the name says after "-k", or as the published
solution uses if that is more.
"""

from __future__ import annotations

import argparse
import time
from pathlib import Path

import vrplib

from dwcore.apps.routing import route

NAMES = ["E-n13-k4", "P-n16-k8", "E-n22-k4", "P-n22-k8", "A-n32-k5", "B-n31-k5", "P-n40-k5"]


def cell(path: Path, vehicles: int, optimum: float, method: str, limit: float) -> str:
    started = time.process_time()
    routing = route(path, vehicles, method=method, time_limit=limit, threads=1)
    seconds = time.process_time() - started
    assert routing.bound <= optimum + 1e-6 and (routing.objective is None or routing.objective >= optimum), routing
    if routing.status == "optimal":
        return f"{seconds:.2f}"
    return f"stopped: {routing.bound:.1f} to {routing.objective}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=NAMES)
    parser.add_argument("--methods", type=lambda text: text.split(","), default=["columns", "pgm", "graphs"])
    parser.add_argument("--time-limit", type=float, default=15)
    arguments = parser.parse_args()
    route(arguments.folder / "P-n16-k8.vrp", 8, method="pgm")  # loads the compiled code
    print(f"| instance | optimum | {' | '.join(arguments.methods)} |\n|---|--:|{'--:|' * len(arguments.methods)}")
    for name in arguments.names:
        published = vrplib.read_solution(arguments.folder / f"{name}.sol")
        vehicles, optimum = max(int(name.rpartition("-k")[2]), len(published["routes"])), published["cost"]
        path = arguments.folder / f"{name}.vrp"
        cells = [cell(path, vehicles, optimum, method, arguments.time_limit) for method in arguments.methods]
        print(f"| {name} | {optimum} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
