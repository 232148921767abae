"""`dwcore solve`: solve a model, and write the files that are asked for."""

from __future__ import annotations

import argparse
import gc
import re
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Any

from ..io.display import show
from ..io.inputs import note_inputs
from ..model.errors import InputError
from .outputs import check_paths, flag, progress, write_outputs

if TYPE_CHECKING:
    from ..report.result import Result

_SWITCH = {"action": argparse.BooleanOptionalAction}
_ON = {"action": "store_const", "const": True}
_FILE = {"metavar": "FILE"}
_SECONDS = {"type": float, "metavar": "SECONDS"}
_COUNT = {"type": int, "metavar": "N"}
_PLUGINS = {"action": "extend", "type": lambda text: text.split(","), "metavar": "NAMES"}


def _contour(text: str) -> str | tuple[float, float]:
    try:
        positive, negative = map(float, text.split(","))
    except ValueError:
        return text
    return positive, negative


# By option of `solve`, which checks the values. One that is not given is None, and keeps its default there.
_OPTIONS: dict[str, dict[str, tuple[dict[str, Any], str]]] = {
    "limits": {
        "time_limit": (_SECONDS, "stop after this time, reading and detection included"),
        "node_limit": (_COUNT, "stop after this many nodes"),
        "memory_limit": ({"type": float, "metavar": "MiB"}, "stop when the process uses this much memory"),
        "gap": ({"type": float, "metavar": "SHARE"}, "stop at this relative gap: 0.01 is 1%% (default: 0)"),
        "absolute_gap": ({"type": float, "metavar": "VALUE"}, "stop when objective and bound are this near"),
        "cutoff": ({"type": float, "metavar": "VALUE"}, "look only for solutions that are better than this"),
        "root_only": (_ON, "compute only the Dantzig-Wolfe bound"),
    },
    "starting and resuming": {
        "start": (_FILE, "a start solution, as --solution or --json write it"),
        "columns": (_FILE, "start columns: a JSON list of objects from variable names to values"),
        "checkpoint": (_FILE, "save the state of the solve at intervals and on stopping"),
        "checkpoint_interval": (_SECONDS, "the time between two checkpoints"),
        "resume": (_FILE, "go on from a checkpoint"),
    },
    "algorithm": {
        "algorithm": ({"metavar": "NAME"}, "auto, dantzig-wolfe or benders"),
        "branching": (_PLUGINS, "the preferred branching rules, such as auto, original or compbnd"),
        "strong_branching": ({"metavar": "WHEN"}, "auto, on or off"),
        "search": ({"metavar": "ORDER"}, "auto, best, depth, breadth or cbfs"),
        "contour": ({"type": _contour}, "for cbfs: depth, positive, two weights such as 3,1, or FILE:FUNCTION"),
        "stabilization": ({"metavar": "METHOD"}, "auto, none, smoothing, hybrid or box"),
        "reformulation": ({"metavar": "KIND"}, "discretization (default) or convexification"),
        "cuts": (_PLUGINS, "auto, off, or separators"),
        "heuristics": (_PLUGINS, "auto, off, or heuristics"),
        "presolve": (_SWITCH, "tighten bounds before the solve (default: on)"),
        "fixing": (_SWITCH, "fix variables by reduced costs (default: on)"),
        "delayed_pricing": (_SWITCH, "separate first, and price when no cut is left (default: off)"),
        "pricers": (_PLUGINS, "pricers to try before the built-in ones"),
        "observers": (_PLUGINS, "observers of the solve's events"),
        "detectors": ({**_PLUGINS, "metavar": "FILE:FUNCTION"}, "one more detector of blocks"),
        "score": ({"metavar": "FILE:FUNCTION"}, "the score that ranks detected decompositions"),
    },
    "running": {
        "threads": (_COUNT, "the number of threads (default: all cores)"),
        "race": (_SWITCH, "run an undecomposed solve beside branch-and-price"),
        "cluster": ({"metavar": "ADDRESS"}, "the address of a Dask scheduler, or local:N for N local workers"),
        "seed": (_COUNT, "the seed of all random choices (default: 0)"),
        "known_solution": (_FILE, "a feasible solution; fail at the first step that wrongly excludes it"),
        "log_file": (_FILE, "append the messages, the progress table and the summary, also with --quiet"),
        "debug": (_ON, "recheck coefficients, reduced costs and the answers of pricers (slow)"),
    },
}
_SINGULAR = {"pricers": "pricer", "observers": "observer", "detectors": "detector"}

