"""Solutions in SCIP's file format."""

from __future__ import annotations

import re

from ..io.solution_files import spelled
from ..model.status import Status
from .fields import ResultFields

_STATUSES = {
    Status.OPTIMAL: "optimal solution found",
    Status.TIME_LIMIT: "time limit reached",
    Status.NODE_LIMIT: "node limit reached",
    Status.GAP_LIMIT: "gap limit reached",
    Status.MEMORY_LIMIT: "memory limit reached",
    Status.INTERRUPTED: "user interrupt",
    Status.UNPROVEN: "unknown",
}
_SKIPPED_BY_SCIP = re.compile("(?i)name|endata|=obj=")
"""SCIP takes a line that starts like this for a heading, unless it is indented."""


def solution_text(result: ResultFields) -> str:
    """The nonzero values, with all their digits."""
    lines = [f"solution status: {_STATUSES.get(result.status, result.status)}"]
    if result.solution is None:
        lines.append("no solution available")
    else:
        lines.append(f"objective value: {result.objective!r}")
        lines += [_line(name, value) for name, value in result.solution.items() if value]
    return "\n".join(lines) + "\n"


def _line(name: str, value: float) -> str:
    indent = " " if _SKIPPED_BY_SCIP.match(name) else ""
    return f"{indent}{spelled(name):<32} {repr(value).removesuffix('.0')}"
