"""Column generation, graph generation and principled graph management on the setting of Yarkony and Regan.

150 customers of demand 1 on a 50 x 50 square, 40 vehicles of capacity 6, distances rounded up, topological pricing of
one column a round, and no stabilisation. Prints two Markdown tables; all times are CPU seconds.

    python benchmarks/graph_generation.py [--seconds 36] [--seed 0]
"""

from __future__ import annotations

import argparse
import math
import time
from typing import Any

import numpy as np

import dwcore
from dwcore.apps.routing import Instance
from dwcore.apps.routing.network import Network
from dwcore.apps.routing.orderings import OrderingGraphs, TopologicalPricer
from dwcore.apps.routing.solve import master
from dwcore.graphs import Graph
from dwcore.master.columns import Batch
from dwcore.master.graphmaster import GraphMaster
from dwcore.master.restricted import LpSolution
from dwcore.master.subproblem import Subproblem
from dwcore.model.declared import reformulate_declared
from dwcore.plugins import Event, Observer, RoundPriced
from dwcore.runtime.limits import Limits, Stopped
from dwcore.runtime.statistics import Statistics

LATE = 40
"""The late iteration. Its whole graphs have over two million edges."""


class CpuLimits(Limits):
    def __init__(self, seconds: float) -> None:
        super().__init__(seconds)
        self._cpu = time.process_time()

    @property
    def elapsed(self) -> float:
        return time.process_time() - self._cpu


class Rounds(Observer):
    """Notes the master's value in each round, and ends the solve when its CPU time is up."""

    def __init__(self, seconds: float) -> None:
        self.values: list[float] = []
        self.limits = CpuLimits(seconds)

    def observe(self, event: Event) -> None:
        if isinstance(event, RoundPriced) and event.master_value is not None:
            self.values.append(event.master_value)
            self.limits.check()


def generate(customers: int, seed: int) -> Network:
    points = np.random.default_rng(seed).uniform(0, 50, (customers + 1, 2))
    distances = np.ceil(np.linalg.norm(points[:, None] - points, axis=2))
    return Network(Instance(distances, [0] + [1] * customers, 6, vehicles=40))


def first_columns(network: Network) -> list[Any]:
    return [network.point(range(first, first + 6)) for first in range(1, network.places, 6)]


def run(network: Network, method: str, seconds: float, seed: int) -> tuple[str, list[Graph]]:
    """A row of the first table, and the graphs that were generated."""
    random, graphs, rounds = np.random.default_rng(seed), [], Rounds(seconds)
    build = OrderingGraphs(network, random)

    def graph_of(block: Any, point: Any) -> Graph | None:
        if graph := build(block, point):
            graphs.append(graph)
        return graph

    result = dwcore.solve(
        master(network.instance, [network], [[TopologicalPricer(network, random, tries=100, columns=1)]]),
        start=[first_columns(network)],
        graphs=None if method == "columns" else graph_of,
        graph_management=method == "pgm",
        root_only=True,
        stabilization="none",
        threads=1,
        observers=[rounds],
    )
    ending = "time limit" if result.status == "time_limit" else "pricing found nothing"
    row = f"| {method} | {len(rounds.values)} | {rounds.values[-1]:.2f} | {rounds.limits.elapsed:.1f} | {ending} |"
    return row, graphs


def replay(
    network: Network, graphs: list[Graph], counts: list[int], managed: bool, seconds: float
) -> dict[int, tuple[float, float]]:
    """Solve the master with the first so many graphs, for each count in turn: its value (NaN at the limit) and time."""
    pricer = TopologicalPricer(network, np.random.default_rng(0), 1, 1)
    problem = reformulate_declared(master(network.instance, [network], [[pricer]]))
    block, supply, solves, given = problem.blocks[0], iter(graphs), {}, 0
    flows = GraphMaster(problem, CpuLimits(seconds), Statistics(), lambda block, point: next(supply), managed)
    flows.remember(Batch.of(block, np.array([np.zeros(block.size), *first_columns(network)])))
    flows.load(Subproblem(np.array(problem.lower), np.array(problem.upper)), None)
    for count in counts:
        for _ in range(given, given := count):
            flows._add_family(block, np.zeros(block.size))
        started = time.process_time()
        try:
            lp = flows.solve()
        except Stopped:
            return solves | {count: (math.nan, time.process_time() - started)}
        assert isinstance(lp, LpSolution)
        solves[count] = lp.value, time.process_time() - started
    return solves


def compare(count: int, start: str, whole: tuple[float, float], managed: tuple[float, float]) -> str:
    more = "> " if math.isnan(whole[0]) else ""
    assert more or math.isclose(whole[0], managed[0], rel_tol=1e-7), (whole, managed)
    times = f"{more}{whole[1]:.1f} | {managed[1]:.3f} | {more}{whole[1] / managed[1]:.0f}"
    return f"| {count} | {start} | {managed[0]:.2f} | {times} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=float, default=36, help="the CPU time of the longest runs")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    seconds, seed = arguments.seconds, arguments.seed
    run(generate(12, seed), "pgm", math.inf, seed)  # loads the compiled code
    network = generate(150, seed)
    print("| method | iterations | master value | seconds | end |\n|---|--:|--:|--:|---|")
    for method in ("columns", "graphs", "pgm"):
        row, graphs = run(network, method, seconds / 2, seed)
        print(row, flush=True)
    counts = list(range(1, min(LATE, len(graphs)) + 1))
    managed = replay(network, graphs, counts, True, math.inf)
    print("\n| graphs | start | master value | baseline | PGM | factor |\n|--:|---|--:|--:|--:|--:|")
    for count, whole in replay(network, graphs, counts, False, seconds).items():
        if not math.isnan(whole[0]):
            print(compare(count, "both from their last basis", whole, managed[count]), flush=True)
    late = counts[-1]
    whole = replay(network, graphs, [late], False, seconds)[late]
    slowest = max(managed[count][1] for count in counts[-10:])
    print(compare(late, "baseline from scratch; PGM's slowest of its last 10", whole, (managed[late][0], slowest)))
    print(compare(late, "both from scratch", whole, replay(network, graphs, [late], True, math.inf)[late]))


if __name__ == "__main__":
    main()
