"""How the solver scales.

python benchmarks/scaling.py blocks     set-up and pricing time against the number of blocks
python benchmarks/scaling.py threads    one and two threads, where pricing dominates
python benchmarks/scaling.py memory     resident memory over a solve of 20,000 nodes
python benchmarks/scaling.py cluster    one process against two Dask workers; message sizes and overheads
"""

from __future__ import annotations

import argparse
import logging
import statistics
import time
from collections import defaultdict
from typing import Any
from unittest import mock

import generators
import psutil

import dwcore
from dwcore.plugins import Event, NodeSolved, Observer


def blocks() -> None:
    print("| Blocks | Set-up, s | Pricing round, ms |\n|---|---|---|")
    for count in (100, 1000, 10_000):
        instance = generators.shared_resources(count, 20)
        setup = dwcore.solve(*instance, node_limit=0, threads=1, presolve=False).seconds
        counts = dwcore.solve(*instance, root_only=True, threads=1, time_limit=setup + 5).statistics
        seconds = sum(tally.seconds for tally in counts.pricers.values())
        print(f"| {count:,} | {setup:.2f} | {1000 * seconds / counts.pricing_rounds:.2f} |")


def threads() -> None:
    print("| Pricer | 1 thread, s | 2 threads, s | Speed-up |\n|---|---|---|---|")
    for name, items in (("kernel", 100), ("SCIP", 30)):
        instance = generators.shared_resources(16, items, rows=3)
        with mock.patch("dwcore.pricing.dispatch.find_pricer", lambda *_: None) if name == "SCIP" else mock.MagicMock():
            dwcore.solve(*instance, root_only=True, time_limit=0.5)
            one, two = (dwcore.solve(*instance, root_only=True, threads=count) for count in (1, 2))
        assert one.root_bound == two.root_bound
        print(f"| {name} | {one.seconds:.2f} | {two.seconds:.2f} | {one.seconds / two.seconds:.2f} |")


def memory() -> None:
    class Watcher(Observer):
        def observe(self, event: Event) -> None:
            if isinstance(event, NodeSolved) and event.nodes in (1, 5000, 10_000, 15_000, 20_000):
                megabytes = psutil.Process().memory_info().rss / 2**20
                print(f"| {search} | {event.nodes:,} | {event.open_nodes:,} | {megabytes:.0f} |", flush=True)

    print("| Search | Nodes | Open nodes | MiB |\n|---|---|---|---|")
    plain: dict[str, Any] = {"heuristics": "off", "cuts": "off", "strong_branching": "off", "threads": 1}
    for search in ("depth", "best"):
        instance = generators.shared_resources(8, 15, resources=10)
        dwcore.solve(*instance, search=search, branching="compbnd", node_limit=20_000, observers=Watcher, **plain)


def cluster() -> None:
    import cloudpickle
    import distributed

    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "silence_logs": logging.CRITICAL}
    with (
        distributed.LocalCluster(dashboard_address="127.0.0.1:0", **settings) as local,
        distributed.Client(local) as client,
    ):
        sizes: dict[str, list[int]] = defaultdict(list)
        submit, gather = client.submit, client.gather

        def measured_submit(function: Any, *arguments: Any, **keywords: Any) -> Any:
            sizes[function.__name__].append(len(arguments[-1]))
            return submit(function, *arguments, **keywords)

        def measured_gather(tasks: Any, **keywords: Any) -> Any:
            results = gather(tasks, **keywords)
            sizes["columns"] += [len(cloudpickle.dumps(result)) for result in results]
            return results

        print("| Work | One process, s | Two workers, s | Speed-up |\n|---|---|---|---|")
        dwcore.solve(*generators.assignment(5, 30), cluster=client)
        with mock.patch.multiple(client, submit=measured_submit, gather=measured_gather):
            _compare("subtrees", [generators.assignment(10, 50, seed) for seed in range(3)], client)
            with mock.patch("dwcore.pricing.dispatch.find_pricer", lambda *_: None):
                _compare(
                    "SCIP pricing at the root", [generators.shared_resources(16, 30, rows=3)], client, root_only=True
                )
        print(
            f"\nMedian bytes: a node {statistics.median(sizes['explore']):,.0f}; for a block of 30 components,", end=" "
        )
        print(
            f"{statistics.median(sizes['price']) / 8:,.0f} out and {statistics.median(sizes['columns']) / 8:,.0f} back."
        )
        for count in (1, 100):
            start = time.perf_counter()
            for _ in range(20):
                client.gather([client.submit(abs, k, pure=False) for k in range(count)])
            print(f"A round of {count} empty tasks: {1000 * (time.perf_counter() - start) / 20:.1f} ms.")


def _compare(name: str, instances: list[generators.Instance], client: Any, **options: Any) -> None:
    """Both sides start from the optimum, so that luck in finding it does not pass for speed-up."""
    seconds = [0.0, 0.0]
    for instance in instances:
        best = dwcore.solve(*instance, **options)
        for side, cluster in enumerate((None, client)):
            result = dwcore.solve(*instance, threads=1, start=best.solution, cluster=cluster, **options)
            assert abs(result.bound - best.bound) <= 1e-6 * abs(best.bound), (best, result)
            seconds[side] += result.seconds
    print(f"| {name} | {seconds[0]:.1f} | {seconds[1]:.1f} | {seconds[0] / seconds[1]:.2f} |", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (blocks, threads, memory, cluster)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=parts)
    chosen = parts[parser.parse_args().part]
    dwcore.solve(*generators.assignment(3, 12))
    chosen()
