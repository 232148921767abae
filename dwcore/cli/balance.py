"""`dwcore balance`: the fewest stations for an assembly line."""

from __future__ import annotations

import argparse
from functools import partial

from ..io.display import table
from . import application
from .outputs import progress

_FIGURES = ("status", "objective", "bound", "nodes", "seconds", "cycle_time")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="an .alb or .IN2 file")
    parser.add_argument("--cycle-time", type=int, metavar="C", help="needed for .IN2; replaces that of an .alb file")
    application.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    application.check_outputs(arguments)
    from ..apps.balancing import balance, plot_balance

    with progress(arguments.json, arguments.plot):
        result = balance(
            arguments.file,
            cycle_time=arguments.cycle_time,
            time_limit=arguments.time_limit,
            verbose=not arguments.quiet,
        )
    figures = {name: getattr(result, name) for name in _FIGURES}
    rows = [
        (str(number), str(sum(result.times[task] for task in tasks)), " ".join(map(str, tasks)))
        for number, tasks in enumerate(result.solution, 1)
    ]
    facts = {name.replace("_", " "): value for name, value in figures.items()}
    details = table([("station", "time", "tasks"), *rows], 3)
    document = {**figures, "solution": result.solution}
    return application.finish(arguments, facts, document, partial(plot_balance, result), details=details)
