"""What the commands of the applications share."""

from __future__ import annotations

import argparse
import os
import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from ..io.display import number, percent, plain, show, table
from .outputs import check_paths, write_outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare --time-limit, --quiet, --json and --plot."""
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="stop with the best solution and bound")
    parser.add_argument("--quiet", action="store_true", help="print nothing but warnings and errors")
    parser.add_argument("--json", metavar="FILE", help="write the result as JSON")
    parser.add_argument("--plot", metavar="FILE", help="draw the solution (.png, .svg or .pdf)")


def check_outputs(arguments: argparse.Namespace, *others: str) -> None:
    """Refuse outputs that could not be written: --json, --plot, and the arguments that `others` names.

    Any other argument that names a file counts as an input, which no output may overwrite.
    """
    given = dict(vars(arguments))
    outputs = {name: given.pop(name) for name in ("json", "plot", *others)}
    check_paths(outputs, [value for value in given.values() if isinstance(value, str) and os.path.isfile(value)])
    if arguments.plot is not None:
        from ..report.figures import check_plot

        check_plot(arguments.plot)


def time_left(arguments: argparse.Namespace, started: float) -> float | None:
    """--time-limit, less the time since `started` on `time.monotonic`. A bad one stays, to be refused."""
    limit: float | None = arguments.time_limit
    return max(0.0, limit - (time.monotonic() - started)) if limit is not None and limit > 0 else limit


def finish(
    arguments: argparse.Namespace,
    facts: Mapping[str, object],
    document: Mapping[str, Any],
    plot: Callable[[str], object],
    *others: tuple[str | None, Callable[[str], object]],
    details: str = "",
) -> int:
    """Print the facts and the details, and write --json, the other files and --plot. No failure costs another."""
    as_json: Callable[[str], object] = partial(write_json, mapping=document)
    writers = [(arguments.json, as_json), *others, (arguments.plot, plot)]
    write_outputs(partial(print_summary, arguments, facts, details), writers)
    return 0


def write_json(path: str, mapping: Mapping[str, Any]) -> None:
    """Write strict JSON atomically. NumPy values, sets and dataclasses are converted."""
    from ..io.output import write_atomically
    from ..report.document import to_json

    write_atomically(path, to_json(mapping))


def print_summary(arguments: argparse.Namespace, facts: Mapping[str, object], details: str = "") -> None:
    """Unless --quiet, print a line for each label. "gap" is a share, and "seconds" is shown as the time."""
    if "root bound" in facts and not facts.get("nodes") and facts.get("status") != "optimal":
        facts = {**facts, "root bound": None}  # the root is unfinished
    if not arguments.quiet:
        show("\n" + table([_line(label, value) for label, value in facts.items()], 2) + (details and f"\n\n{details}"))


def _line(label: str, value: object) -> tuple[str, str]:
    if not isinstance(value, float | None):
        return plain(label), plain(value)
    if value is not None and label == "seconds":
        return "time", f"{value:.2f} s"
    return plain(label), percent(value) if value is not None and label == "gap" else number(value, 12)
