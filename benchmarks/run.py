"""Solves a suite or a folder of models with dwcore, GCG, SCIP or HiGHS, checks the answers, and prints Markdown tables.

    python benchmarks/run.py suite --data FOLDER --solvers dwcore,scip,highs
    python benchmarks/run.py FOLDER --flags "--branching generic"
    python benchmarks/run.py --generated

The exit code is 1 if dwcore gave a wrong answer or none. docs/benchmarks.md has the method and the data's sources.
"""

from __future__ import annotations

import argparse
import json
import math
import os
import re
import shlex
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from comparison import tables
from comparison.checks import find_fault
from comparison.instances import SUITE_NAMES, SUITES, BenchmarkError, Instance, of_folder, of_suite
from comparison.solvers import SOLVERS, Settings, require_gcg, solve
from comparison.sources import missing_files, require_files
from comparison.tables import Run


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("source", nargs="?", default="suite", help="suite (default), field, wild, a suite's file, or a folder")
    add("--data", type=Path, default=os.environ.get("DWCORE_INSTANCES") or None, help="default: $DWCORE_INSTANCES")
    add("--only", default="", metavar="REGEX", help='matched against "tier family name"')
    add("--generated", action="store_true", help="only the instances that need no data file")
    add("--skip-missing", action="store_true", help="only the instances whose data files are there")
    add("--solvers", default="dwcore", type=lambda text: list(dict.fromkeys(text.split(","))), help=",".join(SOLVERS))
    add("--gcg-python", default=sys.executable, metavar="PYTHON", help="an interpreter that has PyGCGOpt")
    add("--time-limit", type=float, default=30, metavar="SECONDS")
    add("--detect", action="store_true", help="hand no solver a block file")
    add("--flags", type=shlex.split, default=[], help="more flags for `dwcore solve`, in quotes")
    add("--save", type=argparse.FileType("a"), metavar="FILE", help="append a line of JSON for each solve")
    add("--build", type=Path, metavar="FOLDER", help="only write the models and block files")
    arguments = parser.parse_args()
    if unknown := set(arguments.solvers) - set(SOLVERS):
        parser.error(f"--solvers: {min(unknown)!r} is not one of {', '.join(SOLVERS)}")
    if not 0 < arguments.time_limit < math.inf:
        parser.error("--time-limit must be positive and finite")
    try:
        re.compile(arguments.only)
    except re.error as error:
        parser.error(f"--only: {error}")
    return arguments


def read_source(source: str, data: Path | None) -> tuple[list[Instance], Path | None]:
    """The instances, and the folder of their files."""
    path = SUITES / f"{source}.tsv" if source in SUITE_NAMES else Path(source)
    if path.is_dir():
        return of_folder(path), path
    if path.is_file():
        return of_suite(path), data
    raise BenchmarkError(f"{source} is neither a file, a folder, nor one of {', '.join(SUITE_NAMES)}")


def select(instances: list[Instance], data: Path | None, arguments: argparse.Namespace) -> list[Instance]:
    chosen = [each for each in instances if re.search(arguments.only, f"{each.tier} {each.family} {each.name}")]
    if arguments.detect:
        chosen = [each.without_block_file() for each in chosen]
    if arguments.generated:
        chosen = [each for each in chosen if not each.inputs()]
    if arguments.skip_missing:
        chosen = [each for each in chosen if not missing_files(each, data)]
    if not chosen:
        raise BenchmarkError(f"{arguments.source} has {len(instances)} instances, and none is selected")
    require_files(chosen, data)
    return chosen


def measure(instance: Instance, data: Path, arguments: argparse.Namespace) -> Iterator[Run]:
    """The solvers take turns on an instance, so that a machine whose speed drifts treats them alike."""
    settings = Settings(arguments.time_limit, arguments.flags, arguments.gcg_python)
    with tempfile.TemporaryDirectory() as folder:
        files = instance.build(data, Path(folder))
        if arguments.detect:
            files = files._replace(blocks=None)
        for solver in arguments.solvers:
            answer = solve(solver, files, settings)
            fault = find_fault(answer, files.model, instance.optimum)
            yield Run(instance, solver, answer._replace(solution=None), fault)


def compare(instances: list[Instance], data: Path, arguments: argparse.Namespace) -> list[Run]:
    if "gcg" in arguments.solvers:
        require_gcg(arguments.gcg_python)
    runs = []
    print(tables.heading(tables.RUN_COLUMNS))
    for instance in instances:
        for run in measure(instance, data, arguments):
            runs.append(run)
            print(tables.run_line(run), flush=True)
            if arguments.save:
                record = {"name": instance.name, "solver": run.solver, "fault": run.fault, **run.answer._asdict()}
                print(json.dumps(record), file=arguments.save, flush=True)
    print(f"\n{tables.summary(runs, arguments.time_limit)}")
    return runs


def main() -> int:
    arguments = parse_arguments()
    try:
        instances, data = read_source(arguments.source, arguments.data)
        instances = select(instances, data, arguments)
        if arguments.build:
            arguments.build.mkdir(parents=True, exist_ok=True)
            for instance in instances:
                instance.build(data or Path(), arguments.build)
            return 0
        runs = compare(instances, data or Path(), arguments)
    except (BenchmarkError, OSError) as error:
        print(error, file=sys.stderr)
        return 2
    return int(any(run.fault for run in runs if run.solver == "dwcore"))


if __name__ == "__main__":
    sys.exit(main())
