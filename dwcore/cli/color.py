"""`dwcore color`: colour a DIMACS graph."""

from __future__ import annotations

import argparse
import time
from functools import partial

from ..io.display import show
from . import application
from .outputs import progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", metavar="GRAPH.col", help="a graph in the DIMACS format")
    parser.add_argument(
        "--method", choices=("zdd", "wide", "ryan-foster"), default=argparse.SUPPRESS, help="how to branch and price"
    )
    parser.add_argument(
        "--zdd-nodes",
        type=int,
        default=argparse.SUPPRESS,
        metavar="N",
        help="price by search if the diagram needs more nodes than this",
    )
    parser.add_argument("--seed", type=int, default=0, help="for the tabu search and the solver")
    application.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    application.check_outputs(arguments)
    from ..apps.coloring import color, plot_coloring, read_dimacs

    started = time.monotonic()
    graph = read_dimacs(arguments.graph)
    options = {name: getattr(arguments, name) for name in ("method", "zdd_nodes", "seed") if name in arguments}
    with progress(arguments.json, arguments.plot):
        if not arguments.quiet:
            show(f"{len(graph)} vertices and {graph.number_of_edges()} edges.")
        limit = application.time_left(arguments, started)
        coloring = color(graph, time_limit=limit, verbose=not arguments.quiet, **options)
    facts = {name: getattr(coloring, name) for name in ("status", "objective", "bound", "nodes", "seconds")}
    document = {**facts, "solution": coloring.solution, "clique": coloring.clique}
    return application.finish(arguments, facts, document, partial(plot_coloring, graph, coloring))
