"""Runs the primal heuristics, each within its share of the effort."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..model.arrays import Floats
from ..model.errors import PluginError
from ..model.problem import find_violation
from ..model.solution import Columns, Solution
from ..runtime.statistics import name_of
from .contracts import Heuristic
from .engine import Engine
from .node import Node

_PATIENCE = 3
"""This many failures in a row halve a heuristic's share of the effort."""


class StartHeuristic(ABC):
    """A built-in heuristic that runs once, before the root, and works on the engine itself."""

    @abstractmethod
    def start(self, engine: Engine, duals: Floats, bound: float) -> Iterable[Solution]:
        """`duals` and `bound` are those of the compact LP."""

    def search(self, node: Node) -> Iterable[Solution]:
        return ()


class PrimalSearch:
    def __init__(self, engine: Engine, heuristics: Sequence[Heuristic]) -> None:
        self._engine = engine
        self._starters = [heuristic for heuristic in heuristics if isinstance(heuristic, StartHeuristic)]
        self._heuristics = [heuristic for heuristic in heuristics if not isinstance(heuristic, StartHeuristic)]
        self._spent, self._failures = [0.0] * len(heuristics), [0] * len(heuristics)

    def start(self, duals: Floats, bound: float) -> None:
        for heuristic in self._starters:
            self._run(name_of(heuristic), partial(heuristic.start, self._engine, duals, bound))

    def run(self, node: Node) -> None:
        engine = self._engine
        for k, heuristic in enumerate(self._heuristics):
            # Each failure in a row makes it likelier that the incumbent is optimal already.
            share = getattr(heuristic, "share", Heuristic.share) / (
                1 + self._failures[k] * (node.cutoff < math.inf) / _PATIENCE
            )
            if node.bound < node.cutoff and (not node.depth or self._spent[k] < share * engine.limits.effort):
                before, cutoff = engine.limits.effort, node.cutoff
                self._run(name_of(heuristic), partial(heuristic.search, node))
                self._spent[k] += engine.limits.effort - before + 2e-4
                if engine.limits.effort > before:
                    self._failures[k] = 0 if node.cutoff < cutoff else self._failures[k] + 1

    def _run(self, name: str, search: Callable[[], Iterable[Any]]) -> None:
        engine = self._engine
        tally, improvements, usual = engine.statistics.heuristics[name], engine.incumbent.improvements, engine.source
        engine.source = name
        try:
            with tally.timed():
                for found in search() or ():
                    if solution := self._solution(name, found):
                        engine.incumbent.offer(solution, name)
        finally:
            engine.source = usual
            tally.found += engine.incumbent.improvements - improvements

    def _solution(self, name: str, found: Solution | Mapping[str, float]) -> Solution | None:
        problem = self._engine.problem
        if isinstance(found, Mapping):
            names = problem.model.variable_names
            if unknown := found.keys() - set(names):
                raise PluginError(f"heuristic {name} gave a value to {unknown.pop()!r}, which is not in the model")
            return Solution.from_model(problem, np.array([found.get(variable, 0.0) for variable in names], dtype=float))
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