# By argument: the method of `Result` that writes it. The quick ones come first.
_OUTPUTS = {
    "solution": ("write_solution", "FILE", "write the solution in SCIP's format"),
    "json": ("write_json", "FILE", "write the result as JSON"),
    "write_master": ("write_master", "FILE.lp", "write the final master LP"),
    "report": ("write_report", "FILE.html", "write one page with the summary, the plots and the time profile"),
    "plot_bounds": ("plot_bounds", "FILE", "plot the bounds over time (.png, .svg or .pdf)"),
    "plot_tree": ("plot_tree", "FILE", "plot the search tree"),
    "plot_matrix": ("plot_matrix", "FILE", "plot the matrix, reordered by its blocks"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of the command."""
    parser.usage = "%(prog)s MODEL [--dec FILE] [options]"
    parser.epilog = "NAMES is a list, with commas, of registered names and of classes in files: file.py:Class."
    parser.add_argument("model", metavar="MODEL", help="an MPS, LP or SMPS (.cor, .smps) file, which may be compressed")
    parser.add_argument("--dec", metavar="FILE", help="its blocks: .dec, .blk, .block or .jdec (default: detect them)")
    group = parser.add_argument_group("output")
    group.add_argument("--quiet", action="store_true", help="print nothing but warnings and errors")
    for name, (_, metavar, text) in _OUTPUTS.items():
        group.add_argument(flag(name), metavar=metavar, help=text)
    group.add_argument("--duals", action="store_true", help="put all duals into --json, however long that takes")
    for title, options in _OPTIONS.items():
        group = parser.add_argument_group(title)
        for name, (settings, text) in options.items():
            group.add_argument(flag(_SINGULAR.get(name, name)), dest=name, help=text, **settings)


def run(arguments: argparse.Namespace) -> int:
    """Any solve that ends with a status is a success."""
    from ..report.log import ProgressLog

    given = {name: value for name, value in vars(arguments).items() if value is not None}
    options = {name: given[name] for group in _OPTIONS.values() for name in group if name in given}
    outputs = {name: given[name] for name in _OUTPUTS if name in given}
    _check_outputs(arguments, outputs, options)
    if "write_master" in outputs and "resume" not in options:
        options.setdefault("algorithm", "dantzig-wolfe")
    with progress(outputs, arguments.checkpoint, arguments.log_file):
        with closing(ProgressLog(advises=False)) as log:
            if not arguments.quiet:
                options["observers"] = [*options.get("observers", ()), log]
            result = _solve(arguments, options)
        writers = [(path, partial(_write, result, name, arguments.duals)) for name, path in outputs.items()]
        write_outputs(lambda: None if arguments.quiet else show(f"\n{result.summary()}"), writers)
    return 0


def _check_outputs(arguments: argparse.Namespace, outputs: dict[str, str], options: dict[str, Any]) -> None:
    from ..io.files import note_model

    if arguments.duals and "json" not in outputs:
        raise InputError("--duals needs --json FILE, to which the duals are written")
    plugins = [arguments.score, arguments.contour]
    plugins += [name for names in options.values() if isinstance(names, list) for name in names]
    inputs = [arguments.dec, arguments.start, arguments.known_solution, arguments.columns]
    inputs += [name.strip().rpartition(":")[0] for name in plugins if isinstance(name, str) and ":" in name]
    note_model(arguments.model)
    note_inputs(arguments.resume, resumed=True)
    check_paths({**outputs, "log_file": arguments.log_file, "checkpoint": arguments.checkpoint}, inputs)
    for name, path in outputs.items():
        if name.startswith("plot"):
            from ..report.figures import check_plot

            check_plot(path)


def _solve(arguments: argparse.Namespace, options: dict[str, Any]) -> Result:
    from ..solver.solve import solve

    # One full garbage collection over the objects of the imported libraries takes as long as a small solve.
    gc.freeze()
    try:
        return solve(arguments.model, arguments.dec, **_with_functions(options))
    except InputError as error:
        # A complaint about an option starts with its name in Python.
        if (found := re.match(r"(\w+)(:? .*)", str(error))) and found[1] in options.keys() - {"start", "columns"}:
            raise InputError(flag(_SINGULAR.get(found[1], found[1])) + found[2]) from None
        raise
    finally:
        gc.unfreeze()


def _with_functions(options: dict[str, Any]) -> dict[str, Any]:
    """Load the plug-ins that `solve` takes only as functions."""
    from ..engine import registry

    def function(option: str, reference: str) -> Any:
        if ":" not in reference:
            raise InputError(f"{option} must name a function in a file, as file.py:function, not {reference!r}")
        return registry._from_file(reference)

    loaded = dict(options)
    if "detectors" in options:
        loaded["detectors"] = [function("detectors", reference) for reference in options["detectors"]]
    if "score" in options:
        loaded["score"] = function("score", options["score"])
    if ":" in options.get("contour", ""):
        loaded["contour"] = function("contour", options["contour"])
    return loaded


def _write(result: Result, name: str, with_duals: bool, path: str) -> None:
    try:
        if name == "json" and with_duals:
            _ = result.duals, result.root  # once they are read, the file has them
    finally:
        getattr(result, _OUTPUTS[name][0])(path)
