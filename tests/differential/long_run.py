"""Compare the solver with the oracle on many seeded models, or replay one.

    python tests/differential/long_run.py --first 0 --count 20000 --jobs 2
    python tests/differential/long_run.py --seed 123 --write /tmp/case

The exit code is 1 after any fault, or if more than one solve in a thousand ends as `unproven`.
"""

from __future__ import annotations

import argparse
import ast
import multiprocessing
import sys
import time
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

if __package__ in (None, ""):
    sys.path[0] = str(Path(__file__).parents[1])

from differential.cases import SEEDS_PER_CLEAN_MODEL, draw
from differential.solving import Report, examine
from differential.verdicts import FAULTS, KINDS, Verdict

_PATIENCE = 200.0
"""Seconds after which a process that heeds no limit is killed."""
_UNREMARKABLE = ("right", "limit", "unsettled")


@dataclass(frozen=True)
class Record:
    title: str
    labels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The lines under which each table of the summary counts the case."""
    report: Report | None = None
    """None while it is being solved."""
    seconds: float = 0.0


def _serve(connection: Connection) -> None:
    """Describe each case before solving it, so that a crash can be named."""
    while True:
        seed, overrides = connection.recv()
        start = time.process_time()
        case = draw(seed)
        labels = {
            "family": (case.family,),
            "variation": (case.variation,),
            "perturbation": case.perturbations or ("none",),
            "mode": (case.mode,),
            "oracle": (case.reference.status,),
        }
        connection.send(record := Record(str(case), labels))
        report = examine(case, **overrides)
        connection.send(replace(record, report=report, seconds=time.process_time() - start))


class _Worker:
    """A process that solves one seed at a time, and is replaced if it dies or hangs."""

    def __init__(self, overrides: dict[str, Any]) -> None:
        self._overrides = overrides
        self.seeds: deque[int] = deque()
        self._start()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.connection, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self._process.start()
        theirs.close()

    def begin(self) -> None:
        seed = self.seeds.popleft()
        self._record = Record(f"seed {seed}, in the generator or the oracle")
        self._deadline = time.monotonic() + _PATIENCE
        self.connection.send((seed, self._overrides))

    def finished(self) -> Record | None:
        try:
            while self.connection.poll():
                self._record = self.connection.recv()
                if self._record.report:
                    return self._record
        except (EOFError, ConnectionError):
            self._process.join()
            return self._lost(Verdict("crash", f"exit code {self._process.exitcode}"))
        if time.monotonic() > self._deadline:
            return self._lost(Verdict("endless", "it heeded neither Ctrl-C nor the time limit"))
        return None

    def _lost(self, verdict: Verdict) -> Record:
        self.close()
        self._start()
        return replace(self._record, report=Report(verdict))

    def close(self) -> None:
        self._process.kill()
        self._process.join()
        self.connection.close()


def records(seeds: Iterable[int], jobs: int, overrides: dict[str, Any]) -> Iterator[Record]:
    batches = (list(batch) for _, batch in groupby(seeds, lambda seed: seed // SEEDS_PER_CLEAN_MODEL))

    def has_begun(worker: _Worker) -> bool:
        worker.seeds = worker.seeds or deque(next(batches, ()))
        if not worker.seeds:
            return False
        worker.begin()
        return True

    workers = [_Worker(overrides) for _ in range(jobs)]
    try:
        busy = [worker for worker in workers if has_begun(worker)]
        while busy:
            wait([worker.connection for worker in busy], timeout=1.0)
            for worker in list(busy):
                if record := worker.finished():
                    if not has_begun(worker):
                        busy.remove(worker)
                    yield record
    finally:
        for worker in workers:
            worker.close()


def _summarise(done: list[Record]) -> None:
    tables: dict[str, dict[str, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for record in done:
        for table, labels in (record.labels | {"pricer": record.report.pricers, "total": ("all",)}).items():
            for label in labels:
                tables[table][label].append(record)
    counts = Counter(record.report.verdict.kind for record in done)
    kinds = [kind for kind in KINDS if counts[kind]]
    for table, lines in tables.items():
        print(f"\n{table.upper():20}", *(f"{head:>9}" for head in ("models", "branched", *kinds, "CPU s")))
        for label, members in sorted(lines.items()):
            found = Counter(record.report.verdict.kind for record in members)
            branched = sum(record.report.nodes > 1 for record in members)
            mean = sum(record.seconds for record in members) / len(members)
            cells = (len(members), branched, *(found[kind] or "." for kind in kinds), f"{mean:.3f}")
            print(f"{label:20}", *(f"{cell:>9}" for cell in cells))
    print()
    for kind in kinds:
        print(f"{counts[kind]:6} {kind}: {KINDS[kind]}")


def _long_run(seeds: range, jobs: int, overrides: dict[str, Any]) -> bool:
    done: list[Record] = []
    try:
        for record in records(seeds, jobs, overrides):
            done.append(record)
            kind, reason = record.report.verdict
            if kind not in _UNREMARKABLE:
                print(f"{kind.upper()} {record.title}\n    {reason}", flush=True)
            if len(done) % 1000 == 0:
                print(f"{len(done)} of {len(seeds)} done", flush=True)
    finally:
        _summarise(done)
    counts = Counter(record.report.verdict.kind for record in done)
    return not any(counts[kind] for kind in FAULTS) and 1000 * counts["unproven"] <= len(done)


def _replay(seed: int, folder: Path | None, overrides: dict[str, Any]) -> bool:
    case = draw(seed)
    known = case.known
    print(case)
    print("The oracle says:", case.reference.status, "" if known is None else float(case.program.objective(known)))
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
        stem = folder / f"seed{seed}"
        case.program.write(stem)
        if known is not None:
            stem.with_suffix(".sol").write_text("".join(f"x{j} {float(x)!r}\n" for j, x in enumerate(known)))
        print(f"Wrote {stem}.*")
    verdict = examine(case, **({"verbose": True} | overrides)).verdict
    print(verdict.kind.upper(), verdict.reason)
    return verdict.kind not in (*FAULTS, "unproven")


def _option(text: str) -> tuple[str, Any]:
    name, _, value = text.partition("=")
    try:
        return name, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return name, value


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=1000, help="the number of models")
    parser.add_argument("--jobs", type=int, default=1, help="the number of processes")
    parser.add_argument("--seed", type=int, help="replay this case alone, with the solver's log")
    parser.add_argument("--write", type=Path, metavar="DIR", help="with --seed: write its .lp, .dec and .sol files")
    parser.add_argument(
        "--set", type=_option, action="append", default=[], metavar="NAME=VALUE", help="override an option of solve"
    )
    arguments = parser.parse_args()
    if arguments.write and arguments.seed is None:
        parser.error("--write needs --seed")
    if min(arguments.count, arguments.jobs) < 1:
        parser.error("--count and --jobs must be at least 1")
    overrides = dict(arguments.set)
    if arguments.seed is not None:
        return int(not _replay(arguments.seed, arguments.write, overrides))
    return int(not _long_run(range(arguments.first, arguments.first + arguments.count), arguments.jobs, overrides))


if __name__ == "__main__":
    sys.exit(main())
