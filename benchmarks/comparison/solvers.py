"""Runs a solver in another process, so that a crash or a hang is a result like any other."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from .compact import Files
from .instances import BenchmarkError
from .recipes.packing import kantorovich

SOLVERS = ("dwcore", "gcg", "scip", "highs")
PROVEN = ("optimal", "infeasible", "unbounded")
_GCG_ADVICE = """GCG needs an environment of its own, because its wheel wants one exact version of PySCIPOpt:
  python -m venv /tmp/gcg && /tmp/gcg/bin/pip install pygcgopt==1.0.0b0 pyscipopt==6.0.0
Then pass --gcg-python /tmp/gcg/bin/python."""


class Settings(NamedTuple):
    time_limit: float
    dwcore_flags: list[str]
    gcg_python: str


class Answer(NamedTuple):
    status: str
    objective: float | None = None
    bound: float | None = None
    nodes: int | None = None
    seconds: float | None = None
    peak_mib: float | None = None
    method: str = ""
    solution: dict[str, float] | None = None
    """Only dwcore's is kept."""
    error: str = ""
    """Why there is no answer."""


def require_gcg(python: str) -> None:
    try:
        subprocess.run([python, "-c", "import pygcgopt"], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        raise BenchmarkError(f"{python} cannot import pygcgopt. {_GCG_ADVICE}") from None


def solve(solver: str, files: Files, settings: Settings) -> Answer:
    python = settings.gcg_python if solver == "gcg" else sys.executable
    patience = 1.5 * settings.time_limit + 30
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        result = folder / "result.json"
        job = {
            "solver": solver,
            "model": files.model,
            "blocks": files.blocks,
            "time_limit": settings.time_limit,
            "flags": settings.dwcore_flags,
            "warm_up": kantorovich(10, [[6, 1], [5, 2], [4, 1], [3, 3]]).write(folder / "warm-up"),
            "result": result,
        }
        (folder / "job.json").write_text(json.dumps(job, default=str))
        command = [python, Path(__file__).with_name("timed_solve.py"), folder / "job.json"]
        try:
            process = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=patience)
        except subprocess.TimeoutExpired:
            return Answer("hang", error=f"no answer after {patience:g} s")
        if not result.exists():
            complaints = process.stderr.strip().splitlines()
            return Answer("crash", error=complaints[-1] if complaints else f"exit code {process.returncode}")
        return Answer(**json.loads(result.read_text()))
