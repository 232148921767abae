"""`balance`: from a line to the fewest stations."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

from ... import InputError, Status
from ..clock import start_clock
from .files import read_line
from .line import Line


@dataclass(frozen=True, kw_only=True)
class Balance:
    """`objective` is the number of stations, and no line can do with fewer than `bound`."""

    status: Status
    objective: int
    bound: int
    nodes: int
    seconds: float
    cycle_time: int
    solution: list[list[Hashable]] = field(repr=False)
    """The tasks of each station, in an order in which they can be done."""
    times: dict[Hashable, int] = field(repr=False)


def balance(
    tasks: Any,
    precedence: Iterable[tuple[Hashable, Hashable]] = (),
    *,
    cycle_time: int | None = None,
    time_limit: float | None = None,
    verbose: bool = False,
) -> Balance:
    """Assign tasks to the fewest stations in a row, none of which works for longer than the cycle time.

    `tasks` is the path of an .alb or .IN2 file, a mapping of tasks to their times, or a list of the times of tasks 0, 1
    and so on. `precedence` holds (before, after) pairs. A `cycle_time` replaces that of a file.
    """
    monitor = start_clock(time_limit, verbose)
    if not isinstance(tasks, str | os.PathLike):
        line = Line(tasks, precedence, cycle_time, "line")
    elif list(precedence):
        raise InputError("a file has its own precedence relations; give either a path, or times and relations")
    else:
        line = read_line(tasks, cycle_time)
    with monitor:
        from .both_ends import BothEnds  # bad input is refused without waiting for Numba

        run = BothEnds(line, monitor)
        status = run.search()
        line.verify(run.best)
    figures = {"objective": len(run.best), "bound": run.bound, "nodes": run.nodes, "cycle_time": line.cycle_time}
    return Balance(status=status, **figures, seconds=monitor.seconds, solution=run.best, times=line.times)
