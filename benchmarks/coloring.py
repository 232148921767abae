"""Colouring times by method, or the sizes of the diagrams, as a Markdown table.

python benchmarks/coloring.py GRAPH.col... [--time-limit SECONDS] [--methods zdd wide ryan-foster] [--zdd-nodes N]
python benchmarks/coloring.py GRAPH.col... --diagrams
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import networkx as nx

from dwcore.apps.coloring import color, read_dimacs
from dwcore.pricers import independent_set_zdd

METHODS = ("zdd", "wide", "ryan-foster")
ORDERINGS = ("path", "clique-cover", "degree", "reverse-degeneracy")


def solves(graph: nx.Graph, arguments: argparse.Namespace) -> Iterator[str]:
    """CPU time and, in brackets, nodes, with the bounds where they have not met."""
    options = {} if arguments.zdd_nodes is None else {"zdd_nodes": arguments.zdd_nodes}
    cells, colors = [], []
    for method in arguments.methods:
        start = time.process_time()
        found = color(graph, method=method, time_limit=arguments.time_limit, threads=1, **options)
        gap = "" if found.status == "optimal" else f"open, {found.bound} to {found.objective}: "
        cells.append(f"{gap}{time.process_time() - start:.1f} s ({found.nodes:,})")
        colors.append(found.objective)
    yield from (str(min(colors)), *cells)


def diagrams(graph: nx.Graph, arguments: argparse.Namespace) -> Iterator[str]:
    adjacency, seconds = nx.to_numpy_array(graph), arguments.time_limit
    for ordering in ORDERINGS:
        diagram = independent_set_zdd(adjacency, ordering=ordering, time_limit=seconds)
        yield f"{diagram.size:,}" if diagram else "limit"
    for method in ("recursive", "merging"):
        start = time.process_time()
        diagram = independent_set_zdd(adjacency, method=method, time_limit=seconds)
        yield f"{time.process_time() - start:.2f} s" if diagram else "limit"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("graphs", nargs="+", type=Path)
    parser.add_argument("--time-limit", type=float, default=60.0)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--zdd-nodes", type=int)
    parser.add_argument("--diagrams", action="store_true")
    arguments = parser.parse_args()
    for method in METHODS:  # loads the compiled code
        color(nx.mycielski_graph(4), method=method)
    headings = [*ORDERINGS, "recursive", "merging"] if arguments.diagrams else ["Colours", *arguments.methods]
    print("| Graph | Vertices |", " | ".join(headings), "|\n|---|" + "---:|" * (1 + len(headings)))
    for path in arguments.graphs:
        graph = read_dimacs(path)
        cells = (diagrams if arguments.diagrams else solves)(graph, arguments)
        print(f"| {path.stem} | {len(graph)} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
