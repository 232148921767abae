"""Times network learning. Each run has a process of its own, so that its peak memory is its own."""

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from dwcore.apps.learning import learn

FILES = (
    ("gaussian.dat", 1.0),
    ("gaussian.dat", None),
    ("sachs.2005.continuous.txt", None),
    ("asia_10000.dat.3.jkl", None),
    ("child-5000.jkl", None),
)
SIZES = (20, 100), (25, 10_000)


def simulated(variables: int, rows: int) -> np.ndarray:
    """A linear model with unit noise, on average two arrows for each variable, and weights from 0.5 to 2 in size."""
    random = np.random.default_rng(0)
    x = random.normal(size=(rows, variables))
    for child in range(variables):
        for parent in range(child):
            if random.random() < 4 / (variables - 1):
                x[:, child] += x[:, parent] * random.uniform(0.5, 2) * random.choice([-1, 1])
    return x[:, random.permutation(variables)]


def measure(data: Path | tuple[int, int], penalty: float | None, subnetworks: bool, seconds: float) -> str:
    learn(simulated(5, 50), penalty=0.5, subnetworks=subnetworks)  # loads the compiled code
    source, started = data if isinstance(data, Path) else simulated(*data), time.process_time()
    facts = learn(source, penalty=penalty, subnetworks=subnetworks, time_limit=seconds).graph
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return (
        f"{facts['penalty']:.3g} | {'yes' if subnetworks else 'no'} | {facts['status']} | {facts['objective']:.3f} | "
        f"{facts['gap']:.3%} | {facts['nodes']} | {time.process_time() - started:.2f} | {megabytes:.0f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="holds the data files; without it, only generated data")
    parser.add_argument("--time-limit", type=float, default=60.0, metavar="SECONDS")
    parser.add_argument("--subnetworks", choices=("yes", "no", "both"), default="both")
    arguments = parser.parse_args()
    cases = [(name, arguments.folder / name, penalty) for name, penalty in FILES if arguments.folder]
    cases += [(f"generated, {size[0]} x {size[1]:,}", size, None) for size in SIZES]
    print("| Data | Penalty | Subnetworks | Status | Cost | Gap | Nodes | CPU seconds | Peak MB |")
    print("|---|--:|---|---|--:|--:|--:|--:|--:|")
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for name, data, penalty in cases:
            for subnetworks in {"yes": [True], "no": [False], "both": [True, False]}[arguments.subnetworks]:
                row = pool.submit(measure, data, penalty, subnetworks, arguments.time_limit).result()
                print(f"| {name} | {row} |", flush=True)


if __name__ == "__main__":
    main()
