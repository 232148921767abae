"""Writes docs/performance.md and the README's table from benchmarks/measured/, after renewing at most one table.

    python benchmarks/measurements.py
    python benchmarks/measurements.py branching
    python benchmarks/measurements.py field DEFAULT.jsonl [NO_RACE.jsonl HIGHS.jsonl]
    python benchmarks/measurements.py rewritten GIVEN.jsonl DETECTED.jsonl

A suite's files are what `run.py --save` wrote for dwcore, for dwcore with --no-race, and for HiGHS alone.
The page's text is in benchmarks/measured/page.md.
"""

from __future__ import annotations

import argparse
import json
import os
import platform
import re
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean
from string import Template
from typing import Any, NamedTuple

from comparison.instances import SUITE_NAMES, BenchmarkError
from comparison.solvers import PROVEN
from comparison.tables import SHIFT, heading, line

ROOT = Path(__file__).parents[1]
MEASURED = ROOT / "benchmarks" / "measured"
TIME_LIMITS = {"suite": 30, "field": 20, "wild": 20, "industry": 20}
DEFAULT, NO_RACE, HIGHS = "dwcore", "dwcore `--no-race`", "HiGHS"
_HEADLINE = re.compile(r"(?s)(?<=<!-- measurements -->\n).*(?=<!-- end of measurements -->)")

Rows = list[list[str]]
Runs = dict[str, dict[str, Any]]


class Table(NamedTuple):
    commit: str
    hardware: str
    command: str
    rows: Rows
    """The first has the names of the columns."""
    note: str = ""

    def markdown(self) -> str:
        stamp = f"Measured at commit `{self.commit}` on {self.hardware}. {self.note}".strip()
        return f"{markdown(self.rows)}\n\n{stamp}\n\n```sh\n{self.command}\n```"


def markdown(rows: Rows) -> str:
    return "\n".join([heading(rows[0]), *map(line, rows[1:])])


def read_runs(path: Path, solver: str) -> Runs:
    """By instance; of repeated runs, the last."""
    runs = {}
    for number, text in enumerate(path.read_text(encoding="utf-8").splitlines(), 1):
        try:
            run = json.loads(text)
            if run["solver"] == solver:
                runs[run["name"]] = {"seconds": run.get("seconds"), "status": run["status"], "fault": run["fault"]}
        except (ValueError, KeyError, TypeError):
            raise BenchmarkError(f"{path}, line {number}: this is not a run as --save writes it") from None
    if not runs:
        raise BenchmarkError(f"{path} has no run of {solver}")
    return runs


def counted_seconds(run: dict[str, Any], limit: float) -> float:
    return min(run["seconds"], limit) if run["status"] in PROVEN and not run["fault"] else limit


def suite_table(files: list[Path], limit: float) -> tuple[Rows, str]:
    """The rows and the note. The unsolved instances are named for the default."""
    runs = [read_runs(path, solver) for path, solver in zip(files, ("dwcore", "dwcore", "highs"), strict=False)]
    for path, others in zip(files, runs, strict=True):
        if odd := others.keys() ^ runs[0].keys():
            raise BenchmarkError(f"only one of {files[0]} and {path} has a run on {min(odd)}")
    times = [{name: counted_seconds(run, limit) for name, run in each.items()} for each in runs]
    rows = [["Solver", "Solved", "Mean", "Faults"]]
    for label, each, seconds in zip((DEFAULT, NO_RACE, HIGHS), runs, times, strict=False):
        solved = sum(value < limit for value in seconds.values())
        mean = geometric_mean(value + SHIFT for value in seconds.values()) - SHIFT
        faults = ", ".join(f"`{name}`" for name, run in each.items() if run["fault"])
        rows.append([label, f"{solved} of {len(each)}", f"{mean:.2f} s", faults or "none"])
    unsolved = ", ".join(f"`{name}`" for name, seconds in times[0].items() if seconds >= limit)
    note = f"Unsolved by default: {unsolved or 'none'}."
    if len(times) == 1:
        return rows, note
    default, no_race, highs = times
    faster = {name: min(no_race[name], highs[name]) for name in default}
    ratio, worst = max(((default[name] + SHIFT) / (faster[name] + SHIFT), name) for name in default)
    return rows, (
        f"The worst ratio of the default to the faster of the other two is {ratio:.1f}, on `{worst}`: "
        f"{default[worst]:.2f} s against {faster[worst]:.2f} s. {note}"
    )


