"""dwcore as a solver of PuLP: `problem.solve(DWCORE())`."""

from __future__ import annotations

import copy
from numbers import Integral
from operator import attrgetter
from typing import Any

import pulp

from .engine.options import Options
from .io.display import show
from .model.names import quoted
from .prepare.library import LibrarySolve
from .report.library import closing_line
from .report.result import Result
from .report.to_pulp import write_to_pulp
from .runtime.notices import warn
from .solver.solve import solve_job

__all__ = ["DWCORE"]

_OPTIONS = {
    "msg": "verbose",
    "timeLimit": "time_limit",
    "gapRel": "gap",
    "gapAbs": "absolute_gap",
    "maxNodes": "node_limit",
    "logPath": "log_file",
    "maxMemory": "memory_limit",
    "mip_rel_gap": "gap",
    "mip_abs_gap": "absolute_gap",
    "mip_max_nodes": "node_limit",
    "random_seed": "seed",
    "output_flag": "verbose",
    "log_to_console": "verbose",
}
"""The keywords of PuLP's solvers, and the usual options that its `HiGHS` takes as keywords."""
_SPELLINGS: dict[str, dict[Any, Any]] = {
    "cuts": {True: "auto", False: "off"},
    "presolve": {"on": True, "choose": True, "off": False},
    "threads": {0: None},
    "timeMode": {"elapsed": None},
}
_IDLE = ("keepFiles", "path", "strong", "parallel", "solver")
"""These choose another solver's files or methods."""
_NOT_HONOURED = ("options", "timeMode", "callbackTuple", "callbacksToActivate")


class DWCORE(pulp.LpSolver):
    """Takes the usual arguments of PuLP's solvers, the blocks as `decomposition`, and any option of `dwcore.solve`.

    With `warmStart`, the values that the variables have are completed to a start, or else dropped.
    """

    name = "DWCORE"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        *,
        gapRel: float | None = None,
        gapAbs: float | None = None,
        maxNodes: int | None = None,
        threads: int | None = None,
        warmStart: bool = True,
        logPath: Any = None,
        decomposition: Any = None,
        **options: Any,
    ) -> None:
        super().__init__(mip, msg, timeLimit=timeLimit)
        usual = {"gapRel": gapRel, "gapAbs": gapAbs, "maxNodes": maxNodes, "threads": threads, "logPath": logPath}
        given = {**usual, "warmStart": warmStart, "decomposition": decomposition, **options}
        self.optionsDict = {name: value for name, value in given.items() if value is not None}
        self.result: Result | None = None
        """That of the last solve, with its bound, its statistics and dwcore's own status."""

    def available(self) -> bool:
        """It always is."""
        return True

    def copy(self) -> DWCORE:
        """Another solver with the same arguments."""
        other = copy.copy(self)
        other.optionsDict = dict(self.optionsDict)
        return other

    def actualSolve(self, lp: Any, **arguments: Any) -> int:
        """Called by `problem.solve`, whose keywords take the place of the solver's own."""
        given = {"mip": self.mip, "msg": self.msg, "timeLimit": self.timeLimit, **self.optionsDict, **arguments}
        initial = attrgetter("varValue") if given.pop("warmStart", True) else None
        solving = LibrarySolve(lp, given.pop("decomposition", None), relax=not given.pop("mip"), initial=initial)
        self.result = None
        options = _options(given)
        self.result = solve_job(solving.job, options)
        if options.verbose:
            show(closing_line(self.result))
        write_to_pulp(lp, solving.answer(self.result))
        return int(lp.status)


def _options(given: dict[str, Any]) -> Options:
    """An option under dwcore's name prevails over the same under PuLP's."""
    given = {name: value for name, value in given.items() if name not in _IDLE} | {"msg": bool(given["msg"])}
    for name, spellings in _SPELLINGS.items():
        if isinstance(value := given.get(name), str | Integral):
            given[name] = spellings.get(value, value)
    for name in _NOT_HONOURED:
        if value := given.pop(name, None):
            warn(f"DWCORE: {name}={quoted(value)} is for another solver, and has no effect")
    usual = {_OPTIONS[name]: value for name, value in given.items() if name in _OPTIONS and value is not None}
    return Options.of(usual | {name: value for name, value in given.items() if name not in _OPTIONS})
