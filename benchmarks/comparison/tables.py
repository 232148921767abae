"""The results as Markdown tables."""

from __future__ import annotations

from statistics import geometric_mean
from typing import NamedTuple

from .instances import Instance
from .solvers import PROVEN, Answer

SHIFT = 0.5
RUN_COLUMNS = ["Instance", "Solver", "Status", "Objective", "Bound", "Nodes", "Seconds", "Peak MiB", "Fault"]


class Run(NamedTuple):
    instance: Instance
    solver: str
    answer: Answer
    fault: str | None

    def solved_within(self, limit: float) -> bool:
        return self.answer.status in PROVEN and not self.fault and self.answer.seconds < limit


def line(cells: list[str]) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def heading(columns: list[str]) -> str:
    return line(columns) + "\n" + "|---" * len(columns) + "|"


def run_line(run: Run) -> str:
    answer = run.answer
    solver = f"{run.solver}, undecomposed" if answer.method == "compact" else run.solver
    figures = (
        (answer.objective, ".9g"),
        (answer.bound, ".9g"),
        (answer.nodes, "d"),
        (answer.seconds, ".2f"),
        (answer.peak_mib, ".0f"),
    )
    cells = ["" if value is None else format(value, form) for value, form in figures]
    return line([run.instance.name, solver, answer.status, *cells, run.fault or ""])


def summary(runs: list[Run], limit: float) -> str:
    """For each family and solver, the number solved and the shifted geometric mean time."""
    solvers = list(dict.fromkeys(run.solver for run in runs))
    families: dict[str, list[Run]] = {}
    for run in runs:
        families.setdefault(run.instance.family, []).append(run)
    lines = [heading(["Family", "Instances", *solvers])]
    for family, members in [*families.items(), ("**all**", runs)]:
        cells = [_cell([run for run in members if run.solver == solver], limit) for solver in solvers]
        lines.append(line([family, str(len(members) // len(solvers)), *cells]))
    note = f"A cell is the number solved and the geometric mean time, shifted by {SHIFT} s. Unsolved is {limit:g} s."
    return "\n".join([*lines, "", note])


def _cell(runs: list[Run], limit: float) -> str:
    times = [run.answer.seconds if run.solved_within(limit) else limit for run in runs]
    mean = geometric_mean(seconds + SHIFT for seconds in times) - SHIFT
    return f"{sum(run.solved_within(limit) for run in runs)}, {mean:.2f} s"