def rewritten_table(files: list[Path], limit: float) -> tuple[Rows, str]:
    """Instances are named MODEL-REWRITE, and each model has one that is MODEL-plain."""
    runs = [read_runs(path, "dwcore") for path in files]
    rows = [["Model", "Rewritings", "Plain", "Slowest", "Plain, detected", "Slowest, detected"]]
    for model in (name.removesuffix("-plain") for name in runs[0] if name.endswith("-plain")):
        cells = []
        for each in runs:
            own = (name for name in each if name.startswith(f"{model}-"))
            times = {name.removeprefix(f"{model}-"): counted_seconds(each[name], limit) for name in own}
            plain, slowest = times.pop("plain"), max(times, key=times.__getitem__)
            cells += [f"{plain:.2f} s", f"{times[slowest]:.2f} s, {slowest}"]
        rows.append([f"`{model}`", str(len(times)), *cells])
    unsolved = sorted({name for each in runs for name, run in each.items() if counted_seconds(run, limit) >= limit})
    return rows, f"Unsolved or wrong: {', '.join(f'`{name}`' for name in unsolved) or 'none'}."


def suite_command(name: str, *, alone: bool) -> str:
    start = f"python benchmarks/run.py {name if name in SUITE_NAMES else 'FOLDER'} --time-limit {TIME_LIMITS[name]}"
    return start if alone else f"{start} --solvers dwcore,highs\n{start} --flags=--no-race"


def output_of(*command: str) -> str:
    return subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True).stdout


def this_hardware() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    return f"{os.cpu_count()} cores of {named[1] if named else platform.machine()}"


def measure(arguments: argparse.Namespace) -> Table:
    stamp = arguments.commit or output_of("git", "rev-parse", "--short", "HEAD").strip(), arguments.hardware
    if arguments.table in TIME_LIMITS:
        rows, note = suite_table(arguments.files, TIME_LIMITS[arguments.table])
        return Table(*stamp, suite_command(arguments.table, alone=len(arguments.files) == 1), rows, note)
    if arguments.table == "rewritten":
        command = "python benchmarks/run.py FOLDER --time-limit 10"
        return Table(*stamp, f"{command}\n{command} --detect", *rewritten_table(arguments.files, 10))
    names, _, *lines = output_of(sys.executable, "benchmarks/branching.py").splitlines()
    return Table(*stamp, "python benchmarks/branching.py", [text.strip("| ").split(" | ") for text in (names, *lines)])


def headline(tables: dict[str, Table]) -> str:
    names, *peers = tables["peers"].rows
    rows = [["Suite", "Limit", DEFAULT, *(f"{name} †" for name in names[1:])]]
    for suite, *cells in peers:
        name = suite.strip("`")
        own = {label: f"{solved}, {mean}" for label, solved, mean, *_ in tables[name].rows}
        rows.append([suite, f"{TIME_LIMITS[name]} s", own[DEFAULT], *cells])
    return f"\n{markdown(rows)}\n\n"


def pages() -> dict[Path, str]:
    """What the page and the README should hold."""
    tables = {path.stem: Table(**json.loads(path.read_text(encoding="utf-8"))) for path in MEASURED.glob("*.json")}
    page, readme = (path.read_text(encoding="utf-8") for path in (MEASURED / "page.md", ROOT / "README.md"))
    readme, places = _HEADLINE.subn(lambda _: headline(tables), readme)
    if not places:
        raise BenchmarkError("README.md lacks the two comments between which its table stands")
    filled = Template(page).substitute({name: table.markdown() for name, table in tables.items()})
    return {ROOT / "docs" / "performance.md": filled, ROOT / "README.md": readme}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("table", nargs="?", choices=[*TIME_LIMITS, "rewritten", "branching"])
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE")
    parser.add_argument("--commit", help="the one that was measured; default: HEAD")
    parser.add_argument("--hardware", default=this_hardware(), help="default: %(default)s")
    arguments = parser.parse_args()
    if len(arguments.files) not in (
        (1, 3) if arguments.table in TIME_LIMITS else (2 * (arguments.table == "rewritten"),)
    ):
        parser.error("a suite takes one file or three, rewritten takes two, and nothing else takes any")
    try:
        if arguments.table:
            data = json.dumps(measure(arguments)._asdict(), indent=1, ensure_ascii=False)
            (MEASURED / f"{arguments.table}.json").write_text(f"{data}\n", encoding="utf-8")
        for path, text in pages().items():
            path.write_text(text, encoding="utf-8")
    except (BenchmarkError, OSError, subprocess.CalledProcessError) as error:
        print(error, file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
