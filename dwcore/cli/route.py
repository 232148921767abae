"""`dwcore route`: solve a vehicle routing problem from a VRPLIB or Solomon file."""

from __future__ import annotations

import argparse
import sys
import time
import warnings

from ..io.display import plain
from ..model.errors import InputError
from . import application
from .outputs import progress

_FACTS = ("status", "objective", "bound", "gap", "root_bound", "nodes", "seconds")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of the command."""
    parser.add_argument("instance", metavar="FILE", help="a VRPLIB or Solomon file, which may be compressed")
    parser.add_argument(
        "--vehicles", type=int, metavar="K", help="use at most K vehicles (default: the file's VEHICLES, or any number)"
    )
    parser.add_argument(
        "--method",
        choices=("columns", "graphs", "pgm"),
        default="columns",
        help="column generation (default), graph generation, or that with principled graph management",
    )
    parser.add_argument(
        "--round",
        choices=("nearest", "dimacs", "none"),
        help="round distances to whole numbers, down to one decimal, or not at all "
        "(default: as a VRPLIB file says, and dimacs for a Solomon file)",
    )
    parser.add_argument("--solution", metavar="FILE.sol", help="write the routes in CVRPLIB's format")
    application.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    """Any solve that ends with a status is a success."""
    if arguments.vehicles is not None and arguments.vehicles < 1:
        raise InputError(f"--vehicles must be at least 1, not {arguments.vehicles}")
    application.check_outputs(arguments, "solution")

    from ..apps.routing import read_instance, route

    started = time.monotonic()
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        instance = read_instance(arguments.instance, round=arguments.round)
    with progress(arguments.json, arguments.solution, arguments.plot):
        options = {"time_limit": application.time_left(arguments, started), "verbose": not arguments.quiet}
        routing = route(instance, arguments.vehicles, method=arguments.method, **options)
    facts = {fact: getattr(routing, fact) for fact in _FACTS}
    is_mixed = len(instance.fleet) > 1
    types = {"vehicle_types": routing.vehicle_types} if is_mixed else {}
    lines = {fact.replace("_", " "): value for fact, value in facts.items()}
    lines["vehicles"] = f"{len(routing.routes or ())} of {routing.instance.vehicles or 'any number'}"
    for number, (stops, position) in enumerate(zip(routing.routes or (), routing.vehicle_types or (), strict=True), 1):
        vehicle = f"type {position}, depot {instance.fleet[position].depot}: " if is_mixed else ""
        lines[f"route {number}"] = vehicle + " ".join(map(str, stops))
    solution = None if routing.routes is None else arguments.solution
    document = {**facts, "solution": routing.routes, **types}
    return application.finish(arguments, lines, document, routing.plot, (solution, routing.write_solution))


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"dwcore: warning: {plain(message)}", file=sys.stderr)
