"""`dwcore detect`: rank the decompositions of a model."""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path

from ..model.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of the command."""
    parser.add_argument("model", metavar="MODEL", help="an MPS, LP or SMPS core (.cor) file")
    parser.add_argument("blocks", metavar="BLOCKS", nargs="?", help="a block file to explain, or to complete")
    parser.add_argument("--write", metavar="FILE.dec", help="write the first candidate as a block file")
    parser.add_argument("--plot", metavar="FILE", help="plot its reordered matrix (.png, .svg or .pdf)")
    parser.add_argument("--json", metavar="FILE", help="write the ranking and the place of every row and variable")


def run(arguments: argparse.Namespace) -> int:
    """Print the ranking and write the files. Returns 1 if blocks were to be written or plotted and there are none."""
    from ..detection.detect import detect
    from ..io.output import write_atomically
    from ..report.matrix import plot_matrix

    _check_outputs(arguments)
    detection = detect(arguments.model, arguments.blocks)
    print(detection)
    if not detection.candidates and (unwritten := [path for path in (arguments.write, arguments.plot) if path]):
        print(f"dwcore: {' and '.join(unwritten)} not written: there are no blocks", file=sys.stderr)
    if arguments.json is not None:
        write_atomically(arguments.json, json.dumps(detection.to_dict(), indent=1) + "\n")
    if not detection.candidates:
        return 1 if unwritten else 0
    if arguments.write is not None:
        detection.candidates[0].write(arguments.write)
    if arguments.plot is not None:
        plot_matrix(detection.candidates[0], arguments.plot)
    return 0


def _check_outputs(arguments: argparse.Namespace) -> None:
    from ..io.output import check_writable
    from ..report.figures import check_plot

    taken = {Path(path).resolve(): "an input" for path in (arguments.model, arguments.blocks) if path is not None}
    for option in ("write", "plot", "json"):
        if (path := getattr(arguments, option)) is not None:
            check_writable(path)
            if (use := taken.setdefault(Path(path).resolve(), f"--{option}")) != f"--{option}":
                raise InputError(f"{path}: --{option} would overwrite the file of {use}; choose another name")
    if arguments.plot is not None:
        check_plot(arguments.plot)
