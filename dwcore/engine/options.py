"""The options of `solve`, which check themselves."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

from ..model.errors import InputError
from ..model.names import unknown
from ..model.tolerances import INFINITE
from ..runtime.gap import GapLimit

CHOICES = {
    "algorithm": ("auto", "dantzig-wolfe", "benders"),
    "stabilization": ("auto", "none", "smoothing", "hybrid", "box"),
    "search": ("auto", "best", "depth", "breadth", "cbfs"),
    "strong_branching": ("auto", "on", "off"),
    "reformulation": ("discretization", "convexification"),
}
_SWITCHES = ("presolve", "fixing", "delayed_pricing", "graph_management", "root_only", "debug", "verbose")


@dataclass(frozen=True, kw_only=True)
class Options:
    """See docs/options.md."""

    time_limit: float | None = None
    node_limit: int | None = None
    memory_limit: float | None = None
    gap: float = 0.0
    absolute_gap: float = 0.0
    cutoff: float | None = None
    root_only: bool = False
    threads: int | None = None
    race: bool | None = None
    cluster: Any = None
    checkpoint: Any = None
    checkpoint_interval: float = 60.0
    resume: Any = None
    seed: int = 0
    verbose: bool = False
    log_file: Any = None
    debug: bool = False
    known_solution: Any = None

    algorithm: str = "auto"
    branching: Any = "auto"
    strong_branching: str = "auto"
    search: str = "auto"
    contour: Any = None
    stabilization: str = "auto"
    reformulation: str = "discretization"
    cuts: Any = "auto"
    heuristics: Any = "auto"
    presolve: bool = True
    fixing: bool = True
    delayed_pricing: bool = False

    pricers: Any = ()
    graphs: Any = None
    graph_management: bool = True
    observers: Any = ()
    detectors: Any = ()
    score: Any = None
    start: Any = None
    columns: Any = None

    @classmethod
    def of(cls, given: dict[str, Any]) -> Options:
        names = [field.name for field in fields(cls)]
        for name in given.keys() - set(names):
            raise InputError(unknown("option", name, names))
        return cls(**given)

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if not isinstance(value := getattr(self, name), str) or value not in choices:
                raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
        for name in (*_SWITCHES, "race"):
            if (value := getattr(self, name)) not in (True, False) and not (name == "race" and value is None):
                raise InputError(f"{name} must be True or False, not {value!r}")
        for name, kind, least in (
            ("time_limit", Real, 0),
            ("memory_limit", Real, 1),
            ("gap", Real, 0),
            ("absolute_gap", Real, 0),
            ("checkpoint_interval", Real, 0),
            ("node_limit", Integral, 0),
            ("threads", Integral, 1),
            ("seed", Integral, 0),
        ):
            value = getattr(self, name)
            if value is None and name not in ("gap", "absolute_gap", "seed", "checkpoint_interval"):
                continue
            if isinstance(value, bool) or not isinstance(value, kind) or not float(value) >= least:
                noun = "an integer" if kind is Integral else "a number"
                raise InputError(f"{name} must be {noun} of at least {least}, not {value!r}")
        if (value := self.cutoff) is not None and not _is_finite_number(value):
            raise InputError(f"cutoff must be a number between -{INFINITE:g} and {INFINITE:g}, not {value!r}")
        for name in ("checkpoint", "resume", "log_file"):
            if not isinstance(value := getattr(self, name), str | os.PathLike | None):
                raise InputError(f"{name} must be the path of a file, not {value!r}")
        if self.graphs is not None and not callable(self.graphs):
            raise InputError(f"graphs must be a function from a block and a point to a Graph, not {self.graphs!r}")
        if self.contour is not None and self.search not in ("auto", "cbfs"):
            raise InputError(f"contour belongs to the search order cbfs, not to {self.search}")

    @property
    def seconds(self) -> float:
        return math.inf if self.time_limit is None else float(self.time_limit)

    @property
    def gap_limit(self) -> GapLimit:
        return GapLimit(float(self.gap), float(self.absolute_gap))

    @property
    def nodes(self) -> float:
        return min(1 if self.root_only else math.inf, math.inf if self.node_limit is None else self.node_limit)

    @property
    def thread_count(self) -> int:
        available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return int(self.threads or available or 1)


def _is_finite_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) < INFINITE
