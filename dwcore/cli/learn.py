"""`dwcore learn`: the best Bayesian network for a table or for local scores."""

from __future__ import annotations

import argparse
from functools import partial

from ..io.display import plain
from . import application
from .outputs import progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", metavar="DATA", help="a CSV, TSV or whitespace table of numbers, or .jkl local scores")
    parser.add_argument("--penalty", type=float, metavar="X", help="the cost of an arrow (default: BIC; 0 for .jkl)")
    for verb in ("forbid", "require"):
        parser.add_argument(
            f"--{verb}",
            nargs=2,
            action="append",
            default=[],
            metavar=("PARENT", "CHILD"),
            help=f"{verb} an arrow; may be repeated",
        )
    parser.add_argument("--max-parents", type=int, metavar="K", help="the most parents that a variable may have")
    parser.add_argument("--no-subnetworks", action="store_true", help="do not bound groups by dynamic programming")
    application.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    application.check_outputs(arguments)
    from ..apps.learning import learn, plot_network

    with progress(arguments.json, arguments.plot):
        graph = learn(
            arguments.data,
            penalty=arguments.penalty,
            forbidden=arguments.forbid,
            required=arguments.require,
            max_parents=arguments.max_parents,
            subnetworks=not arguments.no_subnetworks,
            time_limit=arguments.time_limit,
            verbose=not arguments.quiet,
        )
    parents = {name: list(graph.predecessors(name)) for name in graph}
    facts = {key.replace("_", " "): value for key, value in graph.graph.items()} | {"arrows": graph.number_of_edges()}
    details = "\n".join(plain(f"{name} <- {', '.join(own)}" if own else name) for name, own in parents.items())
    document = {**graph.graph, "solution": parents}
    return application.finish(arguments, facts, document, partial(plot_network, graph), details=details)
