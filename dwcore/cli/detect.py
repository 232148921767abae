"""`dwcore detect`: rank the decompositions of a model."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Callable
from functools import partial

from .outputs import check_paths, write_outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of the command."""
    parser.add_argument("model", metavar="MODEL", help="an MPS, LP or SMPS (.cor, .smps) file")
    parser.add_argument("blocks", metavar="BLOCKS", nargs="?", help="a block file to explain, or to complete")
    parser.add_argument("--write", metavar="FILE.dec", help="write the first candidate as a block file")
    parser.add_argument("--plot", metavar="FILE", help="plot its reordered matrix (.png, .svg or .pdf)")
    parser.add_argument("--json", metavar="FILE", help="write the ranking and the place of every row and variable")


def run(arguments: argparse.Namespace) -> int:
    """Print the ranking and write the files. Returns 1 if blocks were to be written or plotted and there are none."""
    from ..detection.detect import detect
    from ..io.files import note_model
    from ..io.output import write_atomically
    from ..report.figures import check_plot
    from ..report.matrix import plot_matrix

    note_model(arguments.model)
    check_paths({name: getattr(arguments, name) for name in ("write", "plot", "json")}, [arguments.blocks])
    if arguments.plot is not None:
        check_plot(arguments.plot)
    detection = detect(arguments.model, arguments.blocks)
    writers: list[tuple[str | None, Callable[[str], object]]] = [
        (arguments.json, lambda path: write_atomically(path, json.dumps(detection.to_dict(), indent=1) + "\n"))
    ]
    for best in detection.candidates[:1]:
        writers += [(arguments.write, best.write), (arguments.plot, partial(plot_matrix, best))]
    write_outputs(partial(print, detection, flush=True), writers)
    if not detection.candidates and (unwritten := [path for path in (arguments.write, arguments.plot) if path]):
        print(f"dwcore: {' and '.join(unwritten)} not written: there are no blocks", file=sys.stderr)
        return 1
    return 0
