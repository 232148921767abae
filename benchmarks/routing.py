"""Routing instances by each method. Prints a Markdown table of CPU seconds, and checks the published optima.

    python benchmarks/routing.py FOLDER [NAME ...] [--methods columns,pgm,graphs] [--time-limit 60]

The folder holds NAME.vrp or Solomon's NAME.txt, and perhaps NAME.sol. Outside the X set, a name with "-k" limits
the fleet to that many vehicles, or to as many as the published solution uses if that is more.
"""

from __future__ import annotations

import argparse
import math
import time
from pathlib import Path

import numpy as np
import vrplib

from dwcore.apps.routing import Instance, route

NAMES = ["E-n13-k4", "P-n16-k8", "E-n22-k4", "P-n22-k8", "A-n32-k5", "B-n31-k5", "P-n40-k5"]


def cell(path: Path, vehicles: int | None, optimum: float | None, method: str, limit: float) -> str:
    started = time.process_time()
    routing = route(path, vehicles, method=method, time_limit=limit, threads=1)
    seconds = time.process_time() - started
    best = math.inf if routing.objective is None else routing.objective
    assert optimum is None or routing.bound - 1e-6 <= optimum <= best + 1e-6, routing
    if routing.status == "optimal":
        return f"{best:.10g} in {seconds:.1f} s"
    return f"stopped after {seconds:.0f} s: {routing.bound:.1f} to {best:.10g}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=NAMES)
    parser.add_argument("--methods", type=lambda text: text.split(","), default=["columns"])
    parser.add_argument("--time-limit", type=float, default=60)
    arguments = parser.parse_args()
    route(Instance(1 - np.eye(6), [0, 1, 2, 3, 4, 5], 7), method="pgm")  # loads the compiled code
    print(f"| instance | {' | '.join(arguments.methods)} |\n|---|{'--:|' * len(arguments.methods)}")
    for name in arguments.names:
        solution = arguments.folder / f"{name}.sol"
        published = vrplib.read_solution(solution) if solution.exists() else {"cost": None, "routes": []}
        optimum, fleet = published["cost"], name.partition("-k")[2]
        vehicles = max(int(fleet), len(published["routes"])) if fleet and not name.startswith("X") else None
        path = arguments.folder / f"{name}.vrp"
        path = path if path.exists() else path.with_suffix(".txt")
        cells = [cell(path, vehicles, optimum, method, arguments.time_limit) for method in arguments.methods]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
