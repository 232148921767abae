"""Runs the primal heuristics, each within its share of the effort."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..colgen.relaxation import Relaxation
from ..model.arrays import Floats
from ..model.errors import PluginError
from ..model.problem import find_violation
from ..model.solution import Columns, Solution, round_up
from ..runtime import effort
from ..runtime.statistics import Statistics, name_of
from .contracts import Heuristic
from .decisions import Decision
from .engine import Engine
from .node import Node
from .view import Start

_HALVING_FAILURES = 3
"""Each failure in a row makes it likelier that the incumbent is optimal already."""
_NEAR = 1.5
"""After a change, heuristics at the root are unlikely to beat a solution within about the gap that was left."""


def next_root_pause(total: float, has_solution: bool) -> float:
    """A long root makes way for heuristics at growing intervals, and sooner while there is no solution."""
    return max(4 * total, 1.5) if has_solution else max(2.5 * total, 0.5)


@dataclass
class _Record:
    """What one heuristic has cost, and how often in a row it has failed."""

    heuristic: Heuristic
    spent: float = 0.0
    failures: int = 0


class EarlierSearch(NamedTuple):
    """What each heuristic spent at the root of a similar problem, and how far above its bound the best solution lay."""

    spent: dict[str, float]
    gap: float


class PrimalSearch:
    def __init__(self, engine: Engine, heuristics: Sequence[Heuristic], statistics: Statistics) -> None:
        self._engine = engine
        self._statistics = statistics
        self._records = [_Record(heuristic) for heuristic in heuristics]
        self.earlier: EarlierSearch | None = None

    def spent(self) -> dict[str, float]:
        return {name_of(record.heuristic): record.spent for record in self._records}

    def before_root(self, duals: Floats, bound: float) -> None:
        for heuristic in (record.heuristic for record in self._records):
            if getattr(type(heuristic), "before_root", Heuristic.before_root) is not Heuristic.before_root:
                self._run(name_of(heuristic), partial(heuristic.before_root, Start(self._engine, duals, bound)))

    def next_pause(self) -> float:
        """The effort at which the pricing of the root should next make way for heuristics."""
        wanted = any(getattr(record.heuristic, "during_root", False) for record in self._records)
        if not wanted or not self._engine.problem.integer.any():
            return math.inf
        return next_root_pause(self._engine.limits.effort, self._engine.incumbent.solution is not None)

    def run_during_root(self, relaxation: Relaxation) -> None:
        """Without a solution, each gets its chance until one succeeds; with one, each keeps to its share.

        The list of heuristics has dives first. Where pricing is slow they take longest, so it is read backwards.
        """
        for record in self._records[:: -1 if self._engine.generation.pricing.is_slow else 1]:
            is_urgent = self._engine.incumbent.solution is None
            if getattr(record.heuristic, "during_root", False) and self._is_due(record, is_urgent):
                self._search(record, relaxation, ())

    def run(self, relaxation: Relaxation, decisions: tuple[Decision, ...]) -> None:
        """A root whose incumbent is as near to the bound as the earlier problem's best counts as searched already."""
        earlier = None if decisions else self.earlier
        gap = self._engine.incumbent.cost - round_up(self._engine.problem, relaxation.bound)
        spent = earlier.spent if earlier and gap <= _NEAR * earlier.gap else {}
        for record in self._records:
            if spent.get(name := name_of(record.heuristic)):
                record.spent += spent[name]
            elif self._is_due(record, is_urgent=not decisions):
                self._search(record, relaxation, decisions)

    def _search(self, record: _Record, relaxation: Relaxation, decisions: tuple[Decision, ...]) -> None:
        limits, incumbent = self._engine.limits, self._engine.incumbent
        name, before, cutoff = name_of(record.heuristic), limits.effort, incumbent.cutoff
        if relaxation.bound >= cutoff:
            return
        self._run(name, partial(record.heuristic.search, Node(self._engine, relaxation, decisions, name)))
        record.spent += limits.effort - before + effort.HEURISTIC_CALL
        if limits.effort > before:
            record.failures = 0 if incumbent.cutoff < cutoff else record.failures + 1

    def _is_due(self, record: _Record, is_urgent: bool) -> bool:
        share = getattr(record.heuristic, "share", Heuristic.share)
        failures = record.failures if self._engine.incumbent.cutoff < math.inf else 0
        return is_urgent or record.spent < share / (1 + failures / _HALVING_FAILURES) * self._engine.limits.effort

    def _run(self, name: str, search: Callable[[], Iterable[Any]]) -> None:
        engine, tally = self._engine, self._statistics.heuristics[name]
        improvements = engine.incumbent.improvements
        try:
            with tally.timed():
                for found in search() or ():
                    if solution := self._solution(name, found):
                        engine.offer(solution, name)
        finally:
            tally.found += engine.incumbent.improvements - improvements

    def _solution(self, name: str, found: Solution | Mapping[str, float]) -> Solution | None:
        problem = self._engine.problem
        if isinstance(found, Mapping):
            names = problem.model.variable_names
            if unknown := found.keys() - set(names):
                raise PluginError(f"heuristic {name} gave a value to {unknown.pop()!r}, which is not in the model")
            x = np.array([found.get(variable, 0.0) for variable in names], dtype=float)
            return Solution.from_model(problem, problem.model._added.completed(x))
        if not isinstance(found, Solution) or len(found.columns) != len(problem.blocks):
            raise PluginError(
                f"heuristic {name} must yield mappings, or Solutions with Columns for each block: {found!r}"
            )
        columns = [Columns(*(np.array(part, dtype=float) for part in given)) for given in found.columns]
        for block, (points, weights) in zip(problem.blocks, columns, strict=True):
            if points.shape != (len(weights), block.size) or (weights < 0).any():
                raise PluginError(
                    f"heuristic {name}: block {block.index} needs points of {block.size} numbers, with a weight each"
                )
            if block.declared and any(find_violation(block, point) for point in points):
                return None
        if np.shape(found.master_values) != problem.master_members.shape:
            raise PluginError(f"heuristic {name} must give {len(problem.master_members)} master values")
        return Solution(columns, np.array(found.master_values, dtype=float))
