"""Solves a folder of instances, or generated ones, and prints a Markdown table.

    python benchmarks/run.py FOLDER [--time-limit 30] [--threads 1] [--compact]
    python benchmarks/run.py --generated

A model file is paired with the block file of the same stem; without one, its blocks are detected. Each solve has a
process of its own, so that its peak memory can be told. Times leave out imports and the loading of the engine.
"""

from __future__ import annotations

import argparse
import math
import multiprocessing
import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import generators

import dwcore

SHIFT = 0.5
GENERATED: dict[str, Callable[[], Any]] = {
    **{f"assignment {a}x{j}": partial(generators.assignment, a, j) for a, j in ((5, 40), (10, 40), (5, 80))},
    **{f"bin packing {items}": partial(generators.bin_packing, items) for items in (60, 120, 250)},
    "shared resources 10x10": partial(generators.shared_resources, 10, 10, resources=2),
}


def in_folder(folder: Path) -> dict[str, Callable[[], Any]]:
    found: dict[str, Callable[[], Any]] = {}
    for path in sorted(folder.iterdir()):
        plain = path.with_suffix("") if path.suffix.lower() in (".gz", ".bz2", ".xz") else path
        if plain.suffix.lower() in (".lp", ".mps"):
            blocks = [plain.with_suffix(suffix) for suffix in (".dec", ".blk", ".block", ".jdec")]
            found[plain.stem] = partial(tuple, (path, next(filter(Path.exists, blocks), None)))
    return found


def measure(instance: Callable[[], Any], compact: bool, options: dict[str, Any]) -> tuple[list[str], float | None]:
    """The cells of a row, and the seconds if the instance was solved."""
    dwcore.solve(*generators.assignment(3, 12), threads=1)
    model, blocks = instance()
    try:
        result = dwcore.solve(model, dwcore.Decomposition(constraints=[]) if compact else blocks, **options)
    except dwcore.InputError as error:
        return [str(error), *[""] * 6], None
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    objective = "" if result.objective is None else f"{result.objective:.9g}"
    cells = [result.status, result.method, objective, f"{result.bound:.9g}", str(result.nodes)]
    solved = result.status in ("optimal", "infeasible", "unbounded")
    return [*cells, f"{result.seconds:.2f}", f"{peak:.0f}"], result.seconds if solved else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("folder", nargs="?", type=Path)
    source.add_argument("--generated", action="store_true")
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--compact", action="store_true", help="solve undecomposed, for comparison")
    arguments = parser.parse_args()
    instances = GENERATED if arguments.generated else in_folder(arguments.folder) if arguments.folder.is_dir() else {}
    if not instances:
        parser.error(f"{arguments.folder} is not a folder with LP or MPS files")
    options, times = {"time_limit": arguments.time_limit, "threads": arguments.threads}, []
    print("| Instance | Status | Method | Objective | Bound | Nodes | Seconds | Peak MiB |\n" + "|---" * 8 + "|")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for name, instance in instances.items():
            cells, seconds = pool.submit(measure, instance, arguments.compact, options).result()
            times.append(seconds)
            print("| " + " | ".join(cell.replace("|", "\\|") for cell in (name, *cells)) + " |", flush=True)
    logs = [math.log(SHIFT + (arguments.time_limit if seconds is None else seconds)) for seconds in times]
    mean = math.exp(sum(logs) / len(logs)) - SHIFT
    print(
        f"\n{len(times) - times.count(None)} of {len(times)} solved; geometric mean shifted by {SHIFT} s: {mean:.2f} s"
    )


if __name__ == "__main__":
    main()
